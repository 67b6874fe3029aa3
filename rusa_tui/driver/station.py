"""One host's share of the loop: take jobs, launch, poll, collect. A host that is silent holds up no other."""

import asyncio
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, Protocol

from adapters.errors import HostError, NeedsOperator, Refused
from adapters.machine import Machine
from adapters.orders import Report
from adapters.threads import in_thread
from rusa_tui.driver import changes
from rusa_tui.driver.collector import Collector
from rusa_tui.driver.follower import Follower
from rusa_tui.driver.ledger import Ledger
from rusa_tui.driver.orders import folder_name, order_for
from rusa_tui.driver.pacing import poll_interval, retry_delay
from rusa_tui.driver.places import whereabouts
from rusa_tui.driver.workload import Workload
from rusa_tui.experiment.errors import InputError
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.jobs import Job
from rusa_tui.experiment.journal import Change, Journal
from rusa_tui.experiment.recipe import Recipe, whole_recipe

_CHORES_AT_ONCE = 4  # each holds a few megabytes of a log
_FRESH_SECONDS = 2


class Office(Protocol):
    """What a station needs of its driver."""

    ledger: Ledger
    journal: Journal

    def workload(self, station: "Station") -> Workload: ...
    def next_job(self, station: "Station") -> Job | None: ...
    def wants(self, station: "Station") -> bool: ...
    def pause(self, reason: str) -> None: ...
    def pause_host(self, name: str, reason: str) -> None: ...
    def wake(self) -> None: ...


