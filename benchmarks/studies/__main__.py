"""The thesis's studies of crew pairing on one input: tune with each method, and print what was gained.

    python -m benchmarks.studies --timetable DIR

Every job and tuning is kept under --work, so the same command resumes. Exits with 1 if a floor is missed.
"""

import argparse
import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.studies.crew import pairing_studies
from benchmarks.studies.report import Figures, draw_front, mean_ranks, missed_floors, table
from benchmarks.studies.store import Store
from benchmarks.studies.study import Study
from benchmarks.studies.tuning import FIRST_SEED, METHODS, Trace, tune
from rusa_tui.formats.errors import RusaError

NAMES = ["loose", "tight", "front", "prediction"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--timetable", type=Path, required=True)
    parser.add_argument("--days", type=int, default=5, help="of the timetable")
    parser.add_argument("--jobs", type=int, default=50)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--methods", nargs="+", choices=[*METHODS, "fill"], default=[*METHODS, "fill"])
    parser.add_argument("--again", nargs="+", default=[], metavar="METHOD", help="tune anew, as after a change to it")
    parser.add_argument("--work", type=Path, default=Path("build/studies"), help="remove it after changing a solver")
    options = parser.parse_args()
    if min(options.jobs, options.seeds) < 1:
        parser.error("--jobs and --seeds must be at least 1")
    return options


class Runner:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._tunings, self._renewed = options, Store(options.work / "tunings.jsonl"), set()

    def trace(self, study: Study, method: str, seed: int) -> Trace:
        key = ("jobs", study.problem, study.shares_tuning_with or study.name, method, self._options.jobs, seed)
        afresh = method in self._options.again and key not in self._renewed
        self._renewed.add(key)

        def run() -> Trace:
            print(f"{study.name}: {method}, seed {seed}", file=sys.stderr, flush=True)
            return tune(method, study.parameters, study.kpis, study.solve, self._options.jobs, seed)

        return self._tunings.get(key, run, afresh=afresh)

    def figures(self, study: Study, method: str, seed: int) -> dict[str, float]:
        trace = self.trace(study, method, seed)
        key = ("figures", study.problem, study.name, method, self._options.jobs, seed)
        return self._tunings.get(key, lambda: study.judge(trace, method), afresh=method in self._options.again)


def chosen_studies(options: argparse.Namespace) -> list[Study]:
    studies = pairing_studies(options.timetable, options.days, options.work, Store(options.work / "jobs.jsonl"))
    return [study for study in studies if study.name in options.only]


def main() -> int:
    options = parse_arguments()
    runner, results, missed = Runner(options), [], []
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for study in chosen_studies(options):
        methods = [method for method in study.methods if method in options.methods]
        if not methods:
            continue
        figures: Figures = {m: [runner.figures(study, m, seed) for seed in seeds] for m in methods}
        print(table(study, figures), end="\n\n", flush=True)
        results.append((study, figures))
        missed += missed_floors(study, figures)
        if study.name == "front":
            draw_front(
                study, {m: runner.trace(study, m, seeds[0]) for m in methods}, options.work / "pairing-front.png"
            )
    if ranks := mean_ranks(results):
        print("Mean rank:", ", ".join(f"{method} {rank:.2f}" for method, rank in ranks.items()))
    if any(ranks.get("auto", 0) >= rank for method, rank in ranks.items() if method != "auto"):
        missed.append("auto is not ahead overall")
    for floor in missed:
        print(f"MISSED {floor}")
    return 1 if missed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (RusaError, OSError) as error:
        sys.exit(str(error))
