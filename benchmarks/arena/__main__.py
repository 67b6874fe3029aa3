"""Run tuners on problems with one input (100 jobs, in batches of 5), and compare them.

    python -m benchmarks.arena run rusa --seeds 100-109 --tables DIR > ours.jsonl
    python -m benchmarks.arena report ours.jsonl --tables DIR

`results/` holds the recorded runs, and `run` records another. The problems that replay measured tables are skipped
without `--tables`. docs/figures/search.md gives the method, the tables' sources and what the rivals need installed.
"""

import argparse
import json
import math
import statistics
import sys
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

import moocore
import numpy as np

from benchmarks.arena.more_problems import PRACTICE, held_out
from benchmarks.arena.problems import problems
from benchmarks.arena.tuners import BUDGET, PARALLEL, TUNERS, Unsupported
from benchmarks.runs import load, seed_range, with_interval

SUITES = {"arena": problems, "held-out": held_out, "practice": lambda tables: PRACTICE}
SOLVED, WORST = 0.01, 10.0  # regret is clipped to this range, as a share of random search's
RANDOM_RUNS = 200


def standing(problem, tuner, jobs):
    """The best feasible cost so far, or minus the hypervolume; None before any feasible job."""
    feasible = [(setting, kpis) for setting, kpis in jobs if problem.allows(kpis)]
    if not feasible:
        return None
    if problem.reference:
        points = [[kpis[name] for name in problem.objectives] for _, kpis in feasible]
        return -moocore.hypervolume(points, ref=problem.reference)
    setting, kpis = min(feasible, key=lambda job: job[1]["cost"])
    if problem.noise:
        return float(problem.run(tuner.best()[0].setting if hasattr(tuner, "best") else setting)["cost"])
    return kpis["cost"]


def play(name, problem, seed):
    tuner, rng = TUNERS[name](problem, seed), np.random.default_rng(seed)
    jobs, trace, start = [], [], time.process_time()
    while len(jobs) < BUDGET:
        if not (settings := tuner.ask(PARALLEL)):
            raise RuntimeError(f"{name} proposed nothing on {problem.name} after {len(jobs)} jobs")
        for setting in settings:
            jobs.append((setting, problem.job(setting, rng)))
            tuner.tell(*jobs[-1])
        trace.append(standing(problem, tuner, jobs))
    return {
        "tuner": name,
        "problem": problem.name,
        "seed": seed,
        "cpu_s": round(time.process_time() - start, 2),
        "repeats": BUDGET - len({repr(sorted(setting.items())) for setting, _ in jobs}),
        "failed": sum(kpis is None for _, kpis in jobs),
        "trace": trace,
    }


def gap(problem, run, jobs):
    value = run["trace"][jobs // PARALLEL - 1]
    return math.inf if value is None else value - problem.best


def regrets(runs, suite):
    """By tuner and problem: for each run, its regret by the number of jobs."""
    found = defaultdict(list)
    for problem in suite:
        gaps = [gap(problem, play("random", problem, seed), BUDGET) for seed in range(RANDOM_RUNS)]
        scale = statistics.median(value for value in gaps if value < math.inf)
        for run in runs:
            if run["problem"] == problem.name:
                shares = {jobs: min(WORST, max(SOLVED, gap(problem, run, jobs) / scale)) for jobs in (50, BUDGET)}
                found[run["tuner"], problem.name].append(shares)
    return dict(found)


def mean(runs, jobs):
    return statistics.geometric_mean(run[jobs] for run in runs)


def ratio(ours, rival, jobs, their_jobs, table):
    """Our regret over the rival's, on the problems that both ran; below 1 is ahead."""
    shared = [problem for tuner, problem in table if tuner == rival and (ours, problem) in table]
    return statistics.geometric_mean(mean(table[ours, p], jobs) / mean(table[rival, p], their_jobs) for p in shared)


def report(runs, suite, ours):
    table = regrets(runs, suite)
    names = list(dict.fromkeys(tuner for tuner, _ in table))

    def row(label, cells, width=12):
        print(f"{label:<24}" + "".join(f"{cell:>{width}}" for cell in cells))

    for jobs in (50, BUDGET):
        row(f"regret after {jobs} jobs", names)
        for p in suite:
            row(p.name, (f"{mean(table[n, p.name], jobs):.3f}" if (n, p.name) in table else "-" for n in names))
        print()
    played = [[run for run in runs if run["tuner"] == name and (name, run["problem"]) in table] for name in names]
    row("runs", map(len, played))
    row("CPU s a run, median", (f"{statistics.median(run['cpu_s'] for run in some):.1f}" for some in played))
    for key in ("repeats", "failed"):
        row(f"{key}, mean", (f"{statistics.mean(run[key] for run in some):.1f}" for some in played))
    if ours in names:
        budgets = (50, 50), (BUDGET, BUDGET), (50, BUDGET)
        print()
        row(f"{ours} over", (f"our {jobs}, its {theirs}" for jobs, theirs in budgets), 24)
        for rival in names:
            if rival != ours:
                both = {key: some for key, some in table.items() if key[0] in (ours, rival)}
                row(rival, (with_interval(partial(ratio, ours, rival, *pair), both) for pair in budgets), 24)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="play a tuner, and print one JSON line a run")
    run.add_argument("tuner", choices=TUNERS)
    run.add_argument("--seeds", type=seed_range, default="0-4", help="a range, such as 0-9")
    compare = commands.add_parser("report", help="compare runs with the recorded ones")
    compare.add_argument("files", nargs="*", type=Path)
    compare.add_argument("--ours", default="rusa")
    for command in (run, compare):
        command.add_argument("--suite", choices=SUITES, default="arena")
        command.add_argument("--tables", type=Path, help="the folder of the measured tables")
        command.add_argument("--only", nargs="+", help="the names of some problems")
    args = parser.parse_args()
    suite = [problem for problem in SUITES[args.suite](args.tables) if not args.only or problem.name in args.only]
    if args.command == "report":
        paths = [*sorted(Path(__file__).with_name("results").glob("*.jsonl")), *args.files]
        report(load(paths, ("tuner", "problem", "seed")), suite, args.ours)
        return
    for seed in args.seeds:
        for problem in suite:
            try:
                print(json.dumps(play(args.tuner, problem, seed)), flush=True)
            except Unsupported:
                print(f"{args.tuner} cannot run {problem.name}", file=sys.stderr)


if __name__ == "__main__":
    main()
