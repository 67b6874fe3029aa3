"""One KPI's model as the user meets it: in the KPI's own units, with intervals that hold."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.search.encoding import Array
from rusa_tui.search.kriging import fit_warped
from rusa_tui.search.ranking import soft_limits
from rusa_tui.search.terms import Terms

# Fitted hyperparameters are taken as known, and jobs crowd where the results are good, so a new job
# strays further than the model says. benchmarks/intervals.py measures what this widening gives.
_FREEDOM = 5
_WIDENING = 1.0


@dataclass(frozen=True)
class Prediction:
    value: float
    low: float  # nine new jobs in ten fall between low and high
    high: float
    chance: float | None = None  # of meeting the KPI's bounds, if it has any


@dataclass(frozen=True)
class Trust:
    """Each finished job, predicted from all the others."""

    r2: float  # 1 is perfect; 0 or less is no better than the mean
    coverage: float  # the share inside their 90% interval
    jobs: int


class KpiModel:
    def __init__(self, kpi: Kpi, x: Array, values: Array, terms: Terms) -> None:
        self._kpi, self._values = kpi, values
        self.fit = fit_warped(x, values, terms)
        self._floor = 0.0 if values.min() >= 0 and (kpi.max is None or kpi.max >= 0) else -math.inf
        self._whole = bool((values == np.rint(values)).all())
        self._freedom = min(_FREEDOM, max(2, len(values) - 2))

    @property
    def constant(self) -> bool:
        return not np.ptp(self._values)

    def values(self, x: Array) -> Array:
        return self._unwarp(self.fit.model.mean(x))

    def predict(self, x: Array) -> list[Prediction]:
        means, sds = self.fit.model.predict(x)
        sds = np.hypot(sds, self.fit.model.noise) * _WIDENING
        rows = np.array(self._intervals(means, sds)).T.tolist()
        chances = self._chances(means, sds).tolist() if self._kpi.bounded else [None] * len(x)
        return [Prediction(value, low, high, chance) for (value, low, high), chance in zip(rows, chances, strict=True)]

    def trust(self, jobs: int) -> Trust:
        means, sds = self.fit.model.leave_one_out()
        values, lows, highs = self._intervals(means, sds * _WIDENING)
        unexplained = 0.0 if self.constant else float(np.mean(((values - self._values) / self._values.std()) ** 2))
        return Trust(1 - unexplained, float(np.mean((lows <= self._values) & (self._values <= highs))), jobs)

    def _intervals(self, means: Array, sds: Array) -> tuple[Array, Array, Array]:
        reach = stdtrit(self._freedom, 0.95) * sds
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
        return np.asarray(stdtr(self._freedom, (high - means) / sds) - stdtr(self._freedom, (low - means) / sds))

    def _unwarp(self, warped: Array) -> Array:
        if self.constant:
            return np.full(len(warped), self._values[0])
        return np.maximum(self.fit.warp.invert(warped), self._floor)
