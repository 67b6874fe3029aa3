"""Sending a lost job's setting again, and giving it up after too many tries."""

from collections.abc import Iterable
from typing import Any

from rusa_tui.analysis.results import Results
from rusa_tui.driver.transitions import again, ended
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change

MOST_ATTEMPTS = 4  # a guess: enough to outlast a reboot, and few enough to give up a setting that kills its host
# What the site does to a job uses no attempt. But a setting may itself fill the disk, or delete its input, each time.
_SETBACKS = (Cause.OUTAGE, Cause.DAMAGED, Cause.DISK_FULL)
_MOST_SETBACKS = 20


def lost(job: Job, cause: Cause, detail: str, **fields: Any) -> list[Change]:
    """The loss and the retry go in one record, so that a crash cannot lose the setting or send it twice."""
    counts = {"attempt": job.attempt, "setbacks": job.setbacks}
    if cause in _SETBACKS:
        counts["setbacks"] += 1
    elif cause is not Cause.PREEMPTED:
        counts["attempt"] += 1
    if counts["attempt"] > MOST_ATTEMPTS or (
        cause in (Cause.DAMAGED, Cause.DISK_FULL) and job.setbacks >= _MOST_SETBACKS
    ):
        return [ended(job, "lost", cause, f"{detail}; given up after {job.attempt + job.setbacks} tries", **fields)]
    return [ended(job, "lost", cause, detail, **fields), again(job, **counts)]


def excused(results: Results, failures: Iterable[Job], cause: Cause) -> list[Change]:
    """Failures that were not their settings' fault become losses. A setting tried several times goes again once."""
    found, repeated = [], set()
    for job in failures:
        run = results.key(job), job.instance, job.seed, job.pair
        if job.excluded or run in repeated or results.successor(job):
            found.append(ended(job, "lost", cause, job.reason))
        else:
            found += lost(job, cause, job.reason or "")
            repeated.add(run)
    return found
