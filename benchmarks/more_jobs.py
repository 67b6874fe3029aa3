"""How often the rule holds by which RUSA says what more jobs would gain.

    python -m benchmarks.more_jobs --seeds 120-124 --tables DIR

The rule: doubling a search's jobs gains less than its second half did, and little if that half gained nothing.
"""

import argparse
import math
import random
import statistics
from collections import defaultdict
from pathlib import Path

from benchmarks.arena.more_problems import held_out
from benchmarks.arena.problem import COST, Problem
from benchmarks.runs import seed_range
from benchmarks.wide_spaces import eighty_options, eighty_switches
from rusa_tui import Tuner

BUDGETS, BATCH = (50, 100), 5
LITTLE = 0.05  # of the gain since the first ten jobs


def best_so_far(problem, seed, jobs):
    tuner, rng = Tuner(problem.parameters, problem.kpis, jobs=jobs, seed=seed), random.Random(seed)
    bests = [math.inf]
    while len(bests) <= jobs and (settings := tuner.ask(BATCH)):
        for setting in settings:
            kpis = problem.run(setting)
            kpis = kpis and kpis | {"cost": kpis["cost"] + rng.gauss(0, problem.noise)}
            tuner.tell(setting, kpis)
            bests.append(min(bests[-1], kpis["cost"] if problem.allows(kpis) else math.inf))
    return bests


def wide(make, seed):
    """In logarithms, so that its noise adds."""
    made = make(random.Random(seed))
    return Problem(make.__name__, made.parameters, COST, lambda it: {"cost": made.log_time(it)}, 0, noise=made.noise)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=seed_range, default="0-4")
    parser.add_argument("--tables", type=Path, help="the folder of the measured tables")
    args = parser.parse_args()
    small = [problem for problem in held_out(args.tables) if not problem.reference]
    held = defaultdict(list)
    for seed in args.seeds:
        large = [wide(make, seed) for make in (eighty_options, eighty_switches)]
        for kind, problems in ("few", small), ("many", large):
            for problem in problems:
                bests = best_so_far(problem, seed, 2 * max(BUDGETS))
                for jobs in BUDGETS:
                    first, half, now, later = (bests[count] for count in (10, jobs // 2, jobs, 2 * jobs))
                    if first < math.inf:
                        holds = now - later <= (half - now or LITTLE * (first - now))
                        held[kind, jobs, "less" if half > now else "little"].append(holds)
    print("parameters  jobs  it said  runs  it held")
    for (kind, jobs, said), runs in sorted(held.items()):
        print(f"{kind:10} {jobs:5} {said:>8} {len(runs):5} {statistics.fmean(runs):8.0%}")


if __name__ == "__main__":
    main()
