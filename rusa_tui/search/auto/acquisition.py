"""The models of one proposal, and the score that they give a candidate. Goals are signed so that lower is better."""

import copy
from dataclasses import dataclass
from typing import Self

import moocore
import numpy as np
from scipy.special import log_ndtr

from rusa_tui.search.auto.crashes import CrashModel
from rusa_tui.search.auto.improvement import SingleGain, VolumeGain, find_floor, log_chance
from rusa_tui.search.auto.plateaus import fit_plateaus
from rusa_tui.search.encoding import Array, Indices, Mask
from rusa_tui.search.models.kriging import FIT_ROWS, fit_warped, fit_with_bounds
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.strategy import Situation
from rusa_tui.search.subsets import every_nth, soft_limits, thinned

_UNFINISHED_ROWS = 150
_CRASH_WEIGHT = 2  # a failed job gains nothing, and teaches nothing about the KPIs either
_PLATEAU_WEIGHT = 2  # nor does one that repeats another's results
_SPENT = 0.01  # an expected gain below this share of the warped results' spread is next to nothing,
_SPENT_UNWARPED = 0.001  # and so is one below this share of the way from the median result to the best
_OPTIMISM = 0.5  # about running jobs, in standard deviations
_ALIKE = 0.02  # of the warped results' spread
_VALLEY = 0.3  # its radius, as the root mean square of differences in the parameters that matter


@dataclass(frozen=True)
class Outlook:
    """How to read the goals' models."""

    doubt: float  # multiplies their uncertainty
    heavy: bool  # whether to expect surprises
    luck: bool = True  # whether a gain from noise alone counts


