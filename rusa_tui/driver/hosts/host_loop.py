"""One host's share of the loop: take jobs, launch, poll, collect. A host that is silent holds up no other."""

import asyncio
import math
import time
from collections.abc import Awaitable, Sequence
from functools import partial
from typing import Any, Protocol

from adapters.errors import HostError, NeedsOperator, Refused
from adapters.folder.workdir import LEAST_PATIENCE
from adapters.machine import Machine
from adapters.queues.base import Busy
from adapters.requests_and_reports import Loss, Report
from rusa_tui.driver import retries, transitions
from rusa_tui.driver.hosts.backoff import PATIENCE, Wait
from rusa_tui.driver.hosts.collector import Collector
from rusa_tui.driver.hosts.connections import host_of, is_in_state_folder
from rusa_tui.driver.hosts.job_tasks import JobTasks
from rusa_tui.driver.hosts.launcher import Launcher
from rusa_tui.driver.hosts.outage_check import OutageCheck
from rusa_tui.driver.hosts.pending_work import PendingWork
from rusa_tui.driver.hosts.poll_timing import await_event, poll_interval, retry_delay
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.output.progress_reader import ProgressReader
from rusa_tui.experiment.hosts import Host
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.causes import Cause, Pause, PauseCause
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change, Journal

_FRESH_SECONDS = 2
# Whoever starts a run, or edits a host, watches for a minute, and wants to be told of a refusal and not to wait.
_WATCHED_SECONDS, _BRIEF_PATIENCE = 60.0, 20.0
_LONGEST_OFFER_REST = 60.0  # offering a job to a queue again costs little
_LONGEST_WORKDIR_PATIENCE = 1800.0
_LOSSES = {
    Loss.VANISHED: Cause.LOST,
    Loss.PREEMPTED: Cause.PREEMPTED,
    Loss.DAMAGED: Cause.DAMAGED,
    Loss.DISK_FULL: Cause.DISK_FULL,
}


class Owner(Protocol):
    """What a host's loop needs of the driver."""

    opened: OpenExperiment
    journal: Journal

    def pending(self, loop: "HostLoop") -> PendingWork: ...
    def next_job(self, loop: "HostLoop") -> Job | None: ...
    def wants(self, loop: "HostLoop") -> bool: ...
    def wait_of(self, loop: "HostLoop") -> Wait | None: ...
    def pause(self, pause: Pause) -> None: ...
    def pause_host(self, name: str, pause: Pause) -> None: ...
    def miss_folder(self, job: Job) -> None: ...
    def wake(self) -> None: ...


