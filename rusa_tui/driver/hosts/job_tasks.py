"""Slow work on ended jobs, done beside the polls so that a long log or download delays no other job."""

import asyncio
from collections.abc import Awaitable, Callable

from adapters.errors import HostError
from rusa_tui.journal.records import Job

_AT_ONCE = 4  # each holds a few megabytes of a log


class JobTasks:
    """Runs slow work on ended jobs beside the poll, one task for each job."""

    def __init__(self, when_done: Callable[[], None]) -> None:
        self._when_done = when_done
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._error: BaseException | None = None

    def __contains__(self, job: Job) -> bool:
        return job.id in self._tasks

    def start(self, job: Job, work: Callable[[Job], Awaitable[None]]) -> None:
        async def in_turn() -> None:
            async with self._turns:
                await work(job)

        if job not in self:
            self._tasks[job.id] = asyncio.create_task(in_turn())
            self._tasks[job.id].add_done_callback(lambda _: self._finish(job))

    def raise_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    async def close(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    def _finish(self, job: Job) -> None:
        task = self._tasks.pop(job.id)
        # Each error is fetched, or asyncio would print it. A host's trouble must not hide a worse one.
        error = None if task.cancelled() else task.exception()
        if error and isinstance(self._error, HostError | None):
            self._error = error
        self._when_done()
