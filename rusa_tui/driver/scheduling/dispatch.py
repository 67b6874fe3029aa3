"""Which job may start where, and which should stop: decisions only, made afresh at each change."""

import math
import time
from collections.abc import Container
from functools import cached_property

from rusa_tui.analysis.results import Results
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.backoff import Wait
from rusa_tui.driver.hosts.host_loop import HostLoop
from rusa_tui.driver.hosts.host_loops import HostLoops
from rusa_tui.driver.hosts.pending_work import PendingWork, pending_by_host
from rusa_tui.driver.scheduling.health import Health
from rusa_tui.driver.scheduling.stops import Stops
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change

_SHORT_JOB_SECONDS = 20
_RETRY_SECONDS = 2  # so that a host is not shown as ok for the moment that each new try takes to fail
_LONG_SILENCE_SECONDS = 20
_PAIR_PATIENCE_SECONDS = 1800  # of silence, after which a split pair is better than a run that never ends; a guess
_LEAST_WAIT_SECONDS = 10  # in a queue, before a job is moved; a scheduler needs a moment even with room


class Dispatch:
    """The scheduling decisions for one state of the journal. Only the hosts' `loops` are live."""

    def __init__(self, results: Results, loops: HostLoops, missed: Container[int]) -> None:
        self.results = results
        self.pending_by_host = pending_by_host(results, missed)
        self._loops = loops
        self._stops = Stops(results)
        self._planned = [job for job in results.open if not job.active]

    @cached_property
    def health(self) -> Health:
        return Health(self.results)

    def pending(self, loop: HostLoop) -> PendingWork:
        return self.pending_by_host.get(loop.host) or PendingWork()

    def is_usable(self, loop: HostLoop) -> bool:
        """Whether it could take jobs, now or when it answers again."""
        is_paused = loop.host.name in self.results.run.paused_hosts or loop.is_refused
        return loop.host.slots > 0 and not is_paused

    def wait_of(self, loop: HostLoop) -> Wait | None:
        """The passing fault that the host has met, until it is known to be over."""
        losses = self.health.wait(loop.host)
        is_recent = losses and time.time() < losses.until + _RETRY_SECONDS
        return loop.check.wait or loop.refusal or (losses if is_recent else None)

    def is_resting(self, loop: HostLoop) -> bool:
        waits = (loop.refusal, self.health.wait(loop.host))
        is_due = all(wait is None or time.time() >= wait.until for wait in waits)
        return not is_due or loop.check.wait is not None or bool(self.health.suspects(loop.host))

    def free_slots(self, loop: HostLoop) -> int:
        if not self.is_usable(loop) or loop.trouble or not self.health.admits(loop.host) or self.is_resting(loop):
            return 0
        return max(0, loop.host.slots - len(self.pending(loop).active))

    def has_tasks(self) -> bool:
        return any(work.has_tasks for work in self.pending_by_host.values())

    def is_rereading(self) -> bool:
        """Failures may be about to turn into results, so nothing is decided meanwhile."""
        return any(self.pending(loop).unread for loop in self._loops if not loop.trouble)

    def next_job(self, loop: HostLoop, launching: bool) -> Job | None:
        if not self._planned or not self.is_usable(loop) or not loop.is_ready:
            return None
        if loop.host not in self.results.experiment.hosts:  # just edited, and the driver has yet to catch up
            return None
        if len(self.pending(loop).active) >= loop.host.slots:
            return None
        candidates = self._candidates(loop, launching)
        has_lane = self._free_lanes() > 0
        is_open = has_lane and not self.is_resting(loop)
        for job in candidates:
            is_first_try = job.uses_budget and not job.setbacks and loop.refusal is None
            if job.urgent and (is_open or is_first_try):
                return job
        if not launching or not has_lane or not self.free_slots(loop):
            return None
        if self.results.spent + sum(job.uses_budget for job in self.results.active) >= self.results.budget:
            candidates = [job for job in candidates if not job.uses_budget]
        return min(candidates, key=lambda job: (job.batch, job.id), default=None)

    def has_urgent_job(self, loop: HostLoop) -> bool:
        return self.is_usable(loop) and any(job.urgent for job in self._candidates(loop, launching=False))

    def has_jobs_to_send(self) -> bool:
        return any(self.results.spent < self.results.budget or not job.uses_budget for job in self._planned)

    def jobs_wanted(self) -> int:
        """How many to plan now. A setting is chosen as late as it can be, so that it profits from every result."""
        parallel, usual = self.results.experiment.parallel, self.results.usual_duration
        free = max(0, min(self._free_lanes(), sum(map(self.free_slots, self._loops))))
        # With short jobs the wait for a proposal would leave slots idle, so a few are kept ready.
        ahead = math.ceil(parallel / 4) if parallel > 1 and usual is not None and usual < _SHORT_JOB_SECONDS else 0
        # A job that waits for one full host must not keep the others idle.
        waiting = sum(not self.free_slots(loop) for job in self._planned if (loop := self._tied_to(job)))
        return free + ahead - len(self._planned) + min(waiting, parallel)

    def outdated(self) -> list[Change]:
        """Planned jobs that an edit has put out of range, or made equal to another job."""
        results, found = self.results, []
        for job in self._planned:
            if not results.in_range(job):
                found.append(transitions.cancelled(job, Cause.OUTDATED))
            elif job.origin == "search" and results.setting(job) != job.setting:
                twins = [other for other in results.jobs_with(results.setting(job)) if other.id < job.id]
                twins = [other for other in twins if (other.instance, other.seed) == (job.instance, job.seed)]
                if twin := next((other for other in twins if other.state not in ("lost", "cancelled")), None):
                    found.append(transitions.cancelled(job, Cause.DUPLICATE, str(twin.id)))
        return found

    def stops(self) -> list[Change]:
        """Running jobs that are no longer worth their time, by what the last poll showed."""
        decisions = (
            self._stops.decide(job, loop.run_times[job.id], loop.costs_of(job))
            for loop in self._loops
            if loop.is_ready
            for job in self.pending(loop).active
            if job.id in loop.run_times
        )
        return [change for change in decisions if change]

    def unstoppable(self) -> list[int]:
        """Jobs that are to be stopped, on hosts that cannot be told so."""
        troubled = [loop for loop in self._loops if loop.trouble]
        return sorted(job.id for loop in troubled for job in self.pending(loop).active if job.cancelling)

    def moves(self, now: float) -> list[Change]:
        """A job that waits in one queue, for a host that has a free slot, nothing waiting and nothing else to take."""
        if any(job.cancelling or (job.state == "planned" and job.host) for job in self.results.open):
            return []
        if self.has_jobs_to_send() and self._free_lanes() > 0:
            return []
        free = [s for s in self._loops if s.is_ready and self.free_slots(s) and not s.waiting]
        for loop in self._loops if free else ():
            for job in self.pending(loop).active:
                waited = job.duration(now) or 0
                # The wait doubles with each move, so that a job does not go to and fro between two full queues.
                if (
                    job.id in loop.waiting
                    and not job.urgent
                    and job.pair is None
                    and waited > _LEAST_WAIT_SECONDS * 2 ** self._moves_of(job)
                ):
                    return [transitions.moved(job, free[0].host.name)]
        return []

    def _moves_of(self, job: Job) -> int:
        count = 0
        while job.replaces is not None:
            job, count = self.results.by_id[job.replaces], count + 1
        return count

    def _free_lanes(self) -> int:
        """Jobs on a host that has long been silent do not keep the other hosts idle."""
        now = time.monotonic()
        heard = [s for s in self._loops if not s.trouble or now - s.troubled_since < _LONG_SILENCE_SECONDS]
        return self.results.experiment.parallel - sum(len(self.pending(loop).active) for loop in heard)

    def _candidates(self, loop: HostLoop, launching: bool) -> list[Job]:
        return [job for job in self._planned if self._may_go_to(job, loop, launching) and self.results.in_range(job)]

    def _tied_to(self, job: Job) -> HostLoop | None:
        """The only host for a planned job: that of its pair, or the one whose speed it is to measure."""
        if job.pair is not None:
            sent = self.results.index.grouped(_pair_of_sent).get(job.pair, [])
            name, patience = sent[-1].host if sent else None, _PAIR_PATIENCE_SECONDS
        else:
            name, patience = job.host if job.origin == "baseline" and not job.urgent else None, 0
        loop = next((loop for loop in self._loops if loop.host.name == name and self.is_usable(loop)), None)
        is_gone = loop and loop.trouble and time.monotonic() - loop.troubled_since >= patience
        return None if is_gone else loop

    def _may_go_to(self, job: Job, loop: HostLoop, launching: bool) -> bool:
        """A planned job's `host` is a wish. A trial waits for it, unless a run would wait too; others need a slot."""
        if tied := self._tied_to(job):
            return tied is loop
        wished = next((other for other in self._loops if other.host.name == job.host), None)
        if wished is None or wished is loop:
            return True
        if job.urgent:
            return launching and (wished.trouble is not None or not self.is_usable(wished))
        return not self.free_slots(wished)


def _pair_of_sent(job: Job) -> int | None:
    return job.pair if job.active or job.state in ("done", "failed") else None
