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
from typing import Any

from rusa_tui.driver.hosts.job_command import command_line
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


def cpu_seconds(command: str, folder: Path) -> float:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    subprocess.run(["sh", "-c", command], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    return used() - before


def retime(folder: Path, setting: dict[str, Any]) -> tuple[float, float]:
    """On the test instances: the defaults' CPU seconds, and the setting's as a share. Load moves these less."""
    path = folder / "tune.toml"
    loaded, pairs = load_experiment(path), []
    for seed in RETIMING_SEEDS:
        experiment = replace(loaded, search=replace(loaded.search, seed=seed))
        for instance in experiment.instances.test:
            settings = (experiment.space.read({}), experiment.space.read(setting))
            pairs.append([cpu_seconds(command_line(experiment, s, 0, instance.name), folder) for s in settings])
    return geometric_mean(usual for usual, _ in pairs), geometric_mean(tuned / usual for usual, tuned in pairs)


def tune(solver: str, folder: Path, jobs: int) -> str:
    write_inputs(solver, folder)
    start = ["--command", MINISAT] if solver == "minisat" else ["--solver", solver]
    rusa(folder, "init", "tune.toml", *start, "--instances", "inputs/*")
    rusa(folder, "run", "tune.toml", "--jobs", str(jobs))
    best = json.loads(rusa(folder, "best", "tune.toml", "--json"))
    seconds, share = retime(folder, best["setting"])
    change = best["change"].get(load_experiment(folder / "tune.toml").goals[0].name)
    gain = f"{change['value']:+.0%}" if change else "-"
    if change and change["low"] is not None:
        gain += f" ({change['low']:+.0%} to {change['high']:+.0%})"
    cells = [solver, f"{seconds:.2f} s", len(best["changed"]), best["verdict"], gain]
    return "| " + " | ".join(map(str, [*cells, f"{best['wins']} of {best['pairs']}", f"{share - 1:+.0%}"])) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", metavar="SOLVER", help=f"of {', '.join(SOLVERS)}; default: all")
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the experiments in DIR")
    options = parser.parse_args()
    print("| Solver | Defaults' CPU time | Options changed | Verdict | Validated change | Pairs won | CPU time |")
    print("|---|---|---|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for solver in options.solvers or SOLVERS:
            folder = (options.keep or Path(scratch)).absolute() / solver
            row = tune(solver, folder, options.jobs) if shutil.which(solver) else f"| {solver} | not installed |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