class Station:
    def __init__(self, host: Host, machine: Machine, office: Office) -> None:
        self.host, self.machine, self._office = host, machine, office
        self.trouble: HostError | None = None
        self.troubled_since = 0.0
        self.heard_at: float | None = None
        self.live: dict[int, dict[str, Any]] = {}
        self.waiting: set[int] = set()  # jobs that the queue itself reports as queued
        self._ledger, self._journal = office.ledger, office.journal
        self._collector = Collector(machine, office.ledger, office.journal)
        self._followers: dict[int, Follower] = {}
        self._chores: dict[int, asyncio.Task[None]] = {}
        self._chore_turns = asyncio.Semaphore(_CHORES_AT_ONCE)
        self._chore_error: BaseException | None = None
        self._uploaded: tuple[str, str] | None = None  # the uploads' fingerprint, and their folder
        self._nudged = asyncio.Event()
        self._setbacks = 0
        self._retry_at = self._poll_at = 0.0

    @property
    def is_ready(self) -> bool:
        return self.heard_at is not None and self.trouble is None

    def nudge(self, *, retry: bool = False) -> None:
        """There may be work. A troubled host is left its rest, unless the operator asks to `retry`."""
        if retry:
            self._retry_at, self._setbacks = 0, 0
            self.trouble = None if isinstance(self.trouble, Refused | NeedsOperator) else self.trouble
        self._nudged.set()

    async def tend(self) -> None:
        try:
            while True:
                self._nudged.clear()
                if time.monotonic() >= self._retry_at:
                    await self._attempt_round()
                await self._rest()
        finally:
            for chore in self._chores.values():
                chore.cancel()
            await asyncio.gather(*self._chores.values(), return_exceptions=True)

    async def _attempt_round(self) -> None:
        try:
            await self._round()
        except HostError as error:
            self.troubled_since = self.troubled_since if self.trouble else time.monotonic()
            self.trouble, self._setbacks = error, self._setbacks + 1
            self._retry_at, self._poll_at = time.monotonic() + retry_delay(error, self._setbacks), 0
            self._office.wake()
        except InputError as error:  # a template or an upload has gone bad since the run began
            self._office.pause(str(error))
            self._retry_at = time.monotonic() + 5

    async def _rest(self) -> None:
        until = self._retry_at if self._retry_at > time.monotonic() else self._poll_at if self._watched() else None
        with suppress(TimeoutError):
            # Not wait_for, which in Python 3.11 swallows a cancellation that comes together with the event.
            async with asyncio.timeout(None if until is None else until - time.monotonic()):
                await self._nudged.wait()

    async def _round(self) -> None:
        error, self._chore_error = self._chore_error, None
        if error:
            raise error
        cancelling = [job for job in self._watched() if job.cancelling]
        await asyncio.gather(*(self.machine.cancel(str(job.folder)) for job in cancelling))
        work = self._office.workload(self)
        if self._watched() and (cancelling or time.monotonic() >= self._poll_at):
            await self._poll({job.id for job in cancelling})
        elif not self.is_ready and (work.active or work.unread or work.undownloaded or self._office.wants(self)):
            await self._greet()
        work = self._office.workload(self)
        for job in work.unread:
            self._start_chore(job, self._collector.read_again(job))
        for job in work.undownloaded:
            self._start_chore(job, self._collector.download(job))
        if self._office.next_job(self):
            await self._launch_new()

    def _watched(self) -> list[Job]:
        return [job for job in self._office.workload(self).active if job.id not in self._chores]

    async def _greet(self) -> None:
        await self.machine.connect()
        self._heard()

    def _heard(self) -> None:
        if not self.is_ready:
            self._office.wake()
        self.heard_at, self.trouble = time.monotonic(), None
        if time.monotonic() > self._retry_at + 30:  # a host that answers polls but fails the rest keeps its back-off
            self._setbacks = 0

    async def _launch_new(self) -> None:
        if time.monotonic() - (self.heard_at or 0) > _FRESH_SECONDS:
            await self._greet()  # a job once sent must wait for its host, so do not send it down a dead link
        while self._office.next_job(self):
            recipe, folder = await self._prepare()
            if (job := self._office.next_job(self)) is None:
                return
            experiment = self._ledger.experiment
            job = job._replace(setting=self._ledger.results.setting(job), recipe=recipe)
            job = job._replace(folder=folder_name(experiment, str(self._ledger.history.id), job))
            order_for(experiment, job, folder)  # what cannot be built must not be recorded as sent
            sent = {"state": "queued", "host": self.host.name, "place": whereabouts(self.host), "sent_at": time.time()}
            # Recorded first: if the link or this process dies now, the next poll finds out whether it started.
            kept = {key: getattr(job, key) for key in ("id", "setting", "recipe", "folder")}
            [job] = self._journal.write([kept | sent], recipe=recipe, assumed=self._ledger.results.assumptions())
            self._office.wake()
            await self._launch(job, folder)

    async def _prepare(self) -> tuple[Recipe, str]:
        """Today's recipe, and the host's `{dir}`."""
        experiment = self._ledger.experiment
        recipe = await in_thread(lambda: whole_recipe(experiment))
        if self.host.ssh is None:
            return recipe, str(experiment.folder)
        if self._uploaded is None or self._uploaded[0] != recipe["upload"]:
            self._uploaded = recipe["upload"], await self.machine.upload(experiment.job.upload)
        return recipe, self._uploaded[1]

    async def _launch(self, job: Job, folder: str) -> None:
        try:
            await self.machine.launch(order_for(self._ledger.experiment, job, folder))
        except Refused as error:
            job = self._ledger.history.jobs[job.id]
            unsent: Change = {
                "id": job.id,
                "state": "planned",
                "host": None,
                "place": {},
                "folder": None,
                "sent_at": None,
            }
            self._journal.write(changes.stopped(job) if job.cancelling else [unsent])
            self._office.pause_host(self.host.name, str(error))
        self._poll_at = min(self._poll_at, time.monotonic() + self._interval())

    async def _poll(self, cancelled: set[int]) -> None:
        jobs, options = self._watched(), self._ledger.experiment.job
        for job in jobs:
            if options.progress and job.id not in self._followers:
                self._followers[job.id] = Follower(options.progress, options.progress_file)
        parts = {job.id: follower.next_slice for job in jobs if (follower := self._followers.get(job.id))}
        reports = await self.machine.poll({str(job.folder): parts.get(job.id) for job in jobs})
        self._heard()
        noted: list[Change] = []
        unlaunched = []
        for job in jobs:
            report = reports[str(job.folder)]
            if follower := self._followers.get(job.id):
                await follower.feed(report.followed, report.elapsed)
            if report.phase == "absent" and job.state == "queued" and job.id not in cancelled:
                unlaunched.append(job)
        for job in jobs:  # with no wait from here to the record, so that each job is judged as it stands
            if job not in unlaunched:
                noted += self._note(self._ledger.history.jobs[job.id], reports[str(job.folder)])
        if self._journal.write(noted):
            self._office.wake()
        is_behind = any(follower.is_behind for follower in self._followers.values())
        self._poll_at = time.monotonic() + min(self._interval(), 0.5 if is_behind else 1e9)
        for job in unlaunched:
            await self._launch_again(job)

    async def _launch_again(self, job: Job) -> None:
        if self.host.slots == 0:  # its host is no longer in the file
            self._journal.write([{"id": job.id, "cancelling": changes.MOVING}])
            return
        recipe, folder = await self._prepare()
        job = self._ledger.history.jobs[job.id]
        if not job.cancelling:
            await self._launch(self._journal.update(job, recipe=recipe) if recipe != job.recipe else job, folder)

    def _note(self, job: Job, report: Report) -> list[Change]:
        follower = self._followers.get(job.id)
        progress = follower.fields if follower else {}
        self.waiting.discard(job.id)
        if report.phase == "queued":
            self.waiting.add(job.id)
            self.live[job.id] = {"reason": report.reason}
            return []
        if report.phase == "running":
            self.live[job.id] = progress
            started = time.time() - (report.elapsed or 0)
            return [] if job.state == "running" else [{"id": job.id, "state": "running", "started_at": started}]
        self.live.pop(job.id, None)
        self._followers.pop(job.id, None)
        if report.phase in ("ended", "killed"):
            self._start_chore(job, self._collector.collect(job, report, follower))
            return []
        if job.cancelling:
            return changes.stopped(job, **progress)
        return changes.lost(job, (report.reason or "its folder vanished").rstrip("."), **progress)

    def _start_chore(self, job: Job, work: Coroutine[Any, Any, None]) -> None:
        """Beside the polls, so that a long log or download delays no other job."""
        if job.id in self._chores:
            work.close()
            return

        async def in_turn() -> None:
            async with self._chore_turns:
                await work

        def finished(chore: asyncio.Task[None]) -> None:
            work.close()
            del self._chores[job.id]
            # Each error is fetched, or asyncio would print it. A host's trouble must not hide a worse one.
            error = None if chore.cancelled() else chore.exception()
            if error and isinstance(self._chore_error, HostError | None):
                self._chore_error = error
            self._nudged.set()
            self._office.wake()

        self._chores[job.id] = asyncio.create_task(in_turn())
        self._chores[job.id].add_done_callback(finished)

    def _interval(self) -> float:
        return poll_interval(self._watched(), self._ledger.results.usual_duration, self.host.queue, time.time())
