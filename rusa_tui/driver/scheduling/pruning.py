"""`prune`: telling from the finished jobs' progress whether a running job lags too far to catch up.

A job's lag is how far its cost is behind that of the good jobs on its instance, after the same share of their time.
Its shortfall is how far it ends behind the last of the good jobs. Both are shares of the good jobs' final cost, so
that the jobs of all instances teach alike. A line through the finished jobs predicts the shortfall from the lag, and
their scatter about it shows how much a lag means.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from statistics import fmean, median
from typing import NamedTuple

# Guesses, but for _SURE and _LEADERS, which were chosen with benchmarks/pruning.py, on seeds that it does not report.
_LEAST_JOBS = 8  # finished ones, before any is stopped
_LEAST_ON_INSTANCE = 3
_LEADERS = 3  # their median is the pace of an instance
_EARLIEST = 0.1  # of the leaders' time
_LEAST_PEERS = 6
_LEAST_LEFT = 0.25  # of a job's time; later on, its true result is worth more than the saving
_SURE = 2.05  # standard errors: one chance in fifty, as the question is asked at every poll
_ALIKE = 2.0  # lags within this factor are comparable
_LEAST_ALIKE = 2
_LEAST_LAG = 0.001
_LEAST_SLOPE = 0.1  # where less of a lag remains at the end, it means little, however few jobs turn out good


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


class _Peer(NamedTuple):
    """A finished job, as it stood when it had run as long as the one that is judged."""

    lag: float
    shortfall: float
    is_good: bool
    left: float  # the share of its time that was still to come


class _Pace:
    """The finished jobs of one instance, the best first, and how its leaders went."""

    def __init__(self, curves: Sequence[Curve], good: int, sign: int) -> None:
        self.curves, self.good, self._sign = curves, good, sign
        self._leaders = curves[: min(_LEADERS, good)]
        self.seconds = median(curve.seconds for curve in self._leaders)
        self._last_good = max(sign * curve.last for curve in curves[:good])
        final = median(curve.last for curve in self._leaders)
        self._scale = abs(final) or max(abs(curve.points[0][1]) for curve in curves) or 1.0

    def lag(self, curve: Curve, seconds: float) -> float | None:
        cost, leading = curve.at(seconds), [leader.at(seconds) for leader in self._leaders]
        known = [value for value in leading if value is not None]
        if cost is None or len(known) < len(leading):
            return None
        return self._sign * (cost - median(known)) / self._scale

    def shortfall(self, curve: Curve) -> float:
        return (self._sign * curve.last - self._last_good) / self._scale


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
        peers = list(self._peers(share))
        if len(peers) < _LEAST_PEERS or any(peer.is_good and peer.lag >= lag for peer in peers):
            return None
        # A lag like no finished job's may be that of a setting which starts slowly. It runs on, and teaches.
        alike = [peer for peer in peers if lag / _ALIKE <= peer.lag <= lag * _ALIKE]
        if len(alike) < _LEAST_ALIKE or median(peer.left for peer in alike) < _LEAST_LEFT:
            return None
        points = [(_damped(peer.lag), _damped(peer.shortfall)) for peer in peers]
        return lag if _least_predicted(points, _damped(lag)) > 0 else None

    def _peers(self, share: float) -> Iterator[_Peer]:
        for pace in self._paces.values():
            seconds = share * pace.seconds
            for rank, curve in enumerate(pace.curves):
                if curve.seconds > seconds and (lag := pace.lag(curve, seconds)) is not None:
                    yield _Peer(lag, pace.shortfall(curve), rank < pace.good, 1 - seconds / curve.seconds)


def _damped(share: float) -> float:
    """A first solution may cost many times the last, and must not tilt the line."""
    return math.copysign(math.log1p(abs(share)), share)


def _least_predicted(points: Sequence[tuple[float, float]], x: float) -> float:
    """The lower end of the prediction interval of a least-squares line; minus infinity if it hardly rises."""
    count, (mean_x, mean_y) = len(points), map(fmean, zip(*points, strict=True))
    spread = sum((px - mean_x) ** 2 for px, _ in points)
    if not spread:
        return -math.inf
    slope = sum((px - mean_x) * (py - mean_y) for px, py in points) / spread
    if slope < _LEAST_SLOPE:
        return -math.inf
    scatter = sum((py - mean_y - slope * (px - mean_x)) ** 2 for px, py in points) / (count - 2)
    error = math.sqrt(scatter * (1 + 1 / count + (x - mean_x) ** 2 / spread))
    # Student's t, by the first term of its expansion about the normal.
    return mean_y + slope * (x - mean_x) - error * (_SURE + (_SURE**3 + _SURE) / (4 * (count - 2)))


def good_count(feasible: int) -> int:
    """How many of an instance's best jobs count as good. A job that would not join them does not change the advice."""
    return min(feasible, _LEADERS, max(2, feasible // 4))
