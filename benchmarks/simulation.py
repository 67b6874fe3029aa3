"""The real driver on simulated bad nights, and whether the simulation finds bugs that are put back."""

import argparse
import time
from collections import Counter
from itertools import count

from tests.simulation.bugs import BUGS
from tests.simulation.night import simulate

MOST_NIGHTS_FOR_A_BUG = 200


def run_nights(first_seed, wanted):
    faults, tally, broken = Counter(), Counter(), 0
    for nights, seed in enumerate(count(first_seed), start=1):
        night = simulate(seed)
        faults, tally, broken = faults + night.faults, tally + night.tally, broken + bool(night.broken)
        if night.broken:
            print(f"seed {seed}: {'; '.join(night.broken[:3])}", flush=True)
        if nights % 100 == 0 or faults.total() >= wanted:
            used = f"{time.process_time():.0f} s of CPU"
            print(f"{faults.total()} faults in {nights} nights, {broken} with a broken rule; {used}", flush=True)
        if faults.total() >= wanted:
            break
    for counts in (faults, tally):
        print(", ".join(f"{name} {number}" for name, number in counts.most_common()))
    return broken


def find_bugs(first_seed):
    missed = 0
    for name, put_back in BUGS.items():
        with put_back():
            nights = map(simulate, range(first_seed, first_seed + MOST_NIGHTS_FOR_A_BUG))
            night = next((night for night in nights if night.broken), None)
        found = night and f"found in night {night.seed - first_seed + 1}: {night.broken[0]}"
        print(f"{name}: {found or 'NOT FOUND'}", flush=True)
        missed += night is None
    return missed


def replay(seed):
    night = simulate(seed)
    print(*(f"{seconds:8.1f} {what}" for seconds, what in night.story), *night.broken, sep="\n")
    return len(night.broken)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=20_000, help="of the first night")
    parser.add_argument("--bugs", action="store_true", help="put each known bug back, until a night finds it")
    parser.add_argument("--replay", type=int, metavar="SEED", help="tell the story of one night")
    asked = parser.parse_args()
    if asked.replay is not None:
        return bool(replay(asked.replay))
    return bool(find_bugs(asked.seed) if asked.bugs else run_nights(asked.seed, asked.faults))


if __name__ == "__main__":
    raise SystemExit(main())
