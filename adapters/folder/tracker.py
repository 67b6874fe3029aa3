"""From what a job's folder and its queue show to a verdict on the job."""

import re
import time
from dataclasses import dataclass, field

from adapters.errors import gist
from adapters.queues.base import Activity, Entry, Fate, Queue
from adapters.requests_and_reports import Loss, Report

# A process on another machine is known only by its heartbeat, which NFS may show a minute late.
UNSEEN_GRACE = 180.0
# For when a dead node cannot be told from a suspension, as the queue lists only ids, or from a slow start. A guess.
UNTOLD_GRACE = 7200.0
# The polls of a host that answers are closer than this. Time in which it was not seen is no evidence.
_LONGEST_GAP = 60.0
_NO_HEARTBEAT = "no-heartbeat"


def seconds(stamp: str) -> float | None:
    """Only some `date` commands give the fraction."""
    number = re.match(r"\d+(\.\d+)?", stamp, re.ASCII)
    return float(number[0]) if number else None


@dataclass(frozen=True)
class Sighting:
    """One line of `inspect_jobs` in host.sh."""

    name: str
    started: str | None
    """Its time, and then the figures of `.rusa/clock`, with commas between."""
    beat: str | None
    queue_id: str | None
    process: str
    """alive, gone, unseen (on another machine, or not started), or no-folder."""
    outcome: str

    @classmethod
    def parse(cls, line: str) -> "Sighting":
        name, *facts, process, outcome = line.split(" ", 5)
        started, beat, queue_id = (None if fact == "-" else fact for fact in facts)
        return cls(name, started, beat, queue_id, process, outcome)

    def elapsed(self, until: float | None) -> float | None:
        start, ran, idle, _ = _figures(self.started or "")
        if start is None or until is None:
            return None
        total = until - start
        if ran is not None and idle is not None:
            # The wrapper would have noted more than this by now, unless it is suspended. See `keep_time`.
            slack = 0.5 if ran < 2000 else min(ran / 2000, 10) + 2.5
            total = min(total - idle / 100, ran / 100 + slack)
        return max(0.0, round(total, 3))

    @property
    def was_suspended(self) -> bool:
        return bool(_figures(self.started or "")[3] or _figures([*self.outcome.split(" "), ""][1])[3])


def _figures(text: str) -> list[float | None]:
    return [seconds(part) for part in [*text.split(","), "", "", ""][:4]]


def _run_time(job: Sighting, timing: str) -> float | None:
    """`date` is the finer clock, where it gives fractions and nobody has set it meanwhile."""
    end, begin, ran, suspended = _figures(timing)
    if ran is None:
        return job.elapsed(end)
    by_date = (end or 0) - (begin or 0) - (suspended or 0) / 100
    is_fine = end is not None and end % 1 != 0 and by_date > 0 and abs(by_date - ran / 100) < 0.02
    return round(by_date if is_fine else max(ran / 100, 0.001), 3)


def final_report(job: Sighting, queue: Queue) -> Report:
    kind, timing, code, note = [*job.outcome.split(" ", 3), "", "", ""][:4]
    elapsed = _run_time(job, timing)

    def lost(reason: str, loss: Loss = Loss.VANISHED) -> Report:
        return Report("lost", None, elapsed, reason, loss=loss)

    match kind:
        case "exited" if code.isdecimal():
            return Report("ended", int(code), elapsed)
        case "unprepared" if code.isdecimal():
            reason = f"the host's setup failed: {gist(note) or 'no message'}"
            return Report("ended", int(code) or 1, elapsed, reason, has_run=False)
        case "unlocked":
            return Report("ended", 0, elapsed, f"the lock file {gist(note)} never appeared")
        case "timeout":
            limit = seconds(note) or 0
            return Report("timeout", None, elapsed and max(elapsed, limit), _duration(limit))
        case "cancelled":
            return lost("cancelled")
        case "damaged":
            return lost(f"{gist(note) or 'an uploaded file'} was removed or changed on the host", Loss.DAMAGED)
        case "purged":
            return lost("its output was removed before it was read", Loss.DAMAGED)
        case "unwritten":
            return lost("it could not write its output; the disk or the quota may be full", Loss.DISK_FULL)
        case "vanished":
            elapsed = job.elapsed(seconds(job.beat or ""))
            if note.startswith(_NO_HEARTBEAT):
                return lost("its heartbeat stopped, though the queue still listed it; its node may have died")
    fate, reason = queue.ending(note, signalled=kind == "signalled")
    if kind == "delayed" or (job.was_suspended and (kind == "limited" or fate is Fate.TIME_LIMIT)):
        return lost("the queue's time limit ran out while it was held up", Loss.PREEMPTED)
    if kind == "limited":
        return Report("killed", None, elapsed, "over the queue's limit on time or memory")
    if fate.is_limit:
        return Report("killed", None, elapsed, reason, is_over_time=fate is Fate.TIME_LIMIT)
    return lost(reason, Loss.PREEMPTED if fate is Fate.PREEMPTED else Loss.VANISHED)


