"""Settings as arrays. All scaling and rounding of parameters is here.

points:   (n, axes), each scaled to 0..1, in logs where the parameter says so. A choice is its
          index, scaled likewise. NaN marks an inactive parameter. Old results may lie outside 0..1.
features: (n, columns), without NaN, for models and distances: any two different choices are 1 apart.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rusa_tui.experiment.expressions import Expression
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import Space
from rusa_tui.formats.values import Setting, Value

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

FLOAT_DIGITS = 6  # of a float with no step: finer than any tuning resolves, and short enough to type
_REMOVED_CHOICE = -1.0
_FAR = 3.0  # how many ranges away an old result may seem to lie


class Axis:
    """One parameter's column. With a single value left it has no range, and is scaled by its `former` values."""

    def __init__(self, parameter: Parameter, former: Collection[Value] = ()) -> None:
        self.parameter = parameter
        self.levels = parameter.level_count  # None: a float with no step
        self.ordered = parameter.numeric or parameter.ordered
        self.width = 1 if self.ordered or (self.levels or 0) < 3 else self.levels or 1  # its count of features
        others = [float(value) for value in former if parameter.numeric]
        self._log = parameter.log and min([parameter.min, *others]) > 0
        self._step = parameter.step or 1
        self._low = float(parameter.min)
        self._high = float(parameter.max) if self.levels is None else self._low + (self.levels - 1) * self._step
        ends = [math.log(number) if self._log else number for number in (self._low, self._high, *others)]
        self._start, self._span = min(ends), max(ends) - min(ends) or 1.0
        named = (*parameter.grid, parameter.default, parameter.min, parameter.max)
        self._exact = [value for value in named if isinstance(value, float)]

    def encode(self, values: Sequence[Value | None]) -> Array:
        if self.parameter.numeric:
            return np.clip(self._scale(np.array(values, dtype=float)), -_FAR, 1 + _FAR)
        codes: dict[Value | None, float] = {c: i / self._span for i, c in enumerate(self.parameter.choices)}
        codes[None] = math.nan
        return np.array([codes.get(value, _REMOVED_CHOICE) for value in values])

    def decode(self, unit: float) -> Value:
        number = float(self._unscale(np.float64(unit)))
        if self.levels is not None:
            return self.parameter.level(min(max(round((number - self._low) / self._step), 0), self.levels - 1))
        for value in self._exact:
            if abs(number - value) <= 1e-11 * (value if self._log else self._span):
                return value
        return min(max(round(number, int(self._decimals(np.float64(number)))), self._low), self._high) + 0.0

    def snap(self, units: Array) -> Array:
        numbers = self._unscale(np.clip(units, 0, 1))
        if self.levels is not None:
            return self._scale(self._low + np.rint((numbers - self._low) / self._step) * self._step)
        factor = 10.0 ** self._decimals(numbers)
        rounded = np.clip(np.rint(numbers * factor) / factor, self._low, self._high)
        for value in self._exact:
            rounded[np.abs(numbers - value) <= 1e-11 * (value if self._log else self._span)] = value
        return self._scale(rounded)

    def spread(self, uniform: Array) -> Array:
        """Stretch 0..1 so that, once snapped, the end levels get as large a share as the others."""
        if self.levels is None:
            return uniform
        low = max(self._low - self._step / 2, self._low / 2) if self._log else self._low - self._step / 2
        start, end = self._scale(np.array([low, self._high + self._step / 2]))
        return np.asarray(start + uniform * (end - start))

    def shift(self, units: Array, steps: Array) -> Array:
        """Move by whole levels."""
        return self._scale(np.clip(self._unscale(units) + steps * self._step, self._low, self._high))

    def features(self, units: Array) -> Array:
        """(n, width). An inactive parameter sits in the middle."""
        if self.width > 1:
            return np.asarray((np.rint(units[:, None] * (self.width - 1)) == np.arange(self.width)) * math.sqrt(0.5))
        is_known = ~np.isnan(units) & (self.parameter.numeric | (units != _REMOVED_CHOICE))
        return np.where(is_known, units, 0.5)[:, None]

    def _decimals(self, numbers: Array | np.float64) -> Array:
        size = np.minimum(numbers, self._high - self._low) if self._log else np.float64(self._span)
        return np.asarray(np.minimum(FLOAT_DIGITS - 1 - np.floor(np.log10(size)), 300))

    def _scale(self, numbers: Array) -> Array:
        return ((np.log(np.maximum(numbers, 1e-300)) if self._log else numbers) - self._start) / self._span

    def _unscale(self, units: Array | np.float64) -> Array:
        if self.levels == 1:
            return np.asarray(units * 0 + self._low)
        numbers = self._start + units * self._span
        return np.asarray(np.exp(numbers) if self._log else numbers)


