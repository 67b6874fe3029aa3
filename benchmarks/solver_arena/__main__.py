"""Tune real solvers on twelve instances, and score the advice on sixty unseen ones.

    pip install -r benchmarks/solver_arena/requirements.txt
    python -m benchmarks.solver_arena run rusa --seeds 100-109 > ours.jsonl
    python -m benchmarks.solver_arena report ours.jsonl

`results/` holds the recorded runs, and `run` records another. docs/figures/search.md gives the method, and what the
rivals need installed.
"""

import argparse
import json
import math
import statistics
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

from benchmarks.runs import load, seed_range, with_interval
from benchmarks.solver_arena.configurators import BUDGETS, CONFIGURATORS
from benchmarks.solver_arena.scenarios import TRAINING, scenarios, unseen_score


def play(name, scenario, seed, default_score):
    costs = []
    solving, start = 0.0, time.process_time()

    def run(setting, instance, job_seed, cap=None):
        nonlocal solving
        assert instance in TRAINING and len(costs) < sum(BUDGETS) + 10, "a job outside the rules"
        before = time.process_time()
        costs.append(min(scenario.solve(setting, instance, job_seed % 2**30), cap or math.inf))
        solving += time.process_time() - before
        return costs[-1]

    for budget, advice in CONFIGURATORS[name](scenario, run, seed):
        before = time.process_time()
        yield {
            "tuner": name,
            "scenario": scenario.name,
            "seed": seed,
            "jobs": budget,
            "gain": round(default_score - unseen_score(scenario, advice), 5),
            "spent": round(sum(costs[-budget:])),
            "cpu_s": round(before - start - solving, 1),
            "advice": advice,
        }
        solving += time.process_time() - before


def missed(tuner, jobs, table):
    """The share of the best known gain that the advice misses: 0 is the best known setting, and 1 the default."""
    groups = [runs for key, runs in table.items() if key[:2] == (tuner, jobs)]
    return statistics.fmean(statistics.fmean(run["missed"] for run in runs) for runs in groups)


def ratio(jobs, rival, their_jobs, table):
    return missed("rusa", jobs, table) / missed(rival, their_jobs, table)


def work_ratio(jobs, names, table):
    def work(tuner, name):
        return statistics.fmean(run["spent"] for run in table[tuner, jobs, name])

    return statistics.geometric_mean(work("rusa-capped", name) / work("rusa-uncapped", name) for name in names)


def report(runs, suite):
    best_gains, table = {scenario.name: scenario.best_gain for scenario in suite}, defaultdict(list)
    for run in runs:
        if best_gain := best_gains.get(run["scenario"]):
            table[run["tuner"], run["jobs"], run["scenario"]].append(run | {"missed": 1 - run["gain"] / best_gain})
    names = list(dict.fromkeys(tuner for tuner, _, _ in table))

    def row(label, cells):
        print(f"{label:<30}" + "".join(f"{cell:>22}" for cell in cells))

    for jobs in BUDGETS:
        row(f"gain missed after {jobs} jobs", [*best_gains, "all", "worse than default"])
        for name in names:
            own = {key: some for key, some in table.items() if key[:2] == (name, jobs)}
            cells = [
                f"{missed(name, jobs, {key: own[key]}):.2f}" if (key := (name, jobs, scenario)) in own else "-"
                for scenario in best_gains
            ]
            gains = [run["gain"] for some in own.values() for run in some]
            worse = f"{sum(gain < 0 for gain in gains)} of {len(gains)}"
            row(name, [*cells, with_interval(partial(missed, name, jobs), own), worse])
        print()
    if "rusa" in names:
        budgets = [*((jobs, jobs) for jobs in BUDGETS), BUDGETS]
        row("rusa over", (f"our {jobs}, its {theirs}" for jobs, theirs in budgets))
        for rival in names:
            if rival not in ("rusa", "rusa-capped", "rusa-uncapped"):  # the last two ran on fewer scenarios
                row(rival, (with_interval(partial(ratio, jobs, rival, theirs), table) for jobs, theirs in budgets))
    capped = [
        s.name
        for s in suite
        if s.effort and all((n, BUDGETS[0], s.name) in table for n in ("rusa-uncapped", "rusa-capped"))
    ]
    if capped:
        row("work with a cap over without", (with_interval(partial(work_ratio, j, capped), table) for j in BUDGETS))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="play a tuner, and print one JSON line for each run and budget")
    run.add_argument("tuner", choices=CONFIGURATORS)
    run.add_argument("--seeds", type=seed_range, default="0-4", help="a range, such as 0-9")
    compare = commands.add_parser("report", help="compare runs with the recorded ones")
    compare.add_argument("files", nargs="*", type=Path)
    for command in (run, compare):
        command.add_argument("--only", nargs="+", help="the names of some scenarios; cadical-wide runs only if named")
    args = parser.parse_args()
    suite = [s for s in scenarios() if (s.name in args.only if args.only else s.name != "cadical-wide")]
    if args.command == "report":
        paths = [*sorted(Path(__file__).with_name("results").glob("*.jsonl")), *args.files]
        report(load(paths, ("tuner", "scenario", "seed", "jobs")), suite)
        return
    default_scores = [unseen_score(scenario, scenario.default) for scenario in suite]
    for seed in args.seeds:
        for scenario, default_score in zip(suite, default_scores, strict=True):
            for line in play(args.tuner, scenario, seed, default_score):
                print(json.dumps(line), flush=True)


if __name__ == "__main__":
    main()
