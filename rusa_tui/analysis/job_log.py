"""The journal's jobs, as today's experiment file sees them. Nothing here depends on which setting is best."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from rusa_tui.analysis.job_index import JobIndex
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME, Kpi, KpiValues
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import SettingKey, setting_key
from rusa_tui.formats.values import Setting, Value
from rusa_tui.formats.wording import counted
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import (
    hours_fingerprint,
    search_fingerprint,
    written_part,
)
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job, Run


@dataclass(frozen=True, slots=True)
class AdaptedSetting:
    stored: object
    setting: Setting
    removed: Setting
    key: SettingKey
    allowed: bool


class SettingAdapter:
    """Puts stored settings in the terms of today's parameters, once for each."""

    def __init__(self, experiment: Experiment, assumed: Mapping[str, Value]) -> None:
        self._space, self._assumed = experiment.space, assumed
        self._known: dict[int, AdaptedSetting] = {}
        self.training: set[str | None] = {instance.name for instance in experiment.instances.train} or {None}

    def adapt(self, job: Job) -> AdaptedSetting:
        adapted = self._known.get(job.id)
        if adapted is None or adapted.stored is not job.setting:
            space, assumed = self._space, self._assumed
            if job.state == "planned":  # it will be sent as the file now is
                setting, removed = space.adapt(job.setting), {}
            else:
                setting = space.adapt({**assumed, **job.setting})
                removed = {n: v for n, v in job.setting.items() if n not in space.parameters and v != assumed.get(n)}
            key = setting_key(setting | removed)
            adapted = self._known[job.id] = AdaptedSetting(job.setting, setting, removed, key, space.allows(setting))
        return adapted

    def key(self, job: Job) -> SettingKey:
        return self.adapt(job).key

    def is_today(self, job: Job) -> bool:
        return job.other_input is None and job.origin != "validation" and job.instance in self.training

    def counts(self, job: Job) -> bool:
        return job.has_result and self.is_today(job)

    def is_completed(self, job: Job) -> bool:
        return _is_completed(job) and self.is_today(job)

    def key_today(self, job: Job) -> SettingKey | None:
        return self.key(job) if self.is_today(job) else None

    def is_prior(self, job: Job) -> bool:
        return job.origin != "validation" and job.state in ("done", "failed") and not self.is_today(job)

    def is_out_of_range(self, job: Job) -> bool:
        return not self.adapt(job).allowed

    def has_removed(self, job: Job) -> bool:
        return bool(self.adapt(job).removed)


