"""What a pairing may do, what it costs, and the KPIs of a solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from rusa_tui.crew.legs import HOUR, LONG_TRIP_DAYS, Pairing


@dataclass(frozen=True)
class Rules:
    max_flight_time: int = 8 * HOUR
    max_duty_time: int = 12 * HOUR
    max_changes: int = 3
    change_penalty: float = 0
    long_trip_penalty: float = 0
    duty_cost: float = 1000
    rest_cost: float = 200
    away_cost: float = 10  # an hour
    deadhead_cost: float = 2  # a minute
    open_leg_cost: float = 20_000

    @property
    def open_leg_price(self) -> float:
        """What the solver pays for an open leg: enough that no penalty is worth dodging by leaving one."""
        return self.open_leg_cost + 20 * self.change_penalty + self.long_trip_penalty


@dataclass(frozen=True)
class Solution:
    pairings: Sequence[Pairing]
    cost: float
    steered_cost: float  # with the penalties: what the solver minimizes
    duties: int
    block_time: int
    duty_time: int
    deadhead_time: int
    changes: int
    long_trips: int
    open_legs: int

    def kpis(self) -> dict[str, float]:
        working_days = max(self.duties, 1)
        return {
            "total rule cost": round(self.cost, 2),
            "block time per working day": round(self.block_time / working_days),
            "deadhead time": self.deadhead_time,
            "aircraft changes": self.changes,
            "duty time per working day": round(self.duty_time / working_days),
            "4-day trips": self.long_trips,
            "open legs": self.open_legs,
        }


def evaluate(pairings: Sequence[Pairing], leg_count: int, rules: Rules) -> Solution:
    """Price pairings of which no two fly the same leg."""
    duties = [duty for pairing in pairings for duty in pairing.duties]
    deadhead_time = sum(leg.block for pairing in pairings for leg in pairing.ridden)
    changes = sum(before.aircraft != leg.aircraft for duty in duties for before, leg in pairwise(duty))
    long_trips = sum(len(pairing.days) >= LONG_TRIP_DAYS for pairing in pairings)
    open_legs = leg_count - sum(len(pairing.legs) - len(pairing.ridden) for pairing in pairings)
    crew_cost = (
        rules.duty_cost * len(duties)
        + rules.rest_cost * (len(duties) - len(pairings))
        + rules.away_cost * sum(pairing.end - pairing.start for pairing in pairings) / HOUR
        + rules.deadhead_cost * deadhead_time
    )
    penalties = rules.change_penalty * changes + rules.long_trip_penalty * long_trips
    return Solution(
        pairings=pairings,
        cost=crew_cost + rules.open_leg_cost * open_legs,
        steered_cost=crew_cost + penalties + rules.open_leg_price * open_legs,
        duties=len(duties),
        block_time=sum(pairing.block for pairing in pairings),
        duty_time=sum(duty[-1].arrival - duty[0].departure for duty in duties),
        deadhead_time=deadhead_time,
        changes=changes,
        long_trips=long_trips,
        open_legs=open_legs,
    )
