"""The ends of the parameters' ranges: when to keep away from them, and how to try them."""

import numpy as np

from rusa_tui.search.encoding import Array, Mask

_PENALTY = 1.5  # in the log of the gain, for a move from the middle of one range to its end
_AT_END = 0.97  # of the way from the middle
_LEADERS = 3
_FADING_SHARE = 1 / 3  # with this share of the leaders' values at an end, the penalty is gone


def outward_penalty(points: Array, leaders: Array, ordered: Mask) -> Array:
    """For lying nearer to the ends than the best job does.

    A model is least sure at the ends, so it sends too many jobs there, unless the leaders show that they pay.
    """
    if not ordered.any():
        return np.zeros(len(points))
    ours, theirs = (np.nan_to_num(2 * rows[:, ordered] - 1) for rows in (points, leaders[:_LEADERS]))
    strength = _PENALTY * max(0, 1 - np.mean(np.abs(theirs) > _AT_END) / _FADING_SHARE)
    reached = np.where(ours * theirs[0] > 0, theirs[0], 0)
    return np.asarray(strength * np.maximum(ours**2 - reached**2, 0).sum(axis=1))


def each_end(point: Array) -> Array:
    """Copies of a point, each with one parameter at one of its ends."""
    moved = np.eye(len(point), dtype=bool)
    return np.vstack([np.where(moved, 0.0, point), np.where(moved, 1.0, point)])
