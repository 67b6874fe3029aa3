"""How often a host is asked, and the rest in between."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from adapters.errors import HostError, NeedsOperator, Refused

_POLLS_A_JOB = 40  # so a freed slot waits about 1% of a job's duration
_DIRECT_RANGE = (0.1, 10.0)
_SCHEDULER_RANGE = (0.5, 30.0)


def poll_interval(ages: Sequence[float], usual_duration: float | None, queue: str) -> float:
    """`ages` are the seconds since each job was sent."""
    shortest, longest = _DIRECT_RANGE if queue == "direct" else _SCHEDULER_RANGE
    youngest = max(0.0, min(ages, default=0.0))
    usual = usual_duration or 0
    # With no duration to go by, or far past it, the polls thin out quickly.
    steady = max(usual / _POLLS_A_JOB, (youngest - 2 * usual) / 4)
    # A job just sent is looked at sooner, since that is when it starts or fails.
    return min(longest, max(shortest, min(steady, youngest / 2)))


def retry_delay(error: HostError, failures: int) -> float:
    if isinstance(error, NeedsOperator):
        return 600
    if isinstance(error, Refused):  # four tries in ten minutes, as a site may ban whoever fails five logins in as long
        return float(min(600, 5 ** min(failures, 4)))
    return float(min(60, 0.25 * 1.5 ** min(failures, 20)))


async def await_event(event: asyncio.Event, seconds: float | None) -> None:
    # Not wait_for, which in Python 3.11 swallows a cancellation that comes together with the event.
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
