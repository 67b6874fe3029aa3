"""Find the untried setting with the highest score, by a short evolutionary search on the true grid."""

from collections.abc import Callable

import numpy as np

from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.strategy import Situation

_BROOD = 80
_BREEDERS = 30
_ROUNDS = 3  # more found higher scores, but no better settings


def mutated(encoding: Encoding, parents: Array, rng: np.random.Generator, sizes: tuple[float, float]) -> Array:
    """Each parent with one, a few or many parameters moved, by a step whose log10 lies within `sizes`."""
    count, dimensions = shape = parents.shape
    moved = rng.random(shape) < np.where(rng.random((count, 1)) < 0.5, 0.5 / dimensions, rng.random((count, 1)))
    moved[np.arange(count), rng.integers(dimensions, size=count)] = True
    size = 10 ** rng.uniform(*sizes, (count, 1))
    level = np.array([0.7 / max(1, axis.levels - 1) if axis.levels else 0 for axis in encoding.axes])
    steps = rng.standard_normal(shape) * np.where(rng.random(shape) < 0.5, np.maximum(size, level), size)
    # Some move by a factor, since a weight from 1 to 20,000 may be best within the first hundredth of its range.
    children = np.where(rng.random((count, 1)) < 0.15, parents * np.exp(3 * steps), parents + steps)
    redrawn = ~encoding.ordered | np.isnan(parents) | (rng.random((count, 1)) < 0.15)
    anywhere = rng.uniform(-0.05, 1.05, shape)  # a little past each end, so that the ends themselves are drawn
    return np.where(moved, np.where(redrawn, anywhere, children), parents)


def evolve(situation: Situation, score: Callable[[Array], Array], start: Array) -> Array:
    """Untried points, the best first. Empty if `start` holds none."""
    pool = situation.untried(start)
    if not len(pool):
        return pool
    scores = score(pool)
    for done in range(_ROUNDS):
        best = np.argsort(-scores)[: 2 * _BREEDERS]
        children = situation.untried(_brood(situation, pool[best[:_BREEDERS]], 24 >> done // 2))
        if len(children):
            found = score(children)
            new = ~np.isin(found, scores[best])  # on a coarse grid, copies of the best would crowd out the rest
            pool, scores = np.vstack([pool, children[new]]), np.append(scores, found[new])
    return pool[np.argsort(-scores)]


def favouring_first(points: Array, count: int, rng: np.random.Generator) -> Array:
    return np.asarray(points[(rng.random(count) ** 2 * len(points)).astype(int)])


def _brood(situation: Situation, breeders: Array, leading: int) -> Array:
    encoding, rng, third = situation.encoding, situation.rng, _BROOD // 3
    parents = favouring_first(breeders[:leading], _BROOD, rng)
    # The difference of two good points runs along a ridge or a bound, where a blind step falls off.
    first, second = breeders[rng.integers(len(breeders), size=(2, third))]
    slid = parents[:third] + np.nan_to_num(first - second) * encoding.ordered * rng.uniform(0.2, 1, (third, 1))
    return np.vstack([slid, mutated(encoding, parents[third:], rng, (-3, -0.5))])
