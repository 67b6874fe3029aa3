"""Initial designs: where to run before there is anything to model (thesis 2.3).

A design is an array (count, dimensions) in the unit cube.
"""

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

_HYPERCUBES_TRIED = 200
_MAXIMIN_CANDIDATES = 2000
_MAXIMIN_SWEEPS = 5


def initial_design(kind: str, count: int, dimensions: int, rng: np.random.Generator) -> Points:
    """`count` points of a "lhs", "maximin" or "random" design."""
    designs = {"lhs": _least_correlated_hypercube, "maximin": _maximin, "random": _random}
    if kind not in designs:
        raise ValueError(f"unknown design {kind!r}; choose one of {', '.join(designs)}")
    if count == 0 or dimensions == 0:
        return np.empty((count, dimensions))
    return designs[kind](count, dimensions, rng)


def _random(count: int, dimensions: int, rng: np.random.Generator) -> Points:
    return rng.random((count, dimensions))


def _least_correlated_hypercube(count: int, dimensions: int, rng: np.random.Generator) -> Points:
    """Thesis Algorithm 4.2, with each coordinate in the middle of its stratum."""
    diagonal = np.tile((np.arange(count)[:, None] + 0.5) / count, (1, dimensions))
    return min((rng.permuted(diagonal, axis=0) for _ in range(_HYPERCUBES_TRIED)), key=_correlation)


def _correlation(points: Points) -> tuple[float, float]:
    """The largest covariance of two columns, then the sum of squares to settle ties.

    Every column of a hypercube has the same variance, so covariances rank as correlations do.
    """
    centred = points - 0.5
    pairs = np.abs(np.triu(centred.T @ centred, 1))
    return round(float(pairs.max()), 9), float((pairs**2).sum())


def _maximin(count: int, dimensions: int, rng: np.random.Generator) -> Points:
    """Take out one point at a time and put it back as far as can be from the rest (thesis 2.3.2)."""
    # Drawn from a slightly larger cube, so that some lie on the faces, where the best designs have points.
    candidates = rng.uniform(-0.1, 1.1, (count + _MAXIMIN_CANDIDATES, dimensions)).clip(0, 1)
    chosen = np.arange(count)
    gaps = np.array([np.linalg.norm(candidates - candidates[index], axis=1) for index in chosen])
    for _ in range(_MAXIMIN_SWEEPS if count > 1 else 0):
        for place in range(count):
            gaps[place] = np.inf
            chosen[place] = gaps.min(axis=0).argmax()
            gaps[place] = np.linalg.norm(candidates - candidates[chosen[place]], axis=1)
    return candidates[chosen]
