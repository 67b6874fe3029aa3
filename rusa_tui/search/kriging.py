"""Kriging: a Matérn 5/2 process with a length scale for each parameter and fitted noise.

x: (n, columns), features.  y: (n,), in any units.  owners: (columns,), the parameter of each column.
"""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from rusa_tui.search.encoding import Array, Indices


class Kriging:
    def __init__(self, x: Array, y: Array, owners: Indices, theta: Array) -> None:
        self.x, self.y = x, y
        self.centre, self.scale = float(y.mean()), float(y.std()) or 1e-12
        self.stretch = np.exp(-theta[:-2])[owners]
        self.signal, self.nugget = np.exp(theta[-2:])
        kernel = self._kernel(x) + self.nugget * np.eye(len(x))
        self.inverse = np.linalg.inv(kernel)
        self.weights = self.inverse @ ((y - self.centre) / self.scale)
        self.noise = math.sqrt(self.nugget) * self.scale

    def _kernel(self, x: Array) -> Array:
        r = math.sqrt(5) * cdist(x * self.stretch, self.x * self.stretch)
        return np.asarray(self.signal * (1 + r + r * r / 3) * np.exp(-r))

    def mean(self, x: Array) -> Array:
        return np.asarray(self.centre + self.scale * (self._kernel(x) @ self.weights))

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and its standard deviation, without the noise."""
        k = self._kernel(x)
        variance = np.maximum(self.signal - ((k @ self.inverse) * k).sum(axis=1), 1e-12)
        return self.centre + self.scale * (k @ self.weights), self.scale * np.sqrt(variance)

    def leave_one_out(self) -> tuple[Array, Array]:
        diagonal = np.diag(self.inverse)
        return self.y - self.scale * self.weights / diagonal, self.scale / np.sqrt(diagonal)


def fit_kriging(x: Array, y: Array, owners: Indices | None = None) -> Kriging:
    x, y = x[:: len(x) // 400 + 1], y[:: len(x) // 400 + 1]
    groups = np.arange(x.shape[1]) if owners is None else owners
    d = int(groups.max(initial=0)) + 1
    z = (y - y.mean()) / (y.std() or 1)
    prior = np.array([math.log(0.4 * math.sqrt(d))] * d + [0, -6])
    width = np.array([1.0] * d + [1.5, 3])

    def loss(theta: Array) -> tuple[float, Array]:
        s = x * np.exp(-theta[:-2])[groups]
        signal, nugget = np.exp(theta[-2:])
        r = math.sqrt(5) * cdist(s, s)
        e = signal * np.exp(-r)
        k = (1 + r + r * r / 3) * e
        factor, _ = lapack.dpotrf(k + nugget * np.eye(len(x)), lower=1)
        inverse, _ = lapack.dpotri(factor, lower=1)
        inverse = inverse + np.tril(inverse, -1).T
        a = inverse @ z
        w = inverse - np.outer(a, a)
        g = w * (1 + r) * e * (5 / 3)
        lengths = np.bincount(groups, g.sum(axis=1) @ (s * s) - (s * (g @ s)).sum(axis=0), d)
        gradient = np.append(lengths, [(w * k).sum() / 2, nugget * np.trace(w) / 2])
        off = (theta - prior) / width
        return z @ a / 2 + np.log(np.diag(factor)).sum() + off @ off / 2, gradient + off / width

    bounds = [(-4, 5)] * d + [(-4, 5), (-14, 1)]
    found = minimize(loss, prior, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-4})
    return Kriging(x, y, groups, found.x)
