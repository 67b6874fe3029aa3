"""The changes of a job that more than one part of the driver records."""

import time
from collections.abc import Iterable
from typing import Any

from rusa_tui.analysis.results import Results
from rusa_tui.formats.values import Setting
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change

MOST_ATTEMPTS = 4
MOVING = "moved to "  # `Job.cancelling` of a queued job that another host will take, followed by that host
ANY_HOST = "another host"
STRAGGLER = "a straggler: "
OUTDATED = "an edit has ruled it out"


def is_straggler(job: Job) -> bool:
    return job.state == "cancelled" and (job.reason or "").startswith(STRAGGLER)


def standing_job(results: Results, setting: Setting, seed: int | None = None) -> Job | None:
    """One with this setting whose result stands or is to come, so that another run would be wasted."""
    jobs = [job for job in results.jobs_with(setting) if seed in (None, job.seed)]
    return next((job for job in jobs if job.open or (job.state == "done" and not job.excluded)), None)


def successor(results: Results, job: Job) -> Job | None:
    """The standing job that a repeat of this one would only double."""
    return standing_job(results, results.setting(job), job.seed if job.origin == "confirm" else None)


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


def excused(results: Results, failures: Iterable[Job], cause: str) -> list[Change]:
    """Failures that were not their settings' fault become losses. A setting tried several times goes again once."""
    found, repeated = [], set()
    for job in failures:
        reason, run = f"{cause}: {job.reason}", (results.key(job), job.seed)
        if job.excluded or run in repeated or successor(results, job):
            found.append(ended(job, "lost", reason))
        else:
            found += lost(job, reason)
            repeated.add(run)
    return found


def unsent(job: Job) -> Change:
    return {"id": job.id, "state": "planned", "host": None, "place": {}, "folder": None, "sent_at": None}


def stopped(job: Job, **fields: Any) -> list[Change]:
    """For a job whose host has carried out its `cancelling`."""
    why = job.cancelling or ""
    if why.startswith(MOVING):
        wish = why.removeprefix(MOVING)
        return [ended(job, "lost", why), again(job, attempt=job.attempt, host=None if wish == ANY_HOST else wish)]
    return [ended(job, "cancelled", why, **fields)]


def cancelled(job: Job, reason: str) -> Change:
    return {"id": job.id, "cancelling": reason} if job.active else ended(job, "cancelled", reason)
