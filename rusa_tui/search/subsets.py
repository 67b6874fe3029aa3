"""Which finished settings lead, and which to keep when there are too many to model."""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.search.encoding import Array, Indices, Mask


def best_first(kpis: Sequence[Kpi], values: Array, eligible: Mask) -> Indices:
    """Rows by how far they break the bounds, then by their goal or Pareto rank."""
    excess = np.zeros(len(values))
    for kpi, column in zip(kpis, values.T, strict=True):
        excess += np.abs(column - np.clip(column, *limits_of(kpi))) / (column.std() or 1)
    goals = np.column_stack([kpi.sign * column for kpi, column in zip(kpis, values.T, strict=True) if kpi.goal])
    ranks = goals[:, 0] if goals.shape[1] == 1 else moocore.pareto_rank(goals)
    return np.lexsort([ranks, excess, ~eligible])


def thinned(features: Array, order: Indices, limit: int) -> Indices:
    """At most `limit` rows: the first in `order`, the neighbours of the very first, and the loneliest of the rest."""
    if len(features) <= limit:
        return np.arange(len(features))
    squares = np.einsum("ij,ij->i", features, features)

    def gaps_to(row: int) -> Array:
        return np.asarray(squares - 2 * (features @ features[row]) + squares[row])

    first = [*order[: limit // 3], *np.argsort(gaps_to(order[0]), kind="stable")[: limit // 6]]
    rows = list(dict.fromkeys(map(int, first)))
    gaps = np.full(len(features), np.inf)
    for place in range(limit):
        if place == len(rows):
            rows.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps, gaps_to(rows[place]))
        gaps[rows[place]] = -np.inf
    return np.sort(rows)


def every_nth(rows: Array, limit: int) -> Array:
    """At most `limit` rows, evenly spaced."""
    return rows[:: math.ceil(len(rows) / limit) or 1]


def limits_of(kpi: Kpi) -> tuple[float, float]:
    return -np.inf if kpi.min is None else kpi.min, np.inf if kpi.max is None else kpi.max


def soft_limits(kpi: Kpi, values: Array) -> Array:
    """The bounds as a smooth model must see them: a result exactly on one meets it for certain, not half the time."""
    low, high = limits_of(kpi)
    if (values == np.rint(values)).all():
        return np.array([np.ceil(low) - 0.5, np.floor(high) + 0.5])
    if np.count_nonzero(values == low) > 1:
        low = (low + values[values < low].max(initial=-np.inf)) / 2
    if np.count_nonzero(values == high) > 1:
        high = (high + values[values > high].min(initial=np.inf)) / 2
    return np.array([low, high])
