"""Regret and CPU time of `auto` beside Optuna's samplers, in one run.

    python -m benchmarks.search_regret [--tables DIR | --arena DIR] [--tuners auto tpe gp] [--seeds 0-4]

It plays the held-out problems, with `--tables` the two replayed ones as well, or else an arena's problems.
Regret is the distance from the best known value, as a share of random search's median after 100 jobs,
clipped to 0.01..10 and averaged geometrically. `tpe` and `gp` need `pip install optuna greenlet torch`.
"""

import argparse
import math
import statistics
import time
import warnings
from functools import partial
from pathlib import Path

from benchmarks.search_runs import JOBS, Optuna, RandomSearch, arena_problems, play, seed_range, start_rusa  # isort: skip
from benchmarks.search_problems import HELD_OUT, held_out_tables

TUNERS = {"auto": start_rusa, "tpe": partial(Optuna, sampler="TPESampler"), "gp": partial(Optuna, sampler="GPSampler")}
RANDOM_RUNS = 30


def random_gap(problem):
    gaps = [dict(play(problem, RandomSearch(problem, seed), seed))[JOBS] for seed in range(RANDOM_RUNS)]
    return statistics.median(gap for gap in gaps if gap < math.inf)


def measure(problem, start, seeds, scale):
    """Regret at 50 and at 100 jobs, and CPU seconds a run."""
    start(problem, 0)  # so that imports are not timed
    began = time.process_time()
    runs = [dict(play(problem, start(problem, seed), seed)) for seed in seeds]
    seconds = (time.process_time() - began) / len(seeds)
    regrets = [[min(10, max(0.01, run[jobs] / scale)) for run in runs] for jobs in (50, JOBS)]
    return *map(statistics.geometric_mean, regrets), seconds


def show(label, cells):
    print(
        f"{label:<18}" + "".join(f"{early:9.3f}{late:7.3f}{seconds:7.1f}" for early, late, seconds in cells), flush=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--arena", type=Path)
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=["auto"])
    parser.add_argument("--seeds", type=seed_range, default="0-4")
    parser.add_argument("--only", nargs="+")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    suite = (
        arena_problems(args.arena) if args.arena else HELD_OUT + (held_out_tables(args.tables) if args.tables else [])
    )
    print(" " * 18 + "".join(f"{name + ' 50':>9}{100:7}{'CPU s':>7}" for name in args.tuners))
    rows = []
    for problem in suite:
        if not args.only or problem.name in args.only:
            scale = random_gap(problem)
            rows.append([measure(problem, TUNERS[name], args.seeds, scale) for name in args.tuners])
            show(problem.name, rows[-1])
    show(
        "geometric mean",
        [map(statistics.geometric_mean, zip(*cells, strict=True)) for cells in zip(*rows, strict=True)],
    )


if __name__ == "__main__":
    main()
