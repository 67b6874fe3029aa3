"""From an empty folder, `rusa init` and `rusa run` for each preset, and for MiniSat from a pasted line.

python -m benchmarks.presets [--jobs N] [--keep DIR] [SOLVER...]
"""

import argparse
import json
import random
import resource
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from rusa_tui.analysis.paired import Change, paired_change
from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.driver.output.survey import survey_output
from rusa_tui.experiment.file import load_experiment

SOLVERS = ("cbc", "highs", "scip", "cadical", "minisat")
INSTANCES = 24
LEGS, PAIRINGS = 20, 80
VARIABLES = 200
RETIMING_SEEDS = (1001, 1002)
# MiniSat's own defaults, spelled out.
MINISAT = (
    "minisat -var-decay=0.95 -cla-decay=0.999 -rinc=2.0 -rfirst=100 -phase-saving=2 -ccmin-mode=2 -gc-frac=0.2 -luby"
    " inputs/01.cnf"
)


def covering_model(rng: random.Random) -> str:
    """Choose the cheapest pairings that cover every leg."""
    pairings = [{index % LEGS, *rng.sample(range(LEGS), rng.randint(3, 7))} for index in range(PAIRINGS)]
    costs = (f" + {1000 + 150 * len(legs) + rng.randrange(600)} x{index}" for index, legs in enumerate(pairings))
    rows = (
        f" leg{leg}: " + " + ".join(f"x{index}" for index, legs in enumerate(pairings) if leg in legs) + " >= 1"
        for leg in range(LEGS)
    )
    names = (f" x{index}" for index in range(PAIRINGS))
    return "\n".join(["Minimize", " cost:", *costs, "Subject To", *rows, "Binaries", *names, "End", ""])


def formula(rng: random.Random) -> str:
    """Random 3-SAT, at the ratio of clauses to variables where about half can be satisfied."""
    clauses = [
        " ".join(str(variable * rng.choice((-1, 1))) for variable in rng.sample(range(1, VARIABLES + 1), 3)) + " 0"
        for _ in range(round(4.26 * VARIABLES))
    ]
    return "\n".join([f"p cnf {VARIABLES} {len(clauses)}", *clauses, ""])


def write_inputs(solver: str, folder: Path) -> None:
    make, ending = (formula, "cnf") if solver in ("cadical", "minisat") else (covering_model, "lp")
    (folder / "inputs").mkdir(parents=True)
    for number in range(1, INSTANCES + 1):
        (folder / "inputs" / f"{number:02}.{ending}").write_text(make(random.Random(number)))


def rusa(folder: Path, *arguments: str) -> str:
    done = subprocess.run([sys.executable, "-m", "rusa_tui", *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"rusa {' '.join(arguments)} failed:\n{done.stdout[-2000:]}{done.stderr}")
    return done.stdout


class Run(NamedTuple):
    """One run of a solver, outside RUSA."""

    cpu_seconds: float
    status: str | None
    objective: float | None


def run(command: str, folder: Path) -> Run:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    done = subprocess.run(["sh", "-c", command], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    seconds, survey = used() - before, survey_output(done.stdout)
    objective = survey.values.get("objective")
    return Run(seconds, survey.status, objective and round(objective))  # the costs are whole numbers


def retime(folder: Path, setting: dict[str, Any]) -> list[list[tuple[Run, Run]]]:
    """For each test instance, the setting's and the defaults' runs on new seeds. Load moves CPU time less."""
    loaded = load_experiment(folder / "tune.toml")
    tuned, usual = loaded.space.read(setting), loaded.space.read({})

    def pair(instance: str, seed: int) -> tuple[Run, Run]:
        experiment = replace(loaded, search=replace(loaded.search, seed=seed))
        ours, theirs = (run(command_line(experiment, it, 0, instance), folder) for it in (tuned, usual))
        return ours, theirs

    return [[pair(instance.name, seed) for seed in RETIMING_SEEDS] for instance in loaded.instances.test]


def show(change: Change | None) -> str:
    if change is None:
        return "-"
    return f"{change.value:+.0%}" + ("" if change.low is None else f" ({change.low:+.0%} to {change.high:+.0%})")


def tune(solver: str, folder: Path, jobs: int) -> str:
    write_inputs(solver, folder)
    start = ["--command", MINISAT] if solver == "minisat" else ["--solver", solver]
    rusa(folder, "init", "tune.toml", *start, "--instances", "inputs/*")
    rusa(folder, "run", "tune.toml", "--jobs", str(jobs))
    best = json.loads(rusa(folder, "best", "tune.toml", "--json"))
    change = best["change"].get(load_experiment(folder / "tune.toml").goals[0].name)
    groups = retime(folder, best["setting"])
    pairs = [pair for group in groups for pair in group]
    same = sum(bool(a.status) and (a.status, a.objective) == (b.status, b.objective) for a, b in pairs)
    cells = [
        solver,
        f"{geometric_mean(usual.cpu_seconds for _, usual in pairs):.2f} s",
        len(best["changed"]),
        best["verdict"],
        show(change and Change(**change)),
        f"{best['wins']} of {best['pairs']}",
        show(paired_change([[(a.cpu_seconds, b.cpu_seconds) for a, b in group] for group in groups])),
        f"{same} of {len(pairs)}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", metavar="SOLVER", help=f"of {', '.join(SOLVERS)}; default: all")
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the experiments in DIR")
    options = parser.parse_args()
    print("| Solver | Defaults | Options changed | Verdict | Wall time | Pairs won | CPU time | Same answer |")
    print("|---|--:|--:|---|--:|--:|--:|--:|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for solver in options.solvers or SOLVERS:
            folder = (options.keep or Path(scratch)).absolute() / solver
            row = tune(solver, folder, options.jobs) if shutil.which(solver) else f"| {solver} | not installed |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
