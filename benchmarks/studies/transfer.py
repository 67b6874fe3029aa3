"""Whether advice holds on unseen cases: tuning over several instances or seeds, beside tuning on one.

    python -m benchmarks.studies.transfer --timetable DIR --train A.mps B.mps --test C.mps D.mps

Every job is kept under --work, so the same command resumes. Exits with 1 if the rostering floor is missed.
"""

import argparse
import os
import shutil
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.studies import cbc
from benchmarks.studies.crew import rostering_problem
from benchmarks.studies.store import Store
from benchmarks.studies.tuning import FIRST_SEED, Row, baseline
from benchmarks.studies.whole_run import Solve, experiment_of, whole_run
from rusa_tui.analysis.paired import paired_change
from rusa_tui.analysis.verdict import Verdict
from rusa_tui.crew.legs import Timetable
from rusa_tui.crew.pairing.rules import Rules
from rusa_tui.crew.pairing.solver import solve as solve_pairing
from rusa_tui.crew.timetable import read_timetable
from rusa_tui.crew.weeks import invented_weeks, whole_weeks
from rusa_tui.exchange.demo.inputs import fingerprint, read_tables
from rusa_tui.exchange.demo.texts import weekly_pairing_text
from rusa_tui.experiment.toml.parsing import parse_toml
from rusa_tui.formats.errors import RusaError

NAMES = ["rostering", "bundled", "weeks", "cbc"]
NEW_SEEDS, ROSTERING_FLOOR = 12, -0.15


def rostering(options: argparse.Namespace, jobs: Store) -> float:
    """Prints the table, and returns the change that tuning over seeds gives."""
    parameters, solve = rostering_problem(options.timetable, options.rostering_days, options.work, jobs)

    def ratio(seeds: str, seed: int) -> float:
        """Each tuning has new seeds of its own, so that the interval allows for their luck too."""
        search = {"jobs": options.rostering_jobs, "seed": seed, "seeds": seeds, "validate": 0}
        experiment = experiment_of(parameters, {"cost": {"goal": "min"}}, **search)
        advice = whole_run(experiment, lambda setting, _, own: solve(setting, own)).outcome.setting
        unseen = range(100 * seed + 1, 100 * seed + 1 + NEW_SEEDS)
        return geometric_mean(solve(advice, new)["cost"] / solve(baseline(parameters), new)["cost"] for new in unseen)

    print("| Rostering | On twelve new seeds (90% interval) | Best and worst tuning | Worse than the defaults |")
    print("|---|---|---|---|")
    changes = {}
    for seeds, label in (("vary", "tuned over seeds"), ("fixed", "tuned on one seed")):
        ratios = [ratio(seeds, options.first_seed + number) for number in range(options.rostering_tunings)]
        changes[seeds], worse = paired_change([[(it, 1)] for it in ratios]), sum(it > 1 for it in ratios)
        print(f"| {label} | {changes[seeds].describe()} | {_range(ratios)} | {worse} of {len(ratios)} |", flush=True)
    print()
    return changes["vary"].value


def pairing(title: str, problem: str, weeks: Sequence[Timetable], options: argparse.Namespace, jobs: Store) -> None:
    by_name = {f"week {number}": week for number, week in enumerate(weeks, 1)}
    tables = parse_toml(weekly_pairing_text(list(by_name), options.jobs))

    def solve(setting: Row, instance: str | None, seed: int) -> Row:
        return jobs.get([problem, instance, setting], lambda: solve_pairing(by_name[instance], Rules(**setting)).kpis())

    train, test = (tables["instances"][key] for key in ("train", "test"))
    compare(title, tables["parameters"], tables["kpis"], train, test, solve, options)


def set_partitioning(options: argparse.Namespace, jobs: Store) -> None:
    models = {cbc.stem(path): cbc.unpacked(path, options.work) for path in [*options.train, *options.test]}
    train, test = ([cbc.stem(path) for path in paths] for paths in (options.train, options.test))

    def solve(setting: Row, instance: str | None, seed: int) -> Row | None:
        model = models[instance]
        usual = jobs.get([model.name, cbc.DEFAULTS], lambda: cbc.run_cbc(model, cbc.DEFAULTS))
        if usual is None:
            sys.exit(f"{instance}: CBC finds no optimum at its defaults. Give a model that it can solve.")
        limit = cbc.PATIENCE * usual["seconds"] + 1
        if instance in test:  # timed afresh, so that the two jobs of a pair meet the same load
            return cbc.run_cbc(model, setting, limit)
        return jobs.get([model.name, setting], lambda: cbc.run_cbc(model, setting, limit))

    kpis = {"seconds": {"goal": "min"}, "objective": {"min": "-0.0001%", "max": "+0.0001%"}}
    compare("CBC", cbc.PARAMETERS, kpis, train, test, solve, options)


