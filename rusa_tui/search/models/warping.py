"""Rising transforms of a KPI that pull in a long tail, so that a few awful jobs do not hide the good ones."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox1p, inv_boxcox1p

from rusa_tui.search.encoding import Array

_POWERS = (-0.5, 0.0, 0.5)
_LEAST_LEVELS = 5
_FARTHEST_POLE = 3.0
_FLOOR_SHARE = 0.2


@dataclass(frozen=True)
class Warp:
    """A power of the distance from a pole beside the results. Past the results it goes on as a straight line."""

    edge: float  # the result nearest to the pole
    span: float  # from there to the farthest result; negative if the pole lies above
    offset: float = 1.0  # from the edge to the pole, in spans
    power: float = 1.0  # 0 is the logarithm, and 1 only scales

    def apply(self, values: Array) -> Array:
        reach = (values - self.edge) / self.span / self.offset
        inside = np.clip(reach, 0, 1 / self.offset)
        warped = boxcox1p(inside, self.power) + (reach - inside) * (1 + inside) ** (self.power - 1)
        return np.asarray(math.copysign(1, self.span) * warped)

    def invert(self, warped: Array) -> Array:
        warped = math.copysign(1, self.span) * warped
        clipped = np.clip(warped, 0, boxcox1p(1 / self.offset, self.power))
        inside = np.fmin(inv_boxcox1p(clipped, self.power), 1 / self.offset)
        # Under a negative power the line is all but flat out there, and would lead to absurd values.
        reach = inside + np.minimum((warped - clipped) * (1 + inside) ** (1 - self.power), 10 / self.offset)
        return np.asarray(self.edge + self.span * self.offset * reach)

    def log_slope(self, values: Array) -> float:
        """Summed over the results: what makes likelihoods under different warps comparable."""
        reach = (values - self.edge) / self.span / self.offset
        return float((self.power - 1) * np.log1p(reach).sum() - len(values) * math.log(self.offset))


def plain_warp(values: Array) -> Warp:
    return Warp(float(values.min()), float(np.ptp(values)) or 1.0)


def candidate_warps(values: Array) -> list[Warp]:
    warps = [plain_warp(values)]
    levels = np.unique(values)
    if len(levels) < _LEAST_LEVELS:
        return warps
    for ordered in (levels, levels[::-1]):
        edge, span = float(ordered[0]), float(ordered[-1] - ordered[0])
        if np.count_nonzero(values == edge) > max(2, _FLOOR_SHARE * len(values)):
            continue  # a floor: stretching it would win on the ties alone, and explain nothing above it
        # The likelihood grows without end as the pole nears a result, so it stays a few results away.
        nearest = max(0.3 * (ordered[max(2, len(levels) // 10)] - edge) / span, 1e-200)
        farthest = min(_FARTHEST_POLE, 1e6 * nearest)
        steps = min(10, 1 + math.ceil(2 * math.log10(farthest / nearest)))
        offsets = np.geomspace(nearest, farthest, steps).tolist()
        if nearest < edge / span < 100:
            offsets.append(edge / span)  # a pole at zero suits a KPI that is a product of effects
        warps += [Warp(edge, span, offset, power) for offset in offsets for power in _POWERS]
    return warps
