"""What is asked of a host, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

OUTPUT = ".rusa/stdout"
ERRORS = ".rusa/stderr"

Phase = Literal["absent", "queued", "running", "ended", "timeout", "killed", "lost"]


class Loss(Enum):
    """What took a lost job."""

    VANISHED = auto()
    PREEMPTED = auto()
    DAMAGED = auto()
    """A file that it needed, or that it wrote, was removed or changed."""
    DISK_FULL = auto()


@dataclass(frozen=True)
class Place:
    """Where jobs run: a host, the way to reach it, its queue and its workdir."""

    ssh: str | None
    """None is this machine."""
    queue: str
    workdir: str
    """Absolute, or starting with ~, or relative to the home folder."""
    options: tuple[str, ...] = ()
    setup: str | None = None
    ssh_config: str | None = None
    client: str = "paramiko"
    submit: str | None = None
    """With `list` and `cancel`, the `sh` text of a custom queue. It reads $rusa_name, $rusa_script and $rusa_id."""
    list: str | None = None
    cancel: str | None = None

    @property
    def name(self) -> str:
        return self.ssh or "this machine"


@dataclass(frozen=True)
class Order:
    """One job to launch: its command, its files and its limits."""

    name: str
    """Unique. It names the job's folder under the workdir, and the job in its queue."""
    command: str
    """Finished `sh` text, as `cancel` is. Both run in the job's folder, after the place's setup."""
    files: Mapping[str, bytes]
    timeout: float | None = None
    lock_file: str | None = None
    done_file: str | None = None
    cancel: str | None = None
    cap: float | None = None
    """Seconds of run time. It ends the job as `timeout` does, but the queue is not told of it."""
    success: tuple[int, ...] = (0,)
    """The good exit statuses. After any other, nothing of the job is left running."""
    is_anytime: bool = False
    """Whether the solver gives its result when it is told to end, and so needs time for that."""
    uploads: tuple[str, ...] = ()
    """Folders that `Machine.upload` returned. They must be whole when the job starts and when it ends."""


@dataclass(frozen=True)
class Slice:
    """A part of a job's file, to be read."""

    file: str
    start: int
    """A negative start counts from the end."""
    size: int


@dataclass(frozen=True)
class Piece:
    """What was read for a `Slice`."""

    data: bytes
    start: int
    """Between 0 and `total`."""
    total: int
    """The size of the whole file."""


@dataclass(frozen=True)
class Report:
    """What a poll found out about one job."""

    phase: Phase
    """absent: never fully launched, so launch it. ended: the command exited. timeout: over the order's
    limit, which `reason` spells. killed: over the queue's limit on time or memory. lost: it vanished, was cancelled,
    or met a fault of the queue. The last four are final."""
    exit_code: int | None = None
    elapsed: float | None = None
    """Seconds that the command has run, by the host's clock, less the host's setup and any suspension."""
    reason: str | None = None
    """Why it waits, was killed or is lost; for an ended job, what the exit code does not tell (its setup failed)."""
    followed: Piece | None = None
    has_run: bool = True
    """False for an ended job whose exit code is that of the host's setup."""
    loss: Loss = Loss.VANISHED
    is_over_time: bool = False
    """For a killed job: the queue's limit was one on time."""
    is_suspended: bool = False
