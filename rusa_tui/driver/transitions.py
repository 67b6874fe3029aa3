"""Every change of a job's state, with the table of the legal ones.

Each function returns journal changes, which its caller writes in one record.
"""

import time
from typing import Any

from rusa_tui.experiment.kpis import WALL_TIME, KpiValues
from rusa_tui.formats.values import Setting
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job, State
from rusa_tui.journal.writer import Change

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
