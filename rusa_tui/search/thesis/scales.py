"""The scale on which a KPI is modelled: free of units, and bent where the KPI has a long tail (thesis 8.3)."""

from dataclasses import dataclass

import numpy as np

from rusa_tui.search.encoding import Array
from rusa_tui.search.thesis.rbf import LEAST_FREEDOM, RbfBasis

_KNEES = (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6)
_EVIDENCE = 6.0  # the log likelihood by which a bent scale must beat the straight one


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
    if not span or basis.freedom < LEAST_FREEDOM:
        return straight
    scales = [straight]
    for from_top in (False, True):
        shares = np.unique((values.max() - values if from_top else values - low) / span)
        # A knee far below the second result would only reward ties at the end of the range.
        scales += [Scale(low, span, knee, from_top) for knee in _KNEES if knee >= shares[1] / 3 or knee == _KNEES[0]]
    misfits = basis.misfit(np.column_stack([scale.forward(values) - 0.5 for scale in scales]))
    slopes = np.array([scale.log_slope(values) for scale in scales])
    likelihoods = basis.freedom * slopes - misfits
    likelihoods[0] += _EVIDENCE
    return scales[int(likelihoods.argmax())]
