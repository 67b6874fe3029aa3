"""Scores over instances and seeds.

A result is taken as its instance's level plus its setting's effect, in logs where the KPI is positive. So settings
that ran on different instances can be compared, and each gets an estimate over all of them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.space import SettingKey
from rusa_tui.scoring.scores import Score, Trial, fixed_bounds, is_feasible, mean_of, unfinished

Cells = dict[str | None, list[Trial]]  # one setting's results, by instance

_LARGEST = 1e100  # solvers print 1e308 for "no solution", which would overflow a sum
_ROUNDS, _SETTLED = 200, 1e-10
_JOBS_PER_CASE, _MOST_NEEDED = 30, 6  # a guess: 3 cases after 100 jobs, and 6 after 180


def cases_needed(jobs: int) -> int:
    """How many cases a setting must have run on to be recommended, after so many jobs."""
    return max(2, min(_MOST_NEEDED, jobs // _JOBS_PER_CASE))


def score_cases(
    trials: Mapping[SettingKey, Sequence[Trial]],
    kpis: Sequence[Kpi],
    baseline: SettingKey | None,
    *,
    total: bool,
    noisy: bool,
) -> tuple[dict[SettingKey, Score], set[str | None]]:
    """The scores, and the risky instances: those on which one setting has passed and another has not.

    A bound must hold on each instance. A failure does not count on an instance that no setting has solved.
    """
    table = {key: cells for key, own in trials.items() if (cells := _by_instance(own))}
    solved = {instance for cells in table.values() for instance in cells}
    relative = {kpi.name for kpi in kpis if kpi.relative}
    references = {} if baseline is None else table.get(baseline, {})
    levels = _Levels(table, total, dict.fromkeys(relative, references))
    bounds = {instance: fixed_bounds(kpis, mean_of(results)) for instance, results in references.items()}
    scores = {}
    passed: set[str | None] = set()
    missed = {t.instance for own in trials.values() for t in own if t.kpis is None or (t.stopped and not t.kpis)}
    for key, cells in table.items():
        results = [trial for trial in trials[key] if trial.result is not None]
        failures = 0
        if len(results) < len(trials[key]):
            failures = sum(trial.instance in solved for trial in unfinished(trials[key]))
        feasible = True
        for instance, own in cells.items():
            passes = is_feasible(mean_of(own), bounds.get(instance, kpis))
            (passed if passes else missed).add(instance)
            feasible &= passes
        judged = [trial for trial in results if not relative or trial.instance in bounds]
        cases = len(judged) if noisy else len({trial.instance for trial in judged})
        scores[key] = Score(key, results, failures, _Estimates(levels, cells), feasible, cases)
    return scores, passed & missed


def _by_instance(trials: Sequence[Trial]) -> Cells:
    cells: Cells = {}
    for trial in trials:
        if trial.result is not None:
            cells.setdefault(trial.instance, []).append(trial)
    return cells


class _Fit:
    """One KPI's level on each instance. Where a `reference` setting has run, its results are the levels."""

    def __init__(self, name: str, table: Mapping[SettingKey, Cells], total: bool, reference: Cells) -> None:
        self._name, self._total = name, total
        least = min(v for cells in table.values() for own in cells.values() for v in self._values(own))
        self._logs, self._floor = least > 0, 0 if least >= 0 else -math.inf
        rows = [self._row(cells) for cells in table.values()]
        seen = defaultdict(list)
        for row in rows:
            for instance, value in row.items():
                seen[instance].append(value)
        self._levels = {instance: median(values) for instance, values in seen.items()}
        self._refine([row for row in rows if len(row) > 1])
        if known := self._row(reference):
            shift = median(value - self._levels[instance] for instance, value in known.items())
            self._levels = {instance: level + shift for instance, level in self._levels.items()} | known
        self._sum = math.fsum(map(self._unscale, self._levels.values()) if total else self._levels.values())

    def estimate(self, cells: Cells) -> float:
        """Over all instances: the setting's own results where it has run, and level plus effect elsewhere."""
        row, levels = self._row(cells), self._levels
        effect = fmean(value - levels[instance] for instance, value in row.items())
        values = [value for own in cells.values() for value in self._values(own)]
        if len(row) == len(levels) and len(set(values)) == 1:
            return values[0]
        rest = self._sum - math.fsum(self._unscale(levels[i]) if self._total else levels[i] for i in row)
        if self._logs and not self._total:
            return self._unscale(fmean(row.values()) if len(row) == len(levels) else self._sum / len(levels) + effect)
        rest = rest * self._unscale(effect) if self._logs else rest + effect * (len(levels) - len(row))
        rest = max(rest, self._floor) if len(row) < len(levels) else 0
        return (math.fsum(fmean(self._values(cells[instance])) for instance in row) + rest) / len(levels)

    def _refine(self, rows: list[dict[str | None, float]]) -> None:
        """Least squares over the settings that ran on several instances, since only they tell levels from effects."""
        levels, first = self._levels, dict(self._levels)
        shifts: dict[str | None, list[float]] = {}
        for _ in range(_ROUNDS):
            shifts = defaultdict(list)
            for row in rows:
                effect = fmean([value - levels[instance] for instance, value in row.items()])
                for instance, value in row.items():
                    shifts[instance].append(value - effect - levels[instance])
            moves = {instance: fmean(own) for instance, own in shifts.items()}
            levels.update({instance: levels[instance] + move for instance, move in moves.items()})
            if all(abs(move) <= _SETTLED * (1 + abs(levels[instance])) for instance, move in moves.items()):
                break
        drift = fmean([levels[instance] - first[instance] for instance in shifts] or [0])
        levels.update({instance: level + drift for instance, level in first.items() if instance not in shifts})

    def _values(self, results: Sequence[Trial]) -> list[float]:
        values = (trial.kpis[self._name] for trial in results if trial.kpis and self._name in trial.kpis)
        return [value if abs(value) < _LARGEST else math.copysign(_LARGEST, value) for value in values]

    def _row(self, cells: Cells) -> dict[str | None, float]:
        values = {instance: self._values(results) for instance, results in cells.items()}
        return {i: fmean(list(map(math.log, own)) if self._logs else own) for i, own in values.items() if own}

    def _unscale(self, value: float) -> float:
        return math.exp(min(value, 500)) if self._logs else value


