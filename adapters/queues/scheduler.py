"""What the schedulers have in common: a submission that is safe to repeat, and the reading of errors."""

import math
import re
import shlex
from abc import ABC, abstractmethod
from collections.abc import Sequence

from adapters.errors import Refused, Unreachable, gist
from adapters.queues.base import Busy, Ending, Fate
from adapters.queues.environment import login_definitions
from adapters.requests_and_reports import Order, Place
from adapters.shells.session import Reply

Endings = Sequence[tuple[str, Fate, str]]
"""A pattern for a scheduler's last words, and what they mean. The first that fits counts."""

_TIMED_OUT = ("124", "137")
# From the schedulers' sources and manuals. One that is away may say so and still exit with 0.
_AWAY = re.compile(
    r"unable to contact|timed? ?out|commlib|connect(ion)? (refused|reset|failure)|zero bytes|temporarily|try again"
    r"|unable to send message|standby mode|failed receiving gdi|cannot connect to|communication failure"
    r"|not responding|still trying|LSF is down|LSF is processing",
    re.IGNORECASE,
)
_FULL = re.compile(
    r"(Max|Grp)Submit|jobs are allowed per|inactive or drain|down, drained|in DOWN state|submissions disabled"
    r"|presently disabled|not (available|usable) now|nodes are busy|would exceed .* limit|maximum number of jobs"
    r"|queue is not enabled|queue has been closed|pending job threshold",
    re.IGNORECASE,
)
_MISUSE = re.compile(r"(unrecognized|invalid|unknown|illegal) option", re.IGNORECASE)

# A queued copy and a submission that failed race for this file. If the latter wins, the copy can never run.
TAKE_TICKET = "(set -C; echo taken >.rusa/ticket) 2>/dev/null || exit 0"


