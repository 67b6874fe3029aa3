"""The Pareto front of the surrogates (thesis 3.5.2 and 4.3).

goals: (points, goals), scaled, lower is better.
"""

from collections.abc import Callable

import moocore
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from rusa_tui.search.encoding import Array, Indices
from rusa_tui.search.strategy import Situation
from rusa_tui.search.thesis.optimizer import mutate

_RADII = np.geomspace(0.5, 0.02, 16)
_CHILDREN = 200
_SURVIVORS = 50
_ADDED = 150


def evolve_front(
    judge: Callable[[Array], tuple[Array, Array]], starts: Array, situation: Situation
) -> tuple[Array, Array]:
    """Points spread along the front, and their goals. `judge` gives goals, and how far bounds are broken."""
    encoding, rng = situation.encoding, situation.rng
    points, (goals, breach) = starts, judge(starts)
    for radius in _RADII:
        kept = _survivors(goals, breach)
        mothers, fathers = points[rng.choice(kept, (2, _CHILDREN))]
        crossed = np.where(rng.random(mothers.shape) < 0.25, fathers, mothers)
        children = encoding.snap(mutate(crossed, _CHILDREN, radius, situation))
        children = children[encoding.allowed(children)]
        their_goals, their_breach = judge(children)
        points = np.vstack([points[kept], children])
        goals, breach = np.vstack([goals[kept], their_goals]), np.concatenate([breach[kept], their_breach])
    kept = _survivors(goals, breach)
    return points[kept], goals[kept]


def densify(front: Array) -> Array:
    """Add points on the lines between neighbours, which with two goals form a chain."""
    tree = minimum_spanning_tree(cdist(front, front)).tocoo()
    counts = np.rint(_ADDED * tree.data / (tree.data.sum() or 1)).astype(int)
    lines = (np.linspace(front[a], front[b], n + 2)[1:-1] for a, b, n in zip(tree.row, tree.col, counts, strict=True))
    return np.vstack([front, *lines])


def depth_behind(goals: Array, front: Array) -> Array:
    """By how much every goal must fall for no point of the front to dominate; negative ahead of it.

    This is the distance, in the max norm, to the front extended without end along each goal's axis.
    """
    leads = goals[:, None, 0] - front[:, 0]
    for goal in range(1, goals.shape[1]):
        np.minimum(leads, goals[:, None, goal] - front[:, goal], out=leads)
    return np.asarray(leads.max(axis=1))


def nondominated(goals: Array) -> Indices:
    return np.flatnonzero(moocore.is_nondominated(goals)) if len(goals) > 1 else np.arange(len(goals))


def _survivors(goals: Array, breach: Array) -> Indices:
    """The front of those that keep the bounds, or break them least, thinned evenly from its ends."""
    rows = np.flatnonzero(breach <= breach.min())
    rows = rows[nondominated(goals[rows])]
    if len(rows) <= _SURVIVORS:
        return rows
    spread = goals[rows] / (np.ptp(goals[rows], axis=0) + 1e-12)
    distances = cdist(spread, spread)
    kept = np.unique(spread.argmin(axis=0)).tolist()
    gaps = distances[kept].min(axis=0)
    while len(kept) < _SURVIVORS:
        kept.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, distances[kept[-1]])
    return np.asarray(rows[kept])
