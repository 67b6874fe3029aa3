"""From what a job's folder and its queue show to a verdict on the job."""

import re
import time
from dataclasses import dataclass, field

from adapters.errors import gist
from adapters.orders import Report
from adapters.queues.base import Entry, Queue

# A process on another login node is known only by its heartbeat, which NFS may show late.
UNSEEN_GRACE = 180.0


def seconds(stamp: str) -> float | None:
    """Only some `date` commands give the fraction."""
    number = re.match(r"\d+(\.\d+)?", stamp)
    return float(number[0]) if number else None


@dataclass(frozen=True)
class Sighting:
    """One line of `inspect_jobs` in host.sh."""

    name: str
    started: str | None
    beat: str | None
    queue_id: str | None
    process: str
    outcome: str

    @classmethod
    def parse(cls, line: str) -> "Sighting":
        name, *facts, process, outcome = line.split(" ", 5)
        started, beat, queue_id = (None if fact == "-" else fact for fact in facts)
        return cls(name, started, beat, queue_id, process, outcome)

    def elapsed(self, until: float | None) -> float | None:
        start = seconds(self.started or "")
        return None if start is None or until is None else max(0.0, round(until - start, 3))


def final_report(job: Sighting, queue: Queue) -> Report:
    kind, stamp, code, note = [*job.outcome.split(" ", 3), "", "", ""][:4]
    elapsed = job.elapsed(seconds(stamp))
    match kind:
        case "exited" if code.isdecimal():
            return Report("ended", int(code), elapsed)
        case "unprepared" if code.isdecimal():
            reason = f"the host's setup failed: {gist(note) or 'no message'}"
            return Report("ended", int(code) or 1, elapsed, reason, has_run=False)
        case "unlocked":
            return Report("ended", 0, elapsed, f"the lock file {gist(note)} never appeared")
        case "timeout":
            return Report("timeout", None, elapsed, _duration(seconds(note) or 0))
        case "limited":
            return Report("killed", None, elapsed, "over the queue's limit on time or memory")
        case "cancelled":
            return Report("lost", None, elapsed, "cancelled")
        case "vanished":
            elapsed = job.elapsed(seconds(job.beat or ""))
    phase, reason = queue.explain(note, signalled=kind == "signalled")
    return Report(phase, None, elapsed, reason)


def _duration(limit: float) -> str:
    for unit, size in (("h", 3600), ("m", 60)):
        if limit >= size and limit % size == 0:
            return f"{limit // size:g}{unit}"
    return f"{limit:g}s"


@dataclass
class _Trace:
    beat: str | None = None
    missing_since: float | None = None
    reason: str | None = None
    since: float = field(default_factory=time.monotonic)


class Tracker:
    """Remembers since when each job has been missing. A new process merely starts the grace again."""

    def __init__(self, queue: Queue, grace: float) -> None:
        self._queue = queue
        self._grace = grace
        self._traces: dict[str, _Trace] = {}

    def judge(self, job: Sighting, now: float | None, entries: list[Entry] | None) -> Report | str:
        """A report, or the note with which to give the job up. `entries` is None if the queue was not heard."""
        if job.outcome:
            self.forget(job.name)
            return final_report(job, self._queue)
        # A folder that we have seen and that is gone now, as with a lost mount, must not be launched again.
        if not (job.started or job.queue_id or job.name in self._traces):
            return Report("absent")
        trace = self._traces.setdefault(job.name, _Trace(job.beat))
        live = next((entry for entry in entries or () if entry.standing == "live"), None)
        if live or job.process == "alive" or job.beat not in (trace.beat, None):
            trace.beat, trace.missing_since = job.beat, None
            trace.reason = live.reason if live else trace.reason
        elif entries is not None and self._is_gone(job, trace, entries):
            return " ".join(entry.reason or "" for entry in entries)
        if job.started:
            return Report("running", elapsed=job.elapsed(now))
        return Report("queued", reason=trace.reason)

    def forget(self, name: str) -> None:
        self._traces.pop(name, None)

    def scheduler_rest(self, least: float) -> float:
        """Results show in the folders, so the longer jobs last, the less often the scheduler need be asked."""
        traces, now = self._traces.values(), time.monotonic()
        if any(trace.missing_since for trace in traces):
            return least
        oldest = max((now - trace.since for trace in traces), default=0)
        return min(max(least, oldest / 4), 20 * least)

    def _is_gone(self, job: Sighting, trace: _Trace, entries: list[Entry]) -> bool:
        if entries and all(entry.standing == "stopped" for entry in entries):
            return True
        if trace.missing_since is None:
            trace.missing_since = time.monotonic()
        unseen = not self._queue.listing and job.process == "unseen" and job.started not in (None, "unknown")
        return time.monotonic() - trace.missing_since >= (UNSEEN_GRACE if unseen else self._grace)