class SpecialAxis(Axis):
    """A number with `special` values. Each has a cell at the low end of 0..1, and the scale has the rest."""

    def __init__(self, parameter: Parameter, former: Collection[Value] = ()) -> None:
        super().__init__(parameter, former)
        self._count = len(parameter.special)
        self._cell = 1 / (self._count + 4)
        self._edge = self._count * self._cell  # the special values lie below it
        self._first = self._edge + self._cell / 2  # where the scale starts
        self.width = 1 + self._count

    def encode(self, values: Sequence[Value | None]) -> Array:
        special = self.parameter.special
        units = self._outer(np.maximum(super().encode(values), 0))
        return np.array(
            [special.index(v) * self._cell if v in special else u for v, u in zip(values, units, strict=True)]
        )

    def decode(self, unit: float) -> Value:
        if unit < self._edge:
            return self.parameter.special[int(self._index(np.array(unit)))]
        return super().decode(float(self._inner(np.array(unit))))

    def snap(self, units: Array) -> Array:
        on_scale = self._outer(super().snap(self._inner(units)))
        return np.where(units < self._edge, self._index(units) * self._cell, on_scale)

    def spread(self, uniform: Array) -> Array:
        on_scale = self._outer(super().spread((uniform - self._edge) / (1 - self._edge)).clip(0, 1))
        return np.where(uniform < self._edge, np.floor(uniform / self._cell) * self._cell, on_scale)

    def shift(self, units: Array, steps: Array) -> Array:
        on_scale = self._outer(super().shift(self._inner(units), steps))
        return np.where(units < self._edge, units + steps * self._cell, on_scale)

    def features(self, units: Array) -> Array:
        is_special = units < self._edge
        marks = is_special[:, None] & (self._index(units)[:, None] == np.arange(self._count))
        return np.column_stack([np.where(is_special | np.isnan(units), 0.5, self._inner(units)), marks])

    def _index(self, units: Array) -> Array:
        return np.clip(np.rint(units / self._cell), 0, self._count - 1)

    def _inner(self, units: Array) -> Array:
        return np.maximum((units - self._first) / (1 - self._first), 0)

    def _outer(self, units: Array) -> Array:
        return self._first + units * (1 - self._first)


def _axis(parameter: Parameter, former: Collection[Value]) -> Axis:
    return (SpecialAxis if parameter.special else Axis)(parameter, former)