class JobLog:
    """The jobs in the terms of today's experiment file: which of them count, and how much of the budget is left."""

    def __init__(self, experiment: Experiment, history: History, earlier: "JobLog | None" = None) -> None:
        """`earlier` only saves work."""
        self.experiment, self.run = experiment, history.run
        if earlier and (earlier.experiment is not experiment or _basis(earlier.run) != _basis(self.run)):
            earlier = None
        self.index: JobIndex = JobIndex(history, earlier.index if earlier else None)
        earlier = earlier if self.index.follows_earlier else None
        self.by_id = self.index.by_id
        self._chosen = experiment.chosen
        self._adapter: SettingAdapter = earlier._adapter if earlier else SettingAdapter(experiment, self.run.assumed)
        self._adapt = self._adapter.adapt
        self.training = self._adapter.training  # the names of today's training instances; {None} without [instances]

    @cached_property
    def jobs(self) -> list[Job]:
        return list(self.by_id.values())

    def setting(self, job: Job) -> Setting:
        """The job's setting in the terms of today's parameters."""
        return self._adapt(job).setting

    def removed(self, job: Job) -> Setting:
        """Its values of parameters that the file no longer has, unless they were the defaults."""
        return self._adapt(job).removed

    def assumptions(self) -> Setting:
        """What the journal should hold, so that a later change of a default does not rewrite old jobs."""
        defaults = {p.name: p.assumed for p in self.experiment.space if p.assumed is not None}
        return {**defaults, **self.run.assumed}

    def key(self, job: Job) -> SettingKey:
        """Equal for repeats of one setting. Jobs that differ only in a removed parameter are no repeats."""
        return self._adapt(job).key

    def in_range(self, job: Job) -> bool:
        """False for an old job that today's ranges or rules leave out."""
        return self._adapt(job).allowed

    def is_today(self, job: Job) -> bool:
        """Whether it may choose a setting: it is no validation job, and its input is one that is tuned on today."""
        return self._adapter.is_today(job)

    def counts(self, job: Job) -> bool:
        """Whether it has a result that helps to choose the best setting."""
        return self._adapter.counts(job)

    def is_baseline(self, job: Job) -> bool:
        """Whether it has today's defaults, whatever its origin."""
        return self.key(job) == self._baseline_key

    def baseline_in_pair(self, job: Job) -> KpiValues:
        """The KPIs that a validation job is compared with; empty while there are none."""
        twins = self.index.grouped(_pair_of_result).get(job.pair, [])
        return next((twin.kpis for twin in reversed(twins) if self.is_baseline(twin)), {})

    def jobs_with(self, setting: Mapping[str, Value]) -> list[Job]:
        """Less the validation jobs, and those on another input."""
        return self._by_key.get(setting_key(setting), [])

    def standing_job(self, setting: Mapping[str, Value], seed: int | None = None) -> Job | None:
        """One with this setting whose result stands or is to come, so that another run would be wasted."""
        jobs = [job for job in self.jobs_with(setting) if seed in (None, job.seed)]
        return next((job for job in jobs if job.open or job.has_result), None)

    def successor(self, job: Job) -> Job | None:
        """The standing job that a repeat of this one would only double."""
        if job.origin == "validation":
            twins = [it for it in self.index.grouped(_pair_of_standing).get(job.pair, []) if it.origin == job.origin]
            return next((twin for twin in twins if self.key(twin) == self.key(job)), None)
        any_seed = job.origin != "confirm" and self.experiment.search.seeds == "fixed"
        twins = [it for it in self.jobs_with(self.setting(job)) if it.open or it.has_result]
        twins = [it for it in twins if it.origin != "import" or job.origin != "import"]  # it has yet to run here
        return next((it for it in twins if it.instance == job.instance and (any_seed or it.seed == job.seed)), None)

    def is_own_failure(self, job: Job) -> bool:
        """Whether it counts against its setting. An earlier command that did not yet print a KPI does not."""
        if job.state != "failed" or job.excluded:
            return False
        return job.cause is not Cause.MISSING_KPI or written_part(job.fingerprints) == written_part(
            self.run.fingerprints
        )

    def values(self, kpi: str) -> list[float]:
        """What the jobs that count gave."""
        return [job.kpis[kpi] for job in self.done if kpi in job.kpis]

    @cached_property
    def kpis(self) -> dict[str, Kpi]:
        """Goals, bounded KPIs, and then every other KPI that the file names or a job gave."""
        kinds = sorted((group[0] for group in self.index.grouped(_kpi_names).values()), key=lambda job: job.id)
        times = {name for job in kinds for name in job.times}
        seen = dict.fromkeys(name for job in kinds for name in job.kpis)
        names = sorted({**self.experiment.kpis, **seen}, key=lambda name: name == WALL_TIME)
        declared = {kpi.name: kpi for kpi in self._chosen}
        declared |= {name: self.experiment.kpis.get(name, Kpi(name)) for name in names if name not in declared}
        return {name: kpi.as_time() if name in times else kpi for name, kpi in declared.items()}

    @cached_property
    def word_kpis(self) -> dict[str, Kpi]:
        """Those whose values stand for words, such as a status. They have no mean, gain, trend or prediction."""
        groups = self.index.grouped(_kpi_names).values()
        given = (item for group in groups for job in (group[0], group[-1]) for item in job.kpis.items())
        return {name: self.kpis[name] for name, value in given if self.kpis[name].word(value)}

    @property
    def goals(self) -> list[Kpi]:
        """As `Experiment.goals`, but each a time if the jobs gave it as one."""
        return [self.kpis[goal.name] for goal in self.experiment.goals]

    @cached_property
    def chosen(self) -> list[Kpi]:
        """As `Experiment.chosen`, likewise."""
        return [self.kpis[kpi.name] for kpi in self._chosen]

    @cached_property
    def telling_parameters(self) -> list[Parameter]:
        """Those that tell jobs apart: the tuned ones, and a fixed one that old jobs had another value of."""
        old = [self.setting(job) for job in self.index.where(self._adapter.is_out_of_range)]
        space = self.experiment.space
        return [p for p in space if p.fixed is None or any(setting.get(p.name, p.fixed) != p.fixed for setting in old)]

    @cached_property
    def done(self) -> list[Job]:
        """The jobs whose results count."""
        return self.index.where(self._adapter.counts)

    @cached_property
    def priors(self) -> list[Job]:
        """The ended jobs on other inputs than today's. They guide the search, and are never best or the baseline."""
        return self.index.where(self._adapter.is_prior)

    @cached_property
    def completed(self) -> list[Job]:
        """Those, and the jobs that failed only for want of a KPI."""
        return self.index.where(self._adapter.is_completed)

    @cached_property
    def active(self) -> list[Job]:
        return [job for job in self.open if job.active]

    @cached_property
    def open(self) -> list[Job]:
        return self.index.where(_is_open)

    @cached_property
    def timed(self) -> list[Job]:
        """The finished jobs that ran here, the quickest first."""
        return self.index.where(_is_timed, order=_by_duration)

    @cached_property
    def usual_duration(self) -> float | None:
        """The median, in seconds."""
        middle = self.timed[(len(self.timed) - 1) // 2 : len(self.timed) // 2 + 1]
        return sum(_by_duration(job)[0] for job in middle) / len(middle) if middle else None

    @cached_property
    def spent(self) -> int:
        """Finished jobs that count against the budget."""
        return len(self.index.where(_is_spent))

    @property
    def budget(self) -> int:
        """`--jobs` holds until the file's own number is changed."""
        in_file = self.experiment.search.jobs
        return self.run.budget[0] if self.run.budget and self.run.budget[1] == in_file else in_file

    @property
    def affordable(self) -> int:
        """The budget, or about as many jobs as `solver_time` and `deadline` allow."""
        search = self.experiment.search
        has_hours = search.solver_time is not None or search.deadline is not None
        return min(self.budget, self.run.affordable) if has_hours and self.run.affordable else self.budget

    @property
    def deadline(self) -> float | None:
        """In seconds since 1970."""
        deadline, start = self.experiment.search.deadline, self.run.started_at
        if isinstance(deadline, dt.timedelta):
            return None if start is None else start + deadline.total_seconds()
        return deadline.timestamp() if deadline else None

    @property
    def out_of_time(self) -> str | None:
        """The key of the budget in hours that has ended the search, with the file as it is."""
        key, budgets = self.run.out_of_time or (None, None)
        return key if key and budgets == hours_fingerprint(self.experiment) else None

    @property
    def is_search_over(self) -> bool:
        """Whether it will plan no more jobs."""
        return self.spent >= self.budget or self.out_of_time is not None or self.exhausted

    def describe_instances(self) -> str:
        """Those that a score is over: it leaves out an instance that has no result, since its size is unknown."""
        known, listed = len({job.instance for job in self.done}), counted(len(self.training), "instance")
        return listed if known == len(self.training) else f"{known} of {listed}"

    def describe_budget(self) -> str:
        """Such as `62/100`. Manual jobs, or a lowered budget, can take the count beyond it."""
        if self.spent > self.budget:
            return f"{self.spent} jobs, budget {self.budget}"
        return f"{self.spent}/{self.budget}"

    @property
    def exhausted(self) -> bool:
        """Whether the search has found no untried setting left, with the file as it is."""
        return self.run.exhausted is not None and self.run.exhausted == search_fingerprint(self.experiment)

    @cached_property
    def _by_key(self) -> Mapping[SettingKey, list[Job]]:
        return self.index.grouped(self._adapter.key_today)

    @cached_property
    def _baseline_key(self) -> SettingKey | None:
        setting = self.experiment.space.baseline()
        return None if setting is None else setting_key(setting)


def _basis(run: Run) -> object:
    """What every job's standing depends on, beside the experiment file."""
    return run.assumed, run.fingerprints


def _pair_of_result(job: Job) -> int | None:
    return job.pair if job.has_result else None


def _pair_of_standing(job: Job) -> int | None:
    return job.pair if job.open or job.has_result else None


def _is_completed(job: Job) -> bool:
    return (job.state == "done" or job.reading is not None or job.exit_code == 0) and not job.excluded


def _is_open(job: Job) -> bool:
    return job.open


def _is_spent(job: Job) -> bool:
    return job.uses_budget and not job.open


def _is_timed(job: Job) -> bool:
    return job.has_result and job.other_input is None and job.duration(now=0) is not None


def _by_duration(job: Job) -> tuple[float, int]:
    return job.duration(now=0) or 0, job.id


def _kpi_names(job: Job) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    return (tuple(job.kpis), tuple(job.times)) if job.kpis or job.times else None
