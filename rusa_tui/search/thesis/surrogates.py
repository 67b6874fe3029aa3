"""A surrogate for each chosen KPI, on a scale that has no units.

x: (runs, columns), features.  values: (runs, kpis), in the KPIs' units.  scaled: the same after `Scale`.
"""

from dataclasses import dataclass

import numpy as np

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.encoding import Array, Indices
from rusa_tui.search.kriging import fit_kriging
from rusa_tui.search.thesis.rbf import RbfBasis

_KNEES = (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6)
_LEAST_FREEDOM = 4  # with fewer spare results, any scale fits
_EVIDENCE = 2.0  # the log likelihood by which a bent scale must beat the straight one


@dataclass(frozen=True)
class Scale:
    """Takes a KPI's results to 0..1, rising. Past the knee it is logarithmic, which tames a long tail."""

    low: float
    span: float
    knee: float | None = None  # as a share of the span; None: straight throughout
    from_top: bool = False  # the tail is at the low end

    def forward(self, values: Array) -> Array:
        shares = (values - self.low) / self.span
        if self.knee is None:
            return shares
        return self._flip(np.arcsinh(self._flip(shares) / self.knee) / np.arcsinh(1 / self.knee))

    def backward(self, scaled: Array) -> Array:
        if self.knee is not None:
            # Outside the results the curve goes on straight: sinh would blow an overshoot up.
            inside, stretch = np.clip(self._flip(scaled), 0, 1), np.arcsinh(1 / self.knee)
            beyond = (self._flip(scaled) - inside) * stretch * np.cosh(inside * stretch)
            scaled = self._flip(self.knee * (np.sinh(inside * stretch) + beyond))
        return self.low + self.span * scaled

    def log_slope(self, values: Array) -> float:
        """The mean over the values, against that of the straight scale."""
        if self.knee is None:
            return 0.0
        shares = self._flip((values - self.low) / self.span)
        return -float(np.log(np.hypot(shares, self.knee) * np.arcsinh(1 / self.knee)).mean())

    def _flip(self, shares: Array) -> Array:
        return 1 - shares if self.from_top else shares


def likeliest_scale(basis: RbfBasis, values: Array) -> Scale:
    """The scale on which the results are least bumpy, allowing for how it squeezes them."""
    low, span = float(values.min()), float(np.ptp(values))
    straight = Scale(low, span or abs(low) or 1.0)
    if not span or basis.freedom < _LEAST_FREEDOM:
        return straight
    # A knee below the usual result's nearest neighbours would only reward ties at the end of the range.
    scales = [straight]
    for from_top in (False, True):
        shares = np.unique((values.max() - values if from_top else values - low) / span)
        scales += [Scale(low, span, knee, from_top) for knee in _KNEES if knee >= shares[1] / 3 or knee == _KNEES[0]]
    bumpiness = basis.bumpiness(np.column_stack([scale.forward(values) for scale in scales]))
    slopes = np.array([scale.log_slope(values) for scale in scales])
    likelihoods = basis.freedom * (slopes - np.log(bumpiness + 1e-12) / 2)
    likelihoods[0] += _EVIDENCE
    return scales[int(likelihoods.argmax())]


class Surrogates:
    def __init__(self, x: Array, values: Array, owners: Indices, options: SearchOptions) -> None:
        self._basis = RbfBasis(x, options.kernel, options.smoothing)
        self.scales = [likeliest_scale(self._basis, column) for column in values.T]
        scaled = self.scaled(values) - 0.5  # where the Gaussian kernel, which has no tail, settles far from any run
        self._coefficients = self._basis.coefficients(scaled)
        self._variances = self._basis.bumpiness(scaled) / max(self._basis.freedom, 1)
        self._kriging = [fit_kriging(x, y, owners) for y in scaled.T] if options.surrogate == "kriging" else []

    def scaled(self, values: Array) -> Array:
        return np.column_stack([scale.forward(column) for scale, column in zip(self.scales, values.T, strict=True)])

    def unscaled(self, scaled: Array) -> Array:
        return np.column_stack([scale.backward(column) for scale, column in zip(self.scales, scaled.T, strict=True)])

    def mean(self, x: Array) -> Array:
        if self._kriging:
            return np.column_stack([model.mean(x) for model in self._kriging]) + 0.5
        return self._basis.at(x) @ self._coefficients + 0.5

    def mean_and_error(self, x: Array) -> tuple[Array, Array]:
        """With the standard error, which for an RBF is the power function times the root of the mean bumpiness."""
        if self._kriging:
            means, errors = zip(*(model.predict(x) for model in self._kriging), strict=True)
            return np.column_stack(means) + 0.5, np.column_stack(errors)
        terms = self._basis.at(x)
        return terms @ self._coefficients + 0.5, np.sqrt(self._basis.power(terms)[:, None] * self._variances)