def _duration(limit: float) -> str:
    for unit, size in (("h", 3600), ("m", 60)):
        if limit >= size and limit % size == 0:
            return f"{limit // size:g}{unit}"
    return f"{limit:g}s"


@dataclass
class _Trace:
    """What the earlier polls showed of a job. Its times are by the tracker's clock."""

    beat: str | None = None
    alive_at: float = 0.0  # its last sign of life, or of a suspension that excuses the lack of one
    missing_since: float | None = None
    entry: Entry | None = None  # as it was last listed
    since: float = field(default_factory=lambda: time.monotonic())


class Tracker:
    """Decides, poll by poll, whether each job is queued, running, over or to be given up.

    Remembers since when each job has been missing. A new process merely starts the grace again.
    """

    def __init__(self, queue: Queue, grace: float) -> None:
        self._queue = queue
        self._grace = grace
        self._traces: dict[str, _Trace] = {}
        self._watched = 0.0  # seconds for which the host has been in sight
        self._seen_at = time.monotonic()

    def judge(self, job: Sighting, now: float | None, entries: list[Entry] | None) -> Report | str:
        """A report, or the note with which to give the job up. `entries` is None if the queue was not heard."""
        self._advance_clock()
        if job.outcome:
            self.forget(job.name)
            return final_report(job, self._queue)
        live = next((entry for entry in entries or () if entry.standing == "live"), None)
        # A folder that we have seen and that is gone now, as with a lost mount, must not be launched again.
        if not (job.started or job.queue_id or job.process == "alive" or job.name in self._traces):
            if job.process == "no-folder" and entries is None:
                return Report("queued")
            if job.process != "no-folder" or not live:
                return Report("absent")
        trace = self._traces.setdefault(job.name, _Trace(job.beat, self._watched))
        has_life = job.process == "alive" or job.beat not in (trace.beat, None)
        trace.beat, trace.entry = job.beat or trace.beat, live or trace.entry
        is_suspended = trace.entry is not None and trace.entry.activity is Activity.SUSPENDED
        is_told_running = trace.entry is not None and trace.entry.activity is Activity.RUNNING
        if has_life or is_suspended or not (job.started or trace.beat or is_told_running):
            trace.alive_at = self._watched
        if live and self._watched - trace.alive_at > _patience_with(job, live):
            return _NO_HEARTBEAT
        if live or has_life:
            trace.missing_since = None
        elif entries is not None and self._is_gone(job, trace, entries):
            return " ".join(entry.reason or "" for entry in entries)
        if job.started or job.process == "alive":
            return Report("running", elapsed=job.elapsed(now), is_suspended=is_suspended)
        return Report("queued", reason=trace.entry.reason if trace.entry else None)

    def forget(self, name: str) -> None:
        self._traces.pop(name, None)

    def scheduler_rest(self, least: float) -> float:
        """Results show in the folders, so the longer jobs last, the less often the scheduler need be asked."""
        traces, now = self._traces.values(), time.monotonic()
        if any(trace.missing_since is not None for trace in traces):
            return least
        oldest = max((now - trace.since for trace in traces), default=0)
        return min(max(least, oldest / 4), 20 * least)

    def lose_sight(self) -> None:
        """The workdir cannot be seen, so the jobs may be unable to write to it. Every wait starts again."""
        for trace in self._traces.values():
            trace.alive_at, trace.missing_since = self._watched, None

    def _advance_clock(self) -> None:
        before, self._seen_at = self._seen_at, time.monotonic()
        self._watched += min(self._seen_at - before, _LONGEST_GAP)

    def _is_gone(self, job: Sighting, trace: _Trace, entries: list[Entry]) -> bool:
        if entries and all(entry.standing == "stopped" for entry in entries):
            return True
        if trace.missing_since is None:
            trace.missing_since = self._watched
        unseen = not self._queue.listing and job.process == "unseen" and job.started not in (None, "unknown")
        return self._watched - trace.missing_since >= (UNSEEN_GRACE if unseen else self._grace)


def _patience_with(job: Sighting, entry: Entry) -> float:
    """How long a listed job may go without a heartbeat. A queue goes on listing the jobs of a node that has died."""
    return UNTOLD_GRACE if entry.activity is Activity.UNKNOWN or not job.started else UNSEEN_GRACE
