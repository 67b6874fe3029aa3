"""Find the pairings of lowest reduced cost: a shortest path from every start at once.

A start is a leg that leaves a base. An arc is a (first leg, last leg) pair, standing for its cheapest duty.
`ended[leg, start]`: the cheapest way from the start to the end of a duty with that leg.
`ready[leg, start]`: the cheapest way from the start to being rested in time for that leg.
"""

from dataclasses import dataclass

import numpy as np

from rusa_tui.crew.legs import DAY, HOUR, LONG_TRIP_DAYS, MAX_PAIRING, MIN_REST
from rusa_tui.crew.pairing.duties import Floats, Ints, LegArrays, list_duties
from rusa_tui.crew.pairing.rules import Rules

WORTHWHILE = -1e-3  # a reduced cost below the LP's own tolerance


@dataclass(frozen=True)
class Column:
    """A pairing as the LP sees it: the indices of its duties and of the legs that it flies, and its cost."""

    duties: tuple[int, ...]
    flown: tuple[int, ...]
    cost: float


class Pricer:
    def __init__(self, legs: LegArrays, rules: Rules) -> None:
        self.duties = duties = list_duties(legs, rules)
        self._legs, self._rest_cost = legs, rules.rest_cost
        self._flown = np.where(duties.flown, duties.legs, legs.count).T.copy()
        _, self._arc_offsets, self._arc_of_duty = np.unique(
            duties.last * legs.count + duties.first, return_index=True, return_inverse=True
        )
        self._arc_first = duties.first[self._arc_offsets]
        self._arcs_into = np.searchsorted(duties.last[self._arc_offsets], np.arange(legs.count + 1))
        self._starts = np.flatnonzero(legs.leaves_base)
        self._closing_cost = _closing_costs(legs, self._starts, rules)
        self._landed_before = _landed_a_rest_before(legs)

    def price(self, duals: Floats) -> list[Column]:
        """The best pairing from each start and the best to each end, where they would improve the LP."""
        if not len(self._starts) or not len(self._arc_first):
            return []
        reduced = self.duties.cost.copy()
        padded = np.append(duals, 0.0)
        for position in self._flown:
            reduced -= padded[position]
        arc_cost = np.minimum.reduceat(reduced, self._arc_offsets)
        cheapest = np.flatnonzero(reduced == arc_cost[self._arc_of_duty])
        arc_duty = cheapest[np.searchsorted(cheapest, self._arc_offsets)]

        ready, rested_after, ended = self._shortest_paths(arc_cost)
        total = ended + self._closing_cost
        ends = {*enumerate(total.argmin(axis=1).tolist())}
        ends |= {(last, start) for start, last in enumerate(total.argmin(axis=0).tolist())}
        columns = []
        for last, start in sorted(end for end in ends if total[end] < WORTHWHILE):
            path, leg = [], last
            while leg >= 0:
                low, high = self._arcs_into[leg], self._arcs_into[leg + 1]
                arc = low + (ready[self._arc_first[low:high], start] + arc_cost[low:high]).argmin()
                path.append(int(arc_duty[arc]))
                leg = rested_after[self._arc_first[arc], start]
            columns.append(self._column(path[::-1], self._closing_cost[last, start]))
        return columns

    def _shortest_paths(self, arc_cost: Floats) -> tuple[Floats, Ints, Floats]:
        legs, shape = self._legs, self._closing_cost.shape
        ready, ended, rested_after = np.full(shape, np.inf), np.full(shape, np.inf), np.full(shape, -1)
        airports = max(legs.origin.max(), legs.destination.max()) + 1
        rested, rested_leg = np.full((airports, shape[1]), np.inf), np.full((airports, shape[1]), -1)
        # A rest at home is never worth it: two pairings cost less than one.
        rest_cost = np.where(np.arange(airports)[:, None] == legs.origin[self._starts], np.inf, self._rest_cost)
        start_of = dict(zip(self._starts.tolist(), range(shape[1]), strict=True))
        for leg, airport in enumerate(legs.origin.tolist()):
            for landed in self._landed_before[leg]:
                np.putmask(rested_leg[airport], ended[landed] < rested[airport], landed)
                np.minimum(rested[airport], ended[landed], out=rested[airport])
            ready[leg], rested_after[leg] = rested[airport] + rest_cost[airport], rested_leg[airport]
            if leg in start_of:
                ready[leg, start_of[leg]], rested_after[leg, start_of[leg]] = 0.0, -1
            low, high = self._arcs_into[leg], self._arcs_into[leg + 1]
            if low < high:
                ended[leg] = (ready[self._arc_first[low:high]] + arc_cost[low:high, None]).min(axis=0)
        return ready, rested_after, ended

    def _column(self, path: list[int], closing_cost: float) -> Column:
        flown = self.duties.legs[path][self.duties.flown[path]]
        cost = self.duties.cost[path].sum() + self._rest_cost * (len(path) - 1) + closing_cost
        return Column(tuple(path), tuple(flown.tolist()), float(cost))


def _closing_costs(legs: LegArrays, starts: Ints, rules: Rules) -> Floats:
    """(legs, starts): what depends on both ends of a pairing; infinite where it may not end."""
    away = legs.arrival[:, None] - legs.departure[starts]
    days = legs.arrival[:, None] // DAY - legs.departure[starts] // DAY + 1
    cost = rules.away_cost * away / HOUR + rules.long_trip_penalty * (days >= LONG_TRIP_DAYS)
    return np.where((legs.destination[:, None] == legs.origin[starts]) & (away <= MAX_PAIRING), cost, np.inf)


def _landed_a_rest_before(legs: LegArrays) -> list[list[int]]:
    """For each leg, the arrivals for which it is the first departure after a rest."""
    landed: list[list[int]] = [[] for _ in range(legs.count)]
    for leg in range(legs.count):
        later = (legs.origin == legs.destination[leg]) & (legs.departure >= legs.arrival[leg] + MIN_REST)
        if later.any():
            landed[later.argmax()].append(leg)
    return landed
