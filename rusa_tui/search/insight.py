"""What the models say about the KPIs: predictions, effects, importance, and how far to trust them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from rusa_tui.experiment.errors import InputError, quoted, suggest
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.values import Setting, Value
from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.history import Table
from rusa_tui.search.kriging import Kriging, fit_kriging

LEAST_JOBS = 3


@dataclass(frozen=True)
class Prediction:
    value: float
    low: float  # nine new jobs in ten fall between low and high
    high: float
    chance: float | None = None  # of meeting the KPI's bounds, if it has any


@dataclass(frozen=True)
class Trust:
    """Each finished setting, predicted from all the others."""

    r2: float  # 1 is perfect; 0 or less is no better than the mean
    coverage: float  # the share inside their 90% interval
    jobs: int


class Insight:
    """Fits a KPI's model when it is first needed."""

    def __init__(
        self, encoding: Encoding, table: Table, kpis: Mapping[str, Kpi], told: Iterable[str], notes: list[str]
    ) -> None:
        self.table = table
        self._encoding = encoding
        self._kpis = {**kpis, **{name: Kpi(name) for name in told if name not in kpis}}
        self._notes = notes
        self._models: dict[str, Kriging] = {}

    def names(self) -> list[str]:
        """The KPIs that enough jobs have reported."""
        _require(sum(len(record.runs) for record in self.table.records), "")
        return [name for name in self._kpis if self._jobs(name) >= LEAST_JOBS]

    def predict(self, name: str, points: Array) -> list[Prediction]:
        model, kpi = self._model(name), self._kpis[name]
        mean, sd = model.predict(self._encoding.features(points))
        sd = np.hypot(sd, model.noise)
        floor = 0 if model.y.min() >= 0 else -np.inf
        chance = ndtr(((np.inf if kpi.max is None else kpi.max) - mean) / sd)
        chance -= ndtr(((-np.inf if kpi.min is None else kpi.min) - mean) / sd)
        rows = np.maximum([mean, mean - 1.645 * sd, mean + 1.645 * sd], floor).T.tolist()
        return [
            Prediction(v, lo, hi, float(p) if kpi.bounded else None)
            for (v, lo, hi), p in zip(rows, chance, strict=True)
        ]

    def outside(self, setting: Setting) -> list[str]:
        self.names()
        outside = []
        for name, value in setting.items():
            seen = {record.setting[name] for record in self.table.records if name in record.setting}
            if self._encoding.space[name].numeric and seen:
                inside = min(map(float, seen)) <= float(value) <= max(map(float, seen))
            else:
                inside = value in seen
            if not inside:
                outside.append(name)
        return outside

    def importance(self, name: str) -> dict[str, float]:
        model, encoding = self._model(name), self._encoding
        first, second = np.random.default_rng(0).random((2, 256, encoding.dimensions))
        base = model.mean(encoding.features(encoding.spread(first)))
        effects = np.full(encoding.dimensions, 1e-300)
        for column in range(encoding.dimensions):
            mixed = first.copy()
            mixed[:, column] = second[:, column]
            effects[column] += np.mean((model.mean(encoding.features(encoding.spread(mixed))) - base) ** 2)
        return dict(zip(encoding.names, (effects / effects.sum()).tolist(), strict=True))

    def effect(self, name: str, parameter: str, around: Setting, count: int) -> list[tuple[Value, Prediction]]:
        encoding = self._encoding
        if encoding.space[parameter].fixed is not None:
            raise InputError(f"{parameter} is fixed, so its effect is unknown. Tune it to see one.")
        axis = encoding.axes[encoding.names.index(parameter)]
        values = list(dict.fromkeys(map(axis.decode, np.linspace(0, 1, count if axis.ordered else axis.levels or 1))))
        points = encoding.snap(encoding.encode([around | {parameter: value} for value in values]))
        return list(zip(values, self.predict(name, points), strict=True))

    def trust(self, name: str) -> Trust:
        model = self._model(name)
        mean, sd = model.leave_one_out()
        errors = model.y - mean
        r2 = 1 - float(np.mean(errors**2)) / model.scale**2
        return Trust(r2, float(np.mean(np.abs(errors) <= 1.645 * sd)), len(errors))

    def _jobs(self, name: str) -> int:
        return sum(name in run for record in self.table.records for run in record.runs)

    def _model(self, name: str) -> Kriging:
        if name not in self._models:
            self.names()
            if name not in self._kpis:
                raise InputError(f"no KPI is named {quoted(name)}. {suggest(str(name), self._kpis)}")
            _require(self._jobs(name), f" that report {name}")
            values = self.table.column(name)
            known = np.isfinite(values)
            features = self._encoding.features(self.table.points[known])
            self._models[name] = fit_kriging(features, values[known], self._encoding.owners)
        return self._models[name]


def _require(jobs: int, which: str) -> None:
    if jobs < LEAST_JOBS:
        there = "is 1" if jobs == 1 else f"are {jobs or 'none'}"
        raise InputError(f"Prediction needs {LEAST_JOBS} finished jobs{which}; there {there}.")
