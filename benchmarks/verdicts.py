"""How often a verdict is true, over simulated tunings whose true gain is known. Exits with 1 if a floor is missed.

python -m benchmarks.verdicts [--tunings 200] [--jobs 20] [--first-seed N] [--only NAME ...]
"""

import argparse
import math
import os
import random
import sys
from collections import Counter
from dataclasses import dataclass

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.studies.tuning import FIRST_SEED, Row
from benchmarks.studies.whole_run import experiment_of, whole_run
from rusa_tui.analysis.verdict import Finding, Verdict

PARAMETERS = {name: {"type": "float", "min": 0.0, "max": 1.0, "default": 0.5} for name in "abc"}
SIZES, NOISE = 30, 0.15  # the largest instance over the smallest; the spread of one job's log cost
INTERACTION = 0.5  # the spread of a setting's effect from one instance to the next, as a share of that effect
MOST_BETTER, COVERAGE = 0.07, (0.85, 0.95)


@dataclass(frozen=True)
class World:
    tests: int = 10
    heavy_tails: bool = False
    failures: float = 0.0
    score: str = "relative"


WORLDS = {
    "plain": World(),
    "heavy tails": World(heavy_tails=True),
    "failed jobs": World(failures=0.05),
    "total": World(score="total"),
    "four tests": World(tests=4),
}


def effect(setting: Row, matters: bool) -> float:
    """On log cost. The defaults have none, and the best setting saves 30%."""
    return 4 * ((setting["a"] - 0.8) ** 2 - 0.09) if matters else 0.0


def true_change(setting: Row, world: World, matters: bool) -> float:
    mean = effect(setting, matters)
    return math.expm1(mean + (INTERACTION * mean) ** 2 / 2 * (world.score == "total"))


def simulate(world: World, matters: bool, seed: int, jobs: int) -> Verdict | None:
    def solve(setting: Row, instance: str | None, job_seed: int) -> Row | None:
        own = random.Random(f"{world} {matters} {seed} {instance}")
        size, response = SIZES ** own.random(), own.gauss(1, INTERACTION)
        rng = random.Random(f"{world} {matters} {seed} {instance} {job_seed} {setting}")
        noise = rng.gauss(0, NOISE)
        if world.heavy_tails:  # Student's t with two degrees of freedom, which has no variance
            noise = max(-20.0, min(20.0, noise / math.sqrt(rng.expovariate(1))))
        cost = size * math.exp(response * effect(setting, matters) + noise)
        return None if rng.random() < world.failures else {"cost": cost}

    names = [f"train-{n}" for n in range(8)], [f"test-{n}" for n in range(world.tests)]
    options = {"score": world.score, "jobs": jobs, "seed": seed, "seeds": "vary"}
    return whole_run(experiment_of(PARAMETERS, {"cost": {"goal": "min"}}, *names, **options), solve)


def tally(world: World, matters: bool, seeds: range, jobs: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        if (found := simulate(world, matters, seed, jobs)) and found.validated:
            counts.update(["validated", found.finding.value])
            if (change := found.change.get("cost")) and change.low is not None:
                truth = true_change(found.outcome.setting, world, matters)
                counts.update(intervals=1, held=change.low <= truth <= change.high)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tunings", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--only", nargs="+", choices=WORLDS, default=list(WORLDS))
    options, missed = parser.parse_args(), []
    seeds = range(options.first_seed, options.first_seed + options.tunings)
    print("| World | Nothing matters: validated | `better` | One matters: validated | `better` | Interval holds |")
    print("|---|---|---|---|---|---|")
    for name in options.only:
        idle, real = (tally(WORLDS[name], matters, seeds, options.jobs) for matters in (False, True))
        false, found = (counts[Finding.BETTER.value] / options.tunings for counts in (idle, real))
        held = real["held"] / max(1, real["intervals"])
        print(
            f"| {name} | {idle['validated']} | {false:.1%} | {real['validated']} | {found:.1%} | {held:.1%} |",
            flush=True,
        )
        missed += [name] * (false > MOST_BETTER or not COVERAGE[0] <= held <= COVERAGE[1])
    for name in missed:
        print(f"MISSED {name}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
