"""No scheduler: the job starts at once, detached from the connection."""

from adapters.errors import Refused, gist
from adapters.queues.base import Ending, Entry, Fate
from adapters.requests_and_reports import Order
from adapters.shells.session import Reply


class Direct:
    grace = 1.0
    listing = ""
    interruption = ":"

    def dry_run(self, timeout: float | None) -> str:
        return ""

    def definitions(self) -> str:
        return ""

    def submit(self, order: Order) -> str:
        # The wrapper closes its output once it has claimed the job, and the substitution waits for that.
        return f"""
: "$($detach sh .rusa/job.sh run {order.name} 2>>.rusa/queue.log &)"
if is_launched; then say launched; else cat .rusa/queue.log; fi
"""

    def confirm(self, reply: Reply) -> None:
        said = gist(reply.sections[0].body) or "no message"
        raise Refused(f"The job could not be started ({said}). Check the host's disk and its limit on processes.")

    def entries(self, reply: Reply) -> list[Entry]:
        return []

    def withdraw(self, name: str) -> str:
        return ":"

    def inquest(self, name: str) -> str:
        return ":"

    def ending(self, note: str, signalled: bool) -> Ending:
        if signalled:
            return Ending(Fate.REMOVED, "it was ended from outside")
        return Ending(Fate.VANISHED, "its process vanished")

    def problems(self, reply: Reply) -> list[str]:
        return []
