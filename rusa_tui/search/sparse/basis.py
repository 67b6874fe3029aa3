"""The shapes that one parameter's effect may take. Each is 0 at the parameter's default, and where it is inactive.

points: (n, axes), as in `encoding`.  values: (n, shapes).
"""

from typing import NamedTuple

import numpy as np

from rusa_tui.search.encoding import Array, Axis, Encoding, Indices, Mask, SpecialAxis
from rusa_tui.search.sparse.knobs import K

_FEW_LEVELS = 4  # up to here, each level has an effect of its own
_GRID = 9
_BENDS = np.array([0.125, 0.375, 0.625, 0.875])
_BEND_WIDTH, _MOVED = 0.06, 0.04  # in ranges


class _Shapes(NamedTuple):
    values: Array
    leans: Array  # 1 where a positive weight means that leaving the default hurts, and 0 where the sign says nothing


class Basis:
    """Where a parameter has no default, the middle of its range stands in."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.anchor: Array = encoding.defaults  # with a value for the inactive parameters too
        self.grids = [_grid(axis, unit) for axis, unit in zip(encoding.axes, self.anchor, strict=True)]
        shapes = [self._shapes(column, grid) for column, grid in enumerate(self.grids)]
        self.grid_values = [shape.values for shape in shapes]
        self.owners: Indices = np.repeat(np.arange(len(shapes)), [len(shape.leans) for shape in shapes])
        has_default = np.array([axis.parameter.usual is not None for axis in encoding.axes])
        self.leans = np.concatenate([shape.leans for shape in shapes]) * has_default[self.owners]
        self.starts = np.searchsorted(self.owners, np.arange(len(shapes) + 1))

    def values(self, points: Array) -> Array:
        points = np.where(np.isnan(points), self.anchor, points)
        return np.hstack([self._shapes(column, units).values for column, units in enumerate(points.T)])

    def changed(self, points: Array) -> Mask:
        """(n, axes): which active parameters differ from their defaults."""
        return np.asarray(np.abs(points - self.anchor) > 1e-9)

    def _shapes(self, column: int, units: Array) -> _Shapes:
        axis, anchor = self.encoding.axes[column], float(self.anchor[column])
        if isinstance(axis, SpecialAxis):
            features, home = axis.features(units), axis.features(np.array([anchor]))[0]
            curves = _curves(features[:, 0], home[0])
            marks = np.abs(features[:, 1:] - home[1:])
            values = np.hstack([curves.values * (1 - features[:, 1:].sum(axis=1, keepdims=True)), marks])
            return _Shapes(values, np.append(curves.leans, np.ones(marks.shape[1])))
        if axis.ordered and not 1 < (axis.levels or 0) <= _FEW_LEVELS:
            return _curves(units, anchor)
        others = self.grids[column][np.abs(self.grids[column] - anchor) > 1e-9]
        moved = (np.abs(units - anchor) > 1e-9)[:, None]
        if len(others) <= 1 and axis.parameter.usual is not None:
            return _Shapes(moved.astype(float), np.ones(1))
        marks = np.abs(units[:, None] - others) < 1e-9
        shared = (units - anchor)[:, None] / max(anchor, 1 - anchor) if axis.ordered else moved
        values = np.hstack([0.85 * marks, 0.5 * shared])
        return _Shapes(values, np.append(np.full(len(others), 0.8), 0 if axis.ordered else 0.8))


def _curves(units: Array, anchor: float) -> _Shapes:
    """A line, half a parabola to each side, a jump on leaving the default, and some soft steps."""
    offsets = (units - anchor)[:, None]
    sides = np.maximum(offsets * [-1, 1], 0) / np.maximum([anchor, 1 - anchor], 0.4)
    steps = np.tanh((units[:, None] - _BENDS) / (2 * _BEND_WIDTH)) - np.tanh((anchor - _BENDS) / (2 * _BEND_WIDTH))
    moved = -np.expm1(-np.abs(offsets) / _MOVED)
    values = np.hstack(
        [
            K("lin", 0.7) * offsets / max(anchor, 1 - anchor),
            K("par", 0.8) * sides**2,
            K("mov", 0.25) * moved,
            K("step", 0.12) * steps,
        ]
    )
    return _Shapes(values, np.array([0, 1, 1, 0.5, 0, 0, 0, 0]))


def _grid(axis: Axis, anchor: float) -> Array:
    """The values that a proposal chooses among at first."""
    every = not axis.ordered or (axis.levels or _GRID + 1) <= _GRID
    units = np.linspace(0, 1, (axis.levels or 1) if every else _GRID)
    if isinstance(axis, SpecialAxis):
        units = np.linspace(0, 1, 2 * (len(axis.parameter.special) + 4) + 1)
    return np.unique(np.round(axis.snap(np.append(units, anchor)), 12))
