"""The thesis's loop (Algorithms 4.1 and 4.4): fit the surrogates, then maximise a merit function for each job."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.encoding import Array, Encoding, point_keys
from rusa_tui.search.strategy import Situation, Strategy
from rusa_tui.search.thesis import merits
from rusa_tui.search.thesis.estimates import Estimates, fit_surrogates
from rusa_tui.search.thesis.grid import Grid
from rusa_tui.search.thesis.merits import Merit, Turn
from rusa_tui.search.thesis.optimizer import direct_search, mutate, polish

_SAMPLE = 1000
_NEAR_LEADERS = 300
_CROWDING_PENALTY = 50.0  # as DIRECT sees it; the polish never trades the least distance for merit


def make(name: str) -> Strategy:
    if name == "grid":
        return Grid()
    guided = {"nqf": merits.nqf, "nnqf": merits.nnqf, "cors": merits.cors, "gutmann": merits.gutmann}
    return MeritSearch(None if name == "fill" else guided[name])


class MeritSearch:
    def __init__(self, merit: Callable[[Turn, Estimates], Merit] | None) -> None:
        self._merit = merit  # None: fill the space, which takes no surrogate

    def design_size(self, encoding: Encoding, options: SearchOptions) -> int:
        """Enough for a linear tail, unless that takes most of the budget."""
        slopes = sum(1 if axis.ordered else (axis.levels or 1) - 1 for axis in encoding.axes)
        return options.initial or max(10, min(slopes + 1, options.jobs // 2))

    def propose(self, situation: Situation, count: int) -> Array:
        encoding, options = situation.encoding, situation.options
        design = self.design_size(encoding, options)
        first_job = len(situation.tried) - design
        chosen = np.empty((0, encoding.dimensions))
        estimates = None
        for job in range(first_job, first_job + count):
            if not len(sample := _untried_sample(situation)):
                break
            turn = Turn(situation, sample, chosen, job, options.jobs - design)
            if self._merit is None:
                point = _maximise(merits.fill(turn), turn, sample)
            else:
                estimates = estimates or Estimates(situation, sample)
                near = mutate(estimates.leaders, _NEAR_LEADERS, 0.1, situation)
                point = _maximise(self._merit(turn, estimates), turn, np.vstack([estimates.leaders, near, sample]))
                estimates.expect_results_from(point)
            chosen = np.vstack([chosen, point])
            situation = replace(situation, taken=situation.taken | set(point_keys(point)))
        return chosen

    def expect(self, situation: Situation, points: Array) -> Array:
        return fit_surrogates(situation).expect(situation.encoding.features(points))


def _untried_sample(situation: Situation) -> Array:
    """Where rules forbid nearly everything, the neighbours of earlier jobs are the likeliest to be allowed."""
    sample = situation.untried(situation.encoding.sample(_SAMPLE, situation.rng))
    if len(sample) >= _SAMPLE // 20:
        return sample
    return situation.untried(np.vstack([sample, mutate(situation.tried, _SAMPLE, 0.1, situation)]))


def _maximise(merit: Merit, turn: Turn, starts: Array) -> Array:
    """One untried point. If none keeps the least distance, it is the one that comes nearest to doing so."""
    situation = turn.situation
    encoding, given = situation.encoding, situation.options.min_distance
    least = max(merit.least_gap, math.sqrt(encoding.dimensions) / 120 if given is None else given, 1e-300)

    def measure(points: Array) -> tuple[Array, Array]:
        x = encoding.features(points)
        gaps = turn.gaps(x)
        return merit.value(x, gaps), np.maximum(1 - gaps / least, 0)

    def lenient(points: Array) -> Array:
        value, crowding = measure(points)
        return value - _CROWDING_PENALTY * crowding

    def strict(points: Array) -> Array:
        value, crowding = measure(points)
        return np.where(crowding > 0, -1e300 * (1 + crowding), np.maximum(value, -1e299))

    starts = situation.untried(np.vstack([direct_search(lenient, encoding), starts]))
    return polish(strict, starts, situation.untried, situation)[:1]