class Acquisition:
    """The acquisition function: how much a job at each candidate point promises."""

    def __init__(self, situation: Situation, order: Indices) -> None:
        self._encoding = encoding = situation.encoding
        self._kpis = kpis = situation.kpis
        self._goals = [column for column, kpi in enumerate(kpis) if kpi.goal]
        values = situation.values * [kpi.sign for kpi in kpis]
        features, terms = encoding.features(situation.finished), Terms.of(encoding)
        rows = thinned(features, order, FIT_ROWS)
        fits = [fit_warped(features[rows], column[rows], terms) for column in values.T]
        self._models, self._warps = [fit.model for fit in fits], [fit.warp for fit in fits]
        self._limits = []
        for kpi, fit, column in zip(kpis, fits, situation.values.T, strict=True):
            situation.notes.extend(fit.note(kpi.name))
            self._limits.append(fit.warp.apply(np.sort(kpi.sign * soft_limits(kpi, column))))
        self._crashes = None
        stopped = np.isfinite(situation.bounds)
        if stopped.any():
            goal, x = self._goals[0], encoding.features(every_nth(situation.failed[stopped], _UNFINISHED_ROWS))
            least = kpis[goal].sign * every_nth(situation.bounds[stopped], _UNFINISHED_ROWS)
            fit = fit_with_bounds(features[rows], values[rows, goal], x, least, terms)
            self._models = [model.believing(x) for model in self._models]
            self._models[goal], self._warps[goal] = fit.model, fit.warp
            self._limits[goal] = fit.warp.apply(
                np.sort(kpis[goal].sign * soft_limits(kpis[goal], situation.values[:, goal]))
            )
        if not stopped.all():
            failed = encoding.features(every_nth(situation.failed[~stopped], _UNFINISHED_ROWS))
            self._crashes = CrashModel(encoding, features[rows], failed)
            # Otherwise the doubt where jobs fail, which no job can clear, would draw the search for ever.
            self._models = [model.believing(failed) for model in self._models]
        self._plateaus = fit_plateaus(features[rows], values[rows], encoding.owners)
        self._floors = [find_floor(column) for column in np.unique(values, axis=0)[:, self._goals].T]
        self._median = np.median(values[:, self._goals[0]])
        self._front = values[situation.feasible][:, self._goals]
        if not len(self._front) and situation.within_bounds.any():
            # Only jobs from an earlier space meet the bounds. With nothing to beat, the goals would go unheeded.
            self._front = values[:, self._goals].max(axis=0, keepdims=True)
        self._corner = _corner(values[:, self._goals], self._front)
        self._gain = self._measure_gain()
        if len(situation.running):
            self.assume(every_nth(situation.running, _UNFINISHED_ROWS))

    def assume(self, points: Array) -> None:
        """Take running jobs to turn out as predicted, and to set a somewhat better mark, so the next goes elsewhere."""
        x = self._encoding.features(points)
        means, sds = zip(*(model.predict(x) for model in self._models), strict=True)
        feasible = self.safe(points)
        for mean, (low, high) in zip(means, self._limits, strict=True):
            feasible &= (low <= mean) & (mean <= high)
        goals = np.column_stack([self._warps[g].invert(means[g] - _OPTIMISM * sds[g]) for g in self._goals])
        self._front = np.vstack([self._front, np.maximum(goals[feasible], [floor.value for floor in self._floors])])
        self._models = [model.believing(x) for model in self._models]
        if self._plateaus:
            self._plateaus.assume(x)
        self._gain = self._measure_gain()

    def score(self, points: Array, outlook: Outlook) -> Array:
        """The promise, less where a job would repeat another's results: the KPIs' models take steps for noise."""
        x = self._encoding.features(points)
        promise = self._promise(x, outlook)
        return promise + _PLATEAU_WEIGHT * self._plateaus.log_chance_of_new(x) if self._plateaus else promise

    def spent(self, points: Array, luck: bool) -> bool:
        """Whether even the best of the points promises next to nothing. A front is never spent: it has gaps to fill."""
        if not isinstance(self._gain, SingleGain):
            return False
        model, warp, best = self._models[self._goals[0]], self._warps[self._goals[0]], self._front.min()
        # The warp magnifies the bottom of a valley as jobs gather there, so the KPI's own scale has a say too.
        step = np.ptp(warp.apply(np.array([best, best + _SPENT_UNWARPED * (self._median - best)])))
        gain = np.exp(self._promise(self._encoding.features(points), Outlook(1, heavy=False, luck=luck)).max())
        return bool(gain < max(_SPENT * model.y.std(), step))

    def safe(self, points: Array, margin: float = 0) -> Mask:
        """Which points are more likely to finish than to fail, by so many standard deviations."""
        if self._crashes is None or not len(points):
            return np.ones(len(points), dtype=bool)
        return self._crashes.safety(self._encoding.features(points)) > margin

    def alike(self, points: Array, centre: Array) -> Mask:
        """Which points are predicted to give the same KPIs as `centre`."""
        x = self._encoding.features(np.vstack([points, centre]))
        alike = np.ones(len(points), dtype=bool)
        for model in self._models:
            means = model.mean(x)
            alike &= np.abs(means[:-1] - means[-1]) <= _ALIKE * model.y.std()
        return alike

    def apart(self, points: Array, centre: Array) -> Mask:
        """Which points lie outside the valley around `centre`."""
        weights = self._models[self._goals[0]].covariance.stretch ** 2
        squares = (self._encoding.features(points) - self._encoding.features(centre)) ** 2
        return np.asarray(squares @ weights > _VALLEY**2 * weights.sum())

    def against(self, point: Array) -> Self:
        """The same function, with gains measured from this point's result instead of the best."""
        goal, acquisition = self._goals[0], copy.copy(self)
        result = self._warps[goal].invert(self._models[goal].mean(self._encoding.features(point)))
        acquisition._gain = SingleGain(result, self._warps[goal])
        return acquisition

    def _promise(self, x: Array, outlook: Outlook) -> Array:
        """The log of the expected gain. While no job is feasible, the log of the chance to be."""
        scores, means, sds = np.zeros(len(x)), [], []
        luck = outlook.luck and len(self._goals) == 1  # along a front it would pile jobs up at each corner
        for kpi, model, (low, high) in zip(self._kpis, self._models, self._limits, strict=True):
            mean, sd = model.predict(x)
            if kpi.bounded:
                scores += log_chance(low, high, mean, np.hypot(sd, model.noise))
            if kpi.goal:
                means.append(mean)
                sds.append(np.hypot(outlook.doubt * sd, luck * model.noise))
        if self._crashes:
            scores += _CRASH_WEIGHT * log_ndtr(self._crashes.safety(x))
        return scores + self._gain(means, sds, outlook.heavy) if self._gain else scores

    def _measure_gain(self) -> SingleGain | VolumeGain | None:
        warps = [self._warps[goal] for goal in self._goals]
        if not len(self._front):
            return None
        if len(warps) == 1:
            return SingleGain(self._front.min(axis=0), warps[0])
        return VolumeGain(self._front, self._corner, warps, self._floors)


def _corner(goals: Array, feasible: Array) -> Array:
    """Where hypervolume is measured from: well past the front so far, or its ends would never be extended."""
    worst = goals.max(axis=0) + 0.1 * np.where(np.ptp(goals, axis=0) > 0, np.ptp(goals, axis=0), 1)
    if goals.shape[1] == 1 or not len(feasible):
        return np.asarray(worst)
    front = moocore.filter_dominated(feasible)
    spread = np.maximum(np.ptp(front, axis=0), np.ptp(np.quantile(goals, [0.25, 0.75], axis=0), axis=0))
    # One awful job must not put it so far out that only the ends count.
    return np.asarray(np.where(spread > 0, np.minimum(worst, front.max(axis=0) + 3 * spread), worst))