class Scheduler(ABC):
    """A queue with commands to submit, list and cancel."""

    # NFS may take a minute to show a file that another machine wrote. Grid Engine lists neither a finished job nor one
    # that qdel removed, so the removed one waits too: to send it again at once would risk running a finished job twice.
    grace = 60.0
    interruption = ":"
    title: str
    submitter: str
    id_pattern: str
    """A sed expression that prints the job's id, and nothing for a banner or a warning."""
    endings: Endings
    listing = "say listing; list_jobs"

    def __init__(self, place: Place) -> None:
        self._setup = place.setup
        self._where = place.name
        self._options = [word for option in place.options for word in _words(option)]

    @abstractmethod
    def functions(self) -> str:
        """Defines `print_jobs`, for `entries`, and `find_job NAME`, which prints a live job's id or fails if unsure."""

    @abstractmethod
    def submission(self, order: Order) -> str:
        """Submits the job, and prints the queue's answer."""

    @abstractmethod
    def trial(self, timeout: float | None) -> str:
        """Fails, and says why, if the queue would not take a job."""

    def options(self, timeout: float | None) -> list[str]:
        """The operator's come last, and so win. The limit has no margin, as the queue's own may equal the timeout."""
        return [*(self.time_limit(math.ceil(timeout / 60)) if timeout else []), *self._options]

    def time_limit(self, minutes: int) -> list[str]:
        return []

    def variables(self) -> list[str]:
        """The names of the login's variables that the commands need, besides the schedulers' own."""
        return []

    def definitions(self) -> str:
        return f"""{login_definitions(self._setup, self.variables())}
me=$(id -un)
{self.functions()}
list_jobs() {{
    {{ complaint=$(print_jobs 2>&1 >&3); status=$?; }} 3>&1
    say listed $status
    printf %s "$complaint"
}}
void_ticket() {{ create .rusa/ticket void || {{ read -r ticket <.rusa/ticket && [ "$ticket" = void ]; }}; }}
"""

    def dry_run(self, timeout: float | None) -> str:
        return f"""
if queue_program {self.submitter} >/dev/null; then
    say dry_run; ({self.trial(timeout)}
    ); say tried $?
else
    say absent
fi"""

    def submit(self, order: Order) -> str:
        """A second copy in the queue would be harmless, since only one can start; this makes it rare as well."""
        return f"""
launched() {{ printf '%s\\n' "$1" >.rusa/submitted; say launched; exit 0; }}
if ! queue_program {self.submitter} >/dev/null; then
    if [ ! -e .rusa/submitting ] || void_ticket; then say absent; else say unsure; fi
    exit
fi
if ! create .rusa/submitting "$$ $this_node"; then
    waits=$((command_seconds * 8))
    while read -r pid node <.rusa/submitting && [ "$node" = "$this_node" ] && kill -0 "$pid" 2>/dev/null; do
        ! is_launched && [ $((waits -= 1)) -gt 0 ] || break
        nap
    done
    if is_launched; then say launched; exit; fi
    # A word between the slow steps keeps the deadline from passing.
    say between
    # An earlier try may have got through.
    grep -q -s taken .rusa/ticket || rm -f .rusa/ticket
    say unsure
    id=$(find_job {order.name}) || {{ echo "$id"; exit; }}
    [ -z "$id" ] || launched "$id"
    if is_launched; then say launched; exit; fi
    say between
    echo "$$ $this_node" >.rusa/submitting
fi
answer=$({{ {self.submission(order)}
}} 2>&1)
status=$?
id=$(printf '%s\\n' "$answer" | sed -n {shlex.quote(self.id_pattern)} | tail -n 1)
[ $status != 0 ] || [ -z "$id" ] || launched "$id"
# A queue may take a job and then report an error.
say between
if found=$(find_job {order.name} 2>/dev/null) && [ -n "$found" ]; then launched "$found"; fi
if void_ticket; then
    say rejected $status
elif [ -s .rusa/ticket ]; then
    launched "${{id:-unknown}}"
else
    say unsure
fi
echo - 2>/dev/null >.rusa/submitting
printf %s "$answer"
"""

    def stub(self, order: Order, arrival: str = ":") -> str:
        """A command that prints the script for the queue. `arrival` must lead to the job's folder."""
        script = f"{arrival}; {TAKE_TICKET}; exec sh .rusa/job.sh run {order.name}"
        return f"printf '#!/bin/sh\\n%s\\n' {shlex.quote(script)}"

    def confirm(self, reply: Reply) -> None:
        if reply.first("absent"):
            raise Refused(self.absence())
        answer = reply.first("rejected") or reply.sections[-1]
        said = answer.body.decode(errors="replace")
        if answer.kind != "rejected":
            raise self.silence(said)
        if _will_pass(answer.detail, said):
            raise Busy(self._busy(said))
        raise Refused(self.rejection(said if answer.detail != "0" else f"{said}\n(it gave no job id)"))

    def problems(self, reply: Reply) -> list[str]:
        if reply.first("absent"):
            return [self.absence()]
        said = b"".join(section.body for section in reply.all("dry_run")).decode(errors="replace")
        status = "".join(section.detail for section in reply.all("tried"))
        if status == "0":
            return []
        return [self._busy(said) if _will_pass(status, said) else self.rejection(said)]

    def listed_text(self, reply: Reply) -> str:
        """A list is believed only if its command neither failed nor, exiting with 0, complained of a time-out."""
        text, ending = reply.all("listing")[0].body, reply.all("listed")[0]
        complaint = ending.body.decode(errors="replace")
        if ending.detail == "127":
            raise Refused(self.absence(complaint))
        if ending.detail != "0" or _AWAY.search(complaint):
            raise self.silence(complaint)
        return text.decode(errors="replace")

    def ending(self, note: str, signalled: bool) -> Ending:
        for pattern, fate, reason in self.endings:
            if re.search(pattern, note):
                return Ending(fate, reason)
        what = "it was ended from outside, as by the queue" if signalled else "it left the queue with no result"
        return Ending(Fate.REMOVED if signalled else Fate.VANISHED, f"{what} ({gist(note)})" if gist(note) else what)

    def silence(self, said: str) -> Unreachable:
        return Unreachable(f"{self.title} on {self._where} does not answer: {gist(said) or 'no message'}.")

    def _busy(self, said: str) -> str:
        return f"{self.title} on {self._where} takes no job now: {gist(said) or 'it does not answer'}."

    def absence(self, said: str = "") -> str:
        return f"There is no {self.submitter} on {self._where}. Correct `queue`, or load {self.title} in `setup`."

    def rejection(self, said: str) -> str:
        return f"{self.title} on {self._where} refuses the job: {gist(said, lines=3)}. Correct `options` or `timeout`."


def command(*words: str) -> str:
    """`sh` text that runs one of the queue's programs."""
    return f"queue_command {shlex.join(words)}"


EMPTY_SCRIPT = "printf '#!/bin/sh\\n:\\n'"


def _will_pass(status: str, said: str) -> bool:
    return status in _TIMED_OUT or (bool(_AWAY.search(said) or _FULL.search(said)) and not _MISUSE.search(said))


def _words(option: str) -> list[str]:
    """People write "-l h_vmem=4G" as one option, but "--comment=a b" is one word."""
    if re.match(r"-[\w-]+\s", option):
        try:
            return shlex.split(option)
        except ValueError:
            return option.split(maxsplit=1)
    return [option]
