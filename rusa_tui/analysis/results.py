"""An experiment's results at one moment. Every view asks this class, which asks `scoring` what is best."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rusa_tui.analysis.job_index import JobIndex
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME, Kpi, KpiValues
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import SettingKey, setting_key
from rusa_tui.formats.values import Setting, Value
from rusa_tui.formats.wording import counted
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import search_fingerprint, written_part
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job, Run
from rusa_tui.scoring import Score, Scoreboard, Trial, is_feasible, mean_values


@dataclass(frozen=True, slots=True)
class Outcome:
    """One setting's finished jobs, and the mean KPIs of its `runs`."""

    setting: Setting
    jobs: Sequence[Job]
    kpis: KpiValues

    @property
    def job(self) -> Job:
        return self.jobs[0]

    @property
    def runs(self) -> Sequence[Job]:
        return _fair_runs(self.jobs)

    def samples(self, kpi: str) -> list[float]:
        return [job.kpis[kpi] for job in self.runs if kpi in job.kpis]

    def describe_runs(self) -> str:
        """What the KPIs rest on, such as `mean of 3 reruns`; empty for a setting that ran once."""
        if len(self.jobs) == 1:
            return ""
        runs = counted(len(self.runs), "rerun" if self.runs[0].origin == "confirm" else "run")
        return f"mean of {runs}" if len(self.runs) > 1 else runs


def _fair_runs(jobs: Sequence[Job]) -> Sequence[Job]:
    """Only the reruns, where there are any: a leader was picked for its first run, so that one is likely lucky."""
    return [job for job in jobs if job.origin == "confirm"] or jobs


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

    def is_out_of_range(self, job: Job) -> bool:
        return not self.adapt(job).allowed

    def has_removed(self, job: Job) -> bool:
        return bool(self.adapt(job).removed)


