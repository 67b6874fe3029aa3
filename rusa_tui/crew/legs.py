"""Legs, the aircraft that fly them, and the pairings made of them. Every time is in minutes."""

import unicodedata
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

HOUR = 60
DAY = 24 * HOUR
MIN_CONNECTION = 30
MIN_REST = 8 * HOUR
MAX_PAIRING = 96 * HOUR
LONG_TRIP_DAYS = 4
DEADHEAD_MARK = "TDH_"


@dataclass(frozen=True)
class Leg:
    name: str
    origin: str
    destination: str
    departure: int  # so that `departure // DAY` is the date's ordinal
    arrival: int
    aircraft: str = ""

    @property
    def block(self) -> int:
        return self.arrival - self.departure


@dataclass(frozen=True)
class Timetable:
    legs: tuple[Leg, ...]  # in order of departure
    bases: tuple[str, ...]

    def first_days(self, count: int) -> "Timetable":
        dates = set(sorted({leg.departure // DAY for leg in self.legs})[:count])
        return replace(self, legs=tuple(leg for leg in self.legs if leg.departure // DAY in dates))


@dataclass(frozen=True)
class Pairing:
    legs: tuple[Leg, ...]
    ridden: frozenset[Leg] = frozenset()  # its deadheads

    @property
    def base(self) -> str:
        return self.legs[0].origin

    @property
    def start(self) -> int:
        return self.legs[0].departure

    @property
    def end(self) -> int:
        return self.legs[-1].arrival

    @property
    def days(self) -> range:
        """The dates that it touches."""
        return range(self.start // DAY, self.end // DAY + 1)

    @property
    def flown(self) -> list[Leg]:
        return [leg for leg in self.legs if leg not in self.ridden]

    @property
    def block(self) -> int:
        return sum(leg.block for leg in self.flown)

    @property
    def duties(self) -> list[list[Leg]]:
        duties = [[self.legs[0]]]
        for before, leg in pairwise(self.legs):
            if leg.departure - before.arrival >= MIN_REST:
                duties.append([])
            duties[-1].append(leg)
        return duties


def tidy(text: str) -> str:
    """One spelling of spaces and accents, so that a name matches from one file to another."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def with_rotations(legs: Iterable[Leg]) -> tuple[Leg, ...]:
    """The legs in order of departure; each that names no aircraft takes the one that has waited longest."""
    ordered = sorted(legs, key=lambda leg: (leg.departure, leg.arrival, leg.name))
    arrivals: dict[str, deque[int]] = defaultdict(deque)
    for index in sorted(range(len(ordered)), key=lambda index: ordered[index].arrival):
        if not ordered[index].aircraft:
            arrivals[ordered[index].destination].append(index)
    for index, leg in enumerate(ordered):
        if not leg.aircraft:
            waiting = arrivals[leg.origin]
            turned = waiting and ordered[waiting[0]].arrival + MIN_CONNECTION <= leg.departure
            aircraft = ordered[waiting.popleft()].aircraft if turned else f"the aircraft of {leg.name}"
            ordered[index] = replace(leg, aircraft=aircraft)
    return tuple(ordered)
