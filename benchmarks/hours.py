"""What it gains to prefer quick jobs, where solver time ends the search.

    python -m benchmarks.hours --seeds 100-109

Each seed draws two parameters of an arena problem, and each of them makes a job up to ten times as long, whatever it
does to the cost. So the best setting may be quick or slow. The budget is the time of 50 jobs at random settings.
"""

import argparse
import math
import statistics
from functools import partial

import numpy as np

from benchmarks.arena.problems import problems
from benchmarks.runs import seed_range, with_interval
from rusa_tui import Tuner
from rusa_tui.experiment.space import parse_space
from rusa_tui.search.encoding import Encoding

JOBS, MOST_JOBS, BATCH = 50, 200, 5
LATEST = 30  # jobs, by which the driver plans for the time that is left
LEAST_REGRET = 1e-3  # of that of a median setting


def run_time(problem, rng):
    encoding = Encoding(parse_space(problem.parameters))
    slopes = rng.choice([-1, 1], encoding.dimensions) * (rng.permutation(encoding.dimensions) < 2) * math.log(10)
    settings = [encoding.decode(point) for point in encoding.sample(300, rng)]

    def seconds(setting):
        return math.exp(np.nan_to_num(encoding.encode([setting])[0], nan=0.5) @ slopes)

    costs = [results["cost"] for results in map(problem.run, settings) if results]
    return seconds, JOBS * statistics.fmean(map(seconds, settings)), statistics.median(costs)


def tune(problem, seed, prefer_quick):
    """The regret, as a share of a median setting's, and the number of jobs."""
    rng = np.random.default_rng([seed, *problem.name.encode()])
    seconds, budget, median_cost = run_time(problem, rng)
    told, times = [], []
    while True:
        left = int((budget - sum(times)) / statistics.fmean(times[-LATEST:])) if times else JOBS
        jobs = min(MOST_JOBS, len(told) + max(0, left))
        tuner = Tuner(problem.parameters, problem.kpis, jobs=jobs, seed=seed, _by_hours=prefer_quick)
        for job in told:
            tuner.tell(*job)
        if not (settings := tuner.ask(min(BATCH, jobs - len(told)))):
            break
        for setting in settings:
            if sum(times) < budget:
                times.append(seconds(setting) * math.exp(rng.normal(0, 0.1)))
                results = problem.job(setting, rng)
                told.append((setting, results and results | {"wall_time": times[-1]}))
    best = tuner.best()
    regret = (problem.run(best[0].setting)["cost"] - problem.best) / abs(median_cost - problem.best) if best else 1
    return max(regret, LEAST_REGRET), len(told)


def ratio(column, pairs):
    return statistics.geometric_mean(ours[column] / plain[column] for some in pairs.values() for plain, ours in some)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=seed_range, default="0-4")
    args = parser.parse_args()
    pairs = {}

    def show(name, some):
        print(f"{name:24}", *(f"{with_interval(partial(ratio, column), some):>22}" for column in (0, 1)), flush=True)

    print(f"{'with over without':24} {'regret':>22} {'jobs':>22}")
    for problem in problems(None):
        if not problem.reference:
            pairs[problem.name] = [[tune(problem, seed, quick) for quick in (False, True)] for seed in args.seeds]
            show(problem.name, {problem.name: pairs[problem.name]})
    show("all", pairs)


if __name__ == "__main__":
    main()
