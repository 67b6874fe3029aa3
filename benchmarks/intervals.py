"""How many results that were never run fall inside their 90% interval, during runs of `auto`.

    python -m benchmarks.intervals [--tables DIR] [--seeds 0-2]

It plays the arena's problems. After 20, 50 and 100 jobs it predicts every KPI of 100 random
settings that the tuner has not seen; "next" predicts each batch of the search's own before it runs.
Each problem has the same weight. Exits with 1 if a share over all problems is outside 80 to 97%.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.arena.problems import problems
from benchmarks.arena.tuners import BUDGET, PARALLEL, TUNERS, Random
from benchmarks.runs import seed_range

STAGES = (20, 50, 100)
COLUMNS = (*STAGES, "next")


def hits(tuner, setting, told):
    return [p.low <= told[name] <= p.high for name, p in tuner.predict(setting).items()] if told else []


def coverage(problem, seeds):
    inside = defaultdict(list)
    for seed in seeds:
        tuner, rng, seen = TUNERS["rusa"](problem, seed), np.random.default_rng(seed), []
        unseen = Random(problem, seed)
        while len(seen) < BUDGET:
            batch = [(setting, problem.job(setting, rng)) for setting in tuner.ask(PARALLEL)]
            if len(seen) >= STAGES[0] and len(seen) % (3 * PARALLEL) == PARALLEL:
                inside["next"] += [hit for job in batch for hit in hits(tuner, *job)]
            for setting, told in batch:
                tuner.tell(setting, told)
                seen.append(setting)
            for setting in unseen.ask(100) if len(seen) in STAGES else ():
                if setting not in seen:
                    inside[len(seen)] += hits(tuner, setting, problem.job(setting, rng))
    return [fmean(inside[column]) for column in COLUMNS]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--seeds", type=seed_range, default="0-2")
    args = parser.parse_args()
    print(f"{'jobs':<18}" + "".join(f"{column:>7}" for column in COLUMNS))
    rows = []
    for problem in problems(args.tables):
        rows.append(coverage(problem, args.seeds))
        print(f"{problem.name:<18}" + "".join(f"{share:7.0%}" for share in rows[-1]), flush=True)
    shares = np.mean(rows, axis=0)
    print(f"{'all':<18}" + "".join(f"{share:7.1%}" for share in shares))
    sys.exit(0 if all(0.8 <= share <= 0.97 for share in shares) else 1)


if __name__ == "__main__":
    main()
