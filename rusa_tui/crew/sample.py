"""Makes the bundled timetable: four like weeks of an invented Nordic airline. `python -m rusa_tui.crew.sample DIR`"""

import math
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from rusa_tui.crew.legs import DAY, HOUR, Leg

FIRST_DAY = datetime(2027, 3, 1)
WEEKS = 4
SEED = 1
HOMES = ("GOT", "GOT", "ARN", "ARN", "CPH", "CPH")  # an aircraft each
BASES = sorted(set(HOMES))
# Kilometres east and north of Gothenburg, roughly.
PLACES = {
    "GOT": (0, 0), "ARN": (330, 220), "CPH": (20, -230), "OSL": (-70, 280), "HEL": (730, 300), "LLA": (520, 880),
    "BGO": (-410, 290), "AMS": (-490, -590), "LHR": (-830, -690), "MUC": (-30, -1040), "NCE": (-360, -1560),
}  # fmt: skip


def sample_files() -> dict[str, str]:
    rng = random.Random(SEED)
    week = [leg for number, home in enumerate(HOMES, 1) for leg in week_of(f"SE-RU{number}", home, rng)]
    lines = ["leg,from,to,departure,arrival,aircraft"]
    for repeat in range(WEEKS):
        for number, leg in enumerate(sorted(week, key=lambda leg: leg.departure), 1):
            times = (FIRST_DAY + timedelta(weeks=repeat, minutes=time) for time in (leg.departure, leg.arrival))
            departure, arrival = (f"{time:%Y-%m-%d %H:%M}" for time in times)
            lines.append(
                f"RU{repeat + 1}{number:03},{leg.origin},{leg.destination},{departure},{arrival},{leg.aircraft}"
            )
    return {"legs.csv": "\n".join(lines) + "\n", "listOfBases.csv": "\n".join(["airport", *BASES]) + "\n"}


def week_of(aircraft: str, home: str, rng: random.Random) -> Iterator[Leg]:
    """Every leg touches a base, most nights are spent away, and the week ends at home."""
    here = home
    for day in range(7):
        clock = day * DAY + 6 * HOUR + 5 * _below(24, rng)
        last_departure = day * DAY + (14 if day == 6 else 18) * HOUR
        while clock < last_departure or (day == 6 and here != home):
            choices = [place for place in (PLACES if here in BASES else BASES) if place != here]
            there = choices[_below(len(choices), rng)] if clock < last_departure else home
            block = 5 * round((30 + math.dist(PLACES[here], PLACES[there]) / 12) / 5)
            yield Leg("", here, there, clock, clock + block, aircraft)
            here, clock = there, clock + block + 35 + 5 * _below(9, rng)


def _below(count: int, rng: random.Random) -> int:
    # Of the generator's methods, only random() is promised to give the same numbers in every Python.
    return int(rng.random() * count)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the folder to write to: python -m rusa_tui.crew.sample DIR")
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for name, text in sample_files().items():
        Path(sys.argv[1], name).write_text(text)
