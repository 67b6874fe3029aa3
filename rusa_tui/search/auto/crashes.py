"""Where jobs fail: a Gaussian process whose sign decides, fitted by expectation propagation.

A regression on 0 and 1 would take each sharp edge for a short length scale, and so forget it a step away.
x: (n, features).  signs: (n,), 1 for a job that finished and -1 for one that failed.
"""

import numpy as np
from scipy.special import log_ndtr

from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.models.covariance import Covariance, Prior
from rusa_tui.search.models.likelihood import inverse_root
from rusa_tui.search.models.terms import Terms

_ROUNDS = 16
_SETTLING_ROUNDS = 3  # the last ones, with the hyperparameters held
_MEAN_VARIANCE = 1.0


class CrashModel:
    def __init__(self, encoding: Encoding, finished: Array, failed: Array) -> None:
        x = np.vstack([finished, failed])
        self._signs = np.append(np.ones(len(finished)), -np.ones(len(failed)))
        # Each outcome is stood in for by a noisy measurement of the process.
        self._precisions, self._shifts = np.full(len(x), 0.5), 0.7 * self._signs
        terms = Terms.of(encoding, waves=0)
        prior = Prior(terms)
        theta, steps, last = prior.centre, prior.width / 4, np.zeros(len(prior.centre))
        for done in range(_ROUNDS):
            self._covariance = Covariance(terms, theta)
            matrix, gradient = self._covariance.matrix(x)
            self._propagate(matrix + _MEAN_VARIANCE)
            inverse = self._propagate(matrix + _MEAN_VARIANCE)
            if 0 < done < _ROUNDS - _SETTLING_ROUNDS:
                # The gradient is exact only once the measurements settle, so follow no more than its sign.
                uphill = np.sign(gradient(inverse - np.outer(self._weights, self._weights)) + prior.penalty(theta)[1])
                steps, last = steps * np.where(uphill * last < 0, 0.5, 1.1), uphill
                theta = np.clip(theta - uphill * steps, prior.lowest, prior.highest)
        self._sites = self._covariance.sites(x)

    def safety(self, x: Array) -> Array:
        """The chance that a job finishes, as a normal deviate."""
        sites = self._covariance.sites(x)
        covariances = sites.covariances(self._sites) + _MEAN_VARIANCE
        explained = ((covariances @ self._root.T) ** 2).sum(axis=1)
        variances = sites.variances + _MEAN_VARIANCE + self._covariance.nugget - explained
        return np.asarray(covariances @ self._weights / np.sqrt(np.maximum(variances, 1e-12)))

    def _propagate(self, matrix: Array) -> Array:
        """Move every measurement halfway to what its outcome and the others imply. Returns the inverse used."""
        roots, measured = np.sqrt(self._precisions), self._shifts / self._precisions
        self._root = inverse_root(matrix * roots * roots[:, None] + np.eye(len(matrix))) * roots
        inverse = self._root.T @ self._root
        self._weights = inverse @ measured
        variances = np.maximum(1 / np.diagonal(inverse) - 1 / self._precisions, self._covariance.nugget)
        means = measured - self._weights / np.diagonal(inverse)
        z = self._signs * means / np.sqrt(variances)
        hazards = np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        shrinkage = np.clip(hazards * (z + hazards), 1e-6, 1 - 1e-4)
        precisions = shrinkage / (1 - shrinkage) / variances
        shifts = (means + self._signs * np.sqrt(variances) * hazards) * (precisions + 1 / variances) - means / variances
        self._precisions = (self._precisions + precisions) / 2
        self._shifts = (self._shifts + shifts) / 2
        return np.asarray(inverse)
