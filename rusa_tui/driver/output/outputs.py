"""What the ends of a job's output and error stream state, before any KPI is asked for."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.known_logs import KnownLog
from rusa_tui.driver.output.log_reader import LogReader, recognise
from rusa_tui.driver.output.parsing import Stated
from rusa_tui.driver.output.printed_values import Figure, decimal_mark_of, read_figure
from rusa_tui.experiment.statuses import ANSWER, STATUS
from rusa_tui.formats.errors import InputError


class Ends(NamedTuple):
    """The start and the last window of a file."""

    opening: str
    tail: str


class Outputs:
    """Some files of one job, in order of rank: the known log among them, and the lines that are not that solver's."""

    def __init__(self, files: Sequence[Ends], logs: Iterable[KnownLog]) -> None:
        self.reader: LogReader | None = None
        self.log_index = 0
        for index, file in enumerate(files):
            if reader := recognise(logs, *file):
                self.reader, self.log_index = reader, index
                break
        self.own_texts = [file.tail for file in files]  # what a wrapper, or an unknown solver, printed
        self.lines: dict[str, Stated] = {}
        if self.reader:
            self.own_texts[self.log_index] = self.reader.after
            if self.reader.log.statuses and (stated := parsing.last_value(self.reader.after, STATUS)):
                self.reader.take_status(stated)
        for text in (self.reader.before if self.reader else "", *reversed(self.own_texts)):
            self.lines |= parsing.value_lines(text)
        self.hint = decimal_mark_of([stated.spelling for stated in self.lines.values()])

    def figures(self) -> tuple[dict[str, Figure], dict[str, Figure]]:
        """The known solver's KPIs, and those of the other lines."""
        steady: dict[str, Figure] = {}
        for name, value in self.reader.values().items() if self.reader else ():
            if name != ANSWER:
                try:
                    own = self.restated(name)
                    steady[name] = read_figure(own.spelling, hint=self.hint) if own else Figure(value)
                except InputError:
                    if name == STATUS:
                        steady[name] = Figure(value)
        others = dict(parsing.unasked_figures(self.lines, self.hint))
        return steady, {name: figure for name, figure in others.items() if name not in steady}

    def restated(self, name: str) -> Stated | None:
        """A wrapper's own line for one of the known solver's KPIs. A line before the solver starts is a setting."""
        assert self.reader
        for text in self.own_texts:
            if stated := parsing.last_value(text, name):
                return stated
        stated = parsing.last_value(self.reader.during, name)
        try:
            is_plain = stated is not None and not read_figure(stated.spelling, ".").remark
        except InputError:
            return None
        return stated if stated and is_plain and not self.reader.is_own(stated.line) else None
