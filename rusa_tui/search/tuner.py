"""`Tuner`: ask for jobs, tell their results."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rusa_tui.experiment.instances import SCORES
from rusa_tui.experiment.kpis import parse_kpis
from rusa_tui.experiment.search_options import parse_search
from rusa_tui.experiment.space import parse_space, setting_key
from rusa_tui.experiment.toml.fields import at, one_of, whole_between
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.values import Setting, Value
from rusa_tui.search.encoding import Encoding
from rusa_tui.search.job_choice import JobChoice
from rusa_tui.search.jobs import Earning, JobRequest
from rusa_tui.search.models.insight import Insight
from rusa_tui.search.models.kpi_model import Prediction, Trust
from rusa_tui.search.models.numerics import FIT_ERRORS, modelling
from rusa_tui.search.proposer import Proposer
from rusa_tui.search.run_history import Case, RunHistory, read_results
from rusa_tui.search.sparse.insight import SparseInsight
from rusa_tui.search.strategy import Forecaster


@dataclass(frozen=True)
class Result:
    setting: Setting
    kpis: dict[str, float]


class Tuner:
    """Proposes jobs for an expensive solver, and learns from their results.

    `parameters` and `kpis` are dicts spelled as in the experiment file, and `search` takes the other keys of a
    strategy. The public methods are ask, tell, hold and release, the same four for jobs, predict and best.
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
        *,
        instances: Iterable[str] | None = None,
        score: str = "relative",
        _by_hours: bool = False,  # from the driver: solver time or a deadline will end the search, and not its jobs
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
        if (relative := next((kpi for kpi in self._chosen if kpi.relative), None)) and not self._space.baseline():
            problem = "has a bound relative to the baseline, but there is none. Give every parameter a default."
            raise InputError(problem, place=("kpis", relative.name))
        with at("score"):
            self._total = one_of(*SCORES)(score) == "total"
        with at("instances"):
            self._history = RunHistory(self._space, _read_instances(instances))
        self._proposer = Proposer(self._space, self._chosen, self._options, self._history, self._total, _by_hours)
        self._choice = JobChoice(self._history, self._proposer, self._chosen, self._options, self._total)
        self.design_size = self._proposer.design_size
        self._cached_insight: tuple[object, Insight] | None = None
        self.notes = self._proposer.notes  # what the last ask, and any fit since, had to step down from

    def ask(self, count: int = 1) -> list[Setting]:
        """New settings, which count as running until told or released. Fewer only when none is left."""
        return [job.setting for job in self._ask(count, only_new=True)]

    def ask_jobs(self, count: int = 1) -> list[JobRequest]:
        """Jobs, each a setting on an instance with a seed. They count as running until told or released."""
        return self._ask(count, only_new=False)

    def tell(self, setting: Mapping[str, Any], kpis: Mapping[str, Any] | None) -> None:
        """A job's KPIs, or None if it failed. The setting need not have been asked for."""
        self._history.tell(self._read(setting), read_results(kpis, self._chosen))

    def tell_job(self, job: JobRequest, kpis: Mapping[str, Any] | None, stopped: bool = False) -> None:
        """As `tell`. A job that was `stopped` would have given KPIs at least as bad as these, or else poor ones."""
        setting, case = self._read_job(job)
        values = read_results({} if stopped and kpis is None else kpis, self._chosen, partial=stopped)
        if stopped and values is not None and (goal := self._proposer.goals[0]).cap and job.cap is not None:
            values.setdefault(goal.name, job.cap)
        self._history.tell(setting, values, case, bool(stopped))

    def hold(self, setting: Mapping[str, Any]) -> None:
        """Count a setting as running, though it was never asked for."""
        self._history.hold(self._read(setting))

    def hold_job(self, job: JobRequest) -> None:
        self._history.hold(*self._read_job(job))

    def release(self, setting: Mapping[str, Any]) -> None:
        """Forget a running setting that will not finish. It may be proposed again."""
        self._history.release(self._read(setting))

    def release_job(self, job: JobRequest) -> None:
        self._history.release(*self._read_job(job))

    @modelling()
    def best(self) -> list[Result]:
        """The recommended setting, or the Pareto front, with its KPIs over all of its cases."""
        board = self._proposer.board.ranked(self._choice.ranking())
        return [Result(dict(self._history.records[score.key].setting), dict(score.kpis)) for score in board.best]

    @modelling()
    def predict(
        self, setting: Mapping[str, Any], kpis: Iterable[str] | None = None, instance: str | None = None
    ) -> dict[str, Prediction]:
        """Each KPI with its 90% interval: of a new job, or of the score where there are instances and none is named."""
        if instance is not None and instance not in self._history.instances:
            known = [name for name in self._history.instances if name is not None]
            raise InputError(f"no instance is named {quoted(instance)}. {suggest(str(instance), known)}")
        insight, points = self._insight(), self._encoding.encode([self._read_whole(setting)])
        if instance is not None and not any(t.instance == instance and t.result for t in self._history.trials):
            raise InputError(f"no job has finished on {instance}, so its size is unknown. Predict the score instead.")
        names = insight.names() if kpis is None else kpis
        return {name: insight.predict(name, points, instance)[0] for name in names}

    # The rest serves the driver and the app, and may change.

    def skip(self, setting: Mapping[str, Any]) -> None:
        """Never propose this setting, and learn nothing from it, as for a cancelled job."""
        self._history.skip(self._read(setting))

    def skip_job(self, job: JobRequest) -> None:
        self._history.skip(*self._read_job(job))

    @modelling()
    def ranking(self) -> list[Setting]:
        """What `Scoreboard.ranked` needs to agree with `best`."""
        return [dict(self._history.records[key].setting) for key in self._choice.ranking()]

    @modelling()
    def earnings(self, setting: Mapping[str, Any]) -> list[Earning]:
        """For each change from the defaults that can be put back alone, the largest gain first."""
        ours, goal, scores = self._read(setting), self._proposer.goals[0], self._proposer.board.scores
        others = self._space.put_back(ours)
        points = self._encoding.encode([ours, *others.values()])
        changes = self._insight().change(goal.name, points[[0] * len(others)], points[1:])
        earnings = []
        for (name, other), change in zip(others.items(), changes, strict=True):
            with_it, without = scores.get(setting_key(ours)), scores.get(setting_key(other))
            if with_it and without and without.kpis[goal.name] and not self._proposer.over_cases:
                value = (with_it.kpis[goal.name] - without.kpis[goal.name]) / abs(without.kpis[goal.name])
                earnings.append(Earning(name, value, min(value, change[1]), max(value, change[2]), ran=True))
            else:
                earnings.append(Earning(name, *change, ran=bool(with_it and without and without.cases > 1)))
        return sorted(earnings, key=lambda earning: goal.sign * earning.value)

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

    def expected(self, settings: Sequence[Mapping[str, Any]]) -> list[dict[str, float]]:
        return self.expected_jobs([JobRequest(dict(setting)) for setting in settings])

    @modelling()
    def expected_jobs(self, jobs: Sequence[JobRequest]) -> list[dict[str, float]]:
        """Point predictions of the chosen KPIs; empty while there is no model, or no result on the job's instance."""
        points = self._encoding.encode([self._read(job.setting) for job in jobs])
        names, strategy = [kpi.name for kpi in self._chosen], self._proposer.strategy
        rows = np.full((len(jobs), len(names)), math.nan)
        solved = {trial.instance for trial in self._history.trials if trial.result}
        try:
            insight = self._insight()
            insight.names()
            if isinstance(strategy, Forecaster) and not self._proposer.needs_levels:
                rows = strategy.expect(self._proposer.situation(), points)
            else:
                for instance in {job.instance for job in jobs} & (solved and solved | {None}):
                    own = np.array([job.instance == instance for job in jobs])
                    rows[own] = np.array(
                        [[p.value for p in insight.predict(n, points[own], instance)] for n in names]
                    ).T
        except FIT_ERRORS:
            return [{} for _ in jobs]
        return [
            {n: value for n, value in zip(names, row, strict=True) if math.isfinite(value)} for row in rows.tolist()
        ]

    @property
    def _encoding(self) -> Encoding:
        return self._history.encoding

    @modelling()
    def _ask(self, count: int, only_new: bool) -> list[JobRequest]:
        with at("count"):
            count = whole_between(0, limits.JOBS)(count)
        self.notes.clear()
        return self._choice.ask(count, only_new)

    def _insight(self) -> Insight:
        history, proposer = self._history, self._proposer
        has_bounds = any(trial.stopped and trial.kpis for trial in history.trials)
        is_sparse = bool(self._encoding.dimensions) and (proposer.needs_levels or proposer.is_wide or has_bounds)
        source = proposer.models if is_sparse else history.finished
        if self._cached_insight is None or self._cached_insight[0] is not source:
            kpis, several = (self._kpis, history.kpi_names), len(history.instances) > 1
            if is_sparse:
                insight: Insight = SparseInsight(
                    proposer.models, history.table_with_priors(), *kpis, several, self._total
                )
            else:
                insight = Insight(self._encoding, history.finished, *kpis, self.notes)
            self._cached_insight = source, insight
        return self._cached_insight[1]

    def _read_job(self, job: JobRequest) -> tuple[Setting, Case]:
        if not all(hasattr(job, name) for name in ("setting", "instance", "seed", "cap")):
            raise InputError(f"{quoted(job)} is not a job. Give one that ask_jobs returned.")
        return self._read(job.setting), (job.instance, job.seed)

    def _read(self, setting: object) -> Setting:
        if not isinstance(setting, Mapping):
            raise InputError(f"the setting {quoted(setting)} is not a dict. Give each parameter's name and value.")
        return self._space.read(setting)

    def _read_whole(self, given: object) -> Setting:
        setting = self._read(given)
        if missing := self._space.missing(setting):
            raise InputError("has no value and no default. Give it a value.", place=(missing[0],))
        return setting


def _read_instances(instances: Iterable[str] | None) -> list[str | None]:
    if instances is None:
        return [None]
    names = [] if isinstance(instances, str) or not isinstance(instances, Iterable) else list(instances)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f'{quoted(instances)} is not a list of names. Give one such as ["week-1", "week-2"].')
    if len(names) > limits.INSTANCES:
        raise InputError(f"there are more than the limit of {limits.INSTANCES}. Give fewer.")
    return list(dict.fromkeys(names))
