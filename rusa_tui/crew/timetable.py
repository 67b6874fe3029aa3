"""Read a timetable: a table of legs, or a folder of them."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from rusa_tui.crew.legs import DAY, DEADHEAD_MARK, Leg, Timetable, tidy, with_rotations
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.tables import Column, Row, Table, first_rows, fold, read_table, tables_in
from rusa_tui.formats.values import parse_bool

MAX_LEGS = 50_000
BASES_FILE = "listOfBases"
BUSIEST = "busiest"
Warn = Callable[[str], None]
_MOST_NAMED = 10

# Ours first, then those of the public GERAD and Huawei Cup sets, then other usual ones.
_NAME = ("leg", "leg_nb", "FltNum", "flight", "flight number", "leg id", "id")
_ORIGIN = ("from", "airport_dep", "DptrStn", "origin", "departure airport")
_DESTINATION = ("to", "airport_arr", "ArrvStn", "destination", "arrival airport")
_DEPARTURE_DATE = ("departure date", "date_dep", "DptrDate", "dep date", "date")
_DEPARTURE = ("departure", "hour_dep", "DptrTime", "departure time", "dep time", "std")
_ARRIVAL_DATE = ("arrival date", "date_arr", "ArrvDate", "arr date")
_ARRIVAL = ("arrival", "hour_arr", "ArrvTime", "arrival time", "arr time", "sta")
_AIRCRAFT = ("aircraft", "tail", "registration")
_IS_BASE = ("status", "isBase")
_HEADERS = (*_NAME, *_ORIGIN, *_DESTINATION, *_DEPARTURE_DATE, *_DEPARTURE, *_ARRIVAL_DATE, *_ARRIVAL, *_AIRCRAFT)


def read_legs(path: Path, warn: Warn = lambda _: None) -> tuple[Leg, ...]:
    """Every leg, in order of departure, with an aircraft and a name of its own."""
    files = _files_of_legs(path, warn) if path.is_dir() else [path]
    tables = [read_table(file, expect=_HEADERS, max_rows=MAX_LEGS) for file in files]
    # One day's file seldom shows whether the day or the month comes first, but the whole folder does.
    date_orders = set().union(*(table.date_orders for table in tables))
    airports: dict[str, str] = {}
    places: dict[str, str] = {}  # where each airport is first named
    legs: dict[tuple[str, int], Leg] = {}
    for table in tables:
        table.date_orders = date_orders
        for row, leg in _legs_in(table, airports):
            if legs.setdefault((leg.name, leg.departure), leg) is not leg:
                raise table.require(*_NAME).error(row, f"{quoted(leg.name)} is listed twice. Remove one of them.")
            for airport in {leg.origin, leg.destination} - places.keys():
                places[airport] = f"{table.path}, line {row.line}"
    if not legs:
        raise InputError(f"{path}: holds no legs. Give a CSV file with a row for each leg, or a folder of such files.")
    if len(legs) > MAX_LEGS:
        raise InputError(f"{path}: has more legs than the limit of {MAX_LEGS:,}. Remove some.")
    _name_dead_ends(list(legs.values()), places, warn)
    return with_rotations(_named_apart(list(legs.values())))


def read_timetable(path: Path, bases: Sequence[str] = (), warn: Warn = lambda _: None) -> Timetable:
    legs = read_legs(path, warn)
    departures = Counter(leg.origin for leg in legs)
    busiest = departures.most_common(1)[0][0]
    airports = {BUSIEST: busiest} | {airport.casefold(): airport for airport in departures}
    for base in bases:
        if base.casefold() not in airports:
            raise InputError(f"--bases: no leg of {path} leaves {quoted(base)}. {suggest(base, departures)}")
    found = {airports[base.casefold()] for base in bases or _listed_bases(path) if base.casefold() in airports}
    if not found:
        raise InputError(
            f"{path}: lists no crew base that a leg leaves. Name them, as in --bases {busiest}, or in {BASES_FILE}.csv."
        )
    return Timetable(legs, tuple(sorted(found)))


def _files_of_legs(folder: Path, warn: Warn) -> list[Path]:
    """A file that is named like one with legs is read too, so that a damaged day is refused and not left out."""
    files = [file for file in tables_in(folder) if not _lists_bases(file)]
    series = {file: re.sub(r"\d+", "0", file.stem) for file in files}
    with_legs = {series[file] for file in files if _holds_legs(file)}
    if not with_legs:
        return files  # reading the first says what it lacks
    if others := [file.name for file in files if series[file] not in with_legs]:
        warn(f"passed over {', '.join(others[:_MOST_NAMED])}{', ...' * (len(others) > _MOST_NAMED)}, with no legs.")
    return [file for file in files if series[file] in with_legs]


def _holds_legs(file: Path) -> bool:
    """By half of a leg's columns, or by a row that looks like a leg, as the header may be misspelt or missing."""
    kinds = [set(map(fold, names)) for names in (_ORIGIN, _DESTINATION, _DEPARTURE, _ARRIVAL)]
    for cells in first_rows(file):
        names = set(map(fold, cells))
        if sum(bool(names & kind) for kind in kinds) >= 2 and names & (kinds[2] | kinds[3] | set(map(fold, _NAME))):
            return True
        clocks = sum(bool(re.search(r"\d:\d\d", cell)) for cell in cells)
        if len(cells) >= 5 and clocks == 2 and any(re.search(r"\d[-/.]\d\d?[-/.]\d", cell) for cell in cells):
            return True
    return False


