"""The covariance of a Kriging model, and the prior on its hyperparameters.

    k(a, b) = 1 / sqrt(1 + |(a - b) / lengths|²)  +  Σ variance(term) term(a) term(b)  +  nugget [same job]

x: (n, features).  theta: the hyperparameters, mostly logs, in this order: a length and a weight for each
parameter; a bend for each bent feature; the variance of the lines and parabolas, that of the waves, how
fast it falls with frequency, and the nugget.  All variances are relative to that of the first part.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from rusa_tui.search.encoding import Array
from rusa_tui.search.models.terms import Terms

TREND, WAVES, DECAY, NUGGET = -4, -3, -2, -1  # places in theta


class Prior:
    """The prior on theta. Normal, within limits. `step` is the scale on which the likelihood usually changes."""

    def __init__(self, terms: Terms) -> None:
        self._count = count = terms.parameters
        rows = [
            # centre, width, step, lowest, highest
            *[(math.log(0.3 * math.sqrt(count or 1)), 0.7, 0.35, -4.5, 5)] * count,
            *[(0, 1.5, 1.5, -8, 8)] * count,
            *[(ratio / 2 - 2.5, 2.5, 0.75, -5, ratio + 1) for ratio in terms.log_ratios],
            (0.5, 2.5, 1.25, -12, 10),
            (-3, 2.5, 1.25, -14, 8),
            (3, 1, 0.5, 0, 8),
            (-7, 4, 1.2, -19, 5),
        ]
        self.centre, self.width, self.step, self.lowest, self.highest = np.array(rows, dtype=float).T

    def penalty(self, theta: Array) -> tuple[float, Array]:
        """Minus the log density, and its gradient."""
        deviations = (theta - self.centre) / self.width
        pull = deviations.copy()
        # A parameter that matters has both a short length and a large weight.
        pull[: 2 * self._count] += np.tile(deviations[: self._count] + deviations[self._count : 2 * self._count], 2)
        return float(deviations @ pull) / 2, pull / self.width


class Sites(NamedTuple):
    """Features, prepared for one covariance."""

    scaled: Array
    terms: Array

    @property
    def variances(self) -> Array:
        return np.asarray(1 + np.einsum("ij,ij->i", self.terms, self.terms))

    def covariances(self, other: "Sites") -> Array:
        """(len(self), len(other)), without the nugget."""
        return np.asarray(_local(self.scaled, other.scaled) + self.terms @ other.terms.T)


class Covariance:
    """The function k for one value of theta."""

    def __init__(self, terms: Terms, theta: Array) -> None:
        count = terms.parameters
        self.terms, self.theta = terms, theta
        self.stretch = np.exp(-theta[:count])[terms.owners]
        self._bends = np.exp(theta[2 * count : TREND])
        log_variances = theta[count : 2 * count][terms.term_owners] - math.log(count or 1)
        log_variances[: terms.first_wave] += theta[TREND]
        log_variances[terms.first_wave :] += theta[WAVES] - theta[DECAY] * terms.log_frequencies
        self._amplitudes = np.exp(log_variances / 2)
        # The second part keeps the matrix positive definite in floating point, however large the terms.
        self.nugget = math.exp(theta[NUGGET]) + 1e-10 * float(self._amplitudes @ self._amplitudes)

    def sites(self, x: Array) -> Sites:
        return self._sites(self._bend(x))

    def matrix(self, x: Array) -> tuple[Array, Callable[[Array], Array]]:
        """K among the rows of x, and a function from a symmetric W to the gradient of tr(W K) / 2 in theta."""
        bent, terms = self._bend(x), self.terms
        scaled, values = self._sites(bent)
        local = _local(scaled, scaled)
        matrix = local + values @ values.T
        matrix.flat[:: len(x) + 1] += self.nugget

        def gradient(weights: Array) -> Array:
            links = local * local * local * weights
            pulls = links.sum(axis=1)[:, None] * scaled - links @ scaled
            weighted = weights @ values
            each = np.einsum("ij,ij->j", values, weighted) / 2
            waves = each[terms.first_wave :]
            bends = self._bends
            if len(bends):
                slopes = terms.bent_slopes(bent, weighted * self._amplitudes) - (pulls * self.stretch)[:, terms.bent]
                bends = (slopes * self._bend_rates(x)).sum(axis=0)
            noise = math.exp(self.theta[NUGGET]) * np.trace(weights) / 2
            return np.concatenate(
                [
                    np.bincount(terms.owners, (pulls * scaled).sum(axis=0), terms.parameters),
                    np.bincount(terms.term_owners, each, terms.parameters),
                    bends,
                    [each[: terms.first_wave].sum(), waves.sum(), -waves @ terms.log_frequencies, noise],
                ]
            )

        return matrix, gradient

    def _sites(self, bent: Array) -> Sites:
        return Sites(bent * self.stretch, self.terms.values(bent) * self._amplitudes)

    def _bend(self, x: Array) -> Array:
        if not len(self._bends):
            return x
        columns = x[:, self.terms.bent]
        bent = x.copy()
        logs = np.log1p(self._bends * np.maximum(columns, 0))
        bent[:, self.terms.bent] = logs / np.log1p(self._bends) + np.minimum(columns, 0)
        return bent

    def _bend_rates(self, x: Array) -> Array:
        """The derivative of each bent feature in the log of its bend."""
        bends = self._bends
        reach, whole = bends * np.maximum(x[:, self.terms.bent], 0), np.log1p(bends)
        return np.asarray((reach / (1 + reach) - np.log1p(reach) / whole * bends / (1 + bends)) / whole)


def _local(first: Array, second: Array) -> Array:
    """The inverse multiquadric: a blend of all length scales, which predicted as well as Matérn 5/2 for less."""
    kernel: Array = cdist(first, second, "sqeuclidean")
    kernel += 1
    return np.reciprocal(np.sqrt(kernel, out=kernel), out=kernel)
