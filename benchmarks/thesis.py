"""The thesis's own test problems (chapter 6 and 7.2), as medians and quartiles over seeds, and proposal times.

    python -m benchmarks.thesis [--seeds 30] [--first-seed 0] [--only branin bounded zdt fill speed]

Exits with 1 if a median misses its floor.
"""

import argparse
import math
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import moocore
import numpy as np

from rusa_tui import Tuner

Row = dict[str, Any]
Solver = Callable[[Row], Row]

BATCH = 5
COST = {"cost": {"goal": "min"}}
BRANIN_SPACE = {"x1": {"type": "float", "min": -5, "max": 10}, "x2": {"type": "float", "min": 0, "max": 15}}
BRANIN_MINIMA = [(-math.pi, 12.275), (math.pi, 2.275), (3 * math.pi, 2.475)]
ZDT_CORNER = (1.1, 2.0)
ZDT_VOLUMES = {1: 2.2 - 1 / 3, 2: 2.2 - 2 / 3}  # the corner's box, less the area under the true front


@dataclass(frozen=True)
class Figure:
    name: str
    values: list[float]
    at_least: float | None = None
    at_most: float | None = None

    def holds(self, value: float) -> bool:
        return (self.at_least is None or value >= self.at_least) and (self.at_most is None or value <= self.at_most)

    def __str__(self) -> str:
        low, median, high = np.percentile(self.values, [25, 50, 75])
        line = f"{self.name:<56}{median:>8.3f}  (quartiles {low:.3f}, {high:.3f})"
        if self.at_least is None and self.at_most is None:
            return line
        floor = f"<= {self.at_most:g}" if self.at_least is None else f">= {self.at_least:g}"
        verdict = "ok" if self.holds(statistics.median(self.values)) else "MISSED"
        return f"{line}  {floor:<7}{verdict} ({sum(map(self.holds, self.values))} of {len(self.values)} seeds)"


def cube(size: int) -> Row:
    return {f"x{i}": {"type": "float", "min": 0, "max": 1} for i in range(size)}


def branin(setting: Row) -> Row:
    """Equation 59 with the 5.1 that its stated minima need, and the two bounded KPIs of equation 60."""
    x1, x2 = setting["x1"], setting["x2"]
    valley = x2 - 5.1 / (4 * math.pi**2) * x1**2 + 5 / math.pi * x1 - 6
    cost = valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x1) + 10
    return {"cost": cost, "g1": x2 - (x1 - 1) ** 2 / 2, "g2": 10 - x2 - 1.5 * x1}


def run(tuner: Tuner, solver: Solver, jobs: int) -> list[Row]:
    """Each job's setting and KPIs together, in the order proposed."""
    rows: list[Row] = []
    while len(rows) < jobs:
        for setting in tuner.ask(min(BATCH, jobs - len(rows))):
            tuner.tell(setting, kpis := solver(setting))
            rows.append(setting | kpis)
    return rows


def branin_figures(seeds: range) -> Iterator[Figure]:
    for strategy in ("nqf", "nnqf"):
        runs = [run(Tuner(BRANIN_SPACE, COST, 25, BATCH, strategy, seed), branin, 25) for seed in seeds]
        best = [min(row["cost"] for row in rows) for rows in runs]
        yield Figure(f"6.1 Branin, {strategy}: best of 25 jobs", best, at_most=0.8)
        misses = [max(min(math.dist(m, (r["x1"], r["x2"])) for r in rows) for m in BRANIN_MINIMA) for rows in runs]
        floor = 1.5 if strategy == "nqf" else None
        yield Figure(f"6.1 Branin, {strategy}: farthest minimum from a job", misses, at_most=floor)


def bounded_figures(seeds: range) -> Iterator[Figure]:
    kpis = COST | {"g1": {"min": 0}, "g2": {"min": 0}}
    runs = [run(Tuner(BRANIN_SPACE, kpis, 25, BATCH, "nnqf", seed), branin, 25) for seed in seeds]
    feasible = [float(sum(min(row["g1"], row["g2"]) >= 0 for row in rows[-10:])) for rows in runs]
    yield Figure("6.2 bounded Branin, nnqf: feasible of the last 10", feasible, at_least=8)


