"""Reading a known solver's status and KPIs from its log, from the end backwards."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.known_logs import KnownLog
from rusa_tui.driver.output.parsing import Stated
from rusa_tui.driver.output.printed_values import read_figure
from rusa_tui.experiment.statuses import ANSWER, BOUND, GAP, OBJECTIVE, STATUS, Status, has_word
from rusa_tui.formats.errors import InputError

if TYPE_CHECKING:
    from regex import Match

INFINITY = 1e20  # SCIP prints this for a value that it does not have; CBC and Gurobi print larger ones
_SUMMARY = 1 << 16  # characters at the end, in which nearly every log has all that is read
# The plain words that a pattern's line must begin with. An alternative or a flag might let it begin otherwise.
_FIRST_WORDS = re.compile(r"\^(?!.*(?:\||\(\?))([\w :,=/-]{4,})(?![?*{])", re.DOTALL)
_BLANK_AT_END = re.compile(r"\n(?<=[ \t]\n)")


class LogReader:
    """What one file says of its solver's last solve, and which of its lines are not the solver's."""

    def __init__(self, log: KnownLog, tail: str, first_line: int) -> None:
        self.log = log
        self.stated: dict[str, Stated] = {}
        self._status: Status | None = None
        self._at_start = False
        lines = tail.split("\n")
        text = _as_printed(tail)
        cut = text.rfind("\n", 0, max(0, len(text) - _SUMMARY)) + 1
        ends: list[int] = []
        for start in dict.fromkeys((cut, 0)):
            if not self._at_start and (end := self._read(text[start:])) is not None:
                ends.append(start + end)
        if ends and (closing := _last_of(log.other_lines, text[max(ends) :])):
            ends.append(max(ends) + closing.end())
        after = text.count("\n", 0, max(ends) - 1) + 1 if ends else len(lines)
        self.before, self.during, self.after = (
            "\n".join(part) for part in (lines[:first_line], lines[first_line:after], lines[max(first_line, after) :])
        )

    def lacks(self, names: Collection[str]) -> bool:
        """Whether an earlier part of the log may still give one of these KPIs."""
        wanted = {*names, *((OBJECTIVE, BOUND) if GAP in names else ()), *((OBJECTIVE,) if ANSWER in names else ())}
        missing = (wanted & self.log.kpis.keys()) - self.stated.keys()
        lacks_status = wanted & self.log.names and self.log.statuses and not self._status
        return not self._at_start and bool(missing or lacks_status)

    def take_status(self, stated: Stated) -> None:
        """A wrapper's own word for it, which may know more than the log does."""
        if word := has_word(stated.spelling, sorted(Status, key=len, reverse=True)):
            self._status, self.stated[STATUS] = Status(word), stated

    def read_earlier(self, window: str) -> None:
        text, log = _as_printed(window), self.log
        unread = [patterns for name, patterns in log.kpis.items() if name not in self.stated]
        groups = (log.starts, *unread, *(() if self._status else log.statuses.values()))
        if _may_match({pattern for group in groups for pattern in group}, text):
            self._read(text)

    @property
    def status(self) -> Status | None:
        """Solvers say why they stopped, and only their objective says whether they had a solution by then."""
        lacks_solution = OBJECTIVE in self.log.kpis and self._number(OBJECTIVE) is None
        return Status.UNKNOWN if self._status is Status.FEASIBLE and lacks_solution else self._status

    def values(self) -> dict[str, float]:
        status = self.status
        values = {name: value for name in self.log.kpis if (value := self._number(name)) is not None}
        if status and not status.has_solution:  # what is printed then is a placeholder
            for name in (OBJECTIVE, GAP, *((BOUND,) if status.is_proven else ())):
                values.pop(name, None)
        if OBJECTIVE in values and status is Status.OPTIMAL:
            values.setdefault(BOUND, values[OBJECTIVE])
        if OBJECTIVE in values and BOUND in values and (gap := self._gap(values[OBJECTIVE], values[BOUND])) is not None:
            values.setdefault(GAP, gap)
        if OBJECTIVE in values:
            values[ANSWER] = round(values[OBJECTIVE], 9)  # rounding noise about 0 is no other answer
        elif status and status.is_proven:
            values[ANSWER] = 0
        first = {name: values[name] for name in (OBJECTIVE, BOUND, GAP) if name in values}
        return ({STATUS: status.code} if status else {}) | first | values

    def is_own(self, line: str) -> bool:
        line = parsing.without_stamps(line)
        was_read = any(line == stated.line for stated in self.stated.values())
        return was_read or _last_of(self.log.patterns, line) is not None

    def _gap(self, objective: float, bound: float) -> float | None:
        sizes = {"objective": abs(objective), "bound": abs(bound)}
        base = sizes.get(self.log.gap_base, min(sizes.values()))
        gap = 0 if objective == bound else float(f"{abs(objective - bound) / base:.9g}") if base else INFINITY
        return gap if gap < INFINITY else None

    def _number(self, name: str) -> float | None:
        with suppress(KeyError, InputError):
            figure = read_figure(self.stated[name].spelling, ".")
            if abs(figure.value) < INFINITY:
                is_share = name == GAP and figure.remark.strip().startswith("%")
                return figure.value * 60 if figure.is_time else figure.value / 100 if is_share else figure.value
        return None

    def _read(self, text: str) -> int | None:
        """Takes what is not yet known from the text, and gives the place where the last such line ends in it."""
        start = 0
        if match := _last_of(self.log.starts, text):
            start, self._at_start = match.start(), True
        text, found = text[start:], []
        for name, patterns in self.log.kpis.items():
            if name not in self.stated and (match := _last_of(patterns, text)):
                self.stated[name] = Stated(
                    parsing.group_of(match) if match.groups() else "", parsing.line_of(match, text)
                )
                found.append(match)
        statuses = {} if self._status else self.log.statuses
        if said := {word: match for word, patterns in statuses.items() if (match := _last_of(patterns, text))}:
            self._status = max(said, key=lambda word: text.rfind("\n", 0, said[word].start()))  # the first, in a tie
            self.stated[STATUS] = Stated(self._status, parsing.line_of(said[self._status], text))
        return max((start + match.end() for match in [*found, *said.values()]), default=None)


