"""Where a job would only repeat another's results, as a solver does until a change is large enough to alter a decision.

Two settings give the same results with chance exp(-roughness Σ rate |difference|). Each parameter has a rate, and
each job a roughness, since a solver may be flat in one place and smooth in another.

x: (n, features).  values: (n, kpis).  owners: (features,), the parameter of each feature.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from rusa_tui.search.encoding import Array, Indices, Mask

_NEIGHBOURS = 10
_PAIR_WEIGHT = 0.5  # most pairs of neighbours are met from both ends
_LOG_RATE, _LOG_RATE_WIDTH = 2.0, 1.5  # of the normal prior
_LOG_ROUGHNESS = np.linspace(-2, 10, 25)
_ROUGHNESS_COST = 0.7  # in log likelihood, for each unit of its log


class Plateaus:
    def __init__(self, x: Array, rates: Array, roughness: Array) -> None:
        self._sites, self._rates, self._roughness = x * rates, rates, roughness

    def log_chance_of_new(self, x: Array) -> Array:
        """That a job's results differ from every other's, as if each were a draw of its own."""
        return np.asarray(_log_differ(self._distances(x) * self._roughness).sum(axis=1))

    def assume(self, x: Array) -> None:
        """Running jobs lie on plateaus too, as wide as their nearest neighbour's."""
        self._roughness = np.append(self._roughness, self._roughness[self._distances(x).argmin(axis=1)])
        self._sites = np.vstack([self._sites, x * self._rates])

    def _distances(self, x: Array) -> Array:
        return np.asarray(cdist(x * self._rates, self._sites, "cityblock"))


def fit_plateaus(x: Array, values: Array, owners: Indices) -> Plateaus | None:
    """None while no job has the same results as a neighbour."""
    distances = cdist(x, x, "cityblock")
    np.fill_diagonal(distances, np.inf)
    near = np.argsort(distances, axis=1, kind="stable")[:, : min(_NEIGHBOURS, len(x) - 1)]
    same = (values[:, None] == values[near]).all(axis=2)
    if not same.any():
        return None
    gaps = np.abs(x[:, None] - x[near]) @ (owners[:, None] == np.unique(owners))  # (n, neighbours, parameters)
    rates = _likeliest_rates(gaps.reshape(same.size, -1), same.ravel())
    fits = _log_likelihoods(np.exp(_LOG_ROUGHNESS)[:, None, None] * (gaps @ rates), same).sum(axis=2)
    likeliest = np.argmax(fits - _ROUGHNESS_COST * np.abs(_LOG_ROUGHNESS)[:, None], axis=0)
    return Plateaus(x, rates[owners], np.exp(_LOG_ROUGHNESS[likeliest]))


def _likeliest_rates(gaps: Array, same: Mask) -> Array:
    def loss(logs: Array) -> tuple[float, Array]:
        rates, deviations = np.exp(logs), (logs - _LOG_RATE) / _LOG_RATE_WIDTH
        hazards = gaps @ rates
        slopes = np.where(same, -1, np.exp(-hazards - _log_differ(hazards)))
        misfit = deviations @ deviations / 2 - _PAIR_WEIGHT * _log_likelihoods(hazards, same).sum()
        return float(misfit), deviations / _LOG_RATE_WIDTH - _PAIR_WEIGHT * slopes @ gaps * rates

    start = np.full(gaps.shape[1], _LOG_RATE)
    return np.asarray(np.exp(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-6, 12)] * len(start)).x))


def _log_likelihoods(hazards: Array, same: Mask) -> Array:
    return np.where(same, -hazards, _log_differ(hazards))


def _log_differ(hazards: Array) -> Array:
    return np.asarray(np.log(-np.expm1(-hazards - 1e-9)))
