"""CBC's CPU time on a model, with the optimum held as a bound."""

import gzip
import hashlib
import math
import re
import resource
import subprocess
from pathlib import Path
from statistics import geometric_mean

from benchmarks.studies.store import Store
from benchmarks.studies.study import Study
from benchmarks.studies.tuning import Row, Trace, baseline, best_jobs

TIMINGS = 3
PATIENCE = 5  # a job is stopped at this many times the default's CPU time
# The defaults are those that CBC 2.10 shows for `-NAME??`.
_CHOICES = {
    "cuts": ["on", "off", "root", "ifmove"],
    "heuristics": ["on", "off"],
    "preprocess": ["sos", "off", "on", "equal"],
    "presolve": ["on", "off", "more"],
    "dualPivot": ["automatic", "dantzig", "steepest"],
    "scaling": ["automatic", "off", "geometric"],
    "perturbation": ["on", "off"],
    "nodeStrategy": ["fewest", "hybrid", "depth"],
}
PARAMETERS = {name: {"type": "choice", "values": values, "default": values[0]} for name, values in _CHOICES.items()} | {
    "strong": {"type": "int", "min": 0, "max": 20, "default": 5},
    "trust": {"type": "int", "min": 0, "max": 20, "default": 5},
}
DEFAULTS = baseline(PARAMETERS)


def cbc_study(source: Path, others: list[Path], work: Path, jobs: Store) -> Study:
    model = unpacked(source, work)
    base = jobs.get([model.name, DEFAULTS], lambda: run_cbc(model, DEFAULTS))
    if base is None:
        raise SystemExit(f"{source}: CBC finds no optimum at its defaults. Give a model that it can solve.")
    kpis = {"seconds": {"goal": "min"}, "objective": {"max": _just_above(base["objective"])}}

    def solve(setting: Row, seed: int) -> Row | None:
        return jobs.get([model.name, setting], lambda: run_cbc(model, setting, PATIENCE * base["seconds"] + 1))

    def judge(trace: Trace, method: str) -> dict[str, float]:
        winner = best_jobs(trace, kpis)[0][0]
        figures = {"speed-up": _speed_up(model, winner, TIMINGS)}
        if method == "auto":
            figures |= {f"speed-up on {stem(path)}": _speed_up(unpacked(path, work), winner, 1) for path in others}
        return figures

    return Study("cbc", model.name, PARAMETERS, kpis, solve, judge, "speed-up")


def run_cbc(model: Path, setting: Row, limit: float = 3600) -> Row | None:
    # A flag at its default is left out: naming even `-cuts on` changes what CBC does.
    flags = [word for name, value in setting.items() if value != DEFAULTS[name] for word in (f"-{name}", str(value))]
    before = _cpu_of_children()
    command = ["sh", "-c", f'ulimit -t {math.ceil(limit)}; exec "$@"', "sh", "cbc", str(model), *flags, "-solve"]
    output = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
    objective = re.search(r"Result - Optimal solution found\s+Objective value:\s+(\S+)", output)
    return {"seconds": _cpu_of_children() - before, "objective": float(objective[1])} if objective else None


def _speed_up(model: Path, setting: Row, timings: int) -> float:
    """Timed afresh, in turn with the defaults. 0 if the optimum is missed or the time runs out."""
    ratios = []
    for _ in range(timings):
        default = run_cbc(model, DEFAULTS)
        tuned = default and run_cbc(model, setting, PATIENCE * default["seconds"] + 1)
        if not tuned or tuned["objective"] > _just_above(default["objective"]):
            return 0.0
        ratios.append(default["seconds"] / tuned["seconds"])
    return geometric_mean(ratios)


def _just_above(optimum: float) -> float:
    return optimum + 1e-6 * max(abs(optimum), 1)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def stem(path: Path) -> str:
    return path.name.partition(".")[0]


def unpacked(source: Path, work: Path) -> Path:
    """So that unpacking is not timed."""
    content = gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()
    model = work.absolute() / f"{hashlib.sha256(content).hexdigest()[:8]}-{source.name.removesuffix('.gz')}"
    if not model.exists() or model.stat().st_size != len(content):
        model.write_bytes(content)
    return model
