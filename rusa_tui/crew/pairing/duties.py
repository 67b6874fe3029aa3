"""List the legal duties of a timetable, a whole length at a time.

A leg is its index in order of departure. `sequences` is (duties, legs in each).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from rusa_tui.crew.legs import MIN_CONNECTION, MIN_REST, Leg
from rusa_tui.crew.pairing.rules import Rules

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# These three bound the memory that a dense timetable or a very long duty can ask for.
MAX_DUTY_LEGS = 12
MAX_SEQUENCES_PER_FIRST_LEG = 200  # of each length
MAX_FORCED_DEADHEADS = 3


class LegArrays:
    """The legs as one array for each field, with airports and aircraft as numbers."""

    def __init__(self, legs: Sequence[Leg], bases: Sequence[str]) -> None:
        airports = np.unique([[leg.origin, leg.destination] for leg in legs], return_inverse=True)[1].reshape(-1, 2)
        self.count = len(legs)
        self.origin: Ints = airports[:, 0]
        self.destination: Ints = airports[:, 1]
        self.departure: Ints = np.array([leg.departure for leg in legs])
        self.arrival: Ints = np.array([leg.arrival for leg in legs])
        self.block: Ints = self.arrival - self.departure
        self.aircraft: Ints = np.unique([leg.aircraft for leg in legs], return_inverse=True)[1]
        self.leaves_base: Flags = np.array([leg.origin in bases for leg in legs])


@dataclass(frozen=True)
class Duties:
    """The legal duties, sorted by last leg, then first leg."""

    legs: NDArray[np.int32]  # (duties, longest), padded with -1
    flown: Flags  # the same shape
    first: Ints
    last: Ints
    cost: Floats


def list_duties(legs: LegArrays, rules: Rules) -> Duties:
    """Each leg is charged as a deadhead, flown or not.

    Every leg is flown once, so this adds a constant to a solution's cost, and a leg covered twice pays for its rider.
    """
    parts = [part for sequences in _sequences(legs, rules) for part in _with_deadheads(sequences, legs, rules)]
    width = max((sequences.shape[1] for sequences, _ in parts), default=1)
    members = np.full((sum(len(sequences) for sequences, _ in parts), width), -1, dtype=np.int32)
    flown = np.zeros(members.shape, dtype=bool)
    last, cost = np.zeros(len(members), dtype=np.int64), np.zeros(len(members))
    done = 0
    for sequences, flies in parts:
        rows, length = slice(done, done + len(sequences)), sequences.shape[1]
        members[rows, :length], flown[rows, :length], last[rows] = sequences, flies, sequences[:, -1]
        cost[rows] = rules.deadhead_cost * legs.block[sequences].sum(axis=1)
        cost[rows] += rules.duty_cost + rules.change_penalty * _changes(sequences, legs)
        done = rows.stop
    order = np.lexsort((members[:, 0], last))
    return Duties(members[order], flown[order], members[order, 0].astype(np.int64), last[order], cost[order])


def _changes(sequences: Ints, legs: LegArrays) -> Ints:
    return np.asarray(np.count_nonzero(np.diff(legs.aircraft[sequences], axis=1), axis=1))


def _sequences(legs: LegArrays, rules: Rules) -> Iterator[Ints]:
    """The chains of one, two, ... legs that keep the limits on duty time and aircraft changes."""
    span = int(legs.arrival.max()) + MIN_REST + rules.max_duty_time
    by_airport = np.argsort(legs.origin, kind="stable")
    departures = (legs.origin * span + legs.departure)[by_airport]  # one sorted key for airport and time
    sequences = np.flatnonzero(legs.block <= rules.max_duty_time)[:, None]
    while len(sequences) and sequences.shape[1] <= MAX_DUTY_LEGS:
        yield sequences
        last, deadline = sequences[:, -1], legs.departure[sequences[:, 0]] + rules.max_duty_time
        airport = legs.destination[last] * span
        low = np.searchsorted(departures, airport + legs.arrival[last] + MIN_CONNECTION)
        high = np.searchsorted(departures, airport + np.minimum(legs.arrival[last] + MIN_REST, deadline))
        counts = np.maximum(high - low, 0)
        parent = np.repeat(np.arange(len(sequences)), counts)
        following = by_airport[low[parent] + _rank_in_run(parent)]
        in_time = legs.arrival[following] <= deadline[parent]
        sequences = np.column_stack([sequences[parent[in_time]], following[in_time]])
        sequences = _tightest(sequences[_changes(sequences, legs) <= rules.max_changes], legs)


def _rank_in_run(ascending: Ints) -> Ints:
    return np.arange(len(ascending)) - np.searchsorted(ascending, ascending)


def _tightest(sequences: Ints, legs: LegArrays) -> Ints:
    """Of too many sequences from one leg, those with the least time on the ground."""
    ground = legs.arrival[sequences[:, -1]] - legs.block[sequences].sum(axis=1)
    ordered: Ints = sequences[np.lexsort((ground, sequences[:, 0]))]
    return ordered[_rank_in_run(ordered[:, 0]) < MAX_SEQUENCES_PER_FIRST_LEG]


def _with_deadheads(sequences: Ints, legs: LegArrays, rules: Rules) -> Iterator[tuple[Ints, Flags]]:
    """Flying a leg never costs more than riding it, so a duty rides only what the flight time limit forces it to."""
    length = sequences.shape[1]
    excess = legs.block[sequences].sum(axis=1) - rules.max_flight_time
    yield sequences[excess <= 0], np.ones(length, dtype=bool)
    sequences, excess = sequences[excess > 0], excess[excess > 0]
    blocks = legs.block[sequences]
    for count in range(1, MAX_FORCED_DEADHEADS + 1):
        for ridden in combinations(range(length), count):
            saved = blocks[:, ridden].sum(axis=1)
            just_enough = (saved >= excess) & (saved - blocks[:, ridden].min(axis=1) < excess)
            if just_enough.any():
                yield sequences[just_enough], ~np.isin(np.arange(length), ridden)
