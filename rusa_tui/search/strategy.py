"""What a strategy is, and what it sees. Points are those of `encoding`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.encoding import Array, Encoding, Mask, point_keys


@dataclass(frozen=True)
class Situation:
    """Rows are in an order of their own, so that the order of telling changes nothing."""

    encoding: Encoding
    options: SearchOptions
    kpis: tuple[Kpi, ...]  # the goals and the bounded KPIs
    finished: Array  # (n, parameters): one row for each setting
    values: Array  # (n, kpis): finite, in the KPIs' own units; the mean where a setting was repeated
    eligible: Mask  # (n,): False for a setting that today's ranges and rules exclude, so that it cannot be best
    failed: Array
    running: Array
    taken: frozenset[bytes]  # the `point_keys` of all that must not be proposed
    rng: np.random.Generator
    notes: list[str]  # a strategy adds a sentence here when it has to step down
    stopped: Array | None = None  # for each of `failed`: the first goal's value where it was stopped, and else NaN
    time_penalty: Callable[[Array], Array | float] = lambda _: 0  # to take from the logarithm of each point's promise

    @property
    def tried(self) -> Array:
        return np.vstack([self.finished, self.failed, self.running])

    @property
    def bounds(self) -> Array:
        return np.full(len(self.failed), np.nan) if self.stopped is None else self.stopped

    @property
    def feasible(self) -> Mask:
        return self.eligible & self.within_bounds

    @property
    def within_bounds(self) -> Mask:
        within = np.ones(len(self.finished), dtype=bool)
        for kpi, values in zip(self.kpis, self.values.T, strict=True):
            if kpi.min is not None:
                within &= values >= kpi.min
            if kpi.max is not None:
                within &= values <= kpi.max
        return within

    def untried(self, points: Array) -> Array:
        """The points snapped, less those that are forbidden, taken, or the same as an earlier row."""
        snapped = self.encoding.snap(points)
        rows: dict[bytes, int] = {}
        for row, key in enumerate(point_keys(snapped)):
            if key not in self.taken:
                rows.setdefault(key, row)
        fresh = snapped[list(rows.values())]
        return fresh[self.encoding.allowed(fresh)]


class Strategy(Protocol):
    """Keeps no state that changes its proposals, so a restart or a change of strategy loses nothing."""

    def design_size(self, encoding: Encoding, options: SearchOptions) -> int:
        """The jobs of the initial design.

        0 means that the strategy follows a plan of its own: it is asked from the first job, its proposals
        are never made up with others, and the search ends when it has none.
        """

    def propose(self, situation: Situation, count: int) -> Array:
        """Up to `count` points. After a design, at least two settings have finished."""


@runtime_checkable
class Forecaster(Protocol):
    """A strategy with a surrogate of its own."""

    def expect(self, situation: Situation, points: Array) -> Array:
        """(points, kpis), in the KPIs' own units."""
