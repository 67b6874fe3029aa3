"""One host's share of the loop: take jobs, launch, poll, collect. A host that is silent holds up no other."""

import asyncio
import time
from collections.abc import Awaitable, Iterable, Iterator
from functools import partial
from typing import Any, Protocol

from adapters.errors import HostError, NeedsOperator, Refused
from adapters.machine import Machine
from adapters.orders import Report
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.collector import Collector
from rusa_tui.driver.hosts.connections import Connections
from rusa_tui.driver.hosts.job_tasks import JobTasks
from rusa_tui.driver.hosts.launcher import Launcher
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


class Owner(Protocol):
    """What a host's loop needs of the driver."""

    opened: OpenExperiment
    journal: Journal

    def pending(self, loop: "HostLoop") -> PendingWork: ...
    def next_job(self, loop: "HostLoop") -> Job | None: ...
    def wants(self, loop: "HostLoop") -> bool: ...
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
        self.heard_at: float | None = None
        self.live: dict[int, dict[str, Any]] = {}
        self.waiting: set[int] = set()  # jobs that the queue itself reports as queued
        self._opened, self._journal = owner.opened, owner.journal
        self._launcher = Launcher(machine, owner.opened, owner.journal)
        self._collector = Collector(machine, owner.opened, owner.journal, owner.miss_folder)
        self._tasks = JobTasks(when_done=self._wake_both)
        self._progress_readers: dict[int, ProgressReader] = {}
        self._woken = asyncio.Event()
        self._failures = 0
        self._retry_at = self._poll_at = 0.0

    @property
    def is_ready(self) -> bool:
        return self.heard_at is not None and self.trouble is None

    def wake(self, *, retry: bool = False) -> None:
        """There may be work. A troubled host is left its rest, unless the operator asks to `retry`."""
        if retry:
            self._retry_at, self._failures = 0, 0
            self.trouble = None if isinstance(self.trouble, Refused | NeedsOperator) else self.trouble
        self._woken.set()

    def forget(self, job: Job) -> None:
        self.waiting.discard(job.id)
        self.live.pop(job.id, None)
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

    def _wake_both(self) -> None:
        self._woken.set()
        self._owner.wake()

    async def _attempt_round(self) -> None:
        try:
            await self._round()
        except HostError as error:
            self.troubled_since = self.troubled_since if self.trouble else time.monotonic()
            self.trouble, self._failures = error, self._failures + 1
            self._retry_at, self._poll_at = time.monotonic() + retry_delay(error, self._failures), 0
            self._owner.wake()
        except InputError as error:  # a template or an upload has gone bad since the run began
            self._owner.pause(Pause(PauseCause.ERROR, str(error)))
            self._retry_at = time.monotonic() + 5

    async def _rest(self) -> None:
        until = self._retry_at if self._retry_at > time.monotonic() else self._poll_at if self._watched() else None
        await await_event(self._woken, None if until is None else until - time.monotonic())

    async def _round(self) -> None:
        self._tasks.raise_error()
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

    def _watched(self) -> list[Job]:
        return [job for job in self._owner.pending(self).active if job not in self._tasks]

    async def _connect(self) -> None:
        await self.machine.connect()
        self._heard()

    def _heard(self) -> None:
        if not self.is_ready:
            self._owner.wake()
        self.heard_at, self.trouble = time.monotonic(), None
        if time.monotonic() > self._retry_at + 30:  # a host that answers polls but fails the rest keeps its back-off
            self._failures = 0

    async def _launch_new(self) -> None:
        if time.monotonic() - (self.heard_at or 0) > _FRESH_SECONDS:
            await self._connect()  # a job once sent must wait for its host, so do not send it down a dead link
        while wanted := self._owner.next_job(self):
            inputs = await self._launcher.prepare(wanted, self.host)
            if (job := self._owner.next_job(self)) and job.instance == wanted.instance:
                await self._await_launch(self._launcher.launch(job, self.host, inputs))

    async def _launch_again(self, job: Job) -> None:
        if self.host.slots == 0:  # its host is no longer in the file
            if not self._opened.history.jobs[job.id].cancelling:
                self._journal.write([transitions.moved(job, None)])
        else:
            inputs = await self._launcher.prepare(job, self.host)
            await self._await_launch(self._launcher.launch_again(job, inputs))

    async def _await_launch(self, launch: Awaitable[None]) -> None:
        self._owner.wake()
        try:
            await launch
        except Refused as error:
            self._owner.pause_host(self.host.name, Pause(PauseCause.HOST_REFUSED, str(error)))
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
        if self._journal.write(noted):
            self._owner.wake()
        is_behind = any(reader.is_behind for reader in self._progress_readers.values())
        self._poll_at = time.monotonic() + (min(self._interval(), 0.5) if is_behind else self._interval())
        for job in unlaunched:
            await self._launch_again(job)

    def _note(self, job: Job, report: Report) -> list[Change]:
        reader = self._progress_readers.get(job.id)
        progress = reader.fields if reader else {}
        self.waiting.discard(job.id)
        if report.phase == "queued":
            self.waiting.add(job.id)
            self.live[job.id] = {"reason": report.reason}
            return []
        if report.phase == "running":
            self.live[job.id] = progress
            started = time.time() - (report.elapsed or 0)
            return [] if job.state == "running" else [transitions.started(job, started)]
        self.forget(job)
        if report.phase in ("ended", "timeout", "killed"):
            self._tasks.start(job, partial(self._collector.collect, report=report, reader=reader))
            return []
        if job.cancelling:
            return transitions.stopped(job, **progress)
        return transitions.lost(job, Cause.LOST, (report.reason or "its folder vanished").rstrip("."), **progress)

    def _interval(self) -> float:
        return poll_interval(self._watched(), self._opened.results.usual_duration, self.host.queue, time.time())


class HostLoops:
    """A running loop for each host that is in the file, or that has pending work."""

    def __init__(self, machines: Connections, owner: Owner) -> None:
        self._machines, self._owner = machines, owner
        self._running: dict[HostLoop, asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[HostLoop]:
        return iter(self._running)

    def __len__(self) -> int:
        return len(self._running)

    @property
    def tasks(self) -> Iterable[asyncio.Task[None]]:
        return self._running.values()

    def update(self, busy: Iterable[Host]) -> None:
        experiment = self._owner.opened.experiment
        needed = {(host.name, self._machines.of(host, experiment)): host for host in [*busy, *experiment.hosts]}
        for loop in list(self):
            if host := needed.pop((loop.host.name, loop.machine), None):
                loop.host = host
            else:
                self._running.pop(loop).cancel()
        for (_, machine), host in needed.items():
            loop = HostLoop(host, machine, self._owner)
            self._running[loop] = asyncio.create_task(loop.run())
            self._running[loop].add_done_callback(lambda _: self._owner.wake())

    def wake(self, *, retry: bool = False) -> None:
        for loop in self:
            loop.wake(retry=retry)

    def troubles(self) -> dict[str, dict[str, str]]:
        """The state and reason of each host that is not ok."""
        states = {}
        for loop in self:
            name, trouble = loop.host.name, loop.trouble
            if paused := self._owner.opened.history.run.paused_hosts.get(name):
                states[name] = {"state": "paused", "reason": paused.reason}
            elif trouble:
                states[name] = {"state": "paused" if isinstance(trouble, Refused) else "silent", "reason": str(trouble)}
        return states