def recognise(logs: Iterable[KnownLog], opening: str, tail: str) -> LogReader | None:
    """The reader for the solver that ran last, if any is known and has stated something."""
    places = [(log, [at for mark in log.marks if (at := tail.rfind(mark)) >= 0]) for log in logs]
    marked = [(max(ats, default=-1), log) for log, ats in places if ats or any(mark in opening for mark in log.marks)]
    marks = [mark for _, log in marked for mark in log.marks]
    began_before = any(mark in opening for mark in marks)
    first = 0 if began_before else min((tail.find(mark) for mark in marks if mark in tail), default=0)
    for _, log in sorted(marked, key=lambda pair: -pair[0]):
        reader = LogReader(log, tail, tail.count("\n", 0, first))
        if reader.stated or began_before:
            return reader
    return None


def _as_printed(text: str) -> str:
    """Without the stamp that a logger puts before each line, and the blanks that a terminal puts after it."""
    text = parsing.without_stamps(text)
    return "\n".join(map(str.rstrip, text.split("\n"))) if _BLANK_AT_END.search(text) else text


def _may_match(patterns: Collection[str], text: str) -> bool:
    """Most of a long log holds nothing to read. One pass rules out all the patterns that begin with plain words."""
    words = {pattern: match[1] for pattern in patterns if (match := _FIRST_WORDS.match(pattern))}
    if words and re.search(rf"\n(?:{'|'.join(sorted(set(words.values())))})", f"\n{text}"):
        return True
    return _last_of((pattern for pattern in patterns if pattern not in words), text) is not None


def _last_of(patterns: Iterable[str], text: str) -> "Match[str] | None":
    """The match that ends on the latest line; of two on one line, that of the earlier pattern."""
    found = []
    for pattern in patterns:
        with suppress(TimeoutError):  # a user's pattern that backtracks without end finds nothing
            if match := parsing.last_match(pattern, text)[1]:
                found.append(match)
    return max(found, key=lambda match: text.rfind("\n", 0, max(0, match.end() - 1)), default=None)
