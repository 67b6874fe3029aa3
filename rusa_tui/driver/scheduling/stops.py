"""Which running jobs are no longer worth their time: stragglers, those past a cap, and those that `prune` stops."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from rusa_tui.analysis.results import Results
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.job_command import capped_kpi
from rusa_tui.driver.scheduling.pruning import Curve, Pruner, good_count
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.formats.values import format_duration, show_number
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change

_LATE_CAP = 3  # times the baseline's run time, for a job that was sent before there was one to set a cap by; a guess
_SPARED = 8  # one job in so many is never pruned, so that the rule can still learn that it is wrong


class Stops:
    """The rules for stopping a running job, for one state of the journal."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._judged_at: dict[int, float] = {}  # a job's run time when `prune` last let it run on

    def decide(self, job: Job, seconds: float, costs: Sequence[Sequence[float]]) -> Change | None:
        """`seconds` is its run time, and `costs` its progress so far."""
        if job.cancelling or job.origin == "validation":
            return None
        if job.runs_in_full:
            return self._straggler(job, seconds)
        return self._past_cap(job, seconds) or self._laggard(job, seconds, costs) or self._straggler(job, seconds)

    def _straggler(self, job: Job, seconds: float) -> Change | None:
        patience, usual = self._results.experiment.search.patience, self._results.usual_duration
        if patience is None or usual is None or len(self._results.timed) < 3 or seconds <= max(patience * usual, 1):
            return None
        detail = f"it ran {patience:g} times the usual {format_duration(usual)}"
        return transitions.cancelled(job, Cause.STRAGGLER, detail)

    def _past_cap(self, job: Job, seconds: float) -> Change | None:
        results = self._results
        if job.cap is not None or job.origin != "search" or capped_kpi(results.experiment) != WALL_TIME:
            return None
        baseline = results.baseline_on(job.instance)
        if WALL_TIME not in baseline or any(kpi.excess(baseline[kpi.name]) for kpi in results.experiment.chosen):
            return None
        cap = round(max(1, _LATE_CAP * baseline[WALL_TIME] * self._slowness(job)), 3)
        if seconds < cap:
            return None
        return {**transitions.cancelled(job, Cause.CAPPED, f"{show_number(cap)} s"), "cap": cap}

    def _laggard(self, job: Job, seconds: float, costs: Sequence[Sequence[float]]) -> Change | None:
        results = self._results
        if not results.experiment.search.prune or not costs or job.origin != "search" or is_spared(job.id):
            return None
        # A setting with several jobs is a leader, even before any has ended, and its score needs true values.
        others = (other for other in results.jobs_with(results.setting(job)) if other.id != job.id)
        if any(other.uses_budget or results.counts(other) for other in others) or self._has_untried_choice(job):
            return None
        if self._judged_at.get(job.id) == seconds:  # no poll since, and each answer costs a fit
            return None
        lag = self._pruner.hopeless_lag(job.instance, self._curve(job, costs, seconds))
        if lag is None:
            self._judged_at[job.id] = seconds
            return None
        detail = f"after {format_duration(seconds)} it was at {show_number(costs[-1][1])}, {lag:.1%} behind"
        return transitions.cancelled(job, Cause.PRUNED, detail)

    def _has_untried_choice(self, job: Job) -> bool:
        """Another algorithm may go at another pace, of which the finished jobs say nothing."""
        setting = self._results.setting(job)
        return any(name in setting and setting[name] not in tried for name, tried in self._tried_choices.items())

    @cached_property
    def _tried_choices(self) -> dict[str, set[Hashable]]:
        settings = [self._results.setting(job) for job in self._finished]
        names = [parameter.name for parameter in self._results.experiment.space.tuned if parameter.choices]
        return {name: {setting.get(name) for setting in settings} for name in names}

    @cached_property
    def _finished(self) -> list[Job]:
        return [job for job in self._results.done if job.costs and job.duration(now=0)]

    @cached_property
    def _pruner(self) -> Pruner:
        by_instance: dict[Hashable, list[Job]] = {}
        for job in self._finished:
            by_instance.setdefault(job.instance, []).append(job)
        rising = sum(
            (job.costs[-1][1] > job.costs[0][1]) - (job.costs[-1][1] < job.costs[0][1]) for job in self._finished
        )
        sign = -1 if rising > 0 else 1 if rising < 0 else self._results.experiment.goals[0].sign
        begun = [job for job in self._results.jobs if job.origin != "validation" and job.sent_at is not None]
        stopped = sum(Cause.PRUNED in (job.cause, job.cancelling) for job in begun) / max(1, len(begun))
        ranked = {instance: self._ranked(jobs) for instance, jobs in by_instance.items()}
        return Pruner(ranked, sign, self._results.experiment.space, stopped)

    def _ranked(self, jobs: list[Job]) -> tuple[list[Curve], int]:
        """The good jobs first, and their number. With several goals, a job is good if it is good in any."""
        results = self._results
        feasible = [job for job in jobs if results.feasible(job)]
        good: dict[int, Job] = {}
        for goal in results.experiment.goals:
            values = {job.id: goal.sign * results.speeds.corrected(job)[goal.name] for job in feasible}
            good |= {job.id: job for job in sorted(feasible, key=lambda job: values[job.id])[: good_count(len(values))]}
        good |= {job.id: job for job in feasible if job.id in results.best_ids}
        ranked = [*good.values(), *(job for job in jobs if job.id not in good)]
        return [self._curve(job, job.costs, job.duration(now=0) or 0) for job in ranked], len(good)

    def _curve(self, job: Job, costs: Sequence[Sequence[float]], seconds: float) -> Curve:
        slowness = self._slowness(job)
        return Curve([(at / slowness, cost) for at, cost in costs], seconds / slowness, self._results.setting(job))

    def _slowness(self, job: Job) -> float:
        return self._results.speeds.factor(job, WALL_TIME)


def is_spared(job: int) -> bool:
    return job % _SPARED == 0
