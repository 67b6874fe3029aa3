"""CPU time and peak memory of five proposals by `auto` on large experiments, each in a process of its own.

    python -m benchmarks.search_scale

Each has a goal and a bound, and one job in twenty failed. Then it times five proposals after 300 jobs on 50
instances, beside the same on one. Exits with 1 if a figure passes its limit.
"""

import itertools
import multiprocessing
import resource
import sys
import time

from benchmarks.arena.more_problems import at_most_zero
from benchmarks.arena.problem import BOOL, Problem, choice, real, whole
from benchmarks.arena.tuners import TUNERS, Random
from rusa_tui import Tuner

# parameters, jobs, most seconds
SIZES = [(10, 100, 10), (30, 300, 10), (10, 10_000, 10), (300, 300, None)]
MOST_MEGABYTES, MOST_RATIO = 1000, 3
KINDS = [real(0, 1), whole(1, 1000), real(0, 1), BOOL, choice(0, 1, 2, 3), real(0, 1, when="x3")]


def solve(setting):
    x = [float(value) / (1000 if name == "x1" else 1) for name, value in setting.items() if len(name) == 2]
    return None if x[0] > 0.95 else {"cost": sum((v - 0.3) ** 2 for v in x[:5]) + x[0] * x[2], "g0": 0.8 - x[0] - x[1]}


def measure(parameters, jobs):
    space = {f"x{i}": KINDS[i % len(KINDS)] for i in range(parameters)}
    problem = Problem("", space, at_most_zero(1), solve, 0)
    tuner, settings = TUNERS["rusa"](problem, 0), Random(problem, 0).ask(jobs)
    clock = [time.process_time()]
    for setting in settings:
        tuner.tell(setting, solve(setting))
    clock.append(time.process_time())
    asked = tuner.ask(5)
    clock.append(time.process_time())
    assert len(asked) == 5 and not tuner.notes, tuner.notes
    tuner.predict(asked[0])
    clock.append(time.process_time())
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [later - earlier for earlier, later in itertools.pairwise(clock)], megabytes


def over_instances(parameters, count):
    """CPU seconds for five proposals after 300 jobs of the search's own."""
    space = {f"x{i}": KINDS[i % len(KINDS)] for i in range(parameters)}
    tuner = Tuner(space, at_most_zero(1), jobs=400, instances=[str(i) for i in range(count)])
    for _ in range(10):
        for job in tuner.ask_jobs(30):
            kpis = solve(job.setting)
            tuner.tell_job(job, kpis and kpis | {"cost": (1 + kpis["cost"]) * (1 + int(job.instance))})
    began = time.process_time()
    assert len(tuner.ask_jobs(5)) == 5
    return time.process_time() - began


def main():
    print("parameters    jobs  tell s   ask s  predict s     MB")
    missed = False
    for parameters, jobs, most_seconds in SIZES:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            (tell, ask, predict), megabytes = pool.apply(measure, (parameters, jobs))
        print(f"{parameters:10}{jobs:8}{tell:8.1f}{ask:8.1f}{predict:11.1f}{megabytes:7.0f}", flush=True)
        missed |= megabytes > MOST_MEGABYTES or bool(most_seconds and ask > most_seconds)
    for parameters in (10, 30):
        one, fifty = over_instances(parameters, 1), over_instances(parameters, 50)
        print(
            f"{parameters} parameters: {fifty:.2f} s on 50 instances, {one:.2f} s on one, a ratio of {fifty / one:.2f}"
        )
        missed |= fifty > MOST_RATIO * one
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
