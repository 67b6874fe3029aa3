"""The shapes that one parameter's effect may take. Each is 0 at the parameter's default, and where it is inactive.

points: (n, axes), as in `encoding`.  values: (n, shapes).
"""

import numpy as np

from rusa_tui.search.encoding import Array, Axis, Encoding, Indices, Mask, SpecialAxis

_FEW_LEVELS = 4  # up to here, each level has an effect of its own
_GRID = 9
_STEPS = np.array([0.125, 0.375, 0.625, 0.875])
_STEP_WIDTH, _MOVED, _END_WIDTH = 0.06, 0.04, 0.06  # in ranges
# 1 where a positive weight means that leaving the default hurts, and 0 where the sign says nothing.
_CURVE_LEANS = np.array([0, 0.3, 0.3, 0.15, 0, 0, 0, 0, 1, 1])
_OFF_LEAN = 0.2  # a feature that is off by default is there because it helps on some inputs
_ENDS = 2  # the last curves
_SAME = 1e-9


class Basis:
    """A parameter has marks for its single values, or curves along its range. With no default, the middle stands in."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, axes = encoding, encoding.axes
        self.anchor: Array = encoding.defaults  # with a value for the inactive parameters too
        self.grids = [_grid(axis, unit) for axis, unit in zip(axes, self.anchor, strict=True)]
        self.curved: Mask = np.array([_is_curved(axis) for axis in axes], dtype=bool)
        marks = [mark for column in range(len(axes)) for mark in self._marks(column)]
        columns, self._units, self._sizes, self._any = np.array(marks, dtype=float).reshape(-1, 4).T
        self._marked = columns.astype(np.intp)
        self._lined = np.flatnonzero(
            [axis.ordered and not _is_curved(axis) and (axis.levels or 0) > 2 for axis in axes]
        )
        self._special = [column for column, axis in enumerate(axes) if isinstance(axis, SpecialAxis)]
        curves = np.flatnonzero(self.curved)
        self.owners: Indices = np.concatenate([self._marked, self._lined, np.repeat(curves, len(_CURVE_LEANS))])
        has_default = np.array([axis.parameter.usual is not None for axis in axes])
        leans = [np.where(self._sizes == 1, 1, 0.8), np.zeros(len(self._lined)), np.tile(_CURVE_LEANS, len(curves))]
        is_end = np.tile(np.arange(len(_CURVE_LEANS)) >= len(_CURVE_LEANS) - _ENDS, len(curves))
        self.ends: Mask = np.append(np.zeros(len(marks) + len(self._lined), dtype=bool), is_end)
        self.switches: Indices = np.flatnonzero(self._sizes > 0.5)  # the shapes that say "this value is chosen"
        is_off = np.array([axis.parameter.usual is False for axis in axes])
        self.leans = np.where(is_off[self.owners], _OFF_LEAN, np.concatenate(leans) * has_default[self.owners])
        self._anchor_curves = _curves(self._along(self.anchor[None]), self._along(self.anchor[None]))

    def values(self, points: Array) -> Array:
        points = np.where(np.isnan(points), self.anchor, points)
        marks = self._sizes * ((np.abs(points[:, self._marked] - self._units) < _SAME) != self._any)
        lines = 0.5 * (points - self.anchor)[:, self._lined] / np.maximum(self.anchor, 1 - self.anchor)[self._lined]
        curves = _curves(self._along(points), self._along(self.anchor[None])) - self._anchor_curves
        return np.hstack([marks, lines, curves.reshape(len(points), self._anchor_curves.size)])

    def changed(self, points: Array) -> Mask:
        """(n, axes): which active parameters differ from their defaults."""
        return np.asarray(np.abs(points - self.anchor) > _SAME)

    def _along(self, points: Array) -> Array:
        """The curved parameters' places on their scales. A special value has none, and takes the default's."""
        units = points.copy()
        for column in self._special:
            features = self.encoding.axes[column].features(np.append(points[:, column], self.anchor[column]))
            units[:, column] = np.where(features[:-1, 1:].any(axis=1), features[-1, 0], features[:-1, 0])
        return units[:, self.curved]

    def _marks(self, column: int) -> list[tuple[int, float, float, bool]]:
        """The column, a value, the mark's size, and whether it marks every other value instead."""
        axis, anchor = self.encoding.axes[column], float(self.anchor[column])
        if isinstance(axis, SpecialAxis):
            units = axis.encode(axis.parameter.special).tolist()
            return [(column, unit, 1, abs(unit - anchor) < _SAME) for unit in units]
        if self.curved[column]:
            return []
        others = [unit for unit in self.grids[column].tolist() if abs(unit - anchor) > _SAME]
        if len(others) <= 1:
            return [(column, anchor, 1, True)]
        return [(column, unit, 0.85, False) for unit in others] + [(column, anchor, 0.5, True)] * (not axis.ordered)


def _is_curved(axis: Axis) -> bool:
    return isinstance(axis, SpecialAxis) or (axis.ordered and not 1 < (axis.levels or 0) <= _FEW_LEVELS)


def _curves(units: Array, anchor: Array) -> Array:
    """(n, parameters, curves): a line, half a parabola to each side, a jump on leaving the default, some soft steps,
    and a wall at each end, where solvers often break down."""
    offsets, curves = units - anchor, np.empty((*units.shape, len(_CURVE_LEANS)))
    curves[..., 0] = 0.7 * offsets / np.maximum(anchor, 1 - anchor)
    curves[..., 1] = 0.8 * (np.minimum(offsets, 0) / np.maximum(anchor, 0.4)) ** 2
    curves[..., 2] = 0.8 * (np.maximum(offsets, 0) / np.maximum(1 - anchor, 0.4)) ** 2
    curves[..., 3] = 0.25 * -np.expm1(-np.abs(offsets) / _MOVED)
    curves[..., 4:8] = 0.12 * np.tanh((units[..., None] - _STEPS) / (2 * _STEP_WIDTH))
    curves[..., 8] = (anchor > 2 * _END_WIDTH) * np.exp(-np.maximum(units, 0) / _END_WIDTH)
    curves[..., 9] = (anchor < 1 - 2 * _END_WIDTH) * np.exp(np.minimum(units - 1, 0) / _END_WIDTH)
    return curves


def _grid(axis: Axis, anchor: float) -> Array:
    """The values that a proposal chooses among at first."""
    every = not axis.ordered or (axis.levels or _GRID + 1) <= _GRID
    units = np.linspace(0, 1, (axis.levels or 1) if every else _GRID)
    if isinstance(axis, SpecialAxis):
        units = np.linspace(0, 1, 2 * (len(axis.parameter.special) + 4) + 1)
    return np.unique(np.round(axis.snap(np.append(units, anchor)), 12))
