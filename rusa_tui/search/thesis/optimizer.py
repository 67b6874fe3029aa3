"""The one inner optimizer: DIRECT over the relaxed box, then a polish among real settings (thesis 4.4, 8.1).

A score takes points and gives a number for each; higher is better.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import direct

from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.strategy import Situation

Score = Callable[[Array], Array]

_DIRECT_DIMENSIONS = 20  # beyond this DIRECT's budget hardly covers its first division
_RADII = np.geomspace(0.3, 0.004, 14)
_PARENTS = 5
_CHILDREN = 80

_SIGMA_INT = 1.0  # 4.2.3
_WHOLE_ENOUGH = 0.05  # δ of equation 54
_MANY_LEVELS = 20  # more than this count as continuous


def direct_search(score: Score, encoding: Encoding) -> Array:
    """DIRECT's best point, not yet snapped, as one row or none. γ steers it towards whole levels."""
    if encoding.dimensions > _DIRECT_DIMENSIONS:
        return np.empty((0, encoding.dimensions))
    log_gamma = integrality(encoding)

    def loss(point: Array) -> float:
        return -max(-1e9, float(score(point[None])[0] + log_gamma(point[None])[0]))

    found = direct(loss, [(0, 1)] * encoding.dimensions, maxfun=40 + 10 * encoding.dimensions, locally_biased=False)
    return np.asarray(found.x)[None]


def integrality(encoding: Encoding) -> Score:
    """The logarithm of γ, equation 54."""
    steps = np.array(
        [
            (a.levels - 1)
            if a.levels and a.levels <= _MANY_LEVELS and not (a.parameter.log or a.parameter.special)
            else 0
            for a in encoding.axes
        ]
    )

    def log_gamma(points: Array) -> Array:
        off = np.abs(points * steps - np.rint(points * steps))
        return np.asarray(-_SIGMA_INT * np.maximum(off - _WHOLE_ENOUGH, 0).sum(axis=1))

    return log_gamma


def polish(score: Score, starts: Array, admit: Callable[[Array], Array], situation: Situation) -> Array:
    """The best few points found by ever smaller moves from the best of `starts`, best first.

    `admit` snaps points and drops those that may not be the answer; `starts` have passed it.
    """
    points, scores = starts, score(starts)
    for radius in _RADII:
        leaders = np.argsort(-scores, kind="stable")[:_PARENTS]
        points, scores = points[leaders], scores[leaders]
        children = admit(mutate(points, _CHILDREN, radius, situation))
        points, scores = np.vstack([points, children]), np.concatenate([scores, score(children)])
    return points[np.argsort(-scores, kind="stable")[:_PARENTS]]


def mutate(parents: Array, count: int, radius: float, situation: Situation) -> Array:
    """Points near random parents, not yet snapped. Some move in one parameter, some in all."""
    encoding, rng = situation.encoding, situation.rng
    points = parents[rng.integers(len(parents), size=count)]
    draws = rng.random(points.shape)
    moving = (draws < rng.random((count, 1)) ** 2) | (draws == draws.min(axis=1, keepdims=True))
    moved = points + radius * rng.uniform(0.2, 1, (count, 1)) * rng.standard_normal(points.shape)
    for column, axis in enumerate(encoding.axes):
        # A small move rounds back to the same level, so some jump instead.
        if axis.levels and (rows := np.flatnonzero(rng.random(count) < 0.3)).size:
            if axis.ordered:
                moved[rows, column] = axis.shift(points[rows, column], rng.choice([-1.0, 1.0], len(rows)))
            else:
                moved[rows, column] = axis.spread(rng.random(len(rows)))
    return np.where(moving, moved, points)
