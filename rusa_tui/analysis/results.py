"""An experiment's results at one moment. Every view asks this class, which asks `scoring` what is best."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from rusa_tui.analysis.host_speed import HostSpeeds, host_speeds
from rusa_tui.analysis.job_index import JobIndex
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME, Kpi, KpiValues
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import SettingKey, setting_key
from rusa_tui.formats.values import Setting, Value
from rusa_tui.formats.wording import counted
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import (
    fingerprint,
    hours_fingerprint,
    scoring_fingerprint,
    search_fingerprint,
    written_part,
)
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job, Ranking, Run
from rusa_tui.scoring import Score, Scoreboard, Trial, mean_values

_SPEED_JOBS = 200  # the hosts are compared on so many, so that a change to a long journal stays cheap
_LIKE_HOSTS = HostSpeeds()


@dataclass(frozen=True, slots=True)
class Outcome:
    """One setting's finished jobs, and its KPIs: the means of its `runs`, or its score over all the cases."""

    setting: Setting
    jobs: Sequence[Job]
    kpis: KpiValues
    is_score: bool = False  # the jobs ran on unlike cases, so their spread is no measure of the doubt
    speeds: HostSpeeds = _LIKE_HOSTS
    is_today: bool = True  # false for a lone job of validation or on another input, which no score compares with

    @property
    def job(self) -> Job:
        return self.jobs[0]

    @property
    def imported(self) -> bool:
        """Whether the setting never ran here."""
        return all(job.origin == "import" for job in self.jobs)

    @property
    def unchecked_table(self) -> str | None:
        """The imported table that its results come from, while no job here has shown that to be of today's input."""
        return self.job.unchecked_table if self.imported else None

    @property
    def runs(self) -> Sequence[Job]:
        return _fair_runs(self.jobs)

    def samples(self, kpi: str) -> list[float]:
        """Its repeats of one case, or of cases that are alike."""
        return [] if self.is_score else [self.speeds.corrected(job)[kpi] for job in self.runs if kpi in job.kpis]

    def describe_runs(self) -> str:
        """What the KPIs rest on, such as `mean of 3 reruns`; empty for a setting that ran once."""
        if names := {job.instance for job in self.jobs if job.instance}:
            return f"{counted(len(self.jobs), 'job')} on {counted(len(names), 'instance')}"
        if len(self.runs) == 1 and self.runs[0].origin != "confirm":
            return ""
        if self.is_score:
            return counted(len(self.jobs), "seed")
        runs = counted(len(self.runs), "rerun" if self.runs[0].origin == "confirm" else "run")
        return f"mean of {runs}" if len(self.runs) > 1 else runs


def _fair_runs(jobs: Sequence[Job]) -> Sequence[Job]:
    """Only the reruns, where there are any: a leader was picked for its first run, so that one is likely lucky."""
    return [job for job in jobs if job.origin == "confirm"] or [job for job in jobs if job.origin != "import"] or jobs


@dataclass(frozen=True, slots=True)
class _Adapted:
    stored: object
    setting: Setting
    removed: Setting
    key: SettingKey
    allowed: bool


class _Adapter:
    """Puts stored settings in the terms of today's parameters, once for each."""

    def __init__(self, experiment: Experiment, assumed: Mapping[str, Value]) -> None:
        self._space, self._assumed = experiment.space, assumed
        self._known: dict[int, _Adapted] = {}
        self.training: set[str | None] = {instance.name for instance in experiment.instances.train} or {None}

    def adapt(self, job: Job) -> _Adapted:
        adapted = self._known.get(job.id)
        if adapted is None or adapted.stored is not job.setting:
            space, assumed = self._space, self._assumed
            if job.state == "planned":  # it will be sent as the file now is
                setting, removed = space.adapt(job.setting), {}
            else:
                setting = space.adapt({**assumed, **job.setting})
                removed = {n: v for n, v in job.setting.items() if n not in space.parameters and v != assumed.get(n)}
            key = setting_key(setting | removed)
            adapted = self._known[job.id] = _Adapted(job.setting, setting, removed, key, space.allows(setting))
        return adapted

    def key(self, job: Job) -> SettingKey:
        return self.adapt(job).key

    def is_today(self, job: Job) -> bool:
        return job.other_input is None and job.origin != "validation" and job.instance in self.training

    def counts(self, job: Job) -> bool:
        return _has_result(job) and self.is_today(job)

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