def _name_dead_ends(legs: Sequence[Leg], places: dict[str, str], warn: Warn) -> None:
    """No pairing can pass through such an airport. Most often it is a slip of the pen."""
    origins, destinations = {leg.origin for leg in legs}, {leg.destination for leg in legs}
    dead_ends = sorted(origins ^ destinations)
    for airport in dead_ends[:_MOST_NAMED]:
        fault = "leaves" if airport in destinations else "reaches"
        alike = difflib.get_close_matches(airport, sorted(origins & destinations), n=1, cutoff=0.65)
        advice = f"Did you mean {quoted(alike[0])}?" if alike else "Check its spelling."
        warn(f"{places[airport]}: no leg {fault} the airport {quoted(airport)}. {advice}")
    if len(dead_ends) > _MOST_NAMED:
        warn(f"{len(dead_ends) - _MOST_NAMED} more airports can only be reached or only be left.")


def _lists_bases(file: Path) -> bool:
    return fold(file.stem) == fold(BASES_FILE)


def _listed_bases(timetable: Path) -> Iterator[str]:
    for file in filter(_lists_bases, tables_in(timetable if timetable.is_dir() else timetable.parent)):
        table = read_table(file, expect=["airport", "base", *_IS_BASE])
        airport = table.require("airport", "base")
        # Only a bare list of names can be taken to hold bases alone.
        status = table.require(*_IS_BASE) if sum(bool(column.name) for column in table.columns) > 1 else None
        for row in table.rows:
            if status is None or _is_set(status, row):
                yield tidy(airport.text(row))


def _is_set(column: Column, row: Row) -> bool:
    try:
        return parse_bool(column.text(row) or "0")
    except InputError:
        return column.integer(row) == 1


def _legs_in(table: Table, airports: dict[str, str]) -> Iterator[tuple[Row, Leg]]:
    """`airports` gathers the first spelling of each, so that `got` and `GOT` are one."""
    name, origin, destination = table.require(*_NAME), table.require(*_ORIGIN), table.require(*_DESTINATION)
    departure, arrival, aircraft = table.require(*_DEPARTURE), table.require(*_ARRIVAL), table.find(*_AIRCRAFT)
    departure_date = table.find(*_DEPARTURE_DATE) or departure
    arrival_date = table.find(*_ARRIVAL_DATE) or (arrival if departure_date is departure else None)
    for row in table.rows:
        leaves = departure_date.date(row).toordinal() * DAY + departure.clock(row)
        if arrival_date:
            lands = arrival_date.date(row).toordinal() * DAY + arrival.clock(row)
        else:
            lands = leaves + (arrival.clock(row) - leaves) % DAY
        if not 0 < lands - leaves <= DAY:
            fault = "lasts over 24 hours" if lands > leaves else "does not arrive after it departs"
            raise arrival.error(row, f"the leg {fault}. Check its dates, and give all times in one time zone.")
        if _word(name, row).startswith(DEADHEAD_MARK):
            raise name.error(row, f"{DEADHEAD_MARK} marks a deadhead in a pairings file. Rename the leg.")
        start, end = (_word(column, row) for column in (origin, destination))
        start, end = airports.setdefault(start.casefold(), start), airports.setdefault(end.casefold(), end)
        yield row, Leg(_word(name, row), start, end, leaves, lands, aircraft.text(row).casefold() if aircraft else "")


def _word(column: Column, row: Row) -> str:
    """A name that a pairings file can hold."""
    word = tidy(column.text(row))
    if not word:
        raise column.error(row, "the cell is empty. Fill it in, or remove the row.")
    if not word.isprintable() or set(word) & set(",;:"):
        raise column.error(row, f"{quoted(word)} holds a comma, colon, semicolon or control character. Remove it.")
    return word


def _named_apart(legs: list[Leg]) -> list[Leg]:
    """A flight number that comes again gets its date, and then its time of day."""
    for suffix in (_date_of, _clock_of):
        uses = Counter(leg.name for leg in legs)
        legs = [replace(leg, name=f"{leg.name}_{suffix(leg)}") if uses[leg.name] > 1 else leg for leg in legs]
    return legs


def _date_of(leg: Leg) -> str:
    return date.fromordinal(leg.departure // DAY).isoformat()


def _clock_of(leg: Leg) -> str:
    return "{:02}{:02}".format(*divmod(leg.departure % DAY, 60))
