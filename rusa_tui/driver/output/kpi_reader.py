"""Reading an ended job's KPIs from its folder, and judging it done or failed."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from adapters.machine import Machine
from adapters.orders import ERRORS, OUTPUT
from adapters.threads import in_thread
from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.job_text import JobText, open_texts
from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable
from rusa_tui.journal.causes import Cause

KPI_FILE = "kpis.json"
_STREAMS = (OUTPUT, ERRORS)


@dataclass
class KpiReading:
    """The KPIs that were found in a job's files, and why others were not."""

    figures: dict[str, parsing.Figure] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)  # why a KPI in [kpis] has no value
    ending: str = ""

    def verdict(self, kpis: Mapping[str, Kpi], known: Collection[str], wall_time: float | None) -> dict[str, Any]:
        """The job's fields. KPIs new to the experiment are kept while there is room among the `known`."""
        room = max(0, limits.KPIS - len({*known, *kpis, WALL_TIME}))
        new = [name for name in self.figures if name not in known and name not in kpis and name != WALL_TIME]
        dropped = set(new[: max(0, len(new) - room)])
        kept = {name: figure for name, figure in self.figures.items() if name not in dropped}
        values = {name: figure.value for name, figure in kept.items()}
        if wall_time is not None and WALL_TIME not in self.problems:
            values.setdefault(WALL_TIME, wall_time)
        lacking = [kpi.name for kpi in kpis.values() if kpi.chosen and kpi.name not in values]
        return {
            "state": "failed" if lacking else "done",
            "cause": Cause.MISSING_KPI if lacking else None,
            "detail": self._explain(lacking) if lacking else None,
            "kpis": values,
            "times": [name for name, figure in kept.items() if figure.is_time],
        }

    def _explain(self, lacking: list[str]) -> str:
        first = f"KPI '{lacking[0]}' {self.problems.get(lacking[0], 'was not found')}"
        more = f" ({len(lacking) - 1} more missing)" if len(lacking) > 1 else ""
        names = list(self.figures)
        found = f"Found: {', '.join(names[-12:])}{', ...' if len(names) > 12 else ''}" if names else "No KPI was found"
        return f"{first}{more}. {found}. {f'The output ends: {self.ending}' if self.ending else 'It printed nothing.'}"


async def read_kpis(machine: Machine, folder: str, kpis: Mapping[str, Kpi]) -> KpiReading | None:
    """None if the folder is gone."""
    texts = await open_texts(machine, folder, [*_STREAMS, KPI_FILE, *(kpi.file for kpi in kpis.values() if kpi.file)])
    if not texts:
        return None
    streams = [texts[name] for name in _STREAMS if name in texts]
    reading = KpiReading(ending=_last_lines(streams))
    stated: dict[str, str] = {}  # kpis.json goes before the output, and that before the error stream
    for text in reversed(streams):
        stated |= await in_thread(partial(parsing.value_lines, text.tail, kpis))
    hint, json_problem = parsing.decimal_mark_of(stated.values()), None
    try:
        in_json = parsing.json_values(texts[KPI_FILE].tail) if KPI_FILE in texts else {}
    except InputError as error:
        in_json, json_problem = {}, f"was not found, and {KPI_FILE} {error}"
    declared = set(map(_folded, kpis))
    for name, spelling in (stated | in_json).items():
        if _folded(name) not in declared:
            with suppress(InputError):
                reading.figures[name] = parsing.read_figure(spelling, hint=hint)
    for kpi in kpis.values():
        try:
            if kpi.file and kpi.file not in texts:
                raise InputError(f"was not found: the job wrote no {kpi.file}")
            if (found := await _find(kpi, [texts[kpi.file]] if kpi.file else streams, in_json)) is not None:
                reading.figures[kpi.name] = parsing.read_figure(found, kpi.decimal_mark, hint)
            elif kpi.pattern or json_problem:
                raise InputError("was not found by its pattern" if kpi.pattern else str(json_problem))
        except InputError as error:
            reading.problems[kpi.name] = str(error)
    return reading


async def last_words(machine: Machine, folder: str) -> str:
    """What a job that went wrong said last: on its error stream, or else in its output."""
    texts = await open_texts(machine, folder, (ERRORS, OUTPUT), 4096)
    return _last_lines(texts.values())


def _last_lines(texts: Iterable[JobText]) -> str:
    """Of the first text that has any."""
    for text in texts:
        if lines := [line.strip() for line in text.tail[-4000:].split("\n") if line.strip()]:
            return printable(" | ".join(lines[-3:]))[-240:]
    return ""


async def _find(kpi: Kpi, sources: list[JobText], in_json: Mapping[str, str]) -> str | None:
    """The KPI's value as the solver spelled it."""
    if not kpi.pattern and not kpi.file and (found := _lookup(in_json, kpi.name)) is not None:
        return found
    for source in sources:
        if not kpi.pattern and source.file.endswith(".json"):
            with suppress(InputError):
                return _lookup(parsing.json_values(source.tail), kpi.name)
        async for window in source.windows():
            if (found := await in_thread(partial(_find_in, window, kpi))) is not None:
                return found
            if kpi.name == WALL_TIME and not kpi.pattern:
                break  # the solver's own is rare, and not worth a search through a long log
    return None


def _find_in(text: str, kpi: Kpi) -> str | None:
    if kpi.pattern:
        try:
            return parsing.matches(kpi.pattern, text)[1]
        except TimeoutError:
            raise InputError("has a pattern that takes too long; simplify it") from None
    if _folded(kpi.name).split()[0] not in text.casefold():
        return None
    return _lookup(parsing.value_lines(text, [kpi.name]), kpi.name)


def _lookup(values: Mapping[str, str], name: str) -> str | None:
    """The exact name, or else the last one that differs only in case or spacing."""
    if name in values:
        return values[name]
    return next((value for other, value in reversed(list(values.items())) if _folded(other) == _folded(name)), None)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