class _Scored(NamedTuple):
    """A scoreboard, and the jobs that it was made from."""

    board: Scoreboard
    position: int
    jobs: Mapping[int, Job]
    speeds: HostSpeeds


class Results:
    """The jobs, and what follows from them under today's experiment file. It never changes."""

    def __init__(self, experiment: Experiment, history: History, earlier: "Results | None" = None) -> None:
        """`earlier` only saves work."""
        self.experiment, self.run = experiment, history.run
        if earlier and (earlier.experiment is not experiment or _basis(earlier.run) != _basis(self.run)):
            earlier = None
        self.index: JobIndex = JobIndex(history, earlier.index if earlier else None)
        earlier = earlier if self.index.follows_earlier else None
        self.by_id = self.index.by_id
        self._chosen = experiment.chosen
        self._adapter: _Adapter = earlier._adapter if earlier else _Adapter(experiment, self.run.assumed)
        self._adapt = self._adapter.adapt
        self._scored: _Scored | None = earlier._scored if earlier else None
        self._outcomes: dict[SettingKey, Outcome] = {}
        self._compared: tuple[list[Job], HostSpeeds] | None = earlier._compared if earlier else None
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

    def is_comparable(self, job: Job) -> bool:
        """Whether it is known to have had the same input as the baseline."""
        return self.baseline is not None and job.unchecked_table == self.baseline.unchecked_table

    def baseline_on(self, instance: str | None) -> KpiValues:
        """The baseline's mean KPIs there; empty if it has no result there."""
        return self._baseline_by_instance.get(instance, {})

    def baseline_in_pair(self, job: Job) -> KpiValues:
        """The KPIs that a validation job is compared with; empty while there are none."""
        twins = self.index.grouped(_pair_of_result).get(job.pair, [])
        return next((twin.kpis for twin in reversed(twins) if self.is_baseline(twin)), {})

    def bounds(self, job: Job | None = None) -> list[Kpi]:
        """The chosen KPIs with plain bounds: relative to the baseline on the job's instance, or else to its score."""
        if not any(kpi.relative for kpi in self._chosen):
            return self.chosen
        if job is None:
            theirs = self.baseline.kpis if self.baseline else {}
        elif job.origin == "validation":
            theirs = self.baseline_in_pair(job)
        else:
            theirs = self.baseline_on(job.instance) if self.is_today(job) and not self.is_baseline(job) else {}
        return [kpi.against(theirs[kpi.name]) if kpi.name in theirs else kpi for kpi in self.chosen]

    def feasible(self, job: Job) -> bool | None:
        """None until the job is done."""
        return not self.job_breaches(job) if job.state == "done" else None

    def breaches(self, values: KpiValues) -> list[str]:
        """A sentence for each bound that a setting's KPIs break."""
        return describe_breaches(values, self.bounds())

    def job_breaches(self, job: Job) -> list[str]:
        """A sentence for each bound that one job breaks."""
        return describe_breaches(self.speeds.corrected(job) if self.is_today(job) else job.kpis, self.bounds(job))

    def jobs_with(self, setting: Mapping[str, Value]) -> list[Job]:
        """Less the validation jobs, and those on another input."""
        return self._by_key.get(setting_key(setting), [])

    def standing_job(self, setting: Mapping[str, Value], seed: int | None = None) -> Job | None:
        """One with this setting whose result stands or is to come, so that another run would be wasted."""
        jobs = [job for job in self.jobs_with(setting) if seed in (None, job.seed)]
        return next((job for job in jobs if job.open or _has_result(job)), None)

    def successor(self, job: Job) -> Job | None:
        """The standing job that a repeat of this one would only double."""
        if job.origin == "validation":
            twins = [it for it in self.index.grouped(_pair_of_standing).get(job.pair, []) if it.origin == job.origin]
            return next((twin for twin in twins if self.key(twin) == self.key(job)), None)
        any_seed = job.origin != "confirm" and self.experiment.search.seeds == "fixed"
        twins = [it for it in self.jobs_with(self.setting(job)) if it.open or _has_result(it)]
        twins = [it for it in twins if it.origin != "import" or job.origin != "import"]  # it has yet to run here
        return next((it for it in twins if it.instance == job.instance and (any_seed or it.seed == job.seed)), None)

    def is_own_failure(self, job: Job) -> bool:
        """Whether it counts against its setting. An earlier command that did not yet print a KPI does not."""
        if job.state != "failed" or job.excluded:
            return False
        return job.cause is not Cause.MISSING_KPI or written_part(job.fingerprints) == written_part(
            self.run.fingerprints
        )

    def describe_origin(self, job: Job) -> str:
        """Empty for the search's own jobs."""
        if job.origin == "confirm" and (first := self.outcome(self.key(job))) and first.job.id != job.id:
            return f"confirms job {first.job.id}"
        origin = {"search": "", "import": "imported"}.get(job.origin, job.origin)
        if job.origin == "validation" and self.is_baseline(job):
            origin = "validation of the baseline"
        is_other = job.other_input is not None or self._adapter.is_prior(job)
        return ", ".join(filter(None, [origin, "on another input" * is_other]))

    def outcome_of(self, job: Job) -> Outcome:
        """The job's setting with all its runs; the job alone if it counts for nothing today."""
        outcome = self.outcome(self.key(job))
        return outcome if outcome and job in outcome.jobs else self._outcome([job])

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
    def speeds(self) -> HostSpeeds:
        """How the hosts differ. Every score allows for it."""
        if len(self.index.grouped(_host_of_result)) < 2:
            return _LIKE_HOSTS
        done = self.done
        end = len(done) if len(done) <= _SPEED_JOBS else len(done) - len(done) % (_SPEED_JOBS // 2)
        baselines = [job for job in self._by_key.get(self._baseline_key or frozenset(), ()) if _has_result(job)]
        jobs = list({job.id: job for job in [*baselines, *done[max(0, end - _SPEED_JOBS) : end]] if job.host}.values())
        if self._compared is None or self._compared[0] != jobs:
            self._compared = jobs, host_speeds(jobs, self._chosen, jobs[0].host if jobs else None, self.key)
        return self._compared[1]

    @cached_property
    def completed(self) -> list[Job]:
        """Those, and the jobs that failed only for want of a KPI."""
        return self.index.where(self._adapter.is_completed)

    @cached_property
    def outcomes(self) -> dict[SettingKey, Outcome]:
        """Of the settings that are in range today, in the order of their first results."""
        return {key: outcome for key in map(self.key, self.done) if (outcome := self.outcome(key))}

    def outcome(self, key: SettingKey) -> Outcome | None:
        """None for a setting that has no result, or is out of range."""
        if key not in self._outcomes:
            jobs = [job for job in self._by_key.get(key, ()) if _has_result(job)]
            if not jobs or not self.in_range(jobs[0]):
                return None
            self._outcomes[key] = self._outcome(jobs)
        return self._outcomes[key]

    @cached_property
    def scoreboard(self) -> Scoreboard:
        """The earlier one with the settings whose jobs have changed since, or else one made from all the jobs."""
        scored = self._scored
        if (
            scored is None
            or scored.speeds.factors != self.speeds.factors
            or self.index.where(self._adapter.has_removed)
        ):
            board = self.empty_scoreboard([instance.name for instance in self.experiment.instances.train])
            keys: Iterable[SettingKey] = self._by_key
        else:
            changed = self.index.changed_since(scored.position)
            board, jobs = scored.board, [known.get(job) for job in changed for known in (scored.jobs, self.by_id)]
            keys = {self.key(job) for job in jobs if job and job.state in ("done", "failed")}
        board = board.updated({key: self._trials(key) for key in keys})
        is_ranked = self.run.ranking is not None and self.run.ranking.basis == self._ranking_basis
        leaders = [self.by_id.get(job) for job in self.run.ranking.jobs] if self.run.ranking and is_ranked else []
        board = board.ranked([self.key(job) for job in leaders if job])
        self._scored = _Scored(board, self.index.position, self.by_id, self.speeds)
        return board

    def as_ranking(self, settings: Iterable[Setting]) -> Ranking:
        """For the journal, from the order of a model that was fitted to these results."""
        jobs = [own[0].id for setting in settings if (own := self.jobs_with(setting))]
        return Ranking(jobs, self._ranking_basis, self.spent)

    @property
    def needs_ranking(self) -> bool:
        """Whether a model that knew all of these results might name another best."""
        if len(self.experiment.goals) != 1 or self.experiment.search.strategy != "auto" or len(self.done) < 2:
            return False
        return self.run.ranking is None or self.run.ranking[1:] != (self._ranking_basis, self.spent)

    @cached_property
    def _ranking_basis(self) -> str:
        """A ranking outlives the search's own next results, as the next fit follows at once. Nothing else is so."""
        counts = [len(jobs) for jobs in (self.priors, self.index.where(_is_operators))]
        excluded = [job.id for job in self.index.where(_is_excluded)]
        return fingerprint([scoring_fingerprint(self.experiment), counts, excluded])

    def empty_scoreboard(self, instances: Sequence[str]) -> Scoreboard:
        is_total, is_noisy = self.experiment.instances.score == "total", self.experiment.search.seeds == "vary"
        return Scoreboard(self._chosen, self._baseline_key, instances, is_total, is_noisy)

    def trial(self, job: Job) -> Trial:
        """An ended job as the scoring takes it."""
        if job.cause is None or not job.cause.is_bound:
            return Trial(job.id, self.speeds.corrected(job) if job.state == "done" else None, job.instance, job.seed)
        # Only a goal that grows as the job runs is known to be at least what it was at the stop.
        growing = [] if job.cause is Cause.PRUNED else [k.name for k in self._chosen if k.cap or k.name == WALL_TIME]
        known = {name: value for name, value in self.speeds.corrected(job).items() if name in growing}
        return Trial(job.id, known, job.instance, job.seed, stopped=True)

    @cached_property
    def best(self) -> list[Outcome]:
        """The best feasible setting, or the Pareto front; empty while none is feasible."""
        return self._outcomes_of(self.scoreboard.best)

    @cached_property
    def best_ids(self) -> set[int]:
        return {outcome.job.id for outcome in self.best}

    def best_for(self, goal: Kpi) -> Outcome:
        """The front's end for one goal. There must be a best."""
        return min(self.best, key=lambda outcome: goal.sign * outcome.kpis[goal.name])

    def best_of(self, outcomes: Iterable[Outcome]) -> list[Outcome]:
        scores = self.scoreboard.scores
        return self._outcomes_of(self.scoreboard.best_of(scores[self.key(outcome.job)] for outcome in outcomes))

    @cached_property
    def baseline(self) -> Outcome | None:
        return None if self._baseline_key is None else self.outcome(self._baseline_key)

    @cached_property
    def nearest(self) -> Outcome | None:
        """While no setting is feasible: the one that breaks its bounds least, each in units of its KPI's spread."""
        outcomes = () if self.best else self.outcomes.values()
        whole = [o for o in outcomes if all(kpi.name in o.kpis for kpi in self._chosen)]
        if not whole or not self.experiment.goals:
            return None
        columns = [(kpi, [outcome.kpis[kpi.name] for outcome in whole]) for kpi in self.bounds()]
        spreads = [(kpi, max(column) - min(column) or 1) for kpi, column in columns]
        return min(whole, key=lambda o: sum(kpi.excess(o.kpis[kpi.name]) / spread for kpi, spread in spreads))

    @property
    def best_or_nearest(self) -> Outcome | None:
        return self.best[0] if self.best else self.nearest

    def describe_nearest(self) -> str:
        """Empty if there is none."""
        if (nearest := self.nearest) is None:
            return ""
        by_instance = (f"{why} on {job.instance}" for job in nearest.jobs for why in self.job_breaches(job))
        breaches = self.breaches(nearest.kpis) or list(islice(by_instance, 3))
        return f"The nearest is job {nearest.job.id}: {'; '.join(breaches) or 'it has yet to meet the baseline'}."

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
    def active(self) -> list[Job]:
        return [job for job in self.open if job.active]

    @cached_property
    def open(self) -> list[Job]:
        return self.index.where(_is_open)

    @cached_property
    def spent(self) -> int:
        """Finished jobs that count against the budget."""
        return len(self.index.where(_is_spent))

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
    def contenders(self) -> list[Outcome]:
        """The settings that may be best, once leaders have been run again."""
        return self._outcomes_of(self.scoreboard.contenders)

    @cached_property
    def _by_key(self) -> Mapping[SettingKey, list[Job]]:
        return self.index.grouped(self._adapter.key_today)

    @cached_property
    def _baseline_key(self) -> SettingKey | None:
        setting = self.experiment.space.baseline()
        return None if setting is None else setting_key(setting)

    @cached_property
    def _baseline_by_instance(self) -> Mapping[str | None, KpiValues]:
        runs: dict[str | None, list[KpiValues]] = {}
        for job in self.baseline.runs if self.baseline else ():
            runs.setdefault(job.instance, []).append(self.speeds.corrected(job))
        return {name: mean_values(values) for name, values in runs.items()}

    def _trials(self, key: SettingKey) -> list[Trial]:
        jobs = self._by_key.get(key, [])
        if not jobs or not self.in_range(jobs[0]) or self._is_superseded(jobs[0]):
            return []
        counted = [job for job in jobs if _has_result(job) or self.is_own_failure(job)]
        if any(job.origin == "confirm" and _has_result(job) for job in counted):
            with_removed = self.index.where(self._adapter.has_removed)
            led = [job for job in with_removed if self.counts(job) and self.setting(job) == self.setting(jobs[0])]
            counted = [*led[:1], *counted]  # the run that made it a leader
        return [self.trial(job) for job in counted]

    def _is_superseded(self, job: Job) -> bool:
        """A setting with a removed parameter can only be rerun without it, and then gives way to those reruns."""
        reruns = self.jobs_with(self.setting(job)) if self.removed(job) else ()
        return any(it.origin == "confirm" and (_has_result(it) or self.is_own_failure(it)) for it in reruns)

    def _outcomes_of(self, scores: Iterable[Score]) -> list[Outcome]:
        return [outcome for score in scores if (outcome := self.outcome(score.key))]

    def _outcome(self, jobs: list[Job]) -> Outcome:
        if not self.counts(jobs[0]):
            is_today = self.is_today(jobs[0]) and not self.experiment.instances
            return Outcome(self.setting(jobs[0]), jobs, jobs[0].kpis, is_today=is_today)
        if self.experiment.has_cases and (score := self.scoreboard.scores.get(self.key(jobs[0]))):
            return Outcome(self.setting(jobs[0]), jobs, score.kpis, True, self.speeds)
        values = mean_values([self.speeds.corrected(job) for job in _fair_runs(jobs)])
        return Outcome(self.setting(jobs[0]), jobs, values, False, self.speeds)


def describe_breaches(values: KpiValues, kpis: Iterable[Kpi]) -> list[str]:
    return [
        kpi.describe_breach(values[kpi.name]) if kpi.name in values else f"{kpi.name} is missing"
        for kpi in kpis
        if kpi.name not in values or kpi.excess(values[kpi.name])
    ]


def _basis(run: Run) -> object:
    """What every job's standing depends on, beside the experiment file."""
    return run.assumed, run.fingerprints


def _has_result(job: Job) -> bool:
    return job.state == "done" and not job.excluded


def _is_excluded(job: Job) -> bool:
    return job.excluded


def _is_operators(job: Job) -> bool:
    return job.origin in ("manual", "import") and not job.open


def _host_of_result(job: Job) -> str | None:
    return job.host if _has_result(job) else None


def _pair_of_result(job: Job) -> int | None:
    return job.pair if _has_result(job) else None


def _pair_of_standing(job: Job) -> int | None:
    return job.pair if job.open or _has_result(job) else None


def _is_completed(job: Job) -> bool:
    return (job.state == "done" or job.reading is not None or job.exit_code == 0) and not job.excluded


def _is_open(job: Job) -> bool:
    return job.open


def _is_spent(job: Job) -> bool:
    return job.uses_budget and not job.open


def _is_timed(job: Job) -> bool:
    return _has_result(job) and job.other_input is None and job.duration(now=0) is not None


def _by_duration(job: Job) -> tuple[float, int]:
    return job.duration(now=0) or 0, job.id


def _kpi_names(job: Job) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    return (tuple(job.kpis), tuple(job.times)) if job.kpis or job.times else None
