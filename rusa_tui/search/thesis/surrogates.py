"""A surrogate for each chosen KPI.

x: (runs, columns), features.  owners: (columns,), the parameter of each.
values: (runs, kpis), in the KPIs' units.  scaled: the same on each KPI's `Scale`.
"""

import numpy as np
from scipy.optimize import minimize

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.encoding import Array, Indices
from rusa_tui.search.models.kriging import fit_kriging
from rusa_tui.search.thesis.rbf import LEAST_FREEDOM, RbfBasis
from rusa_tui.search.thesis.scales import likeliest_scale

_MIDDLE = 0.5  # where the Gaussian kernel, which has no tail, settles far from any run
_STRETCH_PRIOR = 1.0  # the standard deviation of a weight's logarithm
_STRETCH_RUNS = 120


class Rbf:
    """One KPI's RBF surrogate, with a fitted weight for each parameter in its norm."""

    def __init__(self, x: Array, y: Array, owners: Indices, options: SearchOptions) -> None:
        self.stretch = likeliest_stretch(x, y, owners, options)
        self._basis = RbfBasis(x, options.kernel, options.smoothing, self.stretch)
        self._coefficients = self._basis.coefficients(y)
        self._variance = self._basis.bumpiness(y) / max(self._basis.freedom, 1)

    def mean(self, x: Array) -> Array:
        return self._basis.at(x) @ self._coefficients

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and its standard error."""
        terms = self._basis.at(x)
        return terms @ self._coefficients, np.sqrt(self._variance * self._basis.power(terms))


def likeliest_stretch(x: Array, y: Array, owners: Indices, options: SearchOptions) -> Array:
    """Each column's weight in the norm: low for a parameter along which the KPI bends little."""
    every = len(x) // _STRETCH_RUNS + 1
    x, y, count = x[::every], y[::every], int(owners.max()) + 1
    if count == 1 or RbfBasis(x, options.kernel).freedom < LEAST_FREEDOM:
        return np.ones(len(owners))

    def stretch(logs: Array) -> Array:
        # Only their ratios are free, or they would undo the smoothing that the user chose.
        return np.asarray(np.exp(logs - logs.mean())[owners])

    def loss(logs: Array) -> tuple[float, Array]:
        basis = RbfBasis(x, options.kernel, options.smoothing, stretch(logs))
        gradient = np.bincount(owners, basis.misfit_gradient(y))
        pull = logs / _STRETCH_PRIOR**2
        return float(basis.misfit(y) + logs @ pull / 2), gradient - gradient.mean() + pull

    limits = {"maxiter": 12, "maxfun": 20, "ftol": 1e-3}
    return stretch(minimize(loss, np.zeros(count), jac=True, bounds=[(-2, 2)] * count, options=limits).x)


class Surrogates:
    def __init__(self, x: Array, values: Array, owners: Indices, options: SearchOptions) -> None:
        basis = RbfBasis(x, options.kernel, options.smoothing)
        self._scales = [likeliest_scale(basis, column) for column in values.T]
        self.models = [
            fit_kriging(x, y, owners) if options.surrogate == "kriging" else Rbf(x, y, owners, options)
            for y in self.scaled(values).T - _MIDDLE
        ]

    def scaled(self, values: Array) -> Array:
        return np.column_stack([scale.forward(column) for scale, column in zip(self._scales, values.T, strict=True)])

    def expect(self, x: Array) -> Array:
        """(points, kpis), in the KPIs' units."""
        return np.column_stack([scale.backward(self.mean(kpi, x)) for kpi, scale in enumerate(self._scales)])

    def mean(self, kpi: int, x: Array) -> Array:
        return self.models[kpi].mean(x) + _MIDDLE

    def mean_and_error(self, kpi: int, x: Array) -> tuple[Array, Array]:
        mean, error = self.models[kpi].predict(x)
        return mean + _MIDDLE, error
