"""The search on long lists of options, with made-up run times.

    python -m benchmarks.wide_spaces [--cplex cplex12.6.pcs] [--seeds 0-9] [--only NAME...] [--cap]

Each seed draws which options matter. The CPLEX problems need that solver's list of options, which is
test/test_searchspaces/cplex12.6.pcs in the ConfigSpace project's repository; they are skipped without it.
"""

import argparse
import math
import random
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.runs import seed_range
from rusa_tui import Tuner
from rusa_tui.exchange.spaces import read_space
from rusa_tui.experiment.space import parse_space

JOBS, BATCH = 100, 5


@dataclass
class Problem:
    parameters: dict
    log_time: Callable[[dict], float]  # 0 at the defaults
    best: float
    noise: float = 0.03
    limit: float = math.inf  # times the default's run time


def eighty_options(rng):
    """Each has 2 to 4 values. Six have one value that saves 8 to 25%, and 24 cost 5 to 50% at any other value."""
    values = {f"o{i}": [f"v{k}" for k in range(rng.randint(2, 4))] for i in range(80)}
    names = rng.sample(list(values), 30)
    effects = {(name, rng.choice(values[name][1:])): math.log(1 - rng.uniform(0.08, 0.25)) for name in names[:6]}
    best = sum(effects.values())
    effects |= {(name, value): math.log(1 + rng.uniform(0.05, 0.5)) for name in names[6:] for value in values[name][1:]}
    parameters = {name: {"type": "choice", "values": own, "default": own[0]} for name, own in values.items()}
    return Problem(parameters, lambda setting: sum(effects.get(item, 0) for item in setting.items()), best)


def eighty_switches(rng):
    """As above, but each is on or off by default, by chance. So it may help to turn a feature off."""
    defaults = {f"o{i}": rng.random() < 0.5 for i in range(80)}
    names = rng.sample(list(defaults), 30)
    effects = {name: math.log(1 - rng.uniform(0.08, 0.25)) for name in names[:6]}
    best = sum(effects.values())
    effects |= {name: math.log(1 + rng.uniform(0.05, 0.5)) for name in names[6:]}
    parameters = {name: {"type": "bool", "default": default} for name, default in defaults.items()}
    return Problem(parameters, lambda setting: sum(effects[n] for n in names if setting[n] != defaults[n]), best)


def cplex(path, rng, limit):
    """Twenty options cost up to 60% when they are moved, and eight have a value that saves 25%."""
    parameters = read_space(path).tables
    space = parse_space(parameters)
    defaults = space.baseline()
    choices = [p for p in space if p.when is None and len(p.choices) > 1]
    good = {p.name: rng.choice([v for v in p.choices if v != p.default]) for p in rng.sample(choices, 8)}
    others = [p.name for p in space if p.name in defaults and p.name not in good]
    costs = {name: math.log(1 + rng.uniform(0.1, 0.6)) for name in rng.sample(others, 20)}

    def log_time(setting):
        hurt = sum(cost for name, cost in costs.items() if setting.get(name, defaults[name]) != defaults[name])
        return hurt + math.log(0.75) * sum(setting[name] == value for name, value in good.items())

    return Problem(parameters, log_time, 8 * math.log(0.75), limit=limit)


def tune(problem, seed, cap):
    """The share of the gain, the best time over the default's, the options changed, the share cut short, and work."""
    tuner = Tuner(problem.parameters, {"time": {"goal": "min", "cap": cap}}, jobs=JOBS, seed=seed)
    rng, timeouts, work = random.Random(seed), 0, 0
    for _ in range(JOBS // BATCH):
        for job in tuner.ask_jobs(BATCH):
            time = math.exp(problem.log_time(job.setting) + rng.gauss(0, problem.noise))
            limit = min(problem.limit, job.cap or math.inf)
            timeouts, work = timeouts + (time > limit), work + min(time, limit)
            tuner.tell_job(job, {"time": min(time, limit)}, stopped=time > limit)
    advice = tuner.best()[0].setting
    defaults = parse_space(problem.parameters).baseline()
    changed = sum(
        value != defaults.get(name, problem.parameters[name].get("default")) for name, value in advice.items()
    )
    log_time = problem.log_time(advice)
    return log_time / problem.best, math.exp(log_time), changed, timeouts / JOBS, work / JOBS


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cplex", type=Path)
    parser.add_argument("--seeds", type=seed_range, default="0-9")
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--cap", action="store_true")
    args = parser.parse_args()
    problems = {"80-options": eighty_options, "80-switches": eighty_switches}
    if args.cplex:
        problems["cplex-limit"] = lambda rng: cplex(args.cplex, rng, 3)
        problems["cplex"] = lambda rng: cplex(args.cplex, rng, math.inf)
    headings = ("share of the gain", "time / default's", "options changed", "share cut short", "mean job / default's")
    print("mean (range)".ljust(12) + "".join(f"{heading:>24}" for heading in headings))
    for name, make in problems.items():
        if not args.only or name in args.only:
            runs = (tune(make(random.Random(f"{name} {seed}")), seed, args.cap) for seed in args.seeds)
            columns = zip(*runs, strict=True)
            cells = [f"{statistics.mean(column):.2f} ({min(column):.2f} to {max(column):.2f})" for column in columns]
            print(name.ljust(12) + "".join(f"{cell:>24}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
