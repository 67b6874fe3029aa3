"""Choose a Kriging model's hyperparameters, and the warp of its results, by their posterior density.

x: (n, features).  y: (n,).  The constant mean and the overall variance are solved for exactly.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from rusa_tui.search.encoding import Array
from rusa_tui.search.models.covariance import Covariance, Prior
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.models.warping import Warp

_WARP_COST = 2.0  # in log likelihood: what the best of many warps gains by luck alone
_TOLERANCE = 0.03  # in log likelihood, for a step
_EVALUATIONS = 50


def inverse_root(matrix: Array) -> Array:
    """The lower triangular R with R.T @ R the inverse of a positive definite matrix."""
    factor, fault = lapack.dpotrf(matrix.T, lower=1)
    if fault or not np.isfinite(factor[-1, -1]):
        raise np.linalg.LinAlgError("the covariance is singular")
    return np.asarray(lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])


class Likelihood:
    def __init__(self, x: Array, y: Array, terms: Terms, warps: Sequence[Warp]) -> None:
        self._x, self._terms, self._warps = x, terms, warps
        self.prior = Prior(terms)
        warped = np.column_stack([warp.apply(y) for warp in warps])
        self._targets = warped - warped.mean(axis=0)
        costs = np.array([_WARP_COST * (warp.power != 1) - warp.log_slope(y) for warp in warps])
        self._costs = costs * (len(y) - 1) / len(y)

    def loss(self, theta: Array) -> tuple[float, Array, Warp]:
        """Minus the log posterior under the warp that suits theta best, and its gradient.

        Once the matrix is inverted, trying every warp costs one product.
        """
        matrix, gradient = Covariance(self._terms, theta).matrix(self._x)
        root, freedom = inverse_root(matrix), len(self._x) - 1
        inverse = root.T @ root
        sums = inverse.sum(axis=0)
        inverse -= np.outer(sums, sums / sums.sum())
        weights = inverse @ self._targets
        squares = np.maximum(np.einsum("ij,ij->j", weights, self._targets), 1e-300)
        misfits = freedom / 2 * np.log(squares) + self._costs
        best = int(np.argmin(misfits))
        scaled = weights[:, best] * math.sqrt(freedom / squares[best])
        penalty, pull = self.prior.penalty(theta)
        loss = misfits[best] - np.log(np.diagonal(root)).sum() + np.log(sums.sum()) / 2 + penalty
        return float(loss), gradient(inverse - np.outer(scaled, scaled)) + pull, self._warps[best]

    def maximise(self) -> tuple[Covariance, Warp]:
        """Always from the prior's centre, so that the same results give the same model."""
        prior = self.prior
        tried: list[tuple[float, Array, Warp]] = []
        level = 1000.0  # L-BFGS-B's tolerance is relative, and the loss has no natural zero

        def objective(steps: Array) -> tuple[float, Array]:
            theta = prior.centre + steps * prior.step
            try:
                loss, gradient, warp = self.loss(theta)
            except np.linalg.LinAlgError:
                loss = math.nan
            if not math.isfinite(loss):
                return 10 * level, np.zeros_like(steps)
            tried.append((loss, theta, warp))
            return loss - tried[0][0] + level, gradient * prior.step

        bounds = ((np.array([prior.lowest, prior.highest]) - prior.centre) / prior.step).T
        options = {"ftol": _TOLERANCE / level, "maxfun": _EVALUATIONS}
        minimize(objective, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        if not tried:
            raise np.linalg.LinAlgError("no hyperparameters fit")
        _, theta, warp = min(tried, key=lambda trial: trial[0])
        return Covariance(self._terms, theta), warp
