"""How often a host is asked, and the rest in between."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from adapters.errors import HostError, NeedsOperator, Refused
from rusa_tui.journal.records import Job

_POLLS_A_JOB = 40  # so a freed slot waits about 1% of a job's duration
_DIRECT_RANGE = (0.1, 10.0)
_SCHEDULER_RANGE = (0.5, 30.0)


def poll_interval(jobs: Sequence[Job], usual_duration: float | None, queue: str, now: float) -> float:
    shortest, longest = _DIRECT_RANGE if queue == "direct" else _SCHEDULER_RANGE
    youngest = min((max(0.0, now - (job.sent_at or now)) for job in jobs), default=0.0)
    usual = usual_duration or 0
    # With no duration to go by, or far past it, the polls thin out quickly.
    steady = max(usual / _POLLS_A_JOB, (youngest - 2 * usual) / 4)
    # A job just sent is looked at sooner, since that is when it starts or fails.
    return min(longest, max(shortest, min(steady, youngest / 2)))


def retry_delay(error: HostError, failures: int) -> float:
    if isinstance(error, Refused | NeedsOperator):
        return 600  # a site may lock an account after a few failed logins
    return float(min(60, 0.25 * 1.5 ** min(failures, 20)))


async def await_event(event: asyncio.Event, seconds: float | None) -> None:
    # Not wait_for, which in Python 3.11 swallows a cancellation that comes together with the event.
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
