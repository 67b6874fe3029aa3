"""What Slurm and Grid Engine have in common: a submission that is safe to repeat, and the reading of errors."""

import math
import re
import shlex
from abc import ABC, abstractmethod

from adapters.errors import Refused, Unreachable, gist
from adapters.orders import Order, Place
from adapters.shells.session import Reply

_TIMED_OUT = ("124", "137")
# The scheduler is away or full, rather than against the job.
_PASSING = re.compile(
    r"unable to contact|timed? ?out|commlib|connect(ion)? (refused|reset|failure)|zero bytes|temporarily|try again"
    r"|unable to send message|standby mode|MaxSubmit|jobs are allowed per|failed receiving gdi",
    re.IGNORECASE,
)


class Scheduler(ABC):
    # NFS may take a minute to show a file that another machine wrote. Grid Engine lists neither a finished job nor one
    # that qdel removed, so the removed one waits too: to send it again at once would risk running a finished job twice.
    grace = 60.0
    title: str
    submitter: str
    lister: str
    """Lists the user's jobs, with their whole names."""
    id_pattern: str
    """A sed expression that prints the job's id, and nothing for a banner or a warning."""

    def __init__(self, place: Place) -> None:
        self._setup = place.setup
        self._where = place.name
        self._options = [word for option in place.options for word in _words(option)]

    @property
    def listing(self) -> str:
        return "say listing; list_jobs"

    def options(self, timeout: float | None) -> list[str]:
        """The operator's come last, and so win. The limit has no margin, as the queue's own may equal the timeout."""
        return [*(self.time_limit(math.ceil(timeout / 60)) if timeout else []), *self._options]

    def dry_run(self, timeout: float | None) -> str:
        return f"""
if command -v {self.submitter} >/dev/null; then
    say dry_run; printf '#!/bin/sh\\n:\\n' | bounded {self.dry_run_command(timeout)}; say tried $?
else
    say absent
fi"""

    @abstractmethod
    def submit_command(self, order: Order) -> str:
        """Reads the script from its input."""

    @abstractmethod
    def dry_run_command(self, timeout: float | None) -> str: ...

    @abstractmethod
    def time_limit(self, minutes: int) -> list[str]: ...

    @abstractmethod
    def is_whole_list(self, text: str) -> str:
        """A command that tests whether `text` is a list, and not just a complaint."""

    def definitions(self) -> str:
        with_setup = f"adopt_login_variables {shlex.quote(self._setup)}" if self._setup else ":"
        return f"""
adopt_login_variables :
command -v {self.submitter} >/dev/null || {with_setup}
me=$(id -un)
list_jobs() {{
    {{ complaint=$(bounded {self.lister} 2>&1 >&3); status=$?; }} 3>&1
    say listed $status
    printf %s "$complaint"
}}
"""

    def submit(self, order: Order) -> str:
        """A second copy in the queue would be harmless, since only one can start; this makes it rare as well."""
        return f"""
command -v {self.submitter} >/dev/null || {{ say absent; exit; }}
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
    jobs=$(bounded {self.lister} 2>&1) && {self.is_whole_list('"$jobs"')} || {{ say unsure; echo "$jobs"; exit; }}
    case $jobs in *[\\|\\>]{order.name}[\\|\\<]*) echo unknown >.rusa/submitted ;; esac
    if is_launched; then say launched; exit; fi
    say between
    echo "$$ $this_node" >.rusa/submitting
fi
answer=$(printf '#!/bin/sh\\n%s\\n' {shlex.quote(self.stub(order))} | bounded {self.submit_command(order)} 2>&1)
status=$?
id=$(printf '%s\\n' "$answer" | sed -n {shlex.quote(self.id_pattern)} | tail -n 1)
if [ $status = 0 ] && [ -n "$id" ]; then
    echo "$id" >.rusa/submitted
    say launched
else
    echo - >.rusa/submitting
    say rejected $status
    printf %s "$answer"
fi
"""

    def stub(self, order: Order) -> str:
        return f"exec sh .rusa/job.sh run {order.name}"

    def confirm(self, reply: Reply) -> None:
        if reply.first("absent"):
            raise Refused(self._absence())
        answer = reply.first("rejected") or reply.sections[-1]
        said = answer.body.decode(errors="replace")
        if answer.kind != "rejected" or answer.detail in ("0", *_TIMED_OUT) or _PASSING.search(said):
            raise self.silence(said)
        raise Refused(self._rejection(said))

    def problems(self, reply: Reply) -> list[str]:
        if reply.first("absent"):
            return [self._absence()]
        said = b"".join(section.body for section in reply.all("dry_run")).decode(errors="replace")
        status = "".join(section.detail for section in reply.all("tried"))
        if status == "0":
            return []
        return [str(self.silence(said)) if status in _TIMED_OUT or _PASSING.search(said) else self._rejection(said)]

    def listed_text(self, reply: Reply) -> str:
        """A list is believed only if its command neither failed nor, exiting with 0, complained of a time-out."""
        text, ending = reply.all("listing")[0].body, reply.all("listed")[0]
        complaint = ending.body.decode(errors="replace")
        if ending.detail == "127":
            raise Refused(self._absence())
        if ending.detail != "0" or _PASSING.search(complaint):
            raise self.silence(complaint)
        return text.decode(errors="replace")

    def silence(self, said: str) -> Unreachable:
        return Unreachable(f"{self.title} on {self._where} does not answer or is full: {gist(said) or 'no message'}.")

    def _absence(self) -> str:
        return f"There is no {self.submitter} on {self._where}. Correct `queue`, or load {self.title} in `setup`."

    def _rejection(self, said: str) -> str:
        return f"{self.title} on {self._where} refuses the job: {gist(said, lines=3)}. Correct `options` or `timeout`."


def _words(option: str) -> list[str]:
    """People write "-l h_vmem=4G" as one option, but "--comment=a b" is one word."""
    if re.match(r"-[\w-]+\s", option):
        try:
            return shlex.split(option)
        except ValueError:
            return option.split(maxsplit=1)
    return [option]
