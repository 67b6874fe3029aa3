"""The additive part of a Kriging model: a line, a parabola and some cosine waves along each feature.

It carries what one parameter does to settings far from any job, which a local kernel cannot.
"""

import math
from typing import Self

import numpy as np

from rusa_tui.search.encoding import Array, Axis, Encoding, Indices, Mask

_WAVES = 16
_ALL_WAVES = 400  # over all features, so that many parameters stay cheap
_LEAST_RATIO = 3


class Terms:
    """The lines, parabolas and waves for one set of features.

    `owners`, `curved` and `ratios` have an entry for each feature.

    A curved feature has more than two ordered levels. One with a large ratio of its largest value to
    its smallest is also bent: the fit may move its scale towards the logarithmic.
    """

    def __init__(self, owners: Indices, curved: Mask, ratios: Array, waves: int = _WAVES) -> None:
        self.owners = owners
        self.parameters = int(owners.max(initial=-1)) + 1
        self._curved = np.flatnonzero(curved)
        self._bent_among_curved = np.flatnonzero(ratios[self._curved] >= _LEAST_RATIO)
        self.bent = self._curved[self._bent_among_curved]
        self.log_ratios = np.log(np.maximum(ratios[self.bent], 30))
        self._waves = min(waves, _ALL_WAVES // len(self._curved)) if len(self._curved) else 0
        self.first_wave = len(owners) + len(self._curved)  # the lines come first, then the parabolas
        self.log_frequencies = np.repeat(np.log(np.arange(1, self._waves + 1)) - 1, len(self._curved))
        self.term_owners = np.concatenate([owners, np.tile(owners[self._curved], self._waves + 1)])

    @classmethod
    def of(cls, encoding: Encoding, waves: int = _WAVES) -> Self:
        curved = np.array([axis.ordered and (axis.levels or math.inf) > 2 for axis in encoding.axes], dtype=bool)
        ratios = np.array([_ratio(axis) for axis in encoding.axes])
        return cls(encoding.owners, curved[encoding.owners], ratios[encoding.owners], waves)

    def values(self, x: Array) -> Array:
        """(n, terms)."""
        terms = np.empty((len(self.term_owners), len(x)))
        lines = terms[: x.shape[1]] = 2 * x.T - 1
        terms[x.shape[1] : self.first_wave] = 1.5 * lines[self._curved] ** 2 - 0.5
        if self._waves:
            waves = terms[self.first_wave :].reshape(self._waves, len(self._curved), len(x))
            waves[0] = np.cos(np.pi * x.T[self._curved])
            twice = 2 * waves[0]
            for k in range(1, self._waves):  # Chebyshev's recurrence is several times faster than cos
                np.multiply(twice, waves[k - 1], out=waves[k])
                waves[k] -= waves[k - 2] if k > 1 else 1
        return terms.T

    def bent_slopes(self, x: Array, weights: Array) -> Array:
        """(n, bent): the derivative of each row's weighted sum of terms along each bent feature."""
        bent, among = x[:, self.bent], self._bent_among_curved
        slopes = 2 * weights[:, self.bent] + 6 * (2 * bent - 1) * weights[:, x.shape[1] + among]
        waves = weights[:, self.first_wave :].reshape(len(x), self._waves, len(self._curved))[:, :, among]
        rates = np.pi * np.arange(1, self._waves + 1)[:, None]
        sines = np.sin((rates * bent[:, None]).astype(np.float32))  # fast, and exact enough for a gradient
        return np.asarray(slopes - (waves * rates * sines).sum(axis=1))


def _ratio(axis: Axis) -> float:
    parameter = axis.parameter
    smallest = parameter.min or parameter.step
    return 0 if parameter.log or not smallest or smallest < 0 else min(parameter.max / smallest, 1e12)
