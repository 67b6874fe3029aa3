"""A simulated host: its workdir, its queue, the jobs' wrappers and the solver, with a ledger of what really ran."""

import asyncio
import random
import time
from dataclasses import dataclass, field
from itertools import count

from adapters.requests_and_reports import ERRORS, OUTPUT, Order

TIMEOUT = 200
NO_LICENCE = "licence unavailable"


@dataclass(frozen=True)
class Truth:
    """What the solver does with a setting when nothing goes wrong."""

    cost: int
    seconds: int
    crashes: bool

    @classmethod
    def of(cls, value):
        rng = random.Random(value)
        kind = rng.random()
        seconds = rng.randint(1, 40) if kind < 0.08 else 999 if kind < 0.11 else rng.randint(30, 120)
        return cls(1000 + value, seconds, kind < 0.08)


@dataclass(eq=False)
class Run:
    """One start of the solver."""

    site: "Site"
    folder: "Folder"
    began: float
    seconds: float  # of run time, until it ends by itself or at its limit
    edition: int  # of the upload, when it began
    paused: float = 0
    suspended_at: float | None = None
    ended: float | None = None
    harm: str | None = None  # the fault that cost its result
    timer: asyncio.TimerHandle | None = None

    @property
    def ran(self):
        return (self.suspended_at or self.ended or time.time()) - self.began - self.paused


@dataclass(eq=False)
class Folder:
    name: str
    order: Order | None = None
    submitted: bool = False
    run: Run | None = None
    done: str | None = None
    shows_at: float = 0  # NFS may show its completion file late
    files: dict = field(default_factory=dict)

    @property
    def job(self):
        return int(self.order.command.split()[1])

    @property
    def value(self):
        return int(self.order.command.split()[2])


class Site:
    def __init__(self, name, has_queue, rng):
        self.name, self.has_queue, self.rng = name, has_queue, rng
        self.folders = {}
        self.listed = {}  # name -> the fate with which the queue has stopped it, or None while it is live
        self.queued = {}  # name -> folder, which the queue remembers even if it is purged
        self.ledger = []
        self.upload = None  # None, "whole" or "damaged"
        self._editions = count(1)
        self.edition = 0
        self.is_other_disk = False  # while the mount is away
        self._until = {}
        self.once = set()  # faults that strike the next call that they can

    def fail(self, fault, seconds):
        self._until[fault] = max(self._until.get(fault, 0), time.time() + seconds)

    def has(self, fault):
        return time.time() < self._until.get(fault, 0)

    def takes(self, fault):
        return fault in self.once and not self.once.remove(fault)

    @property
    def running(self):
        return [folder.run for folder in self.folders.values() if folder.run and folder.run.ended is None]

    def mend_upload(self):
        if self.upload != "whole":
            self.upload, self.edition = "whole", next(self._editions)

    def enqueue(self, folder):
        self.listed[folder.name], self.queued[folder.name] = None, folder
        wait = self.rng.uniform(30, 400) if self.has("full queue") else self.rng.uniform(0.2, 3)
        asyncio.get_running_loop().call_later(wait, self._dequeue, folder)

    def _dequeue(self, folder):
        if self.listed.get(folder.name, "gone") is None and self.queued[folder.name] is folder and not folder.run:
            is_there = self.folders.get(folder.name) is folder and not self.has("mount away")
            if not is_there or not self.start(folder):
                del self.listed[folder.name]

    def start(self, folder):
        if folder.run or folder.done:
            return False
        if self.upload != "whole":
            folder.done = "damaged - - data"
            return False
        limit = min(filter(None, (folder.order.timeout, folder.order.cap)))
        run = folder.run = Run(self, folder, time.time(), min(Truth.of(folder.value).seconds, limit), self.edition)
        folder.files = {OUTPUT: b"cost: 1\n", ERRORS: b""}  # an early cost, which must never become a result
        if self.has("no licence"):
            run.seconds, run.harm = 0.5, "no licence"
        self.ledger.append(run)
        self._set_timer(run)
        return True

    def _set_timer(self, run):
        run.timer = asyncio.get_running_loop().call_later(run.seconds - run.ran, self._finish, run)

    def _finish(self, run):
        folder, truth = run.folder, Truth.of(run.folder.value)
        run.ended = time.time()
        timing = f"{run.ended:.3f},{run.began:.3f},{round(100 * run.ran)},{round(100 * run.paused)}"
        if self.has("disk full"):
            run.harm, verdict = "disk full", f"unwritten {timing} - "
        elif (self.upload, self.edition) != ("whole", run.edition) or self.has("mount away"):
            run.harm, verdict = "input gone", f"damaged {timing} - data"
        elif run.harm == "no licence":
            folder.files[ERRORS], verdict = NO_LICENCE.encode(), f"exited {timing} 1 "
        elif truth.seconds > run.seconds:
            verdict = f"timeout {timing} - {run.seconds}"
        elif truth.crashes:
            folder.files[ERRORS], verdict = b"segmentation fault", f"exited {timing} 139 "
        else:
            folder.files[OUTPUT] += f"cost: {truth.cost}\n".encode()
            verdict = f"exited {timing} 0 "
        if self.has_queue and self.has("late files"):
            folder.shows_at = time.time() + self.rng.uniform(5, 55)
        folder.done = folder.done or verdict
        self.listed.pop(folder.name, None)

    def kill(self, run, harm, verdict=None):
        """With no verdict, the wrapper is killed outright too."""
        run.timer.cancel()
        run.ended, run.harm = time.time(), run.harm or harm
        run.folder.done = run.folder.done or verdict

    def suspend(self, run, seconds):
        def resume():
            if run.ended is None:
                run.paused, run.suspended_at = run.paused + time.time() - run.suspended_at, None
                self._set_timer(run)

        if run.suspended_at is None:
            run.timer.cancel()
            run.suspended_at = time.time()
            asyncio.get_running_loop().call_later(seconds, resume)

    def remove(self, name):
        """A purge of a job's folder. A result that the driver has yet to read goes with it."""
        run = self.folders.pop(name).run
        if run and run.ended is None:
            self.kill(run, "purged")
            self.listed.pop(name, None)
        elif run:
            run.harm = run.harm or "purged"
