"""Reading an ended job's KPIs from its folder."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from adapters.machine import Machine
from adapters.requests_and_reports import ERRORS, OUTPUT
from adapters.threads import in_thread
from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.job_text import BANNER, JobText, open_texts
from rusa_tui.driver.output.known_logs import known_logs
from rusa_tui.driver.output.kpi_check import KpiReading
from rusa_tui.driver.output.log_reader import INFINITY, LogReader, recognise
from rusa_tui.driver.output.outputs import Ends, Outputs
from rusa_tui.driver.output.parsing import Stated, folded
from rusa_tui.driver.output.printed_values import Figure, cited, read_figure
from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.experiment.statuses import STATUS, Status, has_word
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable

__all__ = ["KPI_FILE", "KpiReading", "find_line", "last_words", "read_kpis"]

KPI_FILE = "kpis.json"
_STREAMS = (OUTPUT, ERRORS)
_WINDOWS_SEARCHED = 16  # for a log that is at neither end of its file


async def read_kpis(
    machine: Machine, folder: str, kpis: Mapping[str, Kpi], *, stopped: bool = False
) -> KpiReading | None:
    """None if the folder is gone. `stopped` is for a job that was cut off."""
    files = [*_STREAMS, KPI_FILE, *(kpi.file for kpi in kpis.values() if kpi.file)]
    texts = await open_texts(machine, folder, files, head_size=BANNER, stopped=stopped)
    return await _JobReader(texts, kpis).read() if texts else None


async def last_words(machine: Machine, folder: str) -> str:
    """What a job that went wrong said last: on its error stream, or else in its output."""
    texts = await open_texts(machine, folder, (ERRORS, OUTPUT), 4096)
    return _last_lines(texts.values())


async def find_line(machine: Machine, folder: str, pattern: str) -> str | None:
    """The last line that matches, near the end of the error stream or else of the output."""
    for text in (await open_texts(machine, folder, (ERRORS, OUTPUT))).values():
        with suppress(TimeoutError):
            if match := (await in_thread(partial(parsing.last_match, pattern, text.tail)))[1]:
                return printable(parsing.line_of(match, text.tail))[:240]
    return None


class _JobReader:
    """Reads one job's files. `kpis.json` goes before the output, and that before the error stream."""

    def __init__(self, texts: Mapping[str, JobText], kpis: Mapping[str, Kpi]) -> None:
        self._texts, self._kpis = texts, kpis
        self._outputs: dict[str | None, Outputs] = {}  # by a KPI's `file`
        self._logs, problems = known_logs()
        self._reading = KpiReading(ending=_last_lines(self._sources(None)), notes=problems[:1])
        self._json: dict[str, str] = {}
        self._json_problem: str | None = None
        try:
            self._json = parsing.json_values(texts[KPI_FILE].tail) if KPI_FILE in texts else {}
        except InputError as error:
            self._json_problem = f"was not found, and {KPI_FILE} {error}"

    async def read(self) -> KpiReading:
        reading = self._reading
        for file in dict.fromkeys([None, *(kpi.file for kpi in self._kpis.values() if not kpi.pattern)]):
            self._outputs[file] = await self._open(file)
        await in_thread(self._add_unasked)
        for kpi in self._kpis.values():
            try:
                await self._read_kpi(kpi)
            except InputError as error:
                reading.problems[kpi.name] = str(error)
        for file, outputs in self._outputs.items():
            if (reader := outputs.reader) and reading.status is None:
                reading.status = reader.status
                if reader.status is Status.UNKNOWN and not await in_thread(partial(self._needs_no_solution, file)):
                    reading.refusals.insert(
                        0, f"{reader.log.name} found no solution: {cited(reader.stated[STATUS].line)}"
                    )
        return reading

    def _sources(self, file: str | None) -> list[JobText]:
        return [self._texts[name] for name in ([file] if file else _STREAMS) if name in self._texts]

    async def _open(self, file: str | None) -> Outputs:
        sources = self._sources(file)
        outputs = await in_thread(lambda: Outputs([Ends(text.opening, text.tail) for text in sources], self._logs))
        wanted = {folded(kpi.name) for kpi in self._kpis.values() if kpi.file == file and not kpi.pattern}
        if reader := outputs.reader:
            wanted -= {*self._json, *parsing.value_lines(reader.after)}
            if reader.lacks(wanted):
                async for window in sources[outputs.log_index].windows():
                    await in_thread(partial(reader.read_earlier, window))
                    if not reader.lacks(wanted):
                        break
        return outputs

    def _add_unasked(self) -> None:
        reading, outputs, declared = self._reading, self._outputs[None], set(map(folded, self._kpis))
        steady, others = outputs.figures()
        in_json = {name: Stated(spelling, "") for name, spelling in self._json.items()}
        figures = {name: figure for name, figure in (steady | others).items() if name not in in_json}
        for name, stated in in_json.items():
            with suppress(InputError):
                if not (figure := read_figure(stated.spelling, hint=outputs.hint)).remark or figure.unit:
                    figures[name] = figure
        reading.figures |= {name: figure for name, figure in figures.items() if folded(name) not in declared}
        reading.from_lines = others.keys() - in_json.keys()
        if outputs.reader:
            own = parsing.unasked_figures(parsing.value_lines(outputs.reader.during), outputs.hint)
            reading.spare = {name: figure for name, figure in own if name not in figures and name not in outputs.lines}

    async def _read_kpi(self, kpi: Kpi) -> None:
        if kpi.file and kpi.file not in self._texts:
            raise InputError(f"was not found: the job wrote no {kpi.file}")
        outputs = self._outputs.get(kpi.file, self._outputs[None])
        name, reader = folded(kpi.name), outputs.reader
        stated = None if kpi.pattern or kpi.file else _lookup(self._json, kpi.name)
        if not kpi.pattern and stated is None and reader and name in reader.log.names:
            stated = await in_thread(partial(outputs.restated, name))
            is_word = name == STATUS and stated is not None and not stated.spelling[:1].isdigit()
            if stated is None and kpi.name != name:  # perhaps the solver's own name for it, with its own scale
                own = parsing.last_value(reader.during, kpi.name)
                stated = own if own and own.line.startswith(kpi.name) and own.spelling[:1].isdigit() else None
            if stated is None or (is_word and not kpi.accepts(stated.spelling)):
                self._take_steady(kpi, reader)
                return
        if stated := stated or await self._find(kpi):
            self._take(kpi, stated, self._outputs[None].hint)
        elif not (kpi.pattern or reader) and (reader := await self._buried_log(kpi.file, name)):
            outputs.reader = reader
            self._take_steady(kpi, reader)
        elif kpi.pattern or self._json_problem:
            raise InputError("was not found by its pattern" if kpi.pattern else str(self._json_problem))

    def _take(self, kpi: Kpi, stated: Stated, hint: str | None) -> None:
        if kpi.require and not kpi.accepts(stated.line if kpi.pattern and kpi.goal else stated.spelling):
            self._refuse(kpi, cited(stated.line))
        try:
            self._reading.figures[kpi.name] = read_figure(stated.spelling, kpi.decimal_mark, hint)
        except InputError as error:
            if (code := kpi.code(stated.spelling)) is None:
                raise InputError(f"{error}, in its last line {cited(stated.line)}") from None
            self._reading.figures[kpi.name] = Figure(code)

    def _take_steady(self, kpi: Kpi, reader: LogReader) -> None:
        name, status, values = folded(kpi.name), reader.status, reader.values()
        if kpi.require and status and not _meets(status, reader.stated[STATUS].line, kpi.require):
            self._refuse(kpi, f"the status {status} ({cited(reader.stated[STATUS].line)})")
        if name in values and (status or not kpi.require):
            is_minutes = kpi.time and name.endswith("time")
            self._reading.figures[kpi.name] = Figure(values[name] / 60 if is_minutes else values[name])
            return
        stated = reader.stated.get(STATUS if status and not status.has_solution else name)
        line = f", which says {cited(stated.line)}" if stated else ""
        raise InputError(f"has no value in the log of {reader.log.name}{line}")

    def _refuse(self, kpi: Kpi, found: str) -> None:
        self._reading.refusals.append(f"KPI '{kpi.name}' requires {' or '.join(kpi.require)}, and got {found}")

    async def _find(self, kpi: Kpi) -> Stated | None:
        sources = self._sources(kpi.file)
        if self._json_problem and not (kpi.pattern or kpi.file) and f'"{kpi.name}"' in self._texts[KPI_FILE].tail:
            return None  # its value is in the broken file, and a line of the output may be an earlier one
        for source in sources:
            if not kpi.pattern and source.file.endswith(".json"):
                with suppress(InputError):
                    return _lookup(parsing.json_values(source.tail), kpi.name)
            async for window in source.windows():
                if found := await in_thread(partial(_find_in, window, kpi)):
                    return found
                if kpi.name == WALL_TIME and not kpi.pattern:
                    break  # the solver's own is rare, and not worth a search through a long log
        for source in sources if not kpi.pattern and kpi.name != WALL_TIME else ():
            if found := await in_thread(partial(parsing.last_field, source.tail, kpi.name)):
                return found
        return None

    async def _buried_log(self, file: str | None, name: str) -> LogReader | None:
        """A known log with much other text before and after it."""
        logs = [log for log in self._logs if name in log.names]
        for source in self._sources(file) if logs else ():
            reader, searched = None, 0
            async for window in source.windows():
                if reader:
                    await in_thread(partial(reader.read_earlier, window))
                else:
                    reader, searched = await in_thread(partial(recognise, logs, "", window)), searched + 1
                if not reader.lacks(reader.log.names) if reader else searched == _WINDOWS_SEARCHED:
                    break
            if reader:
                return reader
        return None

    def _needs_no_solution(self, file: str | None) -> bool:
        """Whether the job's result stands although the known solver's last solve found nothing.

        It does where the operator allows it, where the goal is the bound, and where a wrapper states a result of its
        own, unless that is plainly the solver's placeholder passed on.
        """
        kpis, figures, outputs = self._kpis.values(), self._reading.figures, self._outputs[file]
        if any(Status.UNKNOWN in map(folded, kpi.require) for kpi in kpis):
            return True
        goals = [kpi for kpi in kpis if kpi.goal]
        if not goals:
            return bool(self._json) or any(parsing.value_lines(text) for text in outputs.own_texts)
        if all("bound" in (name := folded(kpi.name)) and "primal" not in name for kpi in goals):
            return True
        return any(
            self._is_wrappers(kpi, file) and 0 < abs(figures[kpi.name].value) < INFINITY
            for kpi in goals
            if kpi.name in figures
        )

    def _is_wrappers(self, kpi: Kpi, log_file: str | None) -> bool:
        if kpi.file != log_file or (not kpi.pattern and _lookup(self._json, kpi.name)):
            return True
        return any(_find_in(text, kpi) for text in self._outputs[log_file].own_texts)


