"""The crew: read from a table, or made to suit the pairings."""

import math
import random
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from rusa_tui.crew.legs import HOUR, Pairing, tidy
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.tables import Table, read_table

MAX_ROWS = 50_000
WORKING_SHARE = 0.6  # of a made crew member's days; the rules allow five in seven
BLOCK_A_DAY = 3 * HOUR  # the rules allow 3:34 over four weeks
_NAME = ("name", "crew", "crew member", "id")
_BASE = ("base", "home base")
_DAY_OFF = ("day off", "request", "requested day off")


@dataclass(frozen=True)
class Member:
    name: str
    base: str
    requests: frozenset[int]  # the dates asked off, as ordinals


def read_crew(path: Path, airports: Collection[str]) -> list[Member]:
    """A row for each member, and one more for each further day that they ask off."""
    table = read_table(path, expect=[*_NAME, *_BASE, *_DAY_OFF], max_rows=MAX_ROWS)
    name, base, day_off = table.require(*_NAME), table.require(*_BASE), table.find(*_DAY_OFF)
    if day_off is None:
        _refuse_unread_dates(table)
    spellings = {airport.casefold(): airport for airport in airports}
    crew: dict[str, Member] = {}
    for row in table.rows:
        who, home = tidy(name.text(row)), spellings.get(tidy(base.text(row)).casefold())
        if not who or not who.isprintable():
            raise name.error(row, f"{quoted(who)} is not a name. Write one, or remove the row.")
        if home is None:
            hint = suggest(base.text(row), sorted(airports))
            raise base.error(row, f"no leg leaves {quoted(base.text(row))}. {hint}")
        known = crew.get(who, Member(who, home, frozenset()))
        if known.base != home:
            raise base.error(row, f"{quoted(who)} is based at {known.base} above. Give namesakes different names.")
        asked = {day_off.date(row).toordinal()} if day_off and day_off.filled(row) else set()
        crew[who] = Member(who, home, known.requests | asked)
    if not crew:
        raise InputError(f"{path}: lists no crew. Add a row with a name and a base for each member.")
    return list(crew.values())


def _refuse_unread_dates(table: Table) -> None:
    """Requests under a name that we do not know would be ignored without a word."""
    for column in table.columns:
        try:
            dates = [column.date(row) for row in table.rows if column.filled(row) and not column.text(row).isdigit()]
        except InputError:
            continue
        if dates:
            raise InputError(
                f"{table.path}: has dates in {quoted(column.name)}. Name it 'day off', or add that column."
            )


def make_crew(pairings: Collection[Pairing]) -> list[Member]:
    """Barely enough people for each base, who each ask for two days off together in every fortnight."""
    rng = random.Random(0)  # the crew is part of the problem, so the search's seed must not change it
    dates = sorted({day for pairing in pairings for day in pairing.days})
    crew = []
    for base in sorted({pairing.base for pairing in pairings}):
        own = [pairing for pairing in pairings if pairing.base == base]
        away = Counter(day for pairing in own for day in pairing.days)
        by_days = away.total() / (WORKING_SHARE * max(len(dates), 7))
        by_block = sum(pairing.block for pairing in own) / (BLOCK_A_DAY * max(len(dates), 14))
        for number in range(1, math.ceil(max(by_days, by_block, *away.values())) + 1):
            firsts = [dates[int(rng.random() * len(dates))] for _ in range(math.ceil(len(dates) / 14))]
            crew.append(Member(f"{base}-{number:02}", base, frozenset(firsts) | {day + 1 for day in firsts}))
    return crew
