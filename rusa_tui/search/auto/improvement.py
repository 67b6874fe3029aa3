"""What a job may gain, in logs. Lower values are better, and each result is normal unless its tails are heavy.

means, sds: a (candidates,) array for each goal, in the goal's warped scale.  front: (n, goals), unwarped.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import moocore
import numpy as np
from scipy.special import erfcx, log_ndtr

from rusa_tui.search.encoding import Array
from rusa_tui.search.models.warping import Warp

_FRONT_SIZES = {2: 300, 3: 100, 4: 40}  # the boxes multiply with each goal
_HOPE_BELOW_ZERO = 1e-3


def log_improvement(gaps: Array, sds: Array, heavy: bool) -> Array:
    """Of E max(0, gap + sd Z). Heavy tails are Student's with 4 degrees of freedom."""
    z = np.minimum(np.abs(gaps / sds), 1e6)
    if heavy:
        root = np.sqrt(z * z + 4)
        log_tail = np.log(4 / root) - 2 * np.log(root + z)
    else:
        remainder = 1 - z * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2))
        log_tail = np.log(np.maximum(remainder, 1e-14) / math.sqrt(2 * math.pi)) - z * z / 2
    ahead = np.log(np.abs(gaps) + sds * np.exp(log_tail) + 1e-300)
    return np.asarray(np.where(gaps > 0, ahead, np.log(sds) + log_tail))


def log_chance(low: float, high: float, means: Array, sds: Array) -> Array:
    """Of a result between low and high, accurate however small."""
    below, above = (low - means) / sds, (high - means) / sds
    if low == -math.inf or high == math.inf:
        return np.asarray(log_ndtr(np.minimum(above, -below)))
    outer, inner = log_ndtr(np.minimum(above, -below)), log_ndtr(np.minimum(below, -above))
    return np.asarray(outer + np.log(-np.expm1(np.minimum(inner - outer, -1e-12))))


def open_boxes(front: Array, corner: Array) -> tuple[Array, Array]:
    """The lower and upper corners of disjoint boxes that fill what the front leaves undominated below `corner`."""
    lows, highs = np.full((1, len(corner)), -np.inf), corner[None].copy()
    for point in front[np.argsort(front[:, 0])]:
        hit = (point < highs).all(axis=1)
        low, high = lows[hit], highs[hit]
        kept_lows, kept_highs = [lows[~hit]], [highs[~hit]]
        for goal, cut in enumerate(point):
            below = low[:, goal] < cut
            kept_lows.append(low[below])
            kept_highs.append(np.where(np.arange(len(point)) == goal, cut, high[below]))
            low[:, goal] = np.maximum(low[:, goal], cut)
        lows, highs = np.vstack(kept_lows), np.vstack(kept_highs)
    return lows, highs


class Floor(NamedTuple):
    """A goal's best value, and the chance that it can be beaten at all."""

    value: float = -math.inf
    hope: float = 1.0


def find_floor(results: Array) -> Floor:
    """From jobs that differ in some KPI. A best that several share, as "no open legs", is likely the least possible."""
    best = float(results.min())
    ties = int(np.count_nonzero(results == best))
    if ties == 1:
        return Floor()
    return Floor(best, _HOPE_BELOW_ZERO if best == 0 else 1 / ties**2)


class SingleGain:
    """Expected improvement on the best result."""

    def __init__(self, best: Array, warp: Warp) -> None:
        self._best = warp.apply(best)

    def __call__(self, means: Sequence[Array], sds: Sequence[Array], heavy: bool) -> Array:
        return log_improvement(self._best - means[0], sds[0], heavy)


class VolumeGain:
    """Expected hypervolume improvement in the goals' own units, taking each warp as straight between two cuts."""

    def __init__(self, front: Array, corner: Array, warps: Sequence[Warp], floors: Sequence[Floor]) -> None:
        front = moocore.filter_dominated(front)
        front = front[np.argsort(front[:, 0])][:: math.ceil(len(front) / _FRONT_SIZES[len(warps)])]
        lows, highs = open_boxes(front, corner)
        self._axes = []
        for low, high, warp, floor in zip(lows.T, highs.T, warps, floors, strict=True):
            cuts, places = np.unique(np.append(low, high), return_inverse=True)
            cuts[0] = cuts[1] - 1e-6 * abs(warp.span)  # stands for -inf, and gives the slope out there
            warped = warp.apply(cuts)
            slopes = np.diff(cuts) / abs(warp.span) / np.maximum(np.diff(warped), 1e-15)
            slopes[cuts[1:] <= floor.value] *= floor.hope
            self._axes.append((warped[1:, None], slopes[:, None], places[: len(low)], places[len(low) :]))

    def __call__(self, means: Sequence[Array], sds: Sequence[Array], heavy: bool) -> Array:
        volumes = np.ones(1)
        for (cuts, slopes, low, high), mean, sd in zip(self._axes, means, sds, strict=True):
            strips = np.diff(np.exp(log_improvement(cuts - mean, sd, heavy)), axis=0, prepend=0) * slopes
            reach = np.vstack([np.zeros_like(mean), np.cumsum(strips, axis=0)])
            volumes = volumes * (reach[high] - reach[low])
        return np.asarray(np.log(np.maximum(volumes.sum(axis=0), 1e-300)))
