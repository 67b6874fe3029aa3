"""Judging a job done or failed from the KPIs that were read, and choosing which of them to record."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rusa_tui.driver.output.parsing import series_in
from rusa_tui.driver.output.printed_values import Figure
from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.experiment.statuses import Status
from rusa_tui.formats import limits
from rusa_tui.formats.units import convert
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

_CLOCK = "clock"  # the unit of a time that was printed as `H:MM`, and is in minutes


@dataclass
class KpiReading:
    """The KPIs that were found in a job's files, and why others were not."""

    figures: dict[str, Figure] = field(default_factory=dict)
    from_lines: set[str] = field(default_factory=set)  # those of the figures that only happened to be printed
    spare: dict[str, Figure] = field(default_factory=dict)  # a known solver's other lines
    problems: dict[str, str] = field(default_factory=dict)  # why a KPI in [kpis] has no value
    refusals: list[str] = field(default_factory=list)  # why the run is no result, whatever its numbers
    status: Status | None = None  # of a known solver
    notes: list[str] = field(default_factory=list)  # what else may explain a missing KPI
    ending: str = ""

    def verdict(
        self, kpis: Mapping[str, Kpi], known: Collection[str], wall_time: float | None, jobs: Iterable[Job] = ()
    ) -> dict[str, Any]:
        """The job's fields. `known` has the experiment's KPIs so far, and its `jobs` say which unit each is in."""
        kept, problems = self.kept(kpis, known), dict(self.problems)
        units = _units_of(jobs, {name for name, figure in kept.items() if figure.unit or figure.is_time})
        for name, figure in list(kept.items()):
            wanted = _declared_unit(kpis.get(name, Kpi(name)), figure) or units.get(name)
            if converted := _in_unit(figure, wanted):
                kept[name] = converted
            else:
                del kept[name]
                problems[name] = f"is in {figure.unit or 'hours and minutes'}, which cannot be put in {wanted}"
        values = {name: figure.value for name, figure in kept.items()}
        if wall_time is not None and WALL_TIME not in problems:
            values.setdefault(WALL_TIME, wall_time)
        lacking = [kpi.name for kpi in kpis.values() if (kpi.chosen or kpi.require) and kpi.name not in values]
        cause = Cause.NO_SOLUTION if self.refusals else Cause.MISSING_KPI if lacking else None
        return {
            "state": "failed" if cause else "done",
            "cause": cause,
            "detail": f"{self.refusals[0]}." if self.refusals else self._explain(lacking, problems, list(kept)),
            "kpis": values,
            "times": [name for name, figure in kept.items() if figure.is_time],
            "units": {name: figure.unit for name, figure in kept.items() if figure.unit},
        }

    def kept(self, kpis: Collection[str], known: Collection[str]) -> dict[str, Figure]:
        """What the file names and what earlier jobs gave, and of new KPIs the latest, while there is room."""
        had = {*known, *kpis, WALL_TIME}
        rows = series_in({*had, *self.from_lines})
        new = [name for name in self.figures if name not in had]
        stated = _last([name for name in new if name not in self.from_lines], limits.KPIS - len(had))
        printed = [name for name in new if name in self.from_lines and name not in rows]
        room = min(limits.UNASKED_KPIS + len(kpis), limits.KPIS) - len(had) - len(stated)
        names = {*had, *stated, *_last(printed, room)}
        spare = {name: figure for name, figure in self.spare.items() if name in known and name not in kpis}
        return {name: figure for name, figure in (spare | self.figures).items() if name in names}

    def _explain(self, lacking: list[str], problems: Mapping[str, str], names: list[str]) -> str | None:
        if not lacking:
            return None
        first = f"KPI '{lacking[0]}' {problems.get(lacking[0], 'was not found')}"
        more = f" ({len(lacking) - 1} more missing)" if len(lacking) > 1 else ""
        found = f"Found: {', '.join(names[-12:])}{', ...' if len(names) > 12 else ''}" if names else "No KPI was found"
        ending = f"The output ends: {self.ending}" if self.ending else "It printed nothing."
        return " ".join([f"{first}{more}. {found}.", *self.notes, ending])


def _last(names: list[str], count: int) -> list[str]:
    return names[-count:] if count > 0 else []


def _declared_unit(kpi: Kpi, figure: Figure) -> str | None:
    if kpi.name == WALL_TIME and figure.unit:
        return "s"
    return _CLOCK if kpi.time else kpi.unit


def _units_of(jobs: Iterable[Job], names: set[str]) -> dict[str, str]:
    units: dict[str, str] = {}
    for job in jobs:
        if len(units) == len(names):
            break
        stored = {**dict.fromkeys(job.times, _CLOCK), **job.units}
        units = {name: unit for name, unit in stored.items() if name in names} | units
    return units


def _in_unit(figure: Figure, wanted: str | None) -> Figure | None:
    """None where the units measure different things. A bare number is taken to be in the wanted unit."""
    unit = "min" if figure.is_time else figure.unit
    if unit is None or wanted is None or (figure.is_time and wanted == _CLOCK):
        return figure
    value = convert(figure.value, unit, "min" if wanted == _CLOCK else wanted)
    if value is None:
        return None
    return Figure(value, is_time=True) if wanted == _CLOCK else Figure(value, unit=wanted)
