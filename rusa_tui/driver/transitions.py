"""Every change of a job's state, with the table of the legal ones. A job that must run again is retried here.

Each function returns journal changes, which its caller writes in one record.
"""

import time
from collections.abc import Iterable
from typing import Any

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import WALL_TIME, KpiValues
from rusa_tui.formats.values import Setting
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job, State
from rusa_tui.journal.writer import Change

MOST_ATTEMPTS = 4  # a guess: enough to outlast a reboot, and few enough to give up a setting that kills its host
# What the site does to a job uses no attempt. But a setting may itself fill the disk, or delete its input, each time.
_SETBACKS = (Cause.OUTAGE, Cause.DAMAGED, Cause.DISK_FULL)
_MOST_SETBACKS = 20

LEGAL: dict[State, set[State]] = {
    "planned": {"queued", "cancelled"},
    "queued": {"planned", "running", "done", "failed", "lost", "cancelled"},  # planned: its host refused it
    "running": {"done", "failed", "lost", "cancelled"},
    "done": {"done", "failed"},  # its output was read again, under other [kpis]
    "failed": {"done", "failed", "lost"},  # lost: the failure turned out not to be its setting's doing
    "lost": set(),
    "cancelled": set(),
}
_INHERITED = ("origin", "setting", "seed", "instance", "content", "cap", "pair", "batch", "predicted", "urgent")


class IllegalTransition(Exception):
    """A fault of RUSA's own, caught before it reaches the journal."""


def _to(job: Job, state: State, **fields: Any) -> Change:
    if state not in LEGAL[job.state]:
        raise IllegalTransition(f"job {job.id} cannot go from {job.state} to {state}")
    return {"id": job.id, "state": state, **fields}


def imported(setting: Setting, kpis: KpiValues, **fields: Any) -> Change:
    """A new job that ran elsewhere. Every other job starts as planned."""
    return {"origin": "import", "state": "done", "setting": setting, "kpis": kpis, **fields}


def sent(job: Job, **fields: Any) -> Change:
    return _to(job, "queued", sent_at=time.time(), **fields)


def unsent(job: Job) -> Change:
    return _to(job, "planned", host=None, place={}, folder=None, sent_at=None)


def started(job: Job, when: float) -> Change:
    return _to(job, "running", started_at=when)


def ended(job: Job, state: State, cause: Cause | None, detail: str | None = None, **fields: Any) -> Change:
    fields = {"ended_at": job.ended_at or time.time(), "cancelling": None, **fields}
    return _to(job, state, cause=cause, detail=detail, **fields)


def again(job: Job, **fields: Any) -> Change:
    """A new job with the same setting."""
    return {**{key: getattr(job, key) for key in _INHERITED}, "replaces": job.id, **fields}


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


def cancelled(job: Job, cause: Cause, detail: str | None = None) -> Change:
    """A planned job ends at once. One that was sent is marked, and ends when its host has `stopped` it."""
    if job.active:
        return {"id": job.id, "cancelling": cause, "detail": detail}
    return ended(job, "cancelled", cause, detail)


def moved(job: Job, host: str | None) -> Change:
    """Take a sent job back, for that host or for any."""
    return {**cancelled(job, Cause.MOVED, host or "another host"), "moving_to": host}


def stopped(job: Job, seconds: float | None = None, **fields: Any) -> list[Change]:
    """For a job whose host has carried out its `cancelling`, after so many seconds of run time."""
    if job.cancelling is Cause.MOVED:
        return [
            ended(job, "lost", Cause.MOVED, job.detail),
            again(job, attempt=job.attempt, setbacks=job.setbacks, host=job.moving_to),
        ]
    if job.cancelling and job.cancelling.is_bound:
        if seconds is not None and job.started_at is not None:
            fields |= {"kpis": {WALL_TIME: seconds}, "ended_at": job.started_at + seconds}
        return [ended(job, "failed", job.cancelling, job.detail, **fields)]
    return [ended(job, "cancelled", job.cancelling, job.detail, **fields)]