def compare(
    title: str, parameters: Row, kpis: Row, train: list[str], test: list[str], solve: Solve, options: argparse.Namespace
) -> None:
    """Both arms have the same budget and test instances. The single instance is another in each tuning."""
    print(f"| {title} | In the search | On {len(test)} unseen | Range | Failed or broke a bound | Verdicts |")
    print("|---|---|---|---|---|---|")
    for label in (f"tuned on {len(train)}", "tuned on one"):
        verdicts = []
        for seed in range(options.first_seed, options.first_seed + options.tunings):
            own = [train[seed % len(train)]] if label == "tuned on one" else train
            verdicts.append(whole_run(experiment_of(parameters, kpis, own, test, jobs=options.jobs, seed=seed), solve))
        print(f"| {label} | {_summary(verdicts, next(iter(kpis)))} |", flush=True)
    print()


def _summary(verdicts: Sequence[Verdict], goal: str) -> str:
    """Advice to keep the defaults counts as no change."""
    seen = [it.outcome.kpis[goal] / it.results.baseline.kpis[goal] for it in verdicts]
    unseen = [1 + it.change[goal].value if it.validated and goal in it.change else 1 for it in verdicts]
    faults = f"{sum(len(it.faults) for it in verdicts)} of {sum(len(it.pairs) for it in verdicts)} pairs"
    findings = Counter("the defaults" if it.is_baseline else it.finding.value for it in verdicts)
    said = ", ".join(f"{count} {finding}" for finding, count in sorted(findings.items()))
    return f"{geometric_mean(seen) - 1:+.1%} | {geometric_mean(unseen) - 1:+.1%} | {_range(unseen)} | {faults} | {said}"


def _range(ratios: Sequence[float]) -> str:
    return f"{min(ratios) - 1:+.1%} to {max(ratios) - 1:+.1%}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--timetable", type=Path, help="of four weeks or more, for the rostering and weeks studies")
    parser.add_argument("--train", type=Path, nargs="+", help="the models that CBC is tuned on")
    parser.add_argument("--test", type=Path, nargs="+", help="those that it is validated on")
    parser.add_argument("--jobs", type=int, default=40, help="for pairing and CBC")
    parser.add_argument("--tunings", type=int, default=4, help="for pairing and CBC")
    parser.add_argument("--rostering-jobs", type=int, default=60)
    parser.add_argument("--rostering-tunings", type=int, default=12)
    parser.add_argument("--rostering-days", type=int, default=14)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--work", type=Path, default=Path("build/studies"), help="remove it after changing a solver")
    options = parser.parse_args()
    if bool(options.train) != bool(options.test):
        parser.error("give both --train and --test, or neither")
    if options.train and not shutil.which("cbc"):
        parser.error("--train needs the program cbc (Debian: coinor-cbc)")
    jobs, is_missed = Store(options.work / "jobs.jsonl"), False
    if "rostering" in options.only and options.timetable:
        is_missed = rostering(options, jobs) > ROSTERING_FLOOR
    if "bundled" in options.only:
        pairing("Pairing, bundled weeks", "bundled weeks", list(invented_weeks()), options, jobs)
    if "weeks" in options.only and options.timetable:
        problem = f"weeks-{fingerprint(read_tables(options.timetable), None)}"
        weeks = list(whole_weeks(read_timetable(options.timetable)))
        pairing(f"Pairing, {options.timetable.name}", problem, weeks, options, jobs)
    if "cbc" in options.only and options.train:
        set_partitioning(options, jobs)
    if is_missed:
        print(f"MISSED rostering: the advice saves less than {-ROSTERING_FLOOR:.0%}")
    return int(is_missed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (RusaError, OSError) as error:
        sys.exit(str(error))
