"""A queue only writes `sh` text and reads the answers. It does no I/O, so any queue works on any shell."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Literal, NamedTuple, Protocol

from adapters.errors import Unreachable
from adapters.requests_and_reports import Order
from adapters.shells.session import Reply


class Busy(Unreachable):
    """A refusal that is known to pass, as from a full or drained queue. The job has surely not started there."""


class Activity(StrEnum):
    """What a scheduler says that a live job is doing."""

    WAITING = auto()
    RUNNING = auto()
    SUSPENDED = auto()
    UNKNOWN = auto()


class Fate(StrEnum):
    """What a queue did to a job that has no result."""

    TIME_LIMIT = auto()
    MEMORY_LIMIT = auto()
    PREEMPTED = auto()
    NODE_FAILED = auto()
    NOT_STARTED = auto()
    REMOVED = auto()
    VANISHED = auto()

    @property
    def is_limit(self) -> bool:
        """Whether the job asked too much. Any other fate is the site's doing."""
        return self in (Fate.TIME_LIMIT, Fate.MEMORY_LIMIT)


class Ending(NamedTuple):
    """A job's fate, with a sentence for the operator."""

    fate: Fate
    reason: str


@dataclass(frozen=True)
class Entry:
    """A job as its scheduler lists it."""

    id: str
    name: str
    standing: Literal["live", "over", "stopped"]
    """over: its completion file may still come. stopped: the scheduler ended it or cannot start it, so none will."""
    reason: str | None = None
    activity: Activity = Activity.UNKNOWN


class Queue(Protocol):
    """A way to start, list and withdraw jobs: directly, or through a scheduler.

    The text for one job runs in that job's folder.
    """

    grace: float
    """Seconds for which a completion file is awaited after its job has gone."""

    interruption: str
    """Run by the wrapper once the command has ended, with `$ending` empty if it ended by itself.

    It prints a note for `ending` if the queue has cut the job short, and else nothing.
    """

    @property
    def listing(self) -> str:
        """Lists the user's jobs for `entries`, in the workdir. Empty where there is no scheduler."""

    def dry_run(self, timeout: float | None) -> str:
        """Tries the options for `problems`, and runs no job."""

    def definitions(self) -> str:
        """Runs once in each session."""

    def submit(self, order: Order) -> str:
        """Has `sh .rusa/job.sh run NAME` run, and says `launched`."""

    def confirm(self, reply: Reply) -> None:
        """Raises the right error for a launch that did not say `launched`. After Refused or Busy it cannot start."""

    def entries(self, reply: Reply) -> list[Entry]:
        """Raises Unreachable unless the list can be trusted."""

    def withdraw(self, name: str) -> str:
        """Takes the job out of the queue. Fails only if it may still be there."""

    def inquest(self, name: str) -> str:
        """Prints what the scheduler remembers of a job that vanished."""

    def ending(self, note: str, signalled: bool) -> Ending:
        """What became of a job, from the scheduler's last words on it."""

    def problems(self, reply: Reply) -> list[str]: ...
