"""Writes timetables of one week each, to tune over: cut from a longer timetable, or of the invented airline.

python -m rusa_tui.crew.weeks DIR [--timetable PATH] [--days N] [--bases busiest]
"""

import argparse
import csv
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from rusa_tui.crew.legs import DAY, Timetable
from rusa_tui.crew.sample import BASES, FIRST_DAY, HOMES, week_of
from rusa_tui.crew.timetable import BASES_FILE, read_timetable
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable

INVENTED_WEEKS = 12


def invented_weeks() -> Iterator[Timetable]:
    """The aircraft fly other routes in each, so that none is a copy of another."""
    for week in range(INVENTED_WEEKS):
        rng, start = random.Random(week + 1), (FIRST_DAY.toordinal() + 7 * week) * DAY
        legs = [leg for number, home in enumerate(HOMES, 1) for leg in week_of(f"SE-RU{number}", home, rng)]
        dated = [
            replace(leg, name=f"RU{1000 + number}", departure=start + leg.departure, arrival=start + leg.arrival)
            for number, leg in enumerate(sorted(legs, key=lambda leg: leg.departure), 1)
        ]
        yield Timetable(tuple(dated), tuple(BASES))


def whole_weeks(timetable: Timetable) -> Iterator[Timetable]:
    """Seven dates each. The dates that are left over are dropped."""
    dates = sorted({leg.departure // DAY for leg in timetable.legs})
    for first, last in zip(dates[::7], dates[6::7], strict=False):
        yield replace(timetable, legs=tuple(leg for leg in timetable.legs if first <= leg.departure // DAY <= last))


def write_timetable(timetable: Timetable, folder: Path) -> None:
    legs = [
        [leg.name, leg.origin, leg.destination, _spelt(leg.departure), _spelt(leg.arrival), leg.aircraft]
        for leg in timetable.legs
    ]
    tables = {
        "legs": [["leg", "from", "to", "departure", "arrival", "aircraft"], *legs],
        BASES_FILE: [["airport"], *([base] for base in timetable.bases)],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


def _spelt(minutes: int) -> str:
    return f"{datetime.fromordinal(minutes // DAY) + timedelta(minutes=minutes % DAY):%Y-%m-%d %H:%M}"


def _say(message: str) -> None:
    print(f"rusa-crew: {printable(message)}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--timetable", type=Path)
    parser.add_argument("--days", type=int, help="of the timetable, or of each invented week")
    parser.add_argument("--bases", nargs="*", default=[])
    options = parser.parse_args()
    if options.timetable:
        timetable = read_timetable(options.timetable, options.bases, lambda message: _say(f"warning: {message}"))
        weeks = list(whole_weeks(timetable.first_days(options.days or len(timetable.legs))))
    else:
        weeks = [week.first_days(options.days or 7) for week in invented_weeks()]
    for number, week in enumerate(weeks, 1):
        write_timetable(week, options.out / f"{number:02}")


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        _say(str(error))
        sys.exit(2)
