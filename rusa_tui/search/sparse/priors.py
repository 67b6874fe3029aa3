"""The prior on the weights of the shapes: most parameters do nothing, many hurt when moved, and a few help.

Each parameter is of one kind, which gives its shapes' weights a normal prior. How common the kinds are is learnt.
Weights are in units of the results' spread.
"""

import numpy as np

from rusa_tui.search.encoding import Array
from rusa_tui.search.sparse.basis import Basis
from rusa_tui.search.sparse.knobs import K

# size, mean and standard deviation in sizes, share at first
_KINDS = np.array(
    [
        (K("idle", 0.02), 0.0, 1.0, K("w0", 0.35)),
        (0.25, 0.8, 0.6, 0.12),
        (0.25, -0.1, 1.0, K("w1", 0.16)),
        (0.7, 0.9, 0.5, 0.12),
        (0.7, -0.2, 1.0, K("w2", 0.12)),
        (2.0, 0.9, 0.5, 0.06),
        (2.0, -0.1, 1.0, 0.04),
        (5.0, 0.5, 1.0, 0.01),
    ]
)
_SHARE_WEIGHT = K("sw", 15)  # the first shares count as so many parameters


class WeightPrior:
    def __init__(self, basis: Basis) -> None:
        sizes, means, deviations, shares = _KINDS.T[:, :, None]
        self._basis = basis
        self._means = sizes * means * basis.leans  # (kinds, shapes)
        self._variances = sizes**2 * (deviations**2 + means**2 * (1 - basis.leans**2))
        self._shares = self._first_shares = shares / shares.sum()
        self.observe(np.zeros(len(basis.owners)), np.zeros(len(basis.owners)))

    def observe(self, precisions: Array, shifts: Array) -> None:
        """Take what the jobs say of each weight, as a normal likelihood's precision and precision times mean."""
        self._given_variances = 1 / (1 / self._variances + precisions)
        self._given_means = self._given_variances * (self._means / self._variances + shifts)
        evidence = (
            np.log(self._given_variances / self._variances)
            + self._given_means**2 / self._given_variances
            - self._means**2 / self._variances
        ) / 2
        logs = np.add.reduceat(evidence, self._basis.starts[:-1], axis=1) + np.log(self._shares)
        chances = np.exp(logs - logs.max(axis=0))
        self._chances = chances / chances.sum(axis=0)  # (kinds, parameters)
        counts = self._chances.sum(axis=1, keepdims=True) + _SHARE_WEIGHT * self._first_shares
        self._shares = counts / counts.sum()
        chances = self._chances[:, self._basis.owners]
        self.mean: Array = (chances * self._given_means).sum(axis=0)
        self.variance: Array = (chances * (self._given_variances + (self._given_means - self.mean) ** 2)).sum(axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, shapes): weights that may be the true ones, with each parameter drawn by itself."""
        draws = rng.random((count, 1, self._chances.shape[1]))
        kinds = (draws > np.cumsum(self._chances, axis=0)[:-1]).sum(axis=1)[:, self._basis.owners]
        shapes = np.arange(kinds.shape[1])
        deviations = np.sqrt(self._given_variances)[kinds, shapes]
        return np.asarray(self._given_means[kinds, shapes] + deviations * rng.standard_normal(kinds.shape))
