"""Noticing that a host which has worked now fails every job, as when a licence server is away."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

MOST_RETRIES = 3  # by the `retry` pattern alone; then a check tells an outage from a setting that always matches
_FALSE_ALARMS = 0.02  # the chance that so many settings in a row fail by themselves
_FEWEST, _MOST = 2, 6  # failures in a row that call for a check
_AT_ONCE_SECONDS = 60.0


class Outage(NamedTuple):
    """A time in which a host failed its jobs whatever their settings, in seconds since 1970."""

    first_failure: float
    until: float  # infinite while it lasts
    margin: float  # a job that started in it may take so long to fail

    def has_struck(self, job: Job) -> bool:
        started, ended = job.started_at or job.sent_at or 0, job.ended_at or 0
        # Jobs that were running when it began may have been ended by it, a moment before the first quick failure.
        is_in_time = self.first_failure - _AT_ONCE_SECONDS <= ended <= self.until + self.margin
        return _may_be_victim(job) and started < self.until and is_in_time

    @classmethod
    def around(cls, suspects: Sequence[Job]) -> "Outage":
        return cls(min(job.ended_at or 0 for job in suspects), math.inf, _AT_ONCE_SECONDS + check_seconds(suspects))


def suspects_among(jobs: Sequence[Job], crash_rate: float, usual_duration: float | None) -> list[Job]:
    """The failures that call for a check, from one host's jobs in the order of their starts; often none.

    They are the latest to have started, they failed quickly and in the same way, and they are too many for chance.
    """
    quick = max(_AT_ONCE_SECONDS, (usual_duration or 0) / 10)
    latest_end = max((job.ended_at or 0 for job in jobs if job.state == "failed"), default=0)
    found: list[Job] = []
    for job in reversed(jobs):
        if job.state == "running":
            if found and latest_end - (job.started_at or latest_end) > 2 * max(map(_seconds, found)) + 1:
                break  # it started among them, and has outlived them
        elif not _may_be_victim(job):
            break
        elif job.setbacks >= MOST_RETRIES:
            return [job]
        elif _seconds(job) <= quick:
            found.append(job)
    alike = [job for job in found if (job.cause, job.exit_code) == (found[0].cause, found[0].exit_code)]
    if any(job.origin in ("validation", "confirm") for job in alike):  # its setting is known to work
        return alike
    needed = math.ceil(math.log(_FALSE_ALARMS) / math.log(crash_rate))
    return alike if len(alike) >= min(_MOST, max(_FEWEST, needed)) else []


def check_seconds(suspects: Sequence[Job]) -> float:
    """A job that runs for so long has got past the point at which the suspects failed."""
    return 2 * max(map(_seconds, suspects)) + 10


def _may_be_victim(job: Job) -> bool:
    is_crash = job.state == "failed" and job.cause is not None and not job.cause.is_bound
    return is_crash and job.cause is not Cause.QUEUE_LIMIT and not job.checked and not job.excluded


def _seconds(job: Job) -> float:
    return job.duration(now=0) or 0
