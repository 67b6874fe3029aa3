"""The merit functions (thesis 2.2 and 3.4), as logarithms so that no weight underflows.

x: (points, columns), features.  gaps: (points,), U of equation 41, the distance to the nearest job.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from rusa_tui.search.encoding import Array
from rusa_tui.search.strategy import Situation
from rusa_tui.search.subsets import every_nth
from rusa_tui.search.thesis.estimates import FIRMNESS, MOST_RUNS, Estimates, FailureRisk, fitted_rows
from rusa_tui.search.thesis.integral import NODES, Integral, focused_sample
from rusa_tui.search.thesis.rbf import RbfBasis
from rusa_tui.search.thesis.schedules import SIGMA, SIGMA_C, weight_at

_BETAS = (0.9, 0.75, 0.25, 0.05, 0.03, 0.0)
_TARGET_DEPTHS = tuple((1 - step / 5) ** 2 for step in range(6))
_LOG_TINY = -40.0


@dataclass(frozen=True)
class Merit:
    """The function to maximise for one job, and the least distance that the job must keep from the others."""

    value: Callable[[Array, Array], Array]  # of x and gaps; higher is better
    least_gap: float = 0.0


@dataclass(frozen=True)
class Turn:
    """The choice of one job."""

    situation: Situation
    sample: Array  # untried points from all over the space
    chosen: Array  # the points chosen before it, in the same call
    job: int  # counted from 0 after the initial design
    jobs: int  # that the budget leaves after the design

    @cached_property
    def _sites(self) -> Array:
        return self.situation.encoding.features(np.vstack([self.situation.tried, self.chosen]))

    def gaps(self, x: Array) -> Array:
        gaps = cdist(x, self._sites[:500]).min(axis=1)
        for start in range(500, len(self._sites), 500):
            np.minimum(gaps, cdist(x, self._sites[start : start + 500]).min(axis=1), out=gaps)
        return np.asarray(gaps)

    def sigma(self) -> float:
        return weight_at(self.situation.options.sigma or SIGMA, self.job, self.jobs)

    def sigma_c(self, usual: tuple[float, ...]) -> float:
        return weight_at(self.situation.options.sigma_c or usual, self.job, self.jobs)


def nnqf(turn: Turn, estimates: Estimates) -> Merit:
    """Equation 55: U ω φ."""
    sigma, sigma_c = turn.sigma(), turn.sigma_c(SIGMA_C)

    def value(x: Array, gaps: Array) -> Array:
        cost, penalty = estimates.read(x, sigma_c)
        return _log(gaps) - sigma * cost - penalty

    return Merit(value)


def nqf(turn: Turn, estimates: Estimates) -> Merit:
    """Equation 55: φ times the integral of ω and the fall in U."""
    sigma, sigma_c = turn.sigma(), turn.sigma_c(SIGMA_C)
    encoding = turn.situation.encoding

    def log_focus(uniform: Array) -> Array:
        cost, penalty = estimates.read(encoding.features(encoding.spread(uniform)), sigma_c)
        return -sigma * cost - penalty

    uniform, log_density = focused_sample(log_focus, encoding.dimensions, turn.situation.rng)
    points = encoding.spread(uniform)
    allowed = encoding.allowed(points)
    nodes = encoding.features(points[allowed])
    integral = Integral(nodes, turn.gaps(nodes), -sigma * estimates.read(nodes, 0)[0] - log_density[allowed])

    def value(x: Array, gaps: Array) -> Array:
        cost, penalty = estimates.read(x, sigma_c)
        # The candidate counts as a faint node, which ranks those whose reduced domain caught no other.
        return np.asarray(np.logaddexp(integral.log(x), _log(gaps) - sigma * cost + _LOG_TINY) - penalty)

    return Merit(value)


def fill(turn: Turn) -> Merit:
    """The NQF at σ = 0 and σ_c = 0: the job that most shortens the mean distance from a setting to a job."""
    encoding, risk = turn.situation.encoding, FailureRisk(turn.situation)
    points = encoding.sample(NODES, turn.situation.rng)
    nodes = encoding.features(points[encoding.allowed(points)])
    integral = Integral(nodes, turn.gaps(nodes), np.zeros(len(nodes)))
    return Merit(lambda x, gaps: np.logaddexp(integral.log(x), _log(gaps) + _LOG_TINY) - risk(x))


def cors(turn: Turn, estimates: Estimates) -> Merit:
    """Equation 27: the lowest cost at β times the widest gap from every job, with β in a cycle."""
    cost = _penalised_cost(turn, estimates)
    x = turn.situation.encoding.features(turn.sample)
    # The widest gap among the settings that keep the bounds, or a large β would push every job outside them.
    penalties = estimates.read(x, turn.sigma_c(SIGMA_C[-1:]))[1]
    widest = turn.gaps(x[penalties <= np.quantile(penalties, 0.02)]).max()
    return Merit(lambda x, _: -FIRMNESS * cost(x), _BETAS[turn.job % len(_BETAS)] * float(widest))


def gutmann(turn: Turn, estimates: Estimates) -> Merit:
    """Equation 26: where a target below the minimum makes the least bumpy surface, with its depth in a cycle."""
    situation, cost = turn.situation, _penalised_cost(turn, estimates)
    features, finished = situation.encoding.features, situation.finished[fitted_rows(situation)]
    unfinished = (situation.failed, situation.running, turn.chosen)
    sites = np.vstack([finished, *(every_nth(points, MOST_RUNS) for points in unfinished)])
    basis = RbfBasis(features(sites), situation.options.kernel, stretch=estimates.stretch)
    lowest = cost(features(np.vstack([estimates.leaders, turn.sample]))).min()
    # From the median job and not the worst, or a few very poor results would make every step global.
    reach = max(float(np.median(estimates.read(features(finished), 0)[0]) - lowest), 0.01)
    depth = reach * max(_TARGET_DEPTHS[turn.job % len(_TARGET_DEPTHS)], 1e-3)

    def value(x: Array, gaps: Array) -> Array:
        return _log(basis.power(basis.at(x))) - 2 * _log(np.maximum(cost(x) - lowest, 0) + depth)

    return Merit(value)


def _penalised_cost(turn: Turn, estimates: Estimates) -> Callable[[Array], Array]:
    """These methods cycle instead of settling, so the bounds hold from the start."""
    sigma_c = turn.sigma_c(SIGMA_C[-1:])

    def penalised(x: Array) -> Array:
        cost, penalty = estimates.read(x, sigma_c)
        return cost + penalty / FIRMNESS

    return penalised


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))
