"""The new settings whose results would do most to settle which setting is best.

Candidates are the best settings under many draws of the model, held to a few changes from the optimum.
"""

import math

import numpy as np

from rusa_tui.search.auto.candidates import mutated
from rusa_tui.search.encoding import Array, Encoding, Indices, Mask
from rusa_tui.search.sparse.optimum import Optimum
from rusa_tui.search.strategy import Situation

_DRAWS, _NEIGHBOURS = 160, 40
_RUNNING_ROWS = 100
_FIRST_CHANGES = 11, 7  # the fewer in a very long list, where more of them would hurt
_VERY_LONG = 40
# A feature that is on by default is mostly on for a reason, and turning it off hides what its own options do.
# One that is off shows its worth only together with those options, so it is turned on often.
_ON_SHARE, _OFF_SHARE = 0.05, 2  # how often a first setting flips such a switch, where 1 is any other parameter
_TURNING_OFF_COST = 0.25  # in the results' spread


def most_changes(encoding: Encoding) -> int:
    """How many parameters one job may move from the optimum. With more, the hurtful ones hide the rest."""
    count = encoding.dimensions
    if encoding.space.baseline() is None:
        return count
    return max(min(count, 6), min(round(count / 2), round(3 + math.sqrt(count))))


def first_points(situation: Situation, count: int) -> Array:
    """Settings a few changes from the defaults, which between them give each parameter its share of the changes."""
    encoding, rng = situation.encoding, situation.rng
    moved = (np.abs(situation.tried - encoding.defaults) > 1e-9).sum(axis=0)
    changes = min(_FIRST_CHANGES[encoding.dimensions >= _VERY_LONG], round(0.6 * encoding.dimensions))
    points = np.empty((0, encoding.dimensions))
    is_switch = np.array([axis.parameter.type == "bool" for axis in encoding.axes])
    shares = np.where(_features_on(encoding), _ON_SHARE, np.where(is_switch, _OFF_SHARE, 1))
    for _ in range(count):
        values = np.where(is_switch, 1 - encoding.defaults, encoding.sample(60, rng))
        turns = (moved + rng.uniform(0, 2, values.shape)) / shares + 1e6 * ~(np.abs(values - encoding.defaults) > 1e-9)
        sizes = np.maximum(changes - np.arange(len(values))[:, None] // 10 * changes // 5, 1)  # in case of `forbid`
        found = situation.untried(np.where(_ranks(turns) < sizes, values, encoding.defaults))[:1]
        moved += (np.abs(found - encoding.defaults) > 1e-9).sum(axis=0)
        points = np.vstack([points, found])
    return points


def informative_points(situation: Situation, optimum: Optimum, count: int) -> Array:
    models, rng = optimum.models, situation.rng
    pool = situation.untried(_candidates(optimum, rng))
    if not len(pool):
        return pool
    running = situation.running[:_RUNNING_ROWS]
    points = np.vstack([pool, optimum.point, running])
    means, covariance, noises = np.zeros(len(points)), np.zeros((len(points), len(points))), np.zeros(len(points))
    for weight, fit in zip(optimum.weights, models.goals, strict=True):
        sites = fit.model.sites(points)
        mean, joint = fit.model.posterior(sites, fit.mix, joint=True)
        means, covariance = means + weight * mean, covariance + weight**2 * joint
        noises += weight**2 * (fit.model.noises @ fit.mix * fit.model.noise_growth(sites) + fit.model.interaction)
    size, own = len(pool), slice(len(pool) + 1)
    chances = models.log_chance(points)
    costs = means + optimum.change_cost * models.basis.changed(points).sum(axis=1)
    for row in range(size + 1, len(points)):
        covariance = _after_job(covariance, row, noises[row])
    penalties = situation.time_penalty(pool)
    picks: list[int] = []
    for _ in range(min(count, size)):
        scores = _log_worth(costs[own], covariance[own, own], noises[own], chances[own])[:size] - penalties
        scores[picks] = -np.inf
        picks.append(int(np.argmax(scores)))
        covariance = _after_job(covariance, picks[-1], noises[picks[-1]])
    return pool[picks]


def _after_job(covariance: Array, row: int, noise: float) -> Array:
    return np.asarray(covariance - np.outer(covariance[row], covariance[row] / (covariance[row, row] + noise)))


def _log_worth(costs: Array, covariance: Array, noises: Array, chances: Array) -> Array:
    """How much a job at each point would narrow the gaps that are in doubt. Gaps are to the last point, the optimum."""
    variances = np.maximum(np.diagonal(covariance), 1e-12)
    links = covariance - covariance[-1]  # [j, x]: cov(f_j - f_opt, f_x)
    sds = np.sqrt(np.maximum(variances - 2 * covariance[-1] + variances[-1], 1e-12))
    z = (costs[-1] - costs) / sds
    stakes = -z * z / 2 - np.log(sds) + chances
    stakes[-1] = -np.inf
    stakes = np.exp(stakes - stakes.max())
    return np.asarray(np.log(stakes @ links**2 / (variances + noises) + 1e-300) + chances)


def _candidates(optimum: Optimum, rng: np.random.Generator) -> Array:
    models, basis, encoding = optimum.models, optimum.models.basis, optimum.models.encoding
    weights = np.zeros((_DRAWS, len(basis.owners)))
    for weight, fit in zip(optimum.weights, models.goals, strict=True):
        weights += weight * fit.model.spread * fit.model.draw(_DRAWS, optimum.point, rng)
    for fit in models.bounded:
        kpi = fit.kpi
        above, below = (kpi.max, kpi.max_share) != (None, None), (kpi.min, kpi.min_share) != (None, None)
        weights += (
            kpi.sign
            * (above - below)
            * rng.uniform(0, 1.2, (_DRAWS, 1)) ** 2
            * fit.model.draw(_DRAWS, optimum.point, rng)
        )
    if models.failures:
        weights += rng.uniform(0, 0.5, (_DRAWS, 1)) * models.failures.draw(_DRAWS, optimum.point, rng)
    centre = np.where(np.isnan(optimum.point[0]), basis.anchor, optimum.point[0])
    grids = [np.append(grid, unit) for grid, unit in zip(basis.grids, centre, strict=True)]
    columns, units = np.repeat(np.arange(len(grids)), list(map(len, grids))), np.concatenate(grids)
    moves = np.where(columns[:, None] == np.arange(len(grids)), units[:, None], centre)
    costs = weights @ basis.values(moves).T + optimum.change_cost * basis.changed(moves).sum(axis=1)
    costs += _TURNING_OFF_COST * (basis.changed(moves) & _features_on(encoding)).sum(axis=1)
    points, gains = np.empty((_DRAWS, len(centre))), np.empty((_DRAWS, len(centre)))
    for column, grid in enumerate(grids):
        own = costs[:, columns == column]
        points[:, column], gains[:, column] = grid[own.argmin(axis=1)], own[:, -1] - own.min(axis=1)
    most = most_changes(encoding)
    sizes = rng.integers(max(1, most // 3), most + 1, (_DRAWS, 1))
    points = np.where(_ranks(-gains) < sizes, points, centre)
    jitter = basis.curved & (points != centre) & basis.changed(points)
    points = points + jitter * rng.uniform(-1 / 16, 1 / 16, points.shape)
    neighbours = mutated(encoding, np.repeat(centre[None], _NEIGHBOURS, axis=0), rng, (-2, -0.5))
    few = rng.random(neighbours.shape).argsort(axis=1) < most
    return np.vstack([points, np.where(few, neighbours, centre)])


def _features_on(encoding: Encoding) -> Mask:
    return np.array([axis.parameter.usual is True for axis in encoding.axes])


def _ranks(keys: Array) -> Indices:
    return keys.argsort(axis=1).argsort(axis=1)
