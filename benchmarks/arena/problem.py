"""A tuning problem: a search space, KPIs, and a cheap function in place of the job."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

Setting = dict[str, object]
Kpis = dict[str, float]
MINIMISE = {"goal": "min"}
COST = {"cost": MINIMISE}
BOOL = {"type": "bool"}


@dataclass(frozen=True)
class Problem:
    """`parameters` and `kpis` are spelled like the tables of an experiment file."""

    name: str
    parameters: dict[str, dict]
    kpis: dict[str, dict]
    run: Callable[[Setting], Kpis | None]  # None: the job failed
    best: float  # the lowest known cost; with several goals, minus the best known hypervolume
    reference: tuple[float, ...] | None = None  # the corner that hypervolume is measured from
    noise: float = 0  # added to the cost that a tuner is told; it is judged on the true cost of its advice

    @property
    def objectives(self) -> list[str]:
        return [name for name, kpi in self.kpis.items() if "goal" in kpi]

    def violations(self, kpis: Kpis) -> dict[str, float]:
        """One figure for each bound, at most zero where the bound holds."""
        found = {}
        for name, kpi in self.kpis.items():
            if "min" in kpi:
                found[f"{name}_min"] = kpi["min"] - kpis[name]
            if "max" in kpi:
                found[f"{name}_max"] = kpis[name] - kpi["max"]
        return found

    def allows(self, kpis: Kpis | None) -> bool:
        return kpis is not None and all(value <= 0 for value in self.violations(kpis).values())

    def job(self, setting: Setting, rng) -> Kpis | None:
        """What a tuner is told."""
        if (results := self.run(setting)) is None:
            return None
        told = {name: float(results[name]) for name in self.kpis}
        return told | {"cost": told["cost"] + self.noise * rng.normal()} if self.noise else told


def real(low: float, high: float, **keys) -> dict:
    return {"type": "float", "min": float(low), "max": float(high), **keys}


def whole(low: int, high: int, **keys) -> dict:
    return {"type": "int", "min": low, "max": high, **keys}


def choice(*values, **keys) -> dict:
    return {"type": "choice", "values": list(values), **keys}


def replay(name: str, path: Path, inputs: int, kpis: dict, read: Callable[[list[float]], Kpis]) -> Problem:
    """Measured results. The first `inputs` columns become ordered levels, and an empty cell is a failed job."""
    with path.open(newline="") as lines:
        rows = [list(map(float, row)) for row in list(csv.reader(lines))[1:] if all(row)]
    levels = [sorted({row[i] for row in rows}) for i in range(inputs)]
    results = {tuple(map(list.index, levels, row)): read(row[inputs:]) for row in rows}
    space = {f"x{i}": whole(0, len(values) - 1) for i, values in enumerate(levels)}
    problem = Problem(name, space, kpis, lambda setting: results.get(tuple(setting[x] for x in space)), math.nan)
    return replace(problem, best=min(result["cost"] for result in results.values() if problem.allows(result)))
