"""The models of all KPIs and of failure, fitted to every job as they are first needed."""

import math
import zlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.scoring import Trial
from rusa_tui.search.auto.improvement import log_chance
from rusa_tui.search.encoding import Array, Indices, Mask
from rusa_tui.search.run_history import LARGEST, Record, RunHistory
from rusa_tui.search.sparse.basis import Basis
from rusa_tui.search.sparse.regression import Regression

_ROWS = 500  # a fit's cost is cubic in them
_OWN_ROWS = 100  # of one setting
_NARROW = 0.001  # relative bounds that are closer than this ask for the baseline's own answer
_CASES = 8  # about as many as a setting must pass to be recommended


class JobTable:
    """The ended jobs, in an order that does not depend on the order of telling."""

    def __init__(self, history: RunHistory) -> None:
        rows = [(record, trial) for record in history.in_order for trial in _distinct(record)]
        if len(rows) > _ROWS:
            rows = sorted(rows, key=_keeping_order)[:_ROWS]
        self.trials = [trial for _, trial in rows]
        self.points = history.encoding.encode([record.setting for record, _ in rows])
        names = sorted({trial.instance for trial in self.trials}, key=repr)
        self.index = {name: place for place, name in enumerate(names)}
        self.count = len(names) + (
            len(names) < len(history.instances) or any(n not in history.instances for n in names)
        )
        self.instances: Indices = np.array([self.index[trial.instance] for trial in self.trials], dtype=np.intp)
        self.today: Mask = np.array([name in history.instances for name in names] + [False])[: self.count]
        self.stopped: Mask = np.array([trial.stopped for trial in self.trials], dtype=bool)

    def column(self, name: str) -> Array:
        """NaN where a job did not give the KPI."""
        values = [(trial.kpis or {}).get(name, math.nan) for trial in self.trials]
        return np.array(values, dtype=float).clip(-LARGEST, LARGEST)

    def only(self, instance: str | None) -> Array:
        """The mix of one instance. The last place stands for any that has no job yet."""
        return np.asarray(np.arange(self.count) == self.index.get(instance, self.count - 1), dtype=float)

    def medians(self, values: Array) -> Array:
        """For each job, the median on its instance of the values that are not NaN."""
        known = np.isfinite(values)
        own = [values[known & (self.instances == instance)] for instance in range(self.count)]
        return np.array([np.median(some) if len(some) else math.nan for some in own])[self.instances]


class KpiFit:
    """One KPI's model. Its scale is the logarithm where the KPI is positive, signed so that lower is better."""

    def __init__(self, kpi: Kpi, table: JobTable, basis: Basis, total: bool, for_search: bool) -> None:
        self.kpi, self._index = kpi, table.index
        values = table.column(kpi.name)
        results = np.where(table.stopped, math.nan, values)
        if kpi.goal:
            # A job that was stopped for lagging gave no value, but it would not have been a good one.
            values = np.where(table.stopped & np.isnan(values), table.medians(results), values)
        self.rows: Mask = np.isfinite(values if kpi.goal else results)
        self.values = values[self.rows]
        self.logs = bool((self.values > 0).all())
        sides = table.stopped[self.rows].astype(float)
        instances = table.instances[self.rows]
        self.model = Regression(
            basis,
            table.points[self.rows],
            instances,
            self.scale(self.values),
            sides,
            table.count,
            for_search=for_search,
        )
        self.known: Mask = (self.model.jobs > 0) & table.today
        counted = self.known if self.known.any() else self.model.jobs > 0
        levels = kpi.sign * self.model.levels
        weights = counted * (np.exp(np.minimum(levels - levels[counted].max(), 0)) if total and self.logs else 1.0)
        self.mix: Array = weights / weights.sum()

    @property
    def noise_share(self) -> float:
        """The standard deviation of one setting's jobs over that of all jobs, within an instance."""
        return min(1, math.sqrt(self.model.noises @ self.mix + self.model.interaction) / self.model.spread)

    def scale(self, values: Array) -> Array:
        if self.logs:
            values = np.where(values > 0, np.log(np.maximum(values, 1e-300)), -np.inf)
        return self.kpi.sign * values

    def unscale(self, scaled: Array) -> Array:
        values = self.kpi.sign * scaled
        return np.asarray(np.exp(np.minimum(values, 230)) if self.logs else values)

    def levelled(self, trials: Sequence[Trial]) -> float:
        """The mean of one setting's results, each as if it had been on an average instance."""
        results = [(t.result[self.kpi.name], self._index.get(t.instance, -1)) for t in trials if t.result]
        values, instances = zip(*results, strict=True)
        levels = self.model.levels
        scaled = np.nan_to_num(
            self.scale(np.array(values, dtype=float).clip(-LARGEST, LARGEST)), neginf=-230, posinf=230
        )
        return float(self.unscale(scaled - levels[list(instances)] + self.mix @ levels).mean())

    def mean(self, points: Array) -> Array:
        return self.model.mean(self.model.sites(points), self.mix)

    def differences(self, points: Array, reference: Array) -> tuple[Array, Array]:
        """The mean and variance of each point's score less that of one reference point."""
        return self.model.differences(self.model.sites(points), self.model.sites(reference), self.mix)

    def log_chance_within(self, points: Array, defaults: Array) -> Array:
        """That a setting meets the bounds on all of its cases."""
        kpi, model, chances = self.kpi, self.model, np.zeros(len(points))
        counted = np.resize(
            np.flatnonzero(self.mix), max(_CASES, int(np.count_nonzero(self.mix))) if len(self.mix) > 1 else 1
        )
        noise = np.sqrt(model.noises[counted] + model.interaction)
        scatter = np.random.default_rng(0).standard_normal((100, len(counted))) * noise
        if kpi.min is not None or kpi.max is not None:
            means, variances = model.posterior(model.sites(points), self.mix)
            bounds = np.array([-np.inf if kpi.min is None else kpi.min, np.inf if kpi.max is None else kpi.max])
            levels = model.levels[counted] - self.mix @ model.levels
            chances += _log_chance_of_all(np.sort(self.scale(bounds)), means, variances, levels + scatter)
        if kpi.relative:
            means, variances = self.differences(points, defaults)
            baseline = self.mean(defaults)
            fixed = Kpi(kpi.name, min_share=kpi.min_share, max_share=kpi.max_share).against(self.unscale(baseline)[0])
            bounds = np.array([-np.inf if fixed.min is None else fixed.min, np.inf if fixed.max is None else fixed.max])
            chances += _log_chance_of_all(np.sort(self.scale(bounds)) - baseline, means, variances, scatter)
        return chances


