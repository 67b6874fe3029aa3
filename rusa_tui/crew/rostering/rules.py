"""What a roster may hold, and what it costs. A trip is a pairing, and a roster is one member's trips in time order."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rusa_tui.crew.legs import DAY, HOUR, Pairing
from rusa_tui.crew.rostering.crew import Member

MIN_HOME_REST = 12 * HOUR
MAX_WORKING_DAYS = 5  # in any seven dates
MAX_BLOCK = {7: 40 * HOUR, 28: 100 * HOUR}  # in any so many dates; a leg counts on the date that it departs
UNASSIGNED_DAY_COST = 2000
DENIED_REQUEST_COST = 300
UNFAIRNESS_COST = 5  # times the square of the hours between a member's block time and an even share of the base's


class Trip(NamedTuple):
    start: int
    number: int
    free_at: int  # when the rest after it ends
    base: str
    days: int  # a bit for each date that it touches
    block: int
    block_by_day: tuple[tuple[int, int], ...]

    @property
    def unassigned_cost(self) -> int:
        return UNASSIGNED_DAY_COST * self.days.bit_count()

    def clashes(self, other: "Trip") -> bool:
        return self.start < other.free_at and other.start < self.free_at


Roster = list[Trip]


class Problem:
    """The trips and the crew, with the cost of giving any roster to any member."""

    def __init__(self, pairings: Mapping[int, Pairing], crew: Sequence[Member]) -> None:
        first_day = min(pairing.days[0] for pairing in pairings.values())
        self.crew = crew
        self.trips = sorted(_trip(number, pairing, first_day) for number, pairing in pairings.items())
        self.members_at: dict[str, list[int]] = {trip.base: [] for trip in self.trips}
        for index, member in enumerate(crew):
            self.members_at.setdefault(member.base, []).append(index)
        work = {base: sum(trip.block for trip in self.trips if trip.base == base) for base in self.members_at}
        self._share = [work[member.base] / len(self.members_at[member.base]) for member in crew]
        self._requests = [sum(1 << day - first_day for day in member.requests if day >= first_day) for member in crew]

    def cost(self, member: int, roster: Roster) -> float:
        """Infinite for a roster that breaks a rule."""
        days = block = free_at = 0
        for trip in roster:
            if trip.start < free_at:
                return math.inf
            days, block, free_at = days | trip.days, block + trip.block, trip.free_at
            # The fullest week can always be taken to end as a trip does.
            if (days >> max(days.bit_length() - 7, 0)).bit_count() > MAX_WORKING_DAYS:
                return math.inf
        if any(block > limit and _flies_over(limit, dates, roster) for dates, limit in MAX_BLOCK.items()):
            return math.inf
        denied = (days & self._requests[member]).bit_count()
        return DENIED_REQUEST_COST * denied + UNFAIRNESS_COST * ((block - self._share[member]) / HOUR) ** 2

    def unassigned(self, rosters: Sequence[Roster]) -> list[Trip]:
        assigned = {trip.number for roster in rosters for trip in roster}
        return [trip for trip in self.trips if trip.number not in assigned]

    def kpis(self, rosters: Sequence[Roster]) -> dict[str, float]:
        unassigned = self.unassigned(rosters)
        cost = sum(map(self.cost, range(len(rosters)), rosters)) + sum(trip.unassigned_cost for trip in unassigned)
        denied, squares = 0, 0.0
        for roster, requests, share in zip(rosters, self._requests, self._share, strict=True):
            days = 0
            for trip in roster:
                days |= trip.days
            denied += (days & requests).bit_count()
            squares += (sum(trip.block for trip in roster) - share) ** 2
        return {
            "cost": round(cost, 2),
            "unassigned trips": len(unassigned),
            "denied requests": denied,
            "block time spread": round(math.sqrt(squares / len(rosters))),
            "crew": len(rosters),
        }


def _trip(number: int, pairing: Pairing, first_day: int) -> Trip:
    by_day: Counter[int] = Counter()
    for leg in pairing.flown:
        by_day[leg.departure // DAY] += leg.block
    days = sum(1 << day - first_day for day in pairing.days)
    return Trip(
        pairing.start, number, pairing.end + MIN_HOME_REST, pairing.base, days, pairing.block, tuple(by_day.items())
    )


def _flies_over(limit: int, dates: int, roster: Roster) -> bool:
    flying = [entry for trip in roster for entry in trip.block_by_day]
    oldest = total = 0
    for day, block in flying:
        total += block
        while flying[oldest][0] <= day - dates:
            total -= flying[oldest][1]
            oldest += 1
        if total > limit:
            return True
    return False
