"""The studies of the bundled optimizers. They take the demos' parameters, and solve in this process to save time."""

import math
import tomllib
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, pstdev

import moocore

from benchmarks.studies.store import Store
from benchmarks.studies.study import Study
from benchmarks.studies.tuning import RandomSearch, Row, Trace, baseline, best_jobs
from rusa_tui import Tuner
from rusa_tui.crew.pairing.rules import Rules
from rusa_tui.crew.pairing.solver import solve as solve_pairing
from rusa_tui.crew.pairings_file import read_pairings
from rusa_tui.crew.rostering.crew import make_crew
from rusa_tui.crew.rostering.rules import Problem
from rusa_tui.crew.rostering.search import Tactics, search
from rusa_tui.crew.timetable import read_legs, read_timetable
from rusa_tui.exchange.demo import write_demo
from rusa_tui.exchange.demo.inputs import fingerprint, read_tables

COST, CHANGES = "total rule cost", "aircraft changes"
BLOCK, DEADHEAD, DUTY = "block time per working day", "deadhead time", "duty time per working day"
LONG_TRIPS = "4-day trips"
UNSEEN_SETTINGS = 30


def pairing_studies(path: Path, days: int, work: Path, jobs: Store) -> list[Study]:
    problem, parameters, _ = _demo("pairing", path, days, work)
    timetable = read_timetable(path).first_days(days)

    def solve(setting: Row) -> Row:
        return jobs.get([problem, setting], lambda: solve_pairing(timetable, Rules(**setting)).kpis())

    base = solve(baseline(parameters))

    def bounded(name: str, floors: Row, ceilings: Row) -> Study:
        """Bounds are given as shares of the baseline's values."""
        kpis: Row = {COST: {"goal": "min"}}
        kpis |= {kpi: {"min": math.floor(share * base[kpi])} for kpi, share in floors.items()}
        kpis |= {kpi: {"max": math.floor(share * base[kpi])} for kpi, share in ceilings.items()}
        return Study(name, problem, parameters, kpis, solve, lambda trace, _: _saving(trace, kpis), "cost saved, %")

    loose = bounded("loose", {BLOCK: 0.9}, {DEADHEAD: 1.5, CHANGES: 1.25, DUTY: 1.1, LONG_TRIPS: 1.25})
    tight = bounded("tight", {BLOCK: 0.95}, {DEADHEAD: 1, CHANGES: 0.5, DUTY: 1, LONG_TRIPS: 0.5})
    goals = {COST: {"goal": "min"}, CHANGES: {"goal": "min"}}

    def predict(trace: Trace, method: str) -> dict[str, float]:
        tried = [setting for setting, _ in trace]
        drawn = RandomSearch(parameters, {}, seed=10**6).ask(UNSEEN_SETTINGS + len(tried))
        unseen = [setting for setting in drawn if setting not in tried][:UNSEEN_SETTINGS]
        tuner = Tuner(parameters, loose.kpis, strategy=method)
        for setting, kpis in trace:
            tuner.tell(setting, kpis)
        return _prediction_figures([(tuner.predict(setting), solve(setting)) for setting in unseen], list(loose.kpis))

    return [
        loose,
        tight,
        Study("front", problem, parameters, goals, solve, _hypervolume, "hypervolume"),
        Study(
            "prediction", problem, parameters, loose.kpis, solve, predict,
            methods=("auto", "fill"), shares_tuning_with="loose",
        ),
    ]  # fmt: skip


def rostering_problem(path: Path, days: int, work: Path, jobs: Store) -> tuple[Row, Callable[[Row, int], Row]]:
    """The parameters, and the KPIs of a setting with a seed."""
    name, parameters, folder = _demo("rostering", path, days, work)
    pairings = read_pairings(next(folder.glob("timetable-*/pairings.txt")), read_legs(path))
    problem = Problem(pairings, make_crew(pairings.values()))

    def solve(setting: Row, seed: int) -> Row:
        return jobs.get(
            [name, setting, seed], lambda: problem.kpis(search(problem, Tactics(**setting), seed, lambda _: None))
        )

    return parameters, solve


def _demo(kind: str, timetable: Path, days: int, work: Path) -> tuple[str, Row, Path]:
    name = f"{kind}-{fingerprint(read_tables(timetable), days)}"
    file = write_demo(kind, work / name, timetable=timetable, days=days)
    return name, tomllib.loads(file.read_text())["parameters"], file.parent


def _saving(trace: Trace, kpis: Row) -> dict[str, float]:
    best = best_jobs(trace, kpis)
    if not best:
        return {"cost saved, %": -math.inf, "jobs until feasible": math.inf}
    return {
        "cost saved, %": 100 * (1 - best[0][1][COST] / trace[0][1][COST]),
        "jobs until feasible": next(number for number, job in enumerate(trace, 1) if best_jobs([job], kpis)),
    }


def _hypervolume(trace: Trace, method: str) -> dict[str, float]:
    """The share of a box that the jobs dominate: within 10% of the baseline's cost, and up to thrice its changes."""
    base = trace[0][1]
    points = [((kpis[COST] / base[COST] - 0.9) / 0.2, kpis[CHANGES] / (3 * max(base[CHANGES], 1))) for _, kpis in trace]
    return {"hypervolume": float(moocore.hypervolume(points, ref=[1, 1]))}


def _prediction_figures(pairs: list[tuple[Row, Row]], kpis: list[str]) -> dict[str, float]:
    """An error is the root mean square, over the KPI's own spread: always guessing the mean would give 1."""
    figures, inside = {}, []
    for kpi in kpis:
        error = math.sqrt(fmean((predicted[kpi].value - real[kpi]) ** 2 for predicted, real in pairs))
        figures[f"error in {kpi}"] = error / (pstdev(real[kpi] for _, real in pairs) or 1)
        inside += [predicted[kpi].low <= real[kpi] <= predicted[kpi].high for predicted, real in pairs]
    return figures | {"inside the 90% interval, %": 100 * fmean(inside)}
