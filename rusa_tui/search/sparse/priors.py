"""The prior on the weights of the shapes: most parameters do nothing, many hurt when moved, and a few help.

Each group of shapes is of one kind, which gives their weights a normal prior. How common the kinds are is learnt,
apart for each role that a group may have. Weights are in units of the results' spread.
"""

import numpy as np

from rusa_tui.search.encoding import Array, Indices

EFFECT, END, SWITCHED = range(3)  # a parameter's effect, a wall at an end of its range, its effect under a switch

# The kind's size, its weights' mean and standard deviation in sizes, and its share at first in each role.
_KINDS = np.array(
    [
        (0.02, 0.0, 1.0, 0.35, 0.70, 0.9),
        (0.25, 0.8, 0.6, 0.06, 0.02, 1e-4),
        (0.25, -0.1, 1.0, 0.08, 0.02, 0.03),
        (0.7, 0.9, 0.5, 0.12, 0.08, 1e-4),
        (0.7, -0.2, 1.0, 0.12, 0.10, 0.03),
        (2.0, 0.9, 0.5, 0.06, 0.10, 1e-4),
        (2.0, -0.1, 1.0, 0.04, 0.025, 0.01),
        (5.0, 0.9, 0.6, 0.01, 0.05, 1e-3),
    ]
)
_SHARE_WEIGHTS = np.array([15, 10, 60])  # the first shares count as so many groups


class WeightPrior:
    """`groups`, `roles` and `leans` have an entry for each shape."""

    def __init__(self, groups: Indices, roles: Indices, leans: Array) -> None:
        sizes, means, deviations = _KINDS.T[:3, :, None]
        self._groups = np.unique(groups, return_inverse=True)[1]
        self._order = np.argsort(self._groups, kind="stable")
        self._starts = np.flatnonzero(np.diff(self._groups[self._order], prepend=-1))
        self._roles = roles[self._order][self._starts]
        self._means = sizes * means * leans  # (kinds, shapes)
        self._variances = sizes**2 * (deviations**2 + means**2 * (1 - leans**2))
        self._shares = self._first_shares = _KINDS[:, 3:] / _KINDS[:, 3:].sum(axis=0)
        self.observe(np.zeros(len(groups)), np.zeros(len(groups)))

    def observe(self, precisions: Array, shifts: Array) -> None:
        """Take what the jobs say of each weight, as a normal likelihood's precision and precision times mean."""
        variances = self._given_variances = 1 / (1 / self._variances + precisions)
        means = self._given_means = variances * (self._means / self._variances + shifts)
        evidence = np.log(variances / self._variances) + means**2 / variances - self._means**2 / self._variances
        logs = (
            np.add.reduceat(evidence[:, self._order], self._starts, axis=1) / 2 + np.log(self._shares)[:, self._roles]
        )
        chances = np.exp(logs - logs.max(axis=0))
        self._chances = chances / chances.sum(axis=0)  # (kinds, groups)
        counts = self._chances @ np.eye(len(_SHARE_WEIGHTS))[self._roles] + _SHARE_WEIGHTS * self._first_shares
        self._shares = counts / counts.sum(axis=0)
        chances = self._chances[:, self._groups]
        self.mean: Array = (chances * means).sum(axis=0)
        self.variance: Array = (chances * (variances + (means - self.mean) ** 2)).sum(axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, shapes): weights that may be the true ones, with each group drawn by itself."""
        draws = rng.random((count, 1, self._chances.shape[1]))
        kinds = (draws > np.cumsum(self._chances, axis=0)[:-1]).sum(axis=1)[:, self._groups]
        shapes = np.arange(kinds.shape[1])
        deviations = np.sqrt(self._given_variances)[kinds, shapes]
        return np.asarray(self._given_means[kinds, shapes] + deviations * rng.standard_normal(kinds.shape))
