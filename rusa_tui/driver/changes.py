"""The changes of a job that more than one part of the driver records."""

import time
from typing import Any

from rusa_tui.experiment.jobs import Job
from rusa_tui.experiment.journal import Change

MOST_ATTEMPTS = 4
MOVING = "moved to "  # `Job.cancelling` of a queued job that another host will take, followed by that host
STRAGGLER = "a straggler: "
OUTDATED = "an edit has ruled it out"


def is_straggler(job: Job) -> bool:
    return job.state == "cancelled" and (job.reason or "").startswith(STRAGGLER)


def ended(job: Job, state: str, reason: str | None, **fields: Any) -> Change:
    when = job.ended_at or time.time()
    return {"id": job.id, "state": state, "reason": reason, "ended_at": when, "cancelling": None, **fields}


def again(job: Job, **fields: Any) -> Change:
    """A new job with the same setting."""
    same = {key: getattr(job, key) for key in ("origin", "setting", "seed", "batch", "predicted", "urgent")}
    return {**same, "replaces": job.id, **fields}


def lost(job: Job, reason: str, **fields: Any) -> list[Change]:
    """Both halves go in one record, so that a crash cannot lose the setting or send it twice."""
    if job.attempt >= MOST_ATTEMPTS:
        return [ended(job, "lost", f"{reason}; given up after {job.attempt} tries", **fields)]
    return [ended(job, "lost", reason, **fields), again(job, attempt=job.attempt + 1)]


def stopped(job: Job, **fields: Any) -> list[Change]:
    """For a job whose host has carried out its `cancelling`."""
    why = job.cancelling or ""
    if why.startswith(MOVING):
        return [ended(job, "lost", why), again(job, attempt=job.attempt, host=why.removeprefix(MOVING))]
    return [ended(job, "cancelled", why, **fields)]


def cancelled(job: Job, reason: str) -> Change:
    return {"id": job.id, "cancelling": reason} if job.active else ended(job, "cancelled", reason)
