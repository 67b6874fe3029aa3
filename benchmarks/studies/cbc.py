"""Ten options of CBC, and its CPU time and optimum on a model."""

import gzip
import hashlib
import math
import re
import resource
import subprocess
from pathlib import Path

from benchmarks.studies.tuning import Row, baseline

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


def run_cbc(model: Path, setting: Row, limit: float = 3600) -> Row | None:
    # A flag at its default is left out: naming even `-cuts on` changes what CBC does.
    flags = [word for name, value in setting.items() if value != DEFAULTS[name] for word in (f"-{name}", str(value))]
    before = _cpu_of_children()
    command = ["sh", "-c", f'ulimit -t {math.ceil(limit)}; exec "$@"', "sh", "cbc", str(model), *flags, "-solve"]
    output = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
    objective = re.search(r"Result - Optimal solution found\s+Objective value:\s+(\S+)", output)
    return {"seconds": _cpu_of_children() - before, "objective": float(objective[1])} if objective else None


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