class _Levels:
    """Fits each KPI when it is first needed: a solver may print hundreds."""

    def __init__(self, table: Mapping[SettingKey, Cells], total: bool, references: Mapping[str, Cells]) -> None:
        self._table, self._total, self._references = table, total, references
        self._fits: dict[str, _Fit] = {}

    def fit(self, name: str) -> _Fit:
        if name not in self._fits:
            self._fits[name] = _Fit(name, self._table, self._total, self._references.get(name, {}))
        return self._fits[name]


class _Estimates(Mapping[str, float]):
    """One setting's KPIs over all instances."""

    __slots__ = ("_cells", "_known", "_levels")

    def __init__(self, levels: _Levels, cells: Cells) -> None:
        self._levels, self._cells = levels, cells
        self._known: dict[str, float] = {}

    def __getitem__(self, name: str) -> float:
        if name not in self._known:
            if name not in self:
                raise KeyError(name)
            # Rounded, or the last digits of logs and sums would tell equal settings apart.
            self._known[name] = float(f"{self._levels.fit(name).estimate(self._cells):.12g}")
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return any(name in (trial.kpis or ()) for results in self._cells.values() for trial in results)

    def __iter__(self) -> Iterator[str]:
        trials = (trial for results in self._cells.values() for trial in results)
        return iter(dict.fromkeys(name for trial in trials for name in trial.kpis or ()))

    def __len__(self) -> int:
        return sum(1 for _ in self)
