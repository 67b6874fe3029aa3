"""One KPI's model as the user meets it: in the KPI's own units, with intervals that hold."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.search.encoding import Array
from rusa_tui.search.models.kriging import fit_warped
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.subsets import soft_limits

_FREEDOM = 3  # of the Student's t that new results follow: a model is mostly close, and now and then far off


@dataclass(frozen=True)
class Prediction:
    value: float
    low: float  # nine new jobs in ten fall between low and high
    high: float
    chance: float | None = None  # of meeting the KPI's bounds, if it has any


@dataclass(frozen=True)
class Trust:
    """Each finished job, predicted from the jobs with other settings."""

    r2: float  # 1 is perfect; 0 or less is no better than the mean
    coverage: float  # the share inside their 90% interval
    settings: int


class KpiModel:
    def __init__(self, kpi: Kpi, x: Array, values: Array, terms: Terms) -> None:
        self._kpi, self._values = kpi, values
        self._settings = np.unique(x, axis=0, return_inverse=True)[1].ravel()
        self.fit = fit_warped(x, values, terms)
        self._floor = 0.0 if values.min() >= 0 and (kpi.max is None or kpi.max >= 0) else -math.inf
        self._whole = bool((values == np.rint(values)).all())

    @property
    def constant(self) -> bool:
        return not np.ptp(self._values)

    def values(self, x: Array) -> Array:
        return self._unwarp(self.fit.model.mean(x))

    def predict(self, x: Array) -> list[Prediction]:
        means, sds = self.fit.model.predict(x)
        # The fewer the results, the more the hyperparameters are fitted to their accidents. With very many,
        # the noise gets its normal interval. benchmarks/intervals.py measures what these factors give.
        count = len(self._values)
        widening = max(0.75, min(0.92 + 3 / count, 0.6 + 19 / count))
        sds = np.hypot(widening * sds, (0.72 + 5 / count) * self.fit.model.noise)
        rows = np.array(self._intervals(means, stdtrit(_FREEDOM, 0.95) * sds)).T.tolist()
        chances = self._chances(means, sds).tolist() if self._kpi.bounded else [None] * len(x)
        return [Prediction(value, low, high, chance) for (value, low, high), chance in zip(rows, chances, strict=True)]

    def trust(self) -> Trust:
        means, sds = self.fit.model.leave_out(self._settings)
        # Not widened as a new job's interval is, since the hyperparameters have seen these results.
        values, lows, highs = self._intervals(means, ndtri(0.95) * sds)
        unexplained = 0.0 if self.constant else float(np.mean(((values - self._values) / self._values.std()) ** 2))
        coverage = float(np.mean((lows <= self._values) & (self._values <= highs)))
        return Trust(1 - unexplained, coverage, int(self._settings.max()) + 1)

    def _intervals(self, means: Array, reach: Array) -> tuple[Array, Array, Array]:
        lows, highs = self._unwarp(means - reach), self._unwarp(means + reach)
        if self._whole:  # an interval from 0.2 to 0.9 would hold no count at all
            lows, highs = np.minimum(lows, np.rint(lows)), np.maximum(highs, np.rint(highs))
        return self._unwarp(means), lows, highs

    def _chances(self, means: Array, sds: Array) -> Array:
        if self.constant:  # by the rule of succession: n equal results leave room for another
            doubt = 1 / (len(self._values) + 2)
            return np.full(len(means), doubt if self._kpi.excess(self._values[0]) else 1 - doubt)
        limits = soft_limits(self._kpi, self._values)
        low, high = self.fit.warp.apply(np.where(limits <= self._floor, [-np.inf, limits[1]], limits))
        return np.asarray(stdtr(_FREEDOM, (high - means) / sds) - stdtr(_FREEDOM, (low - means) / sds))

    def _unwarp(self, warped: Array) -> Array:
        if self.constant:
            return np.full(len(warped), self._values[0])
        return np.maximum(self.fit.warp.invert(warped), self._floor)
