"""Kriging: a Gaussian process with a length scale for each parameter and fitted noise.

x: (n, features).  y: (n,), in any units.  owners: (features,), the parameter of each feature.
"""

import copy
import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from rusa_tui.search.encoding import Array, Indices
from rusa_tui.search.models.covariance import NUGGET, Covariance, Prior, Sites
from rusa_tui.search.models.likelihood import Likelihood, inverse_root
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.models.warping import Warp, candidate_warps, plain_warp
from rusa_tui.search.subsets import every_nth

FIT_ROWS = 300  # a fit's cost is cubic in the rows, and more hardly change the hyperparameters
_MODEL_ROWS = 1000
_BOUND_ROUNDS = 3


class Kriging:
    def __init__(self, covariance: Covariance, x: Array, y: Array) -> None:
        self.covariance, self.y = covariance, y
        self._sites = covariance.sites(x)
        self._root = inverse_root(self._sites.covariances(self._sites) + covariance.nugget * np.eye(len(x)))
        ones, whitened = self._root.sum(axis=1), self._root @ (y - y[0])
        shift = float(ones @ whitened / (ones @ ones))
        self._centre = float(y[0]) + shift
        self._residuals = whitened - shift * ones
        self._scale = math.sqrt(self._residuals @ self._residuals / max(1, len(x) - 1)) or 1e-9
        self.noise = self._scale * math.sqrt(covariance.nugget)

    def mean(self, x: Array) -> Array:
        weights = self._root.T @ self._residuals
        return np.asarray(self._centre + self.covariance.sites(x).covariances(self._sites) @ weights)

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and its standard deviation, without the noise."""
        sites = self.covariance.sites(x)
        links = sites.covariances(self._sites) @ self._root.T
        variances = sites.variances - np.einsum("ij,ij->i", links, links)
        return self._centre + links @ self._residuals, self._scale * np.sqrt(np.maximum(variances, 1e-14))

    def believing(self, x: Array) -> Self:
        """The model after jobs at x that turn out as predicted: the same mean, and less doubt near them."""
        sites = self.covariance.sites(x)
        links = sites.covariances(self._sites) @ self._root.T
        corner = inverse_root(sites.covariances(sites) - links @ links.T + self.covariance.nugget * np.eye(len(x)))
        model = copy.copy(self)
        model._root = np.block([[self._root, np.zeros(links.T.shape)], [-corner @ links @ self._root, corner]])
        model._residuals = np.append(self._residuals, np.zeros(len(x)))
        model._sites = Sites(*map(np.vstack, zip(self._sites, sites, strict=True)))
        return model

    def leave_out(self, groups: Indices) -> tuple[Array, Array]:
        """Each result's mean and standard deviation, noise included, as the results of the other groups predict it."""
        ones = self._root.sum(axis=1)
        root = self._root - np.outer(ones, ones @ self._root) / (ones @ ones)  # the mean is estimated anew too
        weights = self._residuals @ self._root
        means, variances = self.y.copy(), np.empty(len(self.y))
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            covariance = np.linalg.inv(root[:, rows].T @ root[:, rows] + 1e-12 * np.eye(len(rows)))
            means[rows] -= covariance @ weights[rows]
            variances[rows] = np.abs(covariance.diagonal())
        return means, self._scale * np.sqrt(variances)


class Fit(NamedTuple):
    model: Kriging  # of the warped results
    warp: Warp
    stepped_down: bool = False

    def note(self, kpi: str) -> list[str]:
        return [f"{kpi}: the model could not be fitted, so it uses default length scales."] * self.stepped_down


def fit_warped(x: Array, y: Array, terms: Terms) -> Fit:
    """A model of y under the warp that makes it most likely."""
    return _fit(x, y, terms, candidate_warps(y))


def fit_with_bounds(x: Array, y: Array, stopped: Array, least: Array, terms: Terms) -> Fit:
    """As `fit_warped`, with jobs at `stopped` whose results would have been above `least`.

    Each is given its expected result above that bound, as the other jobs predict it (Schmee and Hahn, 1979).
    """
    x, own = np.vstack([x, stopped]), slice(len(y), None)
    model, warp, stepped_down = fit_warped(x, np.append(y, least), terms)
    bounds = warp.apply(least)
    for _ in range(_BOUND_ROUNDS):
        means, sds = model.leave_out(np.arange(len(x)))
        z = (bounds - means[own]) / sds[own]
        expected = means[own] + sds[own] * np.exp(-z * z / 2 - log_ndtr(-z)) / math.sqrt(2 * math.pi)
        model = Kriging(model.covariance, x, np.append(model.y[: len(y)], np.fmax(expected, bounds)))
    return Fit(model, warp, stepped_down)


def fit_kriging(x: Array, y: Array, owners: Indices | None = None) -> Kriging:
    """A model of y as it is."""
    x, y = every_nth(x, _MODEL_ROWS), every_nth(y, _MODEL_ROWS)
    curved = np.array([len(np.unique(column)) > 2 for column in x.T], dtype=bool)
    terms = Terms(np.arange(x.shape[1]) if owners is None else owners, curved, np.zeros(x.shape[1]))
    return Kriging(_fit(x, y, terms, [plain_warp(y)]).model.covariance, x, y)


def _fit(x: Array, y: Array, terms: Terms, warps: list[Warp]) -> Fit:
    fitted_x, fitted_y = every_nth(x, FIT_ROWS), every_nth(y, FIT_ROWS)
    varies = bool(np.ptp(fitted_y))
    if varies:
        try:
            covariance, warp = Likelihood(fitted_x, fitted_y, terms, warps).maximise()
            return Fit(Kriging(covariance, x, warp.apply(y)), warp)
        except np.linalg.LinAlgError:
            pass
    theta = Prior(terms).centre
    theta[NUGGET] = math.log(0.01)
    return Fit(Kriging(Covariance(terms, theta), x, warps[0].apply(y)), warps[0], stepped_down=varies)