class Encoding:
    """`former` holds what jobs have had for parameters that have a single value today.

    A fixed one among them gets an axis that no proposal moves along, or a model would take those jobs for today's.
    """

    def __init__(self, space: Space, former: Mapping[str, Collection[Value]] | None = None) -> None:
        self.space, former = space, former or {}
        self.axes = [_axis(_narrowed(p), former.get(p.name, ())) for p in space if p.fixed is None or p.name in former]
        self.names = [axis.parameter.name for axis in self.axes]
        self.dimensions = len(self.axes)
        self.ordered: Mask = np.array([axis.ordered for axis in self.axes], dtype=bool)
        self._columns = {name: column for column, name in enumerate(self.names)}
        self._fixed: Setting = {p.name: p.fixed for p in space if p.fixed is not None}
        widths = [axis.width for axis in self.axes]
        self.owners: Indices = np.repeat(np.arange(self.dimensions), widths)  # each feature's parameter
        self._starts = np.cumsum(widths) - widths
        # What a parameter is set to when its condition turns it on.
        self._waking = np.nan_to_num(
            self.encode([{p.name: p.default for p in space if p.default is not None}]), nan=0.5
        )
        usual = np.nan_to_num(self.encode([{p.name: p.usual for p in space if p.usual is not None}])[0], nan=0.5)
        # Each parameter's default, active or not; the middle of the range where there is none.
        self.defaults: Array = np.array([axis.snap(usual[[i]])[0] for i, axis in enumerate(self.axes)])

    def encode(self, settings: Sequence[Mapping[str, Value]]) -> Array:
        points = np.empty((len(settings), self.dimensions))
        for column, (name, axis) in enumerate(zip(self.names, self.axes, strict=True)):
            points[:, column] = axis.encode([setting.get(name) for setting in settings])
        return points

    def decode(self, point: Array) -> Setting:
        """The nearest setting in range, with its fixed parameters and without its inactive ones."""
        units = np.where(np.isnan(point), self._waking[0], np.clip(point, 0, 1))
        tuned = {name: axis.decode(unit) for name, axis, unit in zip(self.names, self.axes, units, strict=True)}
        return self.space.active(tuned | self._fixed)

    def snap(self, points: Array) -> Array:
        """The nearest points that are settings: in range, on each step, and NaN exactly where inactive."""
        snapped = np.where(np.isnan(points), self._waking, points)
        for column, axis in enumerate(self.axes):
            snapped[:, column] = axis.snap(snapped[:, column])
        for name, when in self.space.conditional.items():
            if name in self._columns:
                snapped[~self._holds(when, snapped), self._columns[name]] = np.nan
        return snapped

    def spread(self, uniform: Array) -> Array:
        """Snapped points from a design or a sample in 0..1, with a fair share for each level."""
        points = np.empty_like(uniform)
        for column, axis in enumerate(self.axes):
            points[:, column] = axis.spread(uniform[:, column])
        return self.snap(points)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Snapped random points, which may be forbidden or alike."""
        return self.spread(rng.random((count, self.dimensions)))

    def allowed(self, points: Array) -> Mask:
        """Which snapped points no `forbid` rule refuses."""
        allowed = np.ones(len(points), dtype=bool)
        for rule in self.space.forbid:
            allowed[allowed] = ~self._holds(rule, points[allowed])
        return allowed

    def features(self, points: Array) -> Array:
        """Takes points that are not snapped, too. An inactive parameter sits in the middle."""
        features = np.nan_to_num(points, nan=0.5)[:, self.owners]
        for column, (axis, start) in enumerate(zip(self.axes, self._starts, strict=True)):
            if axis.width > 1 or not axis.parameter.numeric:
                features[:, start : start + axis.width] = axis.features(points[:, column])
        return features

    def distances(self, first: Array, second: Array) -> Array:
        """(len(first), len(second)), between points."""
        return np.asarray(cdist(self.features(first), self.features(second)))

    def _holds(self, expression: Expression, points: Array) -> Mask:
        """Evaluated once for each distinct combination of the values that it reads."""
        names = self._reads(expression)
        columns = [self._columns[name] for name in names]
        sleepers = {name: when for name, when in self.space.conditional.items() if name in self._fixed}
        decoded: dict[tuple[int, float], Value] = {}
        verdicts: dict[tuple[float, ...], bool] = {}
        rows = list(map(tuple, np.nan_to_num(points[:, columns], nan=-math.inf).tolist()))
        for row in set(rows):
            setting = dict(self._fixed)
            for name, column, unit in zip(names, columns, row, strict=True):
                if unit > -math.inf:
                    if (column, unit) not in decoded:
                        decoded[column, unit] = self.axes[column].decode(unit)
                    setting[name] = decoded[column, unit]
            for name, when in sleepers.items():
                if not when.holds(setting):
                    del setting[name]
            verdicts[row] = expression.holds(setting)
        return np.array([verdicts[row] for row in rows], dtype=bool)

    def _reads(self, expression: Expression) -> list[str]:
        """The tuned parameters that decide it, those that switch a fixed one included."""
        names, unseen = dict.fromkeys(expression.names), expression.names
        while unseen:
            parameter = self.space[unseen.pop()]
            if parameter.fixed is not None and parameter.when:
                unseen += [name for name in parameter.when.names if name not in names]
                names |= dict.fromkeys(parameter.when.names)
        return [name for name in names if name in self._columns]


def _narrowed(parameter: Parameter) -> Parameter:
    """A fixed parameter as one whose range is that value."""
    if parameter.fixed is None:
        return parameter
    if parameter.numeric:
        return replace(parameter, min=float(parameter.fixed), max=float(parameter.fixed), special=())
    return replace(parameter, choices=(parameter.fixed,))


def point_keys(points: Array) -> list[bytes]:
    """Equal for snapped points that are the same setting."""
    rounded = np.rint(np.nan_to_num(points, nan=-9.0) * 2.0**36).astype(np.int64)
    return [row.tobytes() for row in rounded]