class HostLoop:
    """The loop that launches, polls and collects the jobs of one host."""

    def __init__(self, host: Host, machine: Machine, owner: Owner) -> None:
        self.host, self.machine, self._owner = host, machine, owner
        self.trouble: HostError | None = None
        self.troubled_since = 0.0
        self.is_refused = False  # its trouble is one that only the operator can end
        self.refusal: Wait | None = None  # since its last accepted job
        self.heard_at: float | None = None
        self.live: dict[int, dict[str, Any]] = {}
        self.waiting: set[int] = set()  # jobs that the queue itself reports as queued
        self.run_times: dict[int, float] = {}  # of the running jobs, at the last poll
        self._opened, self._journal = owner.opened, owner.journal
        self._launcher = Launcher(machine, owner.opened, owner.journal)
        self._collector = Collector(machine, owner.opened, owner.journal, owner.miss_folder)
        self.check = OutageCheck(machine, owner.opened, owner.journal, self._launcher, self._collector, self._wake_both)
        self._tasks = JobTasks(when_done=self._wake_both)
        self._progress_readers: dict[int, ProgressReader] = {}
        self._woken = asyncio.Event()
        self._failures = self._refusals = 0
        self._retry_at = self._poll_at = self._refused_since = 0.0
        self._rejected_since: float | None = None  # as `refusal.since`, less the time in which its queue was only full
        self._has_accepted = False
        self._began = time.monotonic()
        sent = [job for job in owner.opened.results.active if host_of(job, owner.opened.experiment) == host]
        # A new driver has seen no job yet, and would take those on a lost mount for vanished or never launched.
        if any(job.state == "running" or not is_in_state_folder(host) for job in sent):
            machine.workdir.is_occupied = True
            machine.workdir.disk = machine.workdir.disk or owner.opened.history.run.disks.get(host.name)

    @property
    def is_ready(self) -> bool:
        return self.heard_at is not None and self.trouble is None

    def wake(self, *, retry: bool = False) -> None:
        """There may be work. A troubled host is left its rest, unless the operator asks to `retry`."""
        if retry:
            self._retry_at, self._failures, self._refusals = 0, 0, 0
            self.refusal, self.is_refused = None, False
            self.check.hurry()
            self.trouble = None if isinstance(self.trouble, Refused | NeedsOperator) else self.trouble
        self._woken.set()

    def costs_of(self, job: Job) -> Sequence[Sequence[float]]:
        """Its progress, if the reading of its log has kept up."""
        reader = self._progress_readers.get(job.id)
        return self.live.get(job.id, {}).get("costs", ()) if reader and not reader.is_behind else ()

    def forget(self, job: Job) -> None:
        self.waiting.discard(job.id)
        self.live.pop(job.id, None)
        self.run_times.pop(job.id, None)
        self._progress_readers.pop(job.id, None)

    async def run(self) -> None:
        try:
            while True:
                self._woken.clear()
                if time.monotonic() >= self._retry_at:
                    await self._attempt_round()
                await self._rest()
        finally:
            await self._tasks.close()
            await self.check.stop()

    def _wake_both(self) -> None:
        self._woken.set()
        self._owner.wake()

    async def _attempt_round(self) -> None:
        try:
            await self._round()
        except HostError as error:
            self.troubled_since = self.troubled_since if self.trouble else time.monotonic()
            self.trouble, self._failures = error, self._failures + 1
            self.is_refused = isinstance(error, Refused) and not self._bears_refusal()
            delay = retry_delay(error, self._refusals if isinstance(error, Refused) else self._failures)
            self._retry_at, self._poll_at = time.monotonic() + (600 if self.is_refused else delay), 0
            self._owner.wake()
        except InputError as error:  # a template or an upload has gone bad since the run began
            self._owner.pause(Pause(PauseCause.ERROR, str(error)))
            self._retry_at = time.monotonic() + 5

    def _bears_refusal(self) -> bool:
        """A host that has worked may refuse logins for a while, as when its directory service is away."""
        self._refused_since = self._refused_since if self._refusals else time.monotonic()
        self._refusals += 1
        return self._may_pass(time.monotonic() - self._refused_since, has_answered=self.heard_at is not None)

    def _may_pass(self, refused_for: float, *, has_answered: bool = False) -> bool:
        jobs = self._opened.history.jobs.values()
        if not self._has_accepted and not any(job.host == self.host.name and job.started_at for job in jobs):
            return False
        was_watched = time.monotonic() - refused_for - self._began < _WATCHED_SECONDS
        return refused_for < (PATIENCE if self._has_accepted or has_answered or not was_watched else _BRIEF_PATIENCE)

    async def _rest(self) -> None:
        until = self._retry_at if self._retry_at > time.monotonic() else self._poll_at if self._watched() else None
        await await_event(self._woken, None if until is None else until - time.monotonic())

    async def _round(self) -> None:
        self._tasks.raise_error()
        self.check.raise_error()
        self.machine.workdir.patience = self._workdir_patience()
        cancelling = [job for job in self._watched() if job.cancelling]
        await asyncio.gather(*(self.machine.cancel(str(job.folder)) for job in cancelling))
        work = self._owner.pending(self)
        if self._watched() and (cancelling or time.monotonic() >= self._poll_at):
            await self._poll({job.id for job in cancelling})
        elif not self.is_ready and (work.active or work.has_tasks or self._owner.wants(self)):
            await self._connect()
        work = self._owner.pending(self)
        for job in work.unread:
            self._tasks.start(job, self._collector.read_again)
        for job in work.undownloaded:
            self._tasks.start(job, self._collector.download)
        if self._owner.next_job(self):
            await self._launch_new()

    def _workdir_patience(self) -> float:
        """Waiting for a workdir is worth as long as its jobs would take to run again."""
        ages = [job.duration(time.time()) or 0 for job in self._watched() if job.state == "running"]
        at_stake = max((self.run_times.get(job.id, 0) for job in self._watched()), default=0)
        if ages and self.heard_at is None:  # nothing is known of them but their age
            at_stake = min(max(ages) / 2, self._opened.results.usual_duration or math.inf)
        return min(_LONGEST_WORKDIR_PATIENCE, max(LEAST_PATIENCE, at_stake))

    def _watched(self) -> list[Job]:
        return [job for job in self._owner.pending(self).active if job not in self._tasks]

    async def _connect(self) -> None:
        await self.machine.connect()
        self._heard()

    def _heard(self) -> None:
        if not self.is_ready:
            self._owner.wake()
        self.heard_at, self.trouble, self.is_refused = time.monotonic(), None, False
        if (disk := self.machine.workdir.disk) and not is_in_state_folder(self.host):
            self._journal.write(disks={**self._opened.history.run.disks, self.host.name: disk})
        if time.monotonic() > self._retry_at + 30:  # a host that answers polls but fails the rest keeps its back-off
            self._failures = self._refusals = 0

    async def _launch_new(self) -> None:
        if time.monotonic() - (self.heard_at or 0) > _FRESH_SECONDS:
            await self._connect()  # a job once sent must wait for its host, so do not send it down a dead link
        while job := self._owner.next_job(self):
            await self._offer(self._launch(job))

    async def _launch(self, wanted: Job) -> None:
        inputs = await self._launcher.prepare(wanted, self.host)
        if (job := self._owner.next_job(self)) and job.instance == wanted.instance:
            self._owner.wake()
            await self._launcher.launch(job, self.host, inputs)
            self._has_accepted, self.refusal = True, None

    async def _launch_again(self, job: Job) -> None:
        if self.host.slots == 0:  # its host is no longer in the file
            if not self._opened.history.jobs[job.id].cancelling:
                self._journal.write([transitions.moved(job, None)])
        else:
            await self._launcher.launch_again(job, await self._launcher.prepare(job, self.host))
            self.refusal = None

    async def _offer(self, launch: Awaitable[None]) -> None:
        """A host that refuses new jobs is still polled for those that it has."""
        try:
            await launch
        except (Refused, Busy) as error:
            now = time.time()
            since = self.refusal.since if self.refusal else now
            if self.refusal is None or isinstance(error, Busy):
                self._rejected_since = None
            self.refusal = Wait.after(since, now, str(error), _LONGEST_OFFER_REST)
            may_pass = now - since < PATIENCE
            if not isinstance(error, Busy):
                self._rejected_since = self._rejected_since or now
                may_pass = may_pass and self._may_pass(now - self._rejected_since)
            if not may_pass:
                self._owner.pause_host(self.host.name, Pause(PauseCause.HOST_REFUSED, str(error)))
            self._owner.wake()
        self._poll_at = min(self._poll_at, time.monotonic() + self._interval())

    async def _poll(self, cancelled: set[int]) -> None:
        jobs, options = self._watched(), self._opened.experiment.job
        for job in jobs:
            if options.progress and job.id not in self._progress_readers:
                self._progress_readers[job.id] = ProgressReader(options.progress, options.progress_file)
        parts = {job.id: reader.next_slice for job in jobs if (reader := self._progress_readers.get(job.id))}
        reports = await self.machine.poll({str(job.folder): parts.get(job.id) for job in jobs})
        self._heard()
        for job in jobs:
            if reader := self._progress_readers.get(job.id):
                await reader.feed(reports[str(job.folder)].followed, reports[str(job.folder)].elapsed)
        noted: list[Change] = []
        unlaunched = []
        for job in jobs:  # with no wait from here to the record, so that each job is judged as it stands
            job, report = self._opened.history.jobs[job.id], reports[str(job.folder)]
            if not job.active:  # given up meanwhile
                continue
            if report.phase == "absent" and job.state == "queued" and job.id not in cancelled:
                unlaunched.append(job)
            else:
                noted += self._note(job, report)
        if self._journal.write(noted) or self._opened.experiment.search.prune:
            self._owner.wake()
        is_behind = any(reader.is_behind for reader in self._progress_readers.values())
        self._poll_at = time.monotonic() + (min(self._interval(), 0.5) if is_behind else self._interval())
        for job in unlaunched:
            if not (self.refusal and time.time() < self.refusal.until):
                await self._offer(self._launch_again(job))

    def _note(self, job: Job, report: Report) -> list[Change]:
        reader = self._progress_readers.get(job.id)
        progress = reader.fields if reader else {}
        self.waiting.discard(job.id)
        if report.phase == "queued":
            self.waiting.add(job.id)
            self.live[job.id] = {"reason": report.reason}
            return []
        if report.phase == "running":
            self.live[job.id] = progress | ({"reason": "suspended by its queue"} if report.is_suspended else {})
            self.run_times[job.id] = report.elapsed or 0
            started = time.time() - (report.elapsed or 0)
            return [] if job.state == "running" else [transitions.started(job, started)]
        seconds = self.run_times.get(job.id)
        self.forget(job)
        if report.phase in ("ended", "timeout", "killed"):
            self._tasks.start(job, partial(self._collector.collect, report=report, reader=reader))
            return []
        if job.cancelling:
            return transitions.stopped(job, seconds, **progress)
        reason = (report.reason or "its folder vanished").rstrip(".")
        return retries.lost(job, _LOSSES[report.loss], reason, **progress)

    def _interval(self) -> float:
        ages = [time.time() - (job.sent_at or 0) for job in self._watched()]
        return poll_interval(ages, self._opened.results.usual_duration, self.host.queue)