class _Scored(NamedTuple):
    """A scoreboard, and the jobs that it was made from."""

    board: Scoreboard
    position: int
    jobs: Mapping[int, Job]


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

    def feasible(self, job: Job) -> bool | None:
        """None until the job is done."""
        return is_feasible(job.kpis, self._chosen) if job.state == "done" else None

    def breaches(self, values: KpiValues) -> list[str]:
        """A sentence for each bound that is broken."""
        return [
            kpi.describe_breach(values[kpi.name]) if kpi.name in values else f"{kpi.name} is missing"
            for kpi in self.chosen
            if kpi.name not in values or kpi.excess(values[kpi.name])
        ]

    def jobs_with(self, setting: Mapping[str, Value]) -> list[Job]:
        return self._by_key.get(setting_key(setting), [])

    def standing_job(self, setting: Mapping[str, Value], seed: int | None = None) -> Job | None:
        """One with this setting whose result stands or is to come, so that another run would be wasted."""
        jobs = [job for job in self.jobs_with(setting) if seed in (None, job.seed)]
        return next((job for job in jobs if job.open or _counts(job)), None)

    def successor(self, job: Job) -> Job | None:
        """The standing job that a repeat of this one would only double."""
        return self.standing_job(self.setting(job), job.seed if job.origin == "confirm" else None)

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
        return {"search": "", "import": "imported"}.get(job.origin, job.origin)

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
        return self.index.where(_counts)

    @cached_property
    def completed(self) -> list[Job]:
        """Those, and the jobs that failed only for want of a KPI."""
        return self.index.where(_is_completed)

    @cached_property
    def outcomes(self) -> dict[SettingKey, Outcome]:
        """Of the settings that are in range today, in the order of their first results."""
        return {key: outcome for key in map(self.key, self.done) if (outcome := self.outcome(key))}

    def outcome(self, key: SettingKey) -> Outcome | None:
        """None for a setting that has no result, or is out of range."""
        if key not in self._outcomes:
            jobs = [job for job in self._by_key.get(key, ()) if _counts(job)]
            if not jobs or not self.in_range(jobs[0]):
                return None
            self._outcomes[key] = self._outcome(jobs)
        return self._outcomes[key]

    @cached_property
    def scoreboard(self) -> Scoreboard:
        """The earlier one with the settings whose jobs have changed since, or else one made from all the jobs."""
        scored, baseline = self._scored, self.experiment.space.baseline()
        if scored is None or self.index.where(self._adapter.has_removed):
            board = Scoreboard(self._chosen, None if baseline is None else setting_key(baseline))
            keys: Iterable[SettingKey] = self._by_key
        else:
            changed = self.index.changed_since(scored.position)
            board, jobs = scored.board, [known.get(job) for job in changed for known in (scored.jobs, self.by_id)]
            keys = {self.key(job) for job in jobs if job and job.state in ("done", "failed")}
        self._scored = _Scored(board.updated({key: self._trials(key) for key in keys}), self.index.position, self.by_id)
        return self._scored.board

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
        setting = self.experiment.space.baseline()
        return None if setting is None else self.outcome(setting_key(setting))

    @cached_property
    def nearest(self) -> Outcome | None:
        """While no setting is feasible: the one that breaks its bounds least, each in units of its KPI's spread."""
        outcomes = () if self.best else self.outcomes.values()
        whole = [o for o in outcomes if all(kpi.name in o.kpis for kpi in self._chosen)]
        if not whole or not self.experiment.goals:
            return None
        columns = [(kpi, [outcome.kpis[kpi.name] for outcome in whole]) for kpi in self._chosen]
        spreads = [(kpi, max(column) - min(column) or 1) for kpi, column in columns]
        return min(whole, key=lambda o: sum(kpi.excess(o.kpis[kpi.name]) / spread for kpi, spread in spreads))

    @property
    def best_or_nearest(self) -> Outcome | None:
        return self.best[0] if self.best else self.nearest

    def describe_nearest(self) -> str:
        """Empty if there is none."""
        if (nearest := self.nearest) is None:
            return ""
        return f"The nearest is job {nearest.job.id}: {'; '.join(self.breaches(nearest.kpis))}."

    @property
    def budget(self) -> int:
        """`--jobs` holds until the file's own number is changed."""
        in_file = self.experiment.search.jobs
        return self.run.budget[0] if self.run.budget and self.run.budget[1] == in_file else in_file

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
        return self.index.grouped(self._adapter.key)

    def _trials(self, key: SettingKey) -> list[Trial]:
        jobs = self._by_key.get(key, [])
        if not jobs or not self.in_range(jobs[0]) or self._is_superseded(jobs[0]):
            return []
        counted = [job for job in jobs if _counts(job) or self.is_own_failure(job)]
        if any(job.origin == "confirm" and _counts(job) for job in counted):
            with_removed = self.index.where(self._adapter.has_removed)
            led = [job for job in with_removed if _counts(job) and self.setting(job) == self.setting(jobs[0])]
            counted = [*led[:1], *counted]  # the run that made it a leader
        return [Trial(job.id, job.kpis if job.state == "done" else None, seed=job.seed) for job in counted]

    def _is_superseded(self, job: Job) -> bool:
        """A setting with a removed parameter can only be rerun without it, and then gives way to those reruns."""
        reruns = self.jobs_with(self.setting(job)) if self.removed(job) else ()
        return any(it.origin == "confirm" and (_counts(it) or self.is_own_failure(it)) for it in reruns)

    def _outcomes_of(self, scores: Iterable[Score]) -> list[Outcome]:
        return [outcome for score in scores if (outcome := self.outcome(score.key))]

    def _outcome(self, jobs: list[Job]) -> Outcome:
        values = jobs[0].kpis if len(jobs) == 1 else mean_values([job.kpis for job in _fair_runs(jobs)])
        return Outcome(self.setting(jobs[0]), jobs, values)


def _basis(run: Run) -> object:
    """What every job's standing depends on, beside the experiment file."""
    return run.assumed, run.fingerprints


def _counts(job: Job) -> bool:
    return job.state == "done" and not job.excluded


def _is_completed(job: Job) -> bool:
    return (job.state == "done" or job.exit_code == 0) and not job.excluded


def _is_open(job: Job) -> bool:
    return job.open


def _is_spent(job: Job) -> bool:
    return job.uses_budget and not job.open


def _is_timed(job: Job) -> bool:
    return _counts(job) and job.duration(now=0) is not None


def _by_duration(job: Job) -> tuple[float, int]:
    return job.duration(now=0) or 0, job.id


def _kpi_names(job: Job) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    return (tuple(job.kpis), tuple(job.times)) if job.kpis or job.times else None
