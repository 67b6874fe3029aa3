"""`prune`: telling from the finished jobs' progress whether a running job lags too far to catch up.

A job's lag is how far its cost is behind that of the good jobs on its instance, after the same share of their time.
Its comeback is how much of that lag it had made up by its end. Both are shares of the good jobs' final cost, so
that the jobs of all instances teach alike.
"""

from bisect import bisect_right
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from statistics import median

# Guesses, kept because they lost little on the bundled optimizers: see benchmarks/pruning.py.
_LEAST_JOBS = 8  # finished ones, before any is stopped
_LEAST_ON_INSTANCE = 3
_LEADERS = 3  # their median is the pace of an instance
_EARLIEST = 0.1  # of the leaders' time
_MARGIN = 1.5  # times the greatest comeback
_ALIKE = 2.0  # lags within this factor are comparable
_LEAST_ALIKE = 2
_LEAST_LAG = 0.001


@dataclass(frozen=True)
class Curve:
    """A job's progress: its costs at the times when they were seen, and how long it has run."""

    points: Sequence[Sequence[float]]  # (seconds, cost)
    seconds: float

    def at(self, seconds: float) -> float | None:
        """None before its first solution."""
        seen = bisect_right(self.points, seconds, key=itemgetter(0))
        return self.points[seen - 1][1] if seen else None

    @property
    def last(self) -> float:
        return self.points[-1][1]


class _Pace:
    """The finished jobs of one instance, the best first, and how its leaders went."""

    def __init__(self, curves: Sequence[Curve], good: int, sign: int) -> None:
        self.curves, self.good, self._sign = curves, good, sign
        self._leaders = curves[: min(_LEADERS, good)]
        self.seconds = median(curve.seconds for curve in self._leaders)
        self._final = median(curve.last for curve in self._leaders)
        self._scale = abs(self._final) or max(abs(curve.points[0][1]) for curve in curves) or 1.0

    def lag(self, curve: Curve, seconds: float) -> float | None:
        cost, leading = curve.at(seconds), [leader.at(seconds) for leader in self._leaders]
        known = [value for value in leading if value is not None]
        if cost is None or len(known) < len(leading):
            return None
        return self._sign * (cost - median(known)) / self._scale

    def final_lag(self, curve: Curve) -> float:
        return self._sign * (curve.last - self._final) / self._scale


class Pruner:
    """The rule, from each instance's finished jobs: the best first, and how many of them are good."""

    def __init__(self, finished: Mapping[Hashable, tuple[Sequence[Curve], int]], sign: int) -> None:
        """`sign` is 1 if a lower cost is better, and else -1."""
        self._paces = {
            instance: _Pace(curves, good, sign)
            for instance, (curves, good) in finished.items()
            if good and len(curves) >= _LEAST_ON_INSTANCE and all(curve.seconds > 0 for curve in curves)
        }

    def hopeless_lag(self, instance: Hashable, curve: Curve) -> float | None:
        """The lag of a running job that should stop; None if it may yet do well, or if nobody can tell."""
        pace = self._paces.get(instance)
        if pace is None or sum(len(it.curves) for it in self._paces.values()) < _LEAST_JOBS:
            return None
        share, lag = curve.seconds / pace.seconds, pace.lag(curve, curve.seconds)
        if share < _EARLIEST or lag is None or lag < _LEAST_LAG:
            return None
        alike = 0
        for other_pace in self._paces.values():
            seconds = share * other_pace.seconds
            for rank, other in enumerate(other_pace.curves):
                if other.seconds <= seconds or (its_lag := other_pace.lag(other, seconds)) is None:
                    continue
                is_good = rank < other_pace.good
                comeback = its_lag - (0 if is_good else other_pace.final_lag(other))
                if (is_good or its_lag <= _ALIKE * lag) and lag <= _MARGIN * comeback:
                    return None
                alike += lag / _ALIKE <= its_lag <= lag * _ALIKE
        # A lag like no finished job's may be that of a setting which starts slowly. It runs on, and teaches.
        return lag if alike >= _LEAST_ALIKE else None


def good_count(feasible: int) -> int:
    """How many of an instance's best jobs count as good: a quarter, and at least two."""
    return min(feasible, max(2, feasible // 4))
