"""An experiment's results at one moment. Every view asks this class, which asks `scoring` what is best."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple, cast

from rusa_tui.analysis.host_speed import HostSpeeds, host_speeds
from rusa_tui.analysis.job_log import JobLog
from rusa_tui.analysis.outcome import LIKE_HOSTS, Outcome, fair_runs, shared_words
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME, Kpi, KpiValues
from rusa_tui.experiment.space import SettingKey
from rusa_tui.formats.values import Setting
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import (
    fingerprint,
    scoring_fingerprint,
)
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job, Ranking
from rusa_tui.scoring import Score, Scoreboard, Trial, mean_values

__all__ = ["Outcome", "Results", "describe_breaches"]

_SPEED_JOBS = 200  # the hosts are compared on so many, so that a change to a long journal stays cheap


class _Scored(NamedTuple):
    """A scoreboard, and the jobs that it was made from."""

    board: Scoreboard
    position: int
    jobs: Mapping[int, Job]
    speeds: HostSpeeds


class Results(JobLog):
    """The jobs, with the scores and the best setting that follow from them. It never changes."""

    def __init__(self, experiment: Experiment, history: History, earlier: "Results | None" = None) -> None:
        """`earlier` only saves work."""
        super().__init__(experiment, history, earlier)
        earlier = earlier if self.index.follows_earlier else None
        self._scored: _Scored | None = earlier._scored if earlier else None
        self._outcomes: dict[SettingKey, Outcome] = {}
        self._compared: tuple[list[Job], HostSpeeds] | None = earlier._compared if earlier else None

    def is_comparable(self, job: Job) -> bool:
        """Whether it is known to have had the same input as the baseline."""
        return self.baseline is not None and job.unchecked_table == self.baseline.unchecked_table

    def baseline_on(self, instance: str | None) -> KpiValues:
        """The baseline's mean KPIs there; empty if it has no result there."""
        return self._baseline_by_instance.get(instance, {})

    def bounds(self, job: Job | None = None) -> list[Kpi]:
        """The chosen KPIs with plain bounds: relative to the baseline on the job's instance, or else to its score."""
        if not any(kpi.relative for kpi in self._chosen):
            return self.chosen
        if job is None:
            theirs = self.baseline.kpis if self.baseline else {}
            if len(self.training) > 1:  # a word can be compared only on its own instance
                theirs = {k.name: theirs[k.name] for k in self._chosen if k.name in theirs.keys() - self.word_kpis}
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

    def describe_origin(self, job: Job) -> str:
        """Empty for the search's own jobs."""
        if job.origin == "confirm" and (first := self.outcome(self.key(job))) and first.job.id != job.id:
            return f"confirms job {first.job.id}"
        origin = {"search": "", "import": "imported"}.get(job.origin, job.origin)
        if job.origin == "validation" and self.is_baseline(job):
            origin = "validation of the baseline"
        is_other = job.other_input is not None or self._adapter.is_prior(job)
        return ", ".join(filter(None, [origin, "on another input" * is_other]))

    def means(self, runs: Sequence[Job]) -> KpiValues:
        """Of finished jobs on like cases, as the reference host would have given them."""
        return mean_values([self.speeds.corrected(job) for job in runs]) | shared_words(runs, self.word_kpis.values())

    def outcome_of(self, job: Job) -> Outcome:
        """The job's setting with all its runs; the job alone if it counts for nothing today."""
        outcome = self.outcome(self.key(job))
        return outcome if outcome and job in outcome.jobs else self._outcome([job])

    @cached_property
    def speeds(self) -> HostSpeeds:
        """How the hosts differ. Every score allows for it."""
        if len(self.index.grouped(_host_of_result)) < 2:
            return LIKE_HOSTS
        done = self.done
        end = len(done) if len(done) <= _SPEED_JOBS else len(done) - len(done) % (_SPEED_JOBS // 2)
        baselines = [job for job in self._by_key.get(self._baseline_key or frozenset(), ()) if job.has_result]
        jobs = list({job.id: job for job in [*baselines, *done[max(0, end - _SPEED_JOBS) : end]] if job.host}.values())
        if self._compared is None or self._compared[0] != jobs:
            self._compared = jobs, host_speeds(jobs, self._chosen, jobs[0].host if jobs else None, self.key)
        return self._compared[1]

    @cached_property
    def outcomes(self) -> dict[SettingKey, Outcome]:
        """Of the settings that are in range today, in the order of their first results."""
        return {key: outcome for key in map(self.key, self.done) if (outcome := self.outcome(key))}

    def outcome(self, key: SettingKey) -> Outcome | None:
        """None for a setting that has no result, or is out of range."""
        if key not in self._outcomes:
            jobs = [job for job in self._by_key.get(key, ()) if job.has_result]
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
        if job.cause is Cause.PRUNED:
            # With no bound, the search would take it for a crash. The median would claim too much where a lag says
            # little, and so favour the defaults, which are never pruned.
            bound = self._good_quartiles.get(job.instance, {}) if self.is_today(job) else {}
            return Trial(job.id, bound, job.instance, job.seed, stopped=True)
        # Only a goal that grows as the job runs is known to be at least what it was at the stop.
        growing = [kpi.name for kpi in self._chosen if kpi.cap or kpi.name == WALL_TIME]
        known = {name: value for name, value in self.speeds.corrected(job).items() if name in growing}
        return Trial(job.id, known, job.instance, job.seed, stopped=True)

    @cached_property
    def _good_quartiles(self) -> dict[str | None, KpiValues]:
        """On each instance, the values of the goals that a quarter of the finished jobs beat."""
        goals = self.experiment.goals
        runs: dict[str | None, list[KpiValues]] = {}
        for job in self.done:
            if all(goal.name in job.kpis for goal in goals):
                runs.setdefault(job.instance, []).append(self.speeds.corrected(job))
        return {
            name: {g.name: sorted((run[g.name] for run in own), reverse=g.sign < 0)[len(own) // 4] for g in goals}
            for name, own in runs.items()
        }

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

    @cached_property
    def contenders(self) -> list[Outcome]:
        """The settings that may be best, once leaders have been run again."""
        return self._outcomes_of(self.scoreboard.contenders)

    @cached_property
    def _baseline_by_instance(self) -> Mapping[str | None, KpiValues]:
        runs: dict[str | None, list[Job]] = {}
        for job in self.baseline.runs if self.baseline else ():
            runs.setdefault(job.instance, []).append(job)
        return {name: self.means(jobs) for name, jobs in runs.items()}

    def _trials(self, key: SettingKey) -> list[Trial]:
        jobs = self._by_key.get(key, [])
        if not jobs or not self.in_range(jobs[0]) or self._is_superseded(jobs[0]):
            return []
        counted = [job for job in jobs if job.has_result or self.is_own_failure(job)]
        if any(job.origin == "confirm" and job.has_result for job in counted):
            with_removed = self.index.where(self._adapter.has_removed)
            led = [job for job in with_removed if self.counts(job) and self.setting(job) == self.setting(jobs[0])]
            counted = [*led[:1], *counted]  # the run that made it a leader
        return [self.trial(job) for job in counted]

    def _is_superseded(self, job: Job) -> bool:
        """A setting with a removed parameter can only be rerun without it, and then gives way to those reruns."""
        reruns = self.jobs_with(self.setting(job)) if self.removed(job) else ()
        return any(it.origin == "confirm" and (it.has_result or self.is_own_failure(it)) for it in reruns)

    def _outcomes_of(self, scores: Iterable[Score]) -> list[Outcome]:
        return [outcome for score in scores if (outcome := self.outcome(score.key))]

    def _outcome(self, jobs: list[Job]) -> Outcome:
        setting, words = self.setting(jobs[0]), self.word_kpis
        if not self.counts(jobs[0]):
            is_today = self.is_today(jobs[0]) and not self.experiment.instances
            return Outcome(setting, jobs, jobs[0].kpis, is_today=is_today, words=words)
        if self.experiment.has_cases and (score := self.scoreboard.scores.get(self.key(jobs[0]))):
            # A chain, since a score works out each KPI only when it is asked for.
            values = ChainMap(shared_words(jobs, words.values()), cast(dict[str, float], score.kpis))
            return Outcome(setting, jobs, values if words else score.kpis, True, self.speeds, words=words)
        return Outcome(setting, jobs, self.means(fair_runs(jobs)), False, self.speeds, words=words)


def describe_breaches(values: KpiValues, kpis: Iterable[Kpi]) -> list[str]:
    return [
        kpi.describe_breach(values[kpi.name]) if kpi.name in values else f"{kpi.name} is missing"
        for kpi in kpis
        if kpi.name not in values or kpi.excess(values[kpi.name])
    ]


def _is_excluded(job: Job) -> bool:
    return job.excluded


def _is_operators(job: Job) -> bool:
    return job.origin in ("manual", "import") and not job.open


def _host_of_result(job: Job) -> str | None:
    return job.host if job.has_result else None