def zdt_share(number: int, size: int, jobs: int, seed: int) -> float:
    def zdt(setting: Row) -> Row:
        first, *others = setting.values()
        g = 1 + 9 * statistics.fmean(others)
        return {"f1": first, "f2": g * (1 - (first / g) ** (0.5 if number == 1 else 2))}

    goals = {"f1": {"goal": "min"}, "f2": {"goal": "min"}}
    rows = run(Tuner(cube(size), goals, jobs, BATCH, "nnqf", seed), zdt, jobs)
    return float(moocore.hypervolume([[row["f1"], row["f2"]] for row in rows], ref=ZDT_CORNER)) / ZDT_VOLUMES[number]


def zdt_figures(seeds: range) -> Iterator[Figure]:
    for number, size, jobs in ((1, 3, 50), (2, 3, 50), (1, 5, 75)):
        shares = [zdt_share(number, size, jobs, seed) for seed in seeds]
        yield Figure(f"6.3 ZDT{number}, {size} parameters, {jobs} jobs, nnqf: hypervolume", shares, at_least=0.9)


def fill_errors(stops: tuple[int, ...], seed: int) -> list[float]:
    """At each stop, the mean e2 of equation 61 on settings that never run."""
    unseen = [{"x1": x1, "x2": x2} for x1, x2 in np.random.default_rng(seed).uniform((-5, 0), (10, 15), (200, 2))]
    truths = np.array([branin(setting)["cost"] for setting in unseen])
    tuner = Tuner(BRANIN_SPACE, COST, stops[-1], BATCH, "fill", seed)
    errors = []
    for jobs in np.diff((0, *stops)):
        run(tuner, branin, jobs)
        predictions = np.array([kpis["cost"] for kpis in tuner.expected(unseen)])
        errors.append(float(np.abs(predictions - truths).mean() / np.ptp(truths)))
    return errors


def fill_figures(seeds: range) -> Iterator[Figure]:
    stops = (10, 20, 30, 50)
    earlier = None
    for jobs, errors in zip(stops, np.transpose([fill_errors(stops, seed) for seed in seeds]), strict=True):
        percents = (100 * errors).tolist()
        yield Figure(f"7.2 Branin, fill: % error on unseen settings, {jobs} jobs", percents, at_most=earlier)
        earlier = round(statistics.median(percents), 2)


def proposal_seconds(strategy: str, seed: int) -> float:
    rng = np.random.default_rng(seed)
    centres = rng.random((6, 10))
    kpis = COST | {f"g{i}": {"max": 1.5} for i in range(5)}
    tuner = Tuner(cube(10), kpis, 120, BATCH, strategy, seed)
    for point in rng.random((100, 10)):
        values = ((point - centres) ** 2).sum(axis=1)
        tuner.tell(dict(zip(cube(10), point, strict=True)), dict(zip(kpis, values, strict=True)))
    start = time.process_time()
    tuner.ask(BATCH)
    return time.process_time() - start


def speed_figures(seeds: range) -> Iterator[Figure]:
    """Five jobs after 100, with 10 parameters and 5 bounds. Seconds depend on the machine, so they have no floor."""
    reference = None
    for strategy in ("nnqf", "nqf", "cors", "gutmann", "fill"):
        seconds = [proposal_seconds(strategy, seed) for seed in seeds[:5]]
        reference = reference or statistics.median(seconds)
        yield Figure(f"CPU s for five jobs, {strategy} ({statistics.median(seconds) / reference:.1f} x nnqf)", seconds)


PARTS = {
    "branin": branin_figures,
    "bounded": bounded_figures,
    "zdt": zdt_figures,
    "fill": fill_figures,
    "speed": speed_figures,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=30, help="how many")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    missed = False
    for part in arguments.only:
        for figure in PARTS[part](range(arguments.first_seed, arguments.first_seed + max(arguments.seeds, 1))):
            print(figure, flush=True)
            missed |= not figure.holds(statistics.median(figure.values))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