def _log_chance_of_all(limits: Array, means: Array, variances: Array, offsets: Array) -> Array:
    """`offsets` holds draws of how each case lies from the mean."""
    lowest, highest = offsets.min(axis=1), offsets.max(axis=1)
    sds = np.sqrt(np.maximum(variances, 0) + max(lowest.var(), highest.var(), 1e-300))
    low, high = limits[0] - lowest.mean(), limits[1] - highest.mean()
    return log_chance(-math.inf, high, means, sds) + log_chance(low, math.inf, means, sds)


class Models:
    """All that the jobs so far say."""

    def __init__(self, history: RunHistory, kpis: Sequence[Kpi], total: bool) -> None:
        self.version, self.encoding = history.version, history.encoding
        self.table, self.basis = JobTable(history), Basis(history.encoding)
        self.defaults = self.encoding.snap(self.basis.anchor[None])
        self._kpis, self._total = kpis, total
        self._fits: dict[tuple[str, bool], KpiFit] = {}

    def results(self, name: str) -> int:
        return int(np.count_nonzero(np.isfinite(self.table.column(name)) & ~self.table.stopped))

    def fit(self, kpi: Kpi, for_search: bool = False) -> KpiFit:
        if (kpi.name, for_search) not in self._fits:
            self._fits[kpi.name, for_search] = KpiFit(kpi, self.table, self.basis, self._total, for_search)
        return self._fits[kpi.name, for_search]

    @cached_property
    def goals(self) -> list[KpiFit]:
        return [self.fit(kpi, for_search=True) for kpi in self._kpis if kpi.goal]

    @cached_property
    def bounded(self) -> list[KpiFit]:
        return [self.fit(kpi) for kpi in self._kpis if kpi.bounded and not self._is_steady(kpi)]

    @cached_property
    def failures(self) -> Regression | None:
        """Its sign says whether a job fails. A job that was stopped with its goal known has not."""
        table = self.table
        goal = next(kpi for kpi in self._kpis if kpi.goal)
        failed = np.isnan(table.column(goal.name))
        for kpi in self._kpis:
            if kpi.bounded and self._is_steady(kpi):
                pairs = zip(table.column(kpi.name), self._references(kpi), strict=True)
                failed |= ~table.stopped & np.array([kpi.against(usual).excess(value) > 0 for value, usual in pairs])
        if not failed.any():
            return None
        sides = np.where(failed, 1.0, -1.0)
        return Regression(self.basis, table.points, table.instances, 0 * sides, sides, table.count, spread=1)

    def log_chance(self, points: Array) -> Array:
        """That a setting's jobs finish, and meet the bounds."""
        chances = np.zeros(len(points))
        for fit in self.bounded:
            chances += fit.log_chance_within(points, self.defaults)
        if model := self.failures:
            solved = self.goals[0].mix > 0
            worst = np.where(solved, model.levels, -np.inf).argmax()
            for mix in (solved / solved.sum(), np.asarray(np.arange(len(solved)) == worst, dtype=float)):
                means, variances = model.posterior(model.sites(points), mix)
                chances += log_ndtr(-means / np.sqrt(np.maximum(variances, 0) + model.noises @ mix))
        return chances

    def _references(self, kpi: Kpi) -> Array:
        """For each job, the baseline's value on its instance, or the median there until the baseline has run."""
        values = np.where(self.table.stopped, math.nan, self.table.column(kpi.name))
        own = self.table.medians(np.where(self.basis.changed(self.table.points).any(axis=1), math.nan, values))
        return np.where(np.isnan(own), self.table.medians(values), own)

    def _is_steady(self, kpi: Kpi) -> bool:
        """Whether most jobs on an instance give the same value, as for an optimum. A breach is then like a crash."""
        values = np.where(self.table.stopped, math.nan, self.table.column(kpi.name))
        shared = np.isfinite(values) & (np.bincount(self.table.instances)[self.table.instances] > 1)
        same = np.isclose(values, self._references(kpi), rtol=1e-6, atol=0)
        is_band = kpi.min_share is not None and kpi.max_share is not None and kpi.max_share - kpi.min_share < _NARROW
        return not kpi.goal and bool(is_band or np.count_nonzero(same & shared) >= 0.8 * np.count_nonzero(shared))


def _distinct(record: Record) -> list[Trial]:
    """Repeats with equal results count once, or a rough solver would pass for a smooth one."""
    trials = {
        repr((t.instance, t.stopped, sorted(t.kpis.items()) if t.kpis else t.seed)): t
        for t in record.trials + record.priors
    }
    return [trials[key] for key in sorted(trials, key=lambda key: zlib.crc32(key.encode()))][:_OWN_ROWS]


def _keeping_order(row: tuple[Record, Trial]) -> tuple[bool, bool, int]:
    record, trial = row
    return trial not in record.trials, len(record.trials) < 2, zlib.crc32(repr((record.order, *trial[2:])).encode())
