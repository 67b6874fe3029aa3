"""Budgets in hours: how many more jobs `solver_time` and `deadline` leave room for, and which jobs come too late."""

import math
from functools import cached_property
from statistics import fmean

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.spending import ended_jobs, solver_seconds
from rusa_tui.analysis.validation import usual_pair_count
from rusa_tui.driver import transitions
from rusa_tui.driver.planning.validation import unbegun_pairs
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change

_LATEST_JOBS = 30  # the search drifts towards quick or slow settings, so older jobs say less
_LAST_FIT_SECONDS, _LONGEST_POLL_SECONDS = 30, 60
_LONG = 0.8  # the quantile that a job is allowed for, where it must end by a given time


class Hours:
    """The time that is left at one moment. Job lengths are from sending to the end, so a queue's wait counts."""

    def __init__(self, results: Results, now: float) -> None:
        self._results, self._now = results, now
        experiment = results.experiment
        self._lanes = experiment.jobs_at_once
        has_limit = experiment.search.solver_time is not None or results.deadline is not None
        ended = ended_jobs(results)[-_LATEST_JOBS:] if has_limit else []
        self._ended = [job for job in ended if job.state in ("done", "failed")]

    def room(self) -> tuple[float, str | None]:
        """How many more jobs the search may plan, and the key of `[search]` that limits it."""
        rooms = [(math.inf, None), (self._room_in_solver_time(), "solver_time"), (self._room_by_deadline(), "deadline")]
        return min(rooms, key=lambda room: room[0])

    def too_late(self) -> list[Change]:
        """Search jobs that would hold up the validation, and pairs that cannot be run by the deadline."""
        deadline, results = self._results.deadline, self._results
        if deadline is None or not results.done:  # with no result at all, a late one is better than none
            return []
        search = [job for job in results.open if job.origin != "validation" and not job.urgent]
        left = self._search_end(deadline) - self._now
        late = [job for job in search if left < (0 if job.active else self._length(_LONG))]
        late += unbegun_pairs(results) if deadline - self._now < self._pair_length() else ()
        return [transitions.cancelled(job, Cause.DEADLINE) for job in late if not job.cancelling]

    def _room_in_solver_time(self) -> float:
        limit, results = self._results.experiment.search.solver_time, self._results
        if limit is None:
            return math.inf
        left = limit - solver_seconds(results, self._now)
        if left <= 0 or not self._ended:
            return math.inf if left > 0 else 0
        usual = max(1e-3, fmean(job.duration(now=0) or 0 for job in self._ended))
        ages = [(job.duration(self._now) or 0) * (job.state == "running") for job in self._searching()]
        return max(0, math.floor((left - sum(max(0, usual - age) for age in ages)) / usual))

    def _room_by_deadline(self) -> float:
        if (deadline := self._results.deadline) is None:
            return math.inf
        left = self._search_end(deadline) - self._now - self._length(_LONG)  # until the last job may start
        if left <= 0 or not self._ended:
            return math.inf if left > 0 else 0
        usual = max(1e-3, fmean(map(_turnaround, self._ended)))
        ages = [self._now - (job.sent_at or self._now) for job in self._searching()]
        free_in = [max(0.0, usual - age) for age in ages] + [0.0] * (self._lanes - len(ages))
        return sum(math.ceil((left - wait) / usual) for wait in sorted(free_in)[: self._lanes] if wait < left)

    def _search_end(self, deadline: float) -> float:
        """The validation gets at most half of the run's time, and then runs as many pairs as fit."""
        rounds = math.ceil(2 * usual_pair_count(self._results) / self._lanes)
        ours, theirs = self._lengths_in_a_pair
        longest = max(theirs, self._length(_LONG))
        needed = (rounds - 1) * (ours + theirs) / 2 + longest + self._pair_length() if rounds else 0
        start = self._results.run.started_at
        window = deadline - (self._now if start is None else start)
        return deadline - min(needed, window / 2) - min(_LAST_FIT_SECONDS, window / 10)

    def _pair_length(self) -> float:
        in_turn = self._lanes == 1 or any(host.slots == 1 for host in self._results.experiment.hosts)
        return sum(self._lengths_in_a_pair) if in_turn else max(self._lengths_in_a_pair)

    @cached_property
    def _lengths_in_a_pair(self) -> tuple[float, float]:
        """The advice's and the baseline's. Where the goal is a time, the latest jobs are the quicker by far."""
        ours = fmean([_turnaround(job) for job in self._ended if job.state == "done"] or [0])
        setting = self._results.experiment.space.baseline()
        own = [job for job in (self._results.jobs_with(setting) if setting else ()) if job.sent_at is not None]
        return ours, max(ours, fmean([_turnaround(job) for job in own if job.state in ("done", "failed")] or [0]))

    def _length(self, quantile: float) -> float:
        """Of a job that runs in full."""
        lengths = sorted(_turnaround(job) for job in self._ended if job.state == "done")
        return lengths[min(len(lengths) - 1, int(quantile * len(lengths)))] if lengths else 0.0

    def _searching(self) -> list[Job]:
        return [job for job in self._results.open if job.origin != "validation"]


def _turnaround(job: Job) -> float:
    ended = job.ended_at or 0
    noticed = min(job.noticed_at or ended, ended + _LONGEST_POLL_SECONDS)  # any later, and no driver was running
    return max(0.0, noticed - (job.sent_at or job.started_at or 0))