def _meets(status: Status, line: str, words: Sequence[str]) -> bool:
    """An optimal solution is also feasible. A word that is no status is looked for in the solver's own line."""
    asked = set(map(folded, words))
    if status in asked or (status is Status.OPTIMAL and Status.FEASIBLE in asked):
        return True
    return has_word(line, asked - set(Status)) is not None


def _last_lines(texts: Iterable[JobText]) -> str:
    """Of the first text that has any."""
    for text in texts:
        if lines := [line.strip() for line in text.tail[-4000:].split("\n") if line.strip()]:
            return printable(" | ".join(lines[-3:]))[-240:]
    return ""


def _find_in(text: str, kpi: Kpi) -> Stated | None:
    if not kpi.pattern:
        return parsing.last_value(text, kpi.name)
    try:
        match = parsing.last_match(kpi.pattern, text)[1]
    except TimeoutError:
        raise InputError("has a pattern that takes too long; simplify it") from None
    return Stated(parsing.group_of(match), parsing.line_of(match, text)) if match else None


def _lookup(values: Mapping[str, str], name: str) -> Stated | None:
    """The exact name, or else the last one that differs only in case or spacing."""
    key = name if name in values else next((key for key in reversed(list(values)) if folded(key) == folded(name)), None)
    return None if key is None else Stated(values[key], f'"{key}": {values[key]}')
