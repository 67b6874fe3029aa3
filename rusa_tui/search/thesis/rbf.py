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
_RIDGE = 1e-13  # of the largest eigenvalue: about what rounding leaves of the smallest


@dataclass(frozen=True)
class Kernel:
    phi: Callable[[Array], Array]  # signed so as to be conditionally positive definite
    degree: int  # of the polynomial tail; -1 for none
    shaped: bool = False  # whether the scale of r changes the fit


KERNELS = {  # Table 1
    "cubic": Kernel(lambda r: r * r * r, 1),
    "thin_plate": Kernel(lambda r: r * r * np.log(np.maximum(r, 1e-300)), 1),
    "linear": Kernel(lambda r: -r, 0),
    "multiquadric": Kernel(lambda r: -np.sqrt(r * r + 1), 0, shaped=True),
    "gaussian": Kernel(lambda r: np.exp(-r * r), -1, shaped=True),
}


class RbfBasis:
    """All that depends on where the runs are and not on their results, so that KPIs can share it."""

    def __init__(self, x: Array, kernel: str = "cubic", smoothing: float = 0.0) -> None:
        self._kernel = KERNELS[kernel]
        self.averaging = _averaging(x)  # (centres, runs)
        self.centres = self.averaging @ x
        gaps = cdist(self.centres, self.centres)
        self.epsilon = _shape(gaps) if self._kernel.shaped else 1.0
        self._middle = self.centres.mean(axis=0)
        self._at_zero = float(self._kernel.phi(np.zeros(1))[0])
        phi = self._kernel.phi(self.epsilon * gaps) + smoothing * np.eye(len(gaps))
        self.inverse, self.freedom = _invert(phi, self._tail(self.centres))

    def at(self, points: Array) -> Array:
        """Each basis function, then each term of the tail: (points, terms)."""
        return np.concatenate([self._kernel.phi(self.epsilon * cdist(points, self.centres)), self._tail(points)], 1)

    def coefficients(self, y: Array) -> Array:
        """λ, then μ, of equation 16: (terms, outputs)."""
        return self.inverse[:, : len(self.centres)] @ (self.averaging @ y)

    def bumpiness(self, y: Array) -> Array:
        """The squared semi-norm of each output's fit (2.2.2)."""
        merged = self.averaging @ y
        return np.maximum((merged * self.coefficients(y)[: len(merged)]).sum(axis=0), 0)

    def power(self, terms: Array) -> Array:
        """The squared power function, 1/|μ| of equation 26: 0 at a run, and growing away from them."""
        return np.maximum(self._at_zero - ((terms @ self.inverse) * terms).sum(axis=1), 0)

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


def _invert(phi: Array, tail: Array) -> tuple[Array, int]:
    """The inverse of equation 17's matrix, and how many results are left over once the tail is fitted.

    Solving within the null space of the tail needs no unisolvence: an undetermined slope becomes 0.
    """
    left, sizes, right = np.linalg.svd(tail)
    rank = int((sizes > 1e-6).sum())
    to_tail = (right[:rank].T / sizes[:rank]) @ left[:, :rank].T
    free = left[:, rank:]
    strengths, modes = np.linalg.eigh(free.T @ phi @ free)
    modes = free @ modes
    core = (modes / np.maximum(strengths, _RIDGE * strengths.max(initial=1e-9))) @ modes.T
    side = to_tail - to_tail @ phi @ core
    return np.block([[core, side.T], [side, -side @ phi @ to_tail.T]]), len(strengths)
