"""A queue only writes `sh` text and reads the answers. It does no I/O, so any queue works on any shell."""

from dataclasses import dataclass
from typing import Literal, Protocol

from adapters.orders import Order, Phase
from adapters.shells.session import Reply


@dataclass(frozen=True)
class Entry:
    """A job as its scheduler lists it."""

    id: str
    name: str
    standing: Literal["live", "over", "stopped"]
    """over: its completion file may still come. stopped: the scheduler ended it or cannot start it, so none will."""
    reason: str | None = None


class Queue(Protocol):
    """The text for one job runs in that job's folder."""

    grace: float
    """Seconds for which a completion file is awaited after its job has gone."""

    @property
    def listing(self) -> str:
        """Lists the user's jobs for `entries`. Empty where there is no scheduler."""

    def dry_run(self, timeout: float | None) -> str:
        """Tries the options for `problems`, and runs no job."""

    def definitions(self) -> str:
        """Runs once in each session."""

    def submit(self, order: Order) -> str:
        """Has `sh .rusa/job.sh run NAME` run, and says `launched`."""

    def confirm(self, reply: Reply) -> None:
        """Raises the right error for a launch that did not say `launched`."""

    def entries(self, reply: Reply) -> list[Entry]:
        """Raises Unreachable unless the list can be trusted."""

    def withdraw(self, name: str) -> str:
        """Takes the job out of the queue. Fails only if it may still be there."""

    def inquest(self, name: str) -> str:
        """Prints what the scheduler remembers of a job that vanished."""

    def explain(self, note: str, signalled: bool) -> tuple[Phase, str]:
        """Killed or lost, and why, from the scheduler's last words on a job."""

    def problems(self, reply: Reply) -> list[str]: ...
