"""Checking a host whose jobs all fail with a setting that is known to work, and waiting until that works again."""

import asyncio
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

from adapters.errors import HostError
from adapters.machine import Machine
from adapters.requests_and_reports import Order, Report
from rusa_tui.driver.hosts.backoff import Wait
from rusa_tui.driver.hosts.collector import Collector
from rusa_tui.driver.hosts.job_command import order_for
from rusa_tui.driver.hosts.launcher import Launcher
from rusa_tui.driver.hosts.outages import Outage, check_seconds
from rusa_tui.driver.hosts.poll_timing import await_event, poll_interval
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.experiment.hosts import Host
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Journal

_FIRST_NUMBER = 1_000_000  # for `{job}`: a check must not overwrite what the command keeps under a job's number


class OutageCheck:
    """Finds out whether failures on one host are an outage's. Its runs are short, and are no jobs of the journal."""

    def __init__(
        self,
        machine: Machine,
        opened: OpenExperiment,
        journal: Journal,
        launcher: Launcher,
        collector: Collector,
        when_changed: Callable[[], None],
    ) -> None:
        self._machine, self._opened, self._journal = machine, opened, journal
        self._launcher, self._collector, self._when_changed = launcher, collector, when_changed
        self.wait: Wait | None = None  # while a check is under way
        self.outage: Outage | None = None  # the latest that was found
        self._task: asyncio.Task[None] | None = None
        self._hurried = asyncio.Event()

    def start(self, host: Host, suspects: Sequence[Job], known_good: Sequence[Job]) -> None:
        if self.wait is None:
            now = time.time()
            self.wait = Wait(now, now, f"its last jobs failed, so it is being checked: {suspects[0].reason}")
            self._task = asyncio.create_task(self._check(host, suspects, known_good))
            self._task.add_done_callback(lambda _: self._finish())

    def hurry(self) -> None:
        self._hurried.set()

    def raise_error(self) -> None:
        if self._task and self._task.done() and not self._task.cancelled():
            self._task.result()

    def cancel(self) -> None:
        if self._task and not self._task.cancelling():
            self._task.cancel()

    async def stop(self) -> None:
        self.cancel()
        if self._task:
            await asyncio.wait([self._task])

    def _finish(self) -> None:
        self.wait = None
        if self.outage and self.outage.until > time.time():
            self.outage = self.outage._replace(until=time.time())
        self._when_changed()

    async def _check(self, host: Host, suspects: Sequence[Job], known_good: Sequence[Job]) -> None:
        seconds, since, has_failed = check_seconds(suspects), time.time(), False

        async def await_good_result() -> None:
            nonlocal has_failed
            for good in cycle(known_good):
                failure = await self._try(good._replace(cap=None), host, seconds)
                if failure is None:
                    return
                has_failed, self.outage = True, Outage.around(suspects)
                await self._rest(since, f"the setting of job {good.id}, which worked before, now fails: {failure}")

        try:
            await await_good_result()
            # Either all was well, or the outage ended just before the check. A failed setting tells which.
            if fails_again := not has_failed and await self._try(suspects[0], host, seconds) is not None:
                await await_good_result()  # the outage may have come back meanwhile
            is_own = fails_again and not has_failed
        except InputError:  # an old job's instance has gone, so nothing can be checked
            is_own = not has_failed
        if is_own:
            self._journal.write({"id": job.id, "checked": True} for job in suspects)
        else:
            self.outage = Outage.around(suspects)

    async def _rest(self, since: float, reason: str) -> None:
        self.wait = Wait.after(since, time.time(), reason)
        self._when_changed()
        self._hurried.clear()
        await await_event(self._hurried, self.wait.until - time.time())

    async def _try(self, job: Job, host: Host, seconds: float) -> str | None:
        """Run the job's setting for at most so long. Return how it failed, or None."""
        since = time.time()
        while True:
            number = _FIRST_NUMBER + secrets.randbelow(10**8)
            job = job._replace(id=number, folder=f"rusa-{self._opened.history.id}-check-{number}")
            try:
                inputs = await self._launcher.prepare(job, host)
                order = order_for(self._opened.experiment, job, inputs)
                report = await self._run(replace(order, cap=seconds, is_anytime=False), host)
                fields = None if report.phase == "lost" else await self._collector.judge(job, report)
                await self._machine.remove([order.name])
            except HostError as error:
                await self._rest(since, str(error))
                continue
            if fields is None:
                await self._rest(since, f"a check was lost: {report.reason}")
                continue
            cause: Cause | None = fields["cause"]
            return None if cause is None or cause.is_bound else cause.describe(fields["detail"])

    async def _run(self, order: Order, host: Host) -> Report:
        began = time.time()
        try:
            await self._machine.launch(order)
            while True:
                await asyncio.sleep(poll_interval([time.time() - began], None, host.queue))
                report = (await self._machine.poll({order.name: None}))[order.name]
                if report.phase == "absent":
                    await self._machine.launch(order)
                elif report.phase not in ("queued", "running"):
                    return report
        except (HostError, asyncio.CancelledError):
            # If this fails too, the check ends by its own limit.
            with suppress(HostError, TimeoutError):
                async with asyncio.timeout(5):
                    await self._machine.cancel(order.name)
            raise
