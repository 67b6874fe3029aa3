"""Radial basis function surrogates (thesis 2.1.2), with optional smoothing (8.3).

x: (runs, inputs), scaled to 0..1.  y: (runs, outputs).  points: (any number, inputs).

SciPy's RBFInterpolator gives the same fit, but refuses repeated points and a tail that the points do not
determine (any choice parameter causes one), and does not give the power function that Gutmann's method needs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from rusa_tui.search.encoding import Array

SAME_POINT = 1e-3  # a surface forced through two results this close would swing wildly elsewhere
LEAST_FREEDOM = 4  # with fewer spare results, the likelihood says too little to choose by
_FLAT = 1e-12  # the bumpiness of results, scaled to 0..1, that the tail fits but for rounding
_RIDGE = 1e-13  # of the largest eigenvalue: about what rounding leaves of the smallest


@dataclass(frozen=True)
class Kernel:
    phi: Callable[[Array], Array]  # signed so as to be conditionally positive definite
    slope: Callable[[Array], Array]
    degree: int  # of the polynomial tail; -1 for none
    shaped: bool = False  # whether the scale of r changes the fit


KERNELS = {  # Table 1
    "cubic": Kernel(lambda r: r * r * r, lambda r: 3 * r * r, 1),
    "thin_plate": Kernel(lambda r: r * r * np.log(np.maximum(r, 1e-300)), lambda r: r * (2 * np.log(r) + 1), 1),
    "linear": Kernel(lambda r: -r, lambda r: -np.ones_like(r), 0),
    "multiquadric": Kernel(lambda r: -np.sqrt(r * r + 1), lambda r: -r / np.sqrt(r * r + 1), 0, shaped=True),
    "gaussian": Kernel(lambda r: np.exp(-r * r), lambda r: -2 * r * np.exp(-r * r), -1, shaped=True),
}


class RbfBasis:
    """The part of a fit that does not depend on the results. `stretch` weights each input in the norm (2.4.3)."""

    def __init__(self, x: Array, kernel: str = "cubic", smoothing: float = 0.0, stretch: Array | float = 1.0) -> None:
        self._kernel = KERNELS[kernel]
        self._averaging = _averaging(x)  # (centres, runs)
        centres = self._averaging @ x
        self.epsilon = _shape(cdist(centres, centres)) if self._kernel.shaped else 1.0
        self._stretch = self.epsilon * stretch
        self._centres = centres * self._stretch
        self._middle = centres.mean(axis=0)
        self._at_zero = float(self._kernel.phi(np.zeros(1))[0])
        phi = self._kernel.phi(cdist(self._centres, self._centres)) + smoothing * np.eye(len(centres))
        self._inverse, strengths = _invert(phi, self._tail(centres))
        self._log_determinant = float(np.log(strengths).sum())
        self.freedom = len(strengths)  # the results that are left over once the tail is fitted

    def at(self, points: Array) -> Array:
        """Each basis function, then each term of the tail: (points, terms)."""
        return np.concatenate([self._kernel.phi(cdist(points * self._stretch, self._centres)), self._tail(points)], 1)

    def coefficients(self, y: Array) -> Array:
        """λ, then μ, of equation 16: (terms, outputs)."""
        return np.asarray(self._inverse[:, : len(self._centres)] @ (self._averaging @ y))

    def bumpiness(self, y: Array) -> Array:
        """The squared semi-norm of each output's fit (2.2.2)."""
        merged = self._averaging @ y
        return np.asarray(np.maximum((merged * self.coefficients(y)[: len(merged)]).sum(axis=0), 0))

    def power(self, terms: Array) -> Array:
        """The squared power function, 1/|μ| of equation 26: 0 at a run, and growing away from them."""
        return np.asarray(np.maximum(self._at_zero - ((terms @ self._inverse) * terms).sum(axis=1), 0))

    def misfit(self, y: Array) -> Array:
        """Minus each output's log likelihood, if the kernel is read as a covariance of unknown size."""
        return np.asarray((self.freedom * np.log(self.bumpiness(y) + _FLAT) + self._log_determinant) / 2)

    def misfit_gradient(self, y: Array) -> Array:
        """Of one output, by the logarithm of each input's stretch."""
        centres, count = self._centres, len(self._centres)
        weights, r = self.coefficients(y)[:count], cdist(centres, centres) + np.eye(count)
        pulls = self._inverse[:count, :count] - self.freedom * np.outer(weights, weights) / (self.bumpiness(y) + _FLAT)
        pulls *= self._kernel.slope(r) / r * (1 - np.eye(count))
        return np.asarray(pulls.sum(axis=1) @ centres**2 - (centres * (pulls @ centres)).sum(axis=0))

    def _tail(self, points: Array) -> Array:
        ones = np.ones((len(points), int(self._kernel.degree >= 0)))
        return np.concatenate([ones, points - self._middle], 1) if self._kernel.degree == 1 else ones


def _averaging(x: Array) -> Array:
    """The matrix that merges repeated and nearly equal runs into their mean."""
    leaders = (cdist(x, x) < SAME_POINT).argmax(axis=1)
    members = (np.unique(leaders)[:, None] == leaders).astype(float)
    return np.asarray(members / members.sum(axis=1, keepdims=True))


def _shape(gaps: Array) -> float:
    """A width of twice the usual gap between neighbours: wide enough to overlap, narrow enough to solve."""
    return 0.5 / float(np.sort(gaps, axis=1)[:, 1].mean()) if len(gaps) > 1 else 1.0


def _invert(phi: Array, tail: Array) -> tuple[Array, Array]:
    """The inverse of equation 17's matrix, and the eigenvalues of Φ where the tail leaves it free.

    Solving within the null space of the tail needs no unisolvence: an undetermined slope becomes 0.
    """
    left, sizes, right = np.linalg.svd(tail)
    rank = int((sizes > 1e-6).sum())
    to_tail = (right[:rank].T / sizes[:rank]) @ left[:, :rank].T
    free = left[:, rank:]
    strengths, modes = np.linalg.eigh(free.T @ phi @ free)
    modes = free @ modes
    strengths = np.maximum(strengths, _RIDGE * strengths.max(initial=1e-9))
    core = (modes / strengths) @ modes.T
    side = to_tail - to_tail @ phi @ core
    return np.block([[core, side.T], [side, -side @ phi @ to_tail.T]]), strengths
