"""`Tuner`: ask for settings, tell their results."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from rusa_tui.experiment.kpis import parse_kpis
from rusa_tui.experiment.search_options import parse_search
from rusa_tui.experiment.space import parse_space, setting_key
from rusa_tui.experiment.toml.fields import at, whole_between
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import Setting, Value
from rusa_tui.scoring import Scoreboard
from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.enumeration import every_setting
from rusa_tui.search.filling import design_points, filling_points
from rusa_tui.search.models.insight import Insight
from rusa_tui.search.models.kpi_model import Prediction, Trust
from rusa_tui.search.models.numerics import FIT_ERRORS, modelling
from rusa_tui.search.run_history import RunHistory, read_results
from rusa_tui.search.strategy import Forecaster, Situation, Strategy


@dataclass(frozen=True)
class Result:
    setting: Setting
    kpis: dict[str, float]


class Tuner:
    """Proposes settings for an expensive solver, and learns from their results.

    `parameters` and `kpis` are dicts spelled as in the experiment file, and `search` takes the other
    keys of a strategy. The public methods are ask, tell, predict, hold, release and best.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        kpis: Mapping[str, Any],
        jobs: int = 100,
        parallel: int = 5,
        strategy: str = "auto",
        seed: int = 0,
        forbid: Sequence[str] = (),
        **search: Any,
    ) -> None:
        self._space = parse_space(parameters, forbid)
        self._kpis = parse_kpis(kpis)
        keys = {"jobs": jobs, "parallel": parallel, "strategy": strategy, "seed": seed, **search}
        self._options = parse_search({key: raw for key, raw in keys.items() if raw is not None}, for_tuner=True)
        if not self._space.parameters:
            raise InputError("there are none. Add one to tune.", place=("parameters",))
        if not any(kpi.goal for kpi in self._kpis.values()):
            raise InputError('none is a goal. Give one goal = "min" or "max".', place=("kpis",))
        self._chosen = tuple(kpi for kpi in self._kpis.values() if kpi.chosen)
        self._history = RunHistory(self._space)
        self._strategy = make_strategy(self._options.strategy)
        self.design_size = self._strategy.design_size(self._encoding, self._options)
        self._cached_insight: Insight | None = None
        self.notes: list[str] = []  # what the last ask, and any fit since, had to step down from

    @modelling()
    def ask(self, count: int = 1) -> list[Setting]:
        """New settings, which count as running until told or released. Fewer only when none is left."""
        with at("count"):
            count = whole_between(0, limits.JOBS)(count)
        self.notes.clear()
        asked: list[Setting] = []
        if not self._space.tuned:
            return self._accept(every_setting(self._space), count)
        while len(asked) < count and (settings := self._next(count - len(asked))):
            asked += settings
        return asked

    def tell(self, setting: Mapping[str, Any], kpis: Mapping[str, Any] | None) -> None:
        """A job's KPIs, or None if it failed. The setting need not have been asked for."""
        self._history.tell(self._read(setting), read_results(kpis, self._chosen))

    def hold(self, setting: Mapping[str, Any]) -> None:
        """Count a setting as running, though it was never asked for."""
        self._history.record(self._read(setting)).running = True

    def release(self, setting: Mapping[str, Any]) -> None:
        """Forget a running setting that will not finish. It may be proposed again."""
        self._history.release(self._read(setting))

    def best(self) -> list[Result]:
        """The best feasible setting, or the Pareto front; a repeated setting counts by its means."""
        records, baseline = self._history.records, self._space.baseline()
        board = Scoreboard(self._chosen, None if baseline is None else setting_key(baseline))
        board = board.updated({key: record.trials for key, record in records.items() if record.eligible})
        return [Result(dict(records[score.key].setting), dict(score.kpis)) for score in board.best]

    @modelling()
    def predict(self, setting: Mapping[str, Any], kpis: Iterable[str] | None = None) -> dict[str, Prediction]:
        """Each KPI of a new job with this setting, with its 90% interval."""
        insight, points = self._insight(), self._encoding.encode([self._read_whole(setting)])
        return {name: insight.predict(name, points)[0] for name in (insight.names() if kpis is None else kpis)}

    # The rest serves the driver and the app, and may change.

    def skip(self, setting: Mapping[str, Any]) -> None:
        """Never propose this setting, and learn nothing from it, as for a cancelled job."""
        record = self._history.record(self._read(setting))
        record.running, record.skipped = False, True

    def outside(self, setting: Mapping[str, Any]) -> list[str]:
        """The parameters whose value lies outside what finished jobs have explored."""
        return self._insight().outside(self._read(setting))

    @modelling()
    def importance(self, kpi: str) -> dict[str, float]:
        """Each tuned parameter's share of the KPI's variation."""
        return self._insight().importance(kpi)

    @modelling()
    def effect(
        self, kpi: str, parameter: str, around: Mapping[str, Any], points: int = 25
    ) -> list[tuple[Value, Prediction]]:
        """The KPI along one parameter's range, with the others as in `around`."""
        return self._insight().effect(kpi, parameter, self._read(around), points)

    @modelling()
    def trust(self, kpi: str) -> Trust:
        return self._insight().trust(kpi)

    @modelling()
    def expected(self, settings: Sequence[Mapping[str, Any]]) -> list[dict[str, float]]:
        """Point predictions of the chosen KPIs; empty while there is no model."""
        points = self._encoding.encode([self._read(setting) for setting in settings])
        names = [kpi.name for kpi in self._chosen]
        try:
            insight = self._insight()
            insight.names()
            if isinstance(self._strategy, Forecaster):
                rows = self._strategy.expect(self._situation(), points).tolist()
            else:
                rows = np.array([[p.value for p in insight.predict(name, points)] for name in names]).T.tolist()
        except FIT_ERRORS:
            return [{} for _ in settings]
        return [{name: value for name, value in zip(names, row, strict=True) if math.isfinite(value)} for row in rows]

    @property
    def _encoding(self) -> Encoding:
        return self._history.encoding

    def _next(self, count: int) -> list[Setting]:
        """At least one setting, from the first source that has any."""
        situation = self._situation()
        if not self.design_size:
            return self._accept_points(self._strategy.propose(situation, count), count)
        settings = []
        if (missing := self.design_size - self._history.job_count) > 0:
            count = min(count, missing)
            settings = self._accept_points(design_points(situation, self.design_size, count), count)
        elif len(situation.finished) >= 2:
            settings = self._accept_points(self._propose(situation, count), count)
        return (
            settings
            or self._accept_points(filling_points(situation, count), count)
            or self._accept(every_setting(self._space), count)
        )

    def _propose(self, situation: Situation, count: int) -> Array:
        try:
            return self._strategy.propose(situation, count)
        except FIT_ERRORS as error:
            self.notes.append(f"The {self._options.strategy} strategy failed ({error}); filling the space instead.")
            return np.empty((0, self._encoding.dimensions))

    def _accept_points(self, points: Array, count: int) -> list[Setting]:
        return self._accept(map(self._encoding.decode, points), count)

    def _accept(self, settings: Iterable[Setting], count: int) -> list[Setting]:
        accepted = []
        for setting in islice((s for s in settings if s not in self._history and self._space.allows(s)), count):
            self._history.record(setting).running = True
            accepted.append(setting)
        return accepted

    def _situation(self) -> Situation:
        history, options, table = self._history, self._options, self._history.finished
        return Situation(
            encoding=self._encoding,
            options=options,
            kpis=self._chosen,
            finished=table.points,
            values=np.column_stack([table.column(kpi.name) for kpi in self._chosen]),
            eligible=table.eligible,
            failed=history.failed,
            running=history.running,
            taken=history.taken,
            rng=np.random.default_rng([options.seed, len(history.records)]),
            notes=self.notes,
        )

    def _insight(self) -> Insight:
        table = self._history.finished
        if self._cached_insight is None or self._cached_insight.table is not table:
            kpis = self._kpis, self._history.kpi_names
            self._cached_insight = Insight(self._encoding, table, *kpis, self.notes)
        return self._cached_insight

    def _read(self, setting: object) -> Setting:
        if not isinstance(setting, Mapping):
            raise InputError(f"the setting {quoted(setting)} is not a dict. Give each parameter's name and value.")
        return self._space.read(setting)

    def _read_whole(self, given: object) -> Setting:
        setting = self._read(given)
        if missing := self._space.missing(setting):
            raise InputError("has no value and no default. Give it a value.", place=(missing[0],))
        return setting


def make_strategy(name: str) -> Strategy:
    """The strategy of that name. Only its own code is loaded."""
    if name == "auto":
        from rusa_tui.search.auto.strategy import Auto

        return Auto()
    from rusa_tui.search.thesis.strategies import make

    return make(name)
