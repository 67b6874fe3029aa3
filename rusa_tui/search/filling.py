"""Settings chosen without a model: the initial design, and what is left when a strategy falls short."""

import numpy as np
from scipy.spatial.distance import cdist

from rusa_tui.search.designs import initial_design
from rusa_tui.search.encoding import Array
from rusa_tui.search.strategy import Situation
from rusa_tui.search.thin_regions import thin_sample

_SAMPLE = 500
_THIN = 5  # allowed settings in a sample
_SAMPLE_ROUNDS = 40
_NEIGHBOURS = 2000


def design_points(situation: Situation, size: int, count: int) -> Array:
    """The untried rows of the seed's design that are farthest from all that was tried.

    So a warm start replaces the rows nearest to it, and the design is the same in one batch or many.
    """
    encoding, options = situation.encoding, situation.options
    design = initial_design(options.design, size, encoding.dimensions, np.random.default_rng(options.seed))
    return farthest(situation, situation.untried(encoding.spread(design)), count)


def filling_points(situation: Situation, count: int) -> Array:
    """Random untried points, apart from each other and from all that was tried. Empty if sampling finds none."""
    encoding = situation.encoding
    for done in range(_SAMPLE_ROUNDS):
        sample = encoding.sample(_SAMPLE, situation.rng)
        points = situation.untried(sample)
        if not done and len(points) < _THIN and np.count_nonzero(encoding.allowed(sample)) < _THIN:
            inside = situation.untried(situation.rng.permutation(thin_sample(encoding, situation.options.seed)))
            points = np.vstack([points, inside[: 3 * count]])
        if len(points):
            break
    # Among few candidates, since the farthest of many is always a corner.
    return farthest(situation, points[: 20 * count], count)


def farthest(situation: Situation, candidates: Array, count: int) -> Array:
    features = situation.encoding.features(candidates)
    tried = situation.tried
    tried = situation.encoding.features(tried[:: len(tried) // _NEIGHBOURS + 1])
    gaps = cdist(features, tried).min(axis=1, initial=1e9)
    rows = []
    for _ in range(min(count, len(candidates))):
        rows.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps, np.linalg.norm(features - features[rows[-1]], axis=1))
        gaps[rows[-1]] = -1
    return candidates[rows]
