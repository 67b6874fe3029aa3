"""An experiment's results at one moment. Every view asks this class what is feasible and what is best."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME, Kpi, KpiValues, best_rows, is_feasible, mean_values
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import SettingKey, setting_key
from rusa_tui.formats.values import Setting, Value
from rusa_tui.formats.wording import counted
from rusa_tui.journal.fingerprints import search_fingerprint
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job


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


class Results:
    def __init__(self, experiment: Experiment, history: History, earlier: "Results | None" = None) -> None:
        """`earlier` only saves work."""
        self.experiment = experiment
        self.jobs: list[Job] = list(history.jobs.values())
        self.by_id = dict(history.jobs)
        self.run = history.run
        self._chosen = experiment.chosen
        is_alike = earlier and earlier.experiment is experiment and earlier.run.assumed == self.run.assumed
        self._adapted: dict[int, _Adapted] = earlier._adapted if earlier and is_alike else {}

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
        key = setting_key(setting)
        return [job for job in self.jobs if self.key(job) == key]

    def describe_origin(self, job: Job) -> str:
        """Empty for the search's own jobs."""
        if job.origin == "confirm" and (first := self.outcomes.get(self.key(job))) and first.job.id != job.id:
            return f"confirms job {first.job.id}"
        return {"search": "", "import": "imported"}.get(job.origin, job.origin)

    def outcome_of(self, job: Job) -> Outcome:
        """The job's setting with all its runs; the job alone if it counts for nothing today."""
        outcome = self.outcomes.get(self.key(job))
        return outcome if outcome and job in outcome.jobs else self._outcome([job])

    def values(self, kpi: str) -> list[float]:
        """What the jobs that count gave."""
        return [job.kpis[kpi] for job in self.done if kpi in job.kpis]

    @cached_property
    def kpis(self) -> dict[str, Kpi]:
        """Goals, bounded KPIs, and then every other KPI that the file names or a job gave."""
        times = {name for job in self.jobs for name in job.times}
        seen = dict.fromkeys(name for job in self.jobs for name in job.kpis)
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
        old = [self.setting(job) for job in self.jobs if not self.in_range(job)]
        space = self.experiment.space
        return [p for p in space if p.fixed is None or any(setting.get(p.name, p.fixed) != p.fixed for setting in old)]

    @cached_property
    def done(self) -> list[Job]:
        """The jobs whose results count."""
        return [job for job in self.jobs if job.state == "done" and not job.excluded]

    @cached_property
    def completed(self) -> list[Job]:
        """Those, and the jobs that failed only for want of a KPI."""
        return [job for job in self.jobs if (job.state == "done" or job.exit_code == 0) and not job.excluded]

    @cached_property
    def outcomes(self) -> dict[SettingKey, Outcome]:
        """Of the settings that are in range today."""
        groups: dict[SettingKey, list[Job]] = {}
        for job in self.done:
            if (adapted := self._adapt(job)).allowed:
                groups.setdefault(adapted.key, []).append(job)
        return {key: self._outcome(jobs) for key, jobs in groups.items()}

    @cached_property
    def best(self) -> list[Outcome]:
        """The best feasible setting, or the Pareto front; empty while none is feasible."""
        return self.best_of(self.contenders) or self.best_of(self.outcomes.values())

    @cached_property
    def best_ids(self) -> set[int]:
        return {outcome.job.id for outcome in self.best}

    def best_for(self, goal: Kpi) -> Outcome:
        """The front's end for one goal. There must be a best."""
        return min(self.best, key=lambda outcome: goal.sign * outcome.kpis[goal.name])

    def best_of(self, outcomes: Iterable[Outcome]) -> list[Outcome]:
        among = list(outcomes)
        return [among[row] for row in best_rows([outcome.kpis for outcome in among], self._chosen)]

    @cached_property
    def baseline(self) -> Outcome | None:
        setting = self.experiment.space.baseline()
        return None if setting is None else self.outcomes.get(setting_key(setting))

    @cached_property
    def nearest(self) -> Outcome | None:
        """While no setting is feasible: the one that breaks its bounds least, each in units of its KPI's spread."""
        whole = [o for o in self.outcomes.values() if all(kpi.name in o.kpis for kpi in self._chosen)]
        if self.best or not whole or not self.experiment.goals:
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
        return [job for job in self.jobs if job.open]

    @cached_property
    def spent(self) -> int:
        """Finished jobs that count against the budget."""
        return sum(job.uses_budget and not job.open for job in self.jobs)

    @cached_property
    def durations(self) -> list[float]:
        return [seconds for job in self.done if (seconds := job.duration(now=0)) is not None]

    @cached_property
    def usual_duration(self) -> float | None:
        return median(self.durations) if self.durations else None

    @cached_property
    def contenders(self) -> list[Outcome]:
        """The settings that may be best, once leaders have been run again.

        One that crashed in every rerun is out. So is one that a rerun leader's first run had matched or beaten:
        it would win only because its own lucky run was never put to the test.
        """
        reruns: dict[SettingKey, list[Job]] = {}
        for job in self.jobs:
            if job.origin == "confirm" and job.uses_budget and not job.excluded:
                reruns.setdefault(self.key(job), []).append(job)
        if not reruns:
            return list(self.outcomes.values())
        sound, leaders = [], []
        for key, outcome in self.outcomes.items():
            # A setting with a removed parameter can only be rerun without it, and then gives way to those reruns.
            rerun_as = key if key in reruns else setting_key(outcome.setting)
            jobs, rerun = reruns.get(rerun_as, []), self.outcomes.get(rerun_as)
            if {job.state for job in jobs} == {"failed"}:
                continue
            if rerun_as == key or not (jobs and rerun):
                sound.append((outcome, bool(jobs)))
            if jobs and rerun and is_feasible(rerun.kpis, self._chosen) and is_feasible(outcome.job.kpis, self._chosen):
                leaders.append((outcome.job.kpis, jobs[-1].id))
        goals = self.experiment.goals

        def was_beaten(outcome: Outcome) -> bool:
            return is_feasible(outcome.kpis, self._chosen) and any(
                outcome.job.id < last_rerun
                and all(g.sign * first[g.name] <= g.sign * outcome.kpis[g.name] for g in goals)
                for first, last_rerun in leaders
            )

        return [outcome for outcome, is_rerun in sound if is_rerun or not was_beaten(outcome)]

    def _outcome(self, jobs: list[Job]) -> Outcome:
        values = jobs[0].kpis if len(jobs) == 1 else mean_values([job.kpis for job in _fair_runs(jobs)])
        return Outcome(self.setting(jobs[0]), jobs, values)

    def _adapt(self, job: Job) -> _Adapted:
        adapted = self._adapted.get(job.id)
        if adapted is None or adapted.stored is not job.setting:
            space, assumed = self.experiment.space, self.run.assumed
            if job.state == "planned":  # it will be sent as the file now is
                setting, removed = space.adapt(job.setting), {}
            else:
                setting = space.adapt({**assumed, **job.setting})
                removed = {n: v for n, v in job.setting.items() if n not in space.parameters and v != assumed.get(n)}
            key = setting_key(setting | removed)
            adapted = self._adapted[job.id] = _Adapted(job.setting, setting, removed, key, space.allows(setting))
        return adapted
