"""Simulated annealing over legal rosters. Effort is counted in rosters priced, so every setting gets the same."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from rusa_tui.crew.legs import DAY
from rusa_tui.crew.rostering.rules import Problem, Roster, Trip

EFFORT_PER_TRIP = 400
REPORTS = 20
COST_PER_DEGREE = 10
REBUILD_SHARE = 0.05  # of the moves; each prices many rosters
REBUILD_REACH = 3 * DAY

Move = dict[int, Roster]  # the members that it touches, with their new rosters


@dataclass(frozen=True)
class Tactics:
    """The search's settings, which the rostering demo tunes."""

    temperature: int = 20
    longest_first: bool = True
    swaps: bool = True
    rebuild: bool = True
    rebuild_size: int = 2


def search(problem: Problem, tactics: Tactics, seed: int, on_improved: Callable[[float], None]) -> list[Roster]:
    state = _State(problem, tactics, random.Random(str(seed)))  # as text, or -1 and 1 would be one seed
    state.attempt(state.insert(problem.trips, {}), temperature=0)
    best, best_cost, reported = list(state.rosters), state.total, state.total
    on_improved(best_cost)
    start, effort = state.priced, EFFORT_PER_TRIP * len(problem.trips)
    for stage in range(1, REPORTS + 1):
        while state.movable and (spent := (state.priced - start) / effort) < stage / REPORTS:
            state.attempt(state.propose(), COST_PER_DEGREE * tactics.temperature * (1 - spent) ** 2)
            if state.total < best_cost - 1e-6:
                best, best_cost = list(state.rosters), state.total
        if best_cost < reported - 0.01:
            on_improved(reported := best_cost)
    return best


class _State:
    """The current rosters and their cost, with the moves that change them."""

    def __init__(self, problem: Problem, tactics: Tactics, rng: random.Random) -> None:
        self._problem, self._tactics, self._rng = problem, tactics, rng
        self.rosters: list[Roster] = [[] for _ in problem.crew]
        self._costs = [problem.cost(member, []) for member in range(len(problem.crew))]
        self._owner: dict[int, int] = {}
        self.movable = [trip for trip in problem.trips if problem.members_at[trip.base]]
        self.total = sum(self._costs) + sum(trip.unassigned_cost for trip in problem.trips)
        self.priced = 0

    def propose(self) -> Move:
        trip = self._rng.choice(self.movable)
        if self._tactics.rebuild and self._rng.random() < REBUILD_SHARE:
            return self._rebuild(trip)
        return self._hand_over(trip)

    def attempt(self, move: Move, temperature: float) -> None:
        costs = {member: self._price(member, roster) for member, roster in move.items()}
        rise = sum(
            costs[member] - self._costs[member] + _worth(self.rosters[member]) - _worth(roster)
            for member, roster in move.items()
        )
        if rise > -temperature * math.log(1 - self._rng.random()):
            return
        self.total += rise
        for member in move:
            for trip in self.rosters[member]:
                del self._owner[trip.number]
        for member, roster in move.items():
            self.rosters[member], self._costs[member] = roster, costs[member]
            self._owner.update((trip.number, member) for trip in roster)

    def insert(self, trips: list[Trip], move: Move) -> Move:
        """Give each trip in turn to whoever it suits best."""
        order = self._rng.sample(trips, len(trips))
        if self._tactics.longest_first:
            order.sort(key=lambda trip: -trip.days.bit_count())
        costs = {member: self._price(member, roster) for member, roster in move.items()}
        for trip in order:
            offers = []
            for member in self._problem.members_at[trip.base]:
                roster = move.get(member, self.rosters[member])
                if not any(map(trip.clashes, roster)):
                    longer = sorted([*roster, trip])
                    cost = self._price(member, longer)
                    offers.append((cost - costs.get(member, self._costs[member]), member, longer, cost))
            if offers and min(offers)[0] < trip.unassigned_cost:
                _, member, move[member], costs[member] = min(offers)
        return move

    def _hand_over(self, trip: Trip) -> Move:
        """Give the trip to someone. Their trips that clash with it go to its last owner in a swap, or to nobody."""
        giver, taker = self._owner.get(trip.number), self._rng.choice(self._problem.members_at[trip.base])
        displaced = [other for other in self.rosters[taker] if trip.clashes(other)]
        kept = [other for other in self.rosters[taker] if other not in displaced]
        if giver == taker:
            return {giver: kept}
        move = {taker: sorted([*kept, trip])}
        if giver is not None:
            left = [other for other in self.rosters[giver] if other is not trip]
            move[giver] = sorted(left + displaced) if self._tactics.swaps else left
        return move

    def _rebuild(self, centre: Trip) -> Move:
        """Empty a few rosters round one trip's start, and fill the gaps afresh."""

        def near(trip: Trip) -> bool:
            return abs(trip.start - centre.start) <= REBUILD_REACH

        colleagues = self._problem.members_at[centre.base]
        members = self._rng.sample(colleagues, min(self._tactics.rebuild_size, len(colleagues)))
        loose = [trip for trip in self.movable if trip.number not in self._owner and trip.base == centre.base]
        loose += [trip for member in members for trip in self.rosters[member]]
        emptied = {member: [trip for trip in self.rosters[member] if not near(trip)] for member in members}
        return self.insert(list(filter(near, loose)), emptied)

    def _price(self, member: int, roster: Roster) -> float:
        self.priced += 1
        return self._problem.cost(member, roster)


def _worth(roster: Roster) -> int:
    return sum(trip.unassigned_cost for trip in roster)
