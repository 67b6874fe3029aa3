"""What the models say about the KPIs: predictions, effects, importance, and how far to trust them."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.values import Setting, Value
from rusa_tui.search.encoding import Array, Encoding, Indices
from rusa_tui.search.models.kpi_model import KpiModel, Prediction, Trust
from rusa_tui.search.models.kriging import FIT_ROWS
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.run_history import LARGEST, Table
from rusa_tui.search.subsets import best_first, thinned

LEAST_JOBS = 3
_MODEL_ROWS = 900
_MANY_KPIS = 20  # past this, fewer rows keep all the models in memory
_REPEATS = 5
_SAMPLES = 256


class Insight:
    """Answers questions about the KPIs from a model of each. Fits a KPI's model when it is first needed."""

    def __init__(
        self, encoding: Encoding, table: Table, kpis: Mapping[str, Kpi], told: Iterable[str], notes: list[str]
    ) -> None:
        self.table = table
        self._encoding = encoding
        self._kpis = {**kpis, **{name: Kpi(name) for name in told if name not in kpis}}
        self._notes = notes
        self._models: dict[str, KpiModel] = {}

    def names(self) -> list[str]:
        """The KPIs that enough jobs have reported."""
        _require(self._jobs(None), "")
        return [name for name in self._kpis if self._jobs(name) >= LEAST_JOBS]

    def predict(self, name: str, points: Array, instance: str | None = None) -> list[Prediction]:
        return self._model(name).predict(self._encoding.features(points))

    def change(self, name: str, points: Array, references: Array) -> list[tuple[float, float, float]]:
        """Each point's result as a change from its reference's, in shares of that, with a 90% interval."""
        changes = []
        for ours, theirs in zip(self.predict(name, points), self.predict(name, references), strict=True):
            below = math.hypot(ours.value - ours.low, theirs.high - theirs.value)
            above = math.hypot(ours.high - ours.value, theirs.value - theirs.low)
            gap, base = ours.value - theirs.value, abs(theirs.value) or math.inf
            changes.append((gap / base, (gap - below) / base, (gap + above) / base))
        return changes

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
        """Total effects, by Jansen's estimator. All are 0 for a KPI that never varied."""
        encoding = self._encoding
        rng = np.random.default_rng(0)
        first, second = self._explored_sample(rng), self._explored_sample(rng)
        conditions = {parent for when in encoding.space.conditional.values() for parent in when.names}
        snapped = encoding.snap(first)
        base = self._values(name, snapped)
        effects = np.zeros(encoding.dimensions)
        for column, parameter in enumerate(encoding.names):
            mixed = (first if parameter in conditions else snapped).copy()
            mixed[:, column] = np.where(np.isnan(mixed[:, column]), np.nan, second[:, column])
            mixed = encoding.snap(mixed) if parameter in conditions else mixed
            effects[column] = np.mean((self._values(name, mixed) - base) ** 2)
        shares = dict(zip(encoding.names, (effects / (effects.sum() or 1)).tolist(), strict=True))
        return {parameter.name: shares[parameter.name] for parameter in encoding.space.tuned}

    def effect(self, name: str, parameter: str, around: Setting, count: int) -> list[tuple[Value, Prediction]]:
        encoding = self._encoding
        if encoding.space[parameter].fixed is not None:
            raise InputError(f"{parameter} is fixed, so its effect is unknown. Tune it to see one.")
        axis = encoding.axes[encoding.names.index(parameter)]
        values = list(
            dict.fromkeys(map(axis.decode, np.linspace(0, 1, count if axis.parameter.numeric else axis.levels or 1)))
        )
        points = encoding.encode([around | {parameter: value} for value in values])
        snapped = encoding.snap(points)  # only for what the values switch on and off: `around` may be off the grid
        points = np.where(np.isnan(points) | np.isnan(snapped), snapped, points)
        return list(zip(values, self.predict(name, points), strict=True))

    def trust(self, name: str) -> Trust:
        return self._model(name).trust()

    def _explored_sample(self, rng: np.random.Generator) -> Array:
        """Points with every parameter set, each within what jobs have tried: the model only guesses beyond."""
        sample = np.zeros((_SAMPLES, self._encoding.dimensions))
        for column, axis in enumerate(self._encoding.axes):
            seen = np.unique(self.table.points[:, column])
            seen = seen[(seen >= 0) & (seen <= 1)]
            if len(seen) and axis.ordered:
                even = rng.permutation((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
                sample[:, column] = axis.snap(seen[0] + axis.spread(even).clip(0, 1) * (seen[-1] - seen[0]))
            elif len(seen):
                sample[:, column] = rng.permutation(np.resize(seen, _SAMPLES))
        return sample

    @cached_property
    def _order(self) -> Indices:
        chosen = [kpi for kpi in self._kpis.values() if kpi.chosen]
        return best_first(chosen, np.column_stack([self.table.column(k.name) for k in chosen]), self.table.eligible)

    def _values(self, name: str, points: Array) -> Array:
        """Point predictions, in units of the results' spread."""
        model = self._model(name)
        return model.values(self._encoding.features(points)) / model.fit.warp.span

    def _jobs(self, name: str | None) -> int:
        """The finished jobs that gave this KPI, or any."""
        return sum(name is None or name in run for record in self.table.records for run in record.runs)

    def _kpi(self, name: str) -> Kpi:
        """Raises unless it can be modelled."""
        _require(self._jobs(None), "")
        if name not in self._kpis:
            raise InputError(f"no KPI is named {quoted(name)}. {suggest(str(name), self._kpis)}")
        _require(self._jobs(name), f" that report {name}")
        return self._kpis[name]

    def _model(self, name: str) -> KpiModel:
        if name not in self._models:
            self._kpi(name)
            self._models[name] = self._fit(name)
            self._notes.extend(note for note in self._models[name].fit.note(name) if note not in self._notes)
        return self._models[name]

    def _fit(self, name: str) -> KpiModel:
        known = self._order[np.isfinite(self.table.column(name))[self._order]]
        features = self._encoding.features(self.table.points[known])
        limit = _MODEL_ROWS if len(self._kpis) <= _MANY_KPIS else FIT_ROWS
        rows: list[int] = []
        values: list[float] = []
        for row in thinned(features, np.arange(len(known)), limit):
            # Repeats that differ show the noise. Equal ones would pass a rough solver off as a smooth one.
            results = sorted(run[name] for run in self.table.records[known[row]].runs if name in run)
            results = results[:1] if results[0] == results[-1] else _spread_out(results)
            rows += [row] * len(results)
            values += results
        return KpiModel(
            self._kpis[name],
            features[rows],
            np.array(values, dtype=float).clip(-LARGEST, LARGEST),
            Terms.of(self._encoding),
        )


def _spread_out(results: list[float]) -> list[float]:
    if len(results) <= _REPEATS:
        return results
    return [float(value) for value in np.quantile(results, (np.arange(_REPEATS) + 0.5) / _REPEATS)]


def _require(jobs: int, which: str) -> None:
    if jobs < LEAST_JOBS:
        there = "is 1" if jobs == 1 else f"are {jobs or 'none'}"
        raise InputError(f"Prediction needs {LEAST_JOBS} finished jobs{which}; there {there}.")
