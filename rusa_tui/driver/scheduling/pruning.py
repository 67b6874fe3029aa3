"""`prune`: telling from the finished jobs' progress whether a running job lags too far to catch up.

A job's lag is how far its cost is behind that of the good jobs on its instance, after the same share of their time.
Its shortfall is how far it ends behind the last of the good jobs. Both are shares of the good jobs' final cost, so
that the jobs of all instances teach alike. The finished jobs show how well a lag and a setting predict
the shortfall.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from statistics import linear_regression, median
from typing import TYPE_CHECKING, NamedTuple

from rusa_tui.experiment.space import Space
from rusa_tui.formats.values import Setting

if TYPE_CHECKING:
    from rusa_tui.search.encoding import Encoding

# Guesses, but for _LEADERS, _LIKELY, _SURE and _MANY_STOPPED, which were chosen on seeds that are not reported.
_LEAST_JOBS = 8  # finished ones, before any is stopped
_LEAST_ON_INSTANCE = 3
_LEADERS = 3  # their median is the pace of an instance
_EARLIEST = 0.1  # of the leaders' time
_LEAST_PEERS, _MOST_PEERS = 6, 120  # the most is for the model, whose cost is cubic in them
_LEAST_LEFT = 0.25  # of a job's time; later on, its true result is worth more than the saving
# In standard errors: one chance in ten, or in a thousand. One in six lost settings that start slowly.
_LIKELY, _SURE = 1.28, 3.1
# Either calls for the surer test. Where half of the jobs were stopped in doubt, too few results were left to advise by.
_FEW_PEERS, _MANY_STOPPED = 12, 0.25
_ALIKE = 2.0  # lags within this factor are comparable
_LEAST_ALIKE = 2
_LEAST_LAG = 0.001
_LEAST_SLOPE = 0.1  # where less of a lag remains at the end, it means little, however few jobs turn out good


@dataclass(frozen=True)
class Curve:
    """A job's progress: its costs at the times when they were seen, and how long it has run."""

    points: Sequence[Sequence[float]]  # (seconds, cost)
    seconds: float
    setting: Setting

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
    setting: Setting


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

    def __init__(
        self, finished: Mapping[Hashable, tuple[Sequence[Curve], int]], sign: int, space: Space, stopped: float
    ) -> None:
        """`sign` is 1 if a lower cost is better, and else -1. `stopped` is the share of jobs pruned so far."""
        self._space, self._stopped = space, stopped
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
        peers = peers[:: math.ceil(len(peers) / _MOST_PEERS)]
        return lag if self._least_shortfall(peers, lag, curve.setting) > 0 else None

    def _least_shortfall(self, peers: Sequence[_Peer], lag: float, setting: Setting) -> float:
        """Minus infinity where a lag says next to nothing. NumPy is loaded only here, as most runs do without it."""
        import numpy as np

        from rusa_tui.search.models.numerics import FIT_ERRORS
        from rusa_tui.search.models.shortfall import least_shortfall

        lags, shortfalls = [_damped(peer.lag) for peer in peers], [_damped(peer.shortfall) for peer in peers]
        errors = _SURE if len(peers) < _FEW_PEERS or self._stopped >= _MANY_STOPPED else _LIKELY
        with suppress(*FIT_ERRORS):
            if linear_regression(lags, shortfalls).slope >= _LEAST_SLOPE:
                features = self._encoding.features(self._encoding.encode([*(peer.setting for peer in peers), setting]))
                return least_shortfall(np.array([*lags, _damped(lag)]), features, np.array(shortfalls), errors)
        return -math.inf

    @cached_property
    def _encoding(self) -> "Encoding":
        from rusa_tui.search.encoding import Encoding

        return Encoding(self._space)

    def _peers(self, share: float) -> Iterator[_Peer]:
        for pace in self._paces.values():
            seconds = share * pace.seconds
            for rank, curve in enumerate(pace.curves):
                if curve.seconds > seconds and (lag := pace.lag(curve, seconds)) is not None:
                    left = 1 - seconds / curve.seconds
                    yield _Peer(lag, pace.shortfall(curve), rank < pace.good, left, curve.setting)


def _damped(share: float) -> float:
    """A first solution may cost many times the last, and must not tilt the line."""
    return math.copysign(math.log1p(abs(share)), share)


def good_count(feasible: int) -> int:
    """How many of an instance's best jobs count as good. A job that would not join them does not change the advice."""
    return min(feasible, _LEADERS, max(2, feasible // 4))
