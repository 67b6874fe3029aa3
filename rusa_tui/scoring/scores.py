"""A job's result, a setting's score, and how results compare."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rusa_tui.experiment.kpis import Kpi, KpiValues
from rusa_tui.experiment.space import SettingKey


class Trial(NamedTuple):
    """One ended job of a setting, on one case."""

    id: int  # rises with the order in which jobs were planned
    kpis: KpiValues | None  # None: it failed
    instance: str | None = None
    seed: int | None = None
    stopped: bool = False  # it was cut short, so its KPIs are only bounds

    @property
    def result(self) -> KpiValues | None:
        return None if self.stopped else self.kpis


@dataclass(frozen=True, slots=True)
class Score:
    """What one setting's trials add up to."""

    key: SettingKey
    results: Sequence[Trial]  # the trials that gave KPIs; never empty
    failures: int
    kpis: KpiValues
    feasible: bool
    cases: int = 1  # the different cases on which it could be judged

    @property
    def failure_share(self) -> float:
        return self.failures / (self.failures + len(self.results))


def unfinished(trials: Sequence[Trial]) -> list[Trial]:
    """The trials with no result. One that was cut short no longer counts once its case has run to the end."""
    ended = {(trial.instance, trial.seed) for trial in trials if trial.result is not None}
    return [t for t in trials if t.result is None and not (t.stopped and (t.instance, t.seed) in ended)]


def mean(values: Sequence[float]) -> float:
    try:
        return math.fsum(values) / len(values)
    except OverflowError:  # solvers print 1e308 for "no solution"
        return math.fsum(value / len(values) for value in values)


def mean_of(results: Iterable[Trial]) -> dict[str, float]:
    return mean_values([trial.kpis or {} for trial in results])


def fixed_bounds(kpis: Iterable[Kpi], baseline: KpiValues) -> list[Kpi]:
    """The KPIs, with each relative bound made a plain one from the baseline's values."""
    return [kpi.against(baseline[kpi.name]) if kpi.relative and kpi.name in baseline else kpi for kpi in kpis]


def is_feasible(values: KpiValues, kpis: Iterable[Kpi]) -> bool:
    return all(kpi.name in values and not kpi.excess(values[kpi.name]) for kpi in kpis if kpi.chosen)


def mean_values(runs: Sequence[KpiValues]) -> dict[str, float]:
    """Each KPI's mean over the runs of one setting."""
    if len(runs) == 1:
        return dict(runs[0])
    names = dict.fromkeys(name for run in runs for name in run)
    samples = {name: [run[name] for run in runs if name in run] for name in names}
    # Equal values keep their exact value, which may sit on a bound.
    return {name: values[0] if len(set(values)) == 1 else mean(values) for name, values in samples.items()}


def best_rows(rows: Sequence[KpiValues], kpis: Sequence[Kpi]) -> list[int]:
    """The best feasible row, or the Pareto front, ordered by the first goal. The earliest of equal rows wins."""
    goals = [kpi for kpi in kpis if kpi.goal]
    scored = sorted(
        (tuple(goal.sign * row[goal.name] for goal in goals), index)
        for index, row in enumerate(rows)
        if is_feasible(row, kpis)
    )
    if len(goals) < 2:
        return [index for _, index in scored[: len(goals)]]
    front: list[tuple[tuple[float, ...], int]] = []
    for score, index in scored:
        rivals = front[-1:] if len(goals) == 2 else reversed(front)
        if not any(all(a <= b for a, b in zip(rival, score, strict=True)) for rival, _ in rivals):
            front.append((score, index))
    return [index for _, index in front]
