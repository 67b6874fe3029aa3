"""Any other queue, from the user's own commands to submit, list and cancel."""

import re
from shlex import quote

from adapters.errors import gist
from adapters.queues.base import Entry
from adapters.queues.pbs import Pbs
from adapters.queues.scheduler import TAKE_TICKET, Scheduler
from adapters.queues.slurm import Slurm
from adapters.requests_and_reports import Order, Place
from adapters.shells.session import Reply

# The id is the last word. Where that has no digit, as in a sentence, it is the line's last bare number.
_READ_ID = r"""NF { line = $0 } END {
    count = split(line, words)
    id = words[count]
    if (id !~ /[0-9]/) for (i = 1; i < count; i++) if (words[i] ~ /^[<(]?[0-9]+[>).,:]*$/) id = words[i]
    if (id ~ /^[<(]?[0-9]+[>).,:]*$/) gsub(/[^0-9]/, "", id)
    if (id ~ /^[0-9]+;[A-Za-z0-9._-]+$/) sub(/;.*/, "", id)
    if (id != "") print "rusa-id " id
}"""

_FUNCTIONS = r"""
own_command() { queue_command env PATH="$queue_path" sh -c "$1"; }

print_jobs() { own_command "$list_command"; }

known_ids() { for job in $unfinished; do read -r id <"$job/.rusa/submitted" && printf '%s ' "$id"; done 2>/dev/null; }

# Only a list that shows whole names can help here. Without one, the ticket keeps a second copy from running.
find_job() {
    jobs=$(print_jobs) || return
    printf '%s\n' "$jobs" | awk -v name="$1" '{ for (i = 1; i <= NF; i++) if ($i == name) { print $1; exit } }'
}
"""

# The queue may be one that RUSA knows. Its last words are on the job's error stream, wherever `submit` has sent that.
_INTERRUPTION = f"""(
{Slurm.interruption}
)
[ ! -f /proc/$$/fd/2 ] || grep -E '^[^ ]*slurmstepd.*(\\*\\*\\* JOB|memory limit)|PBS: job killed' /proc/$$/fd/2"""


class Custom(Scheduler):
    title = "The queue"
    submitter = "sh"
    id_pattern = "s/^rusa-id //p"
    interruption = _INTERRUPTION
    listing = 'say ids "$(known_ids)"; say listing; list_jobs'
    endings = (*Slurm.endings, *Pbs.endings)

    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._commands = {
            "submit": place.submit or "false",
            "list": place.list or "false",
            "cancel": place.cancel or ":",
        }

    def variables(self) -> list[str]:
        named = re.findall(r"\$\{?([A-Za-z_]\w*)", " ".join(self._commands.values()), re.ASCII)
        return sorted({name for name in named if not name.startswith("rusa_")} - {"PATH", "PWD"})

    def functions(self) -> str:
        return "".join(f"{key}_command={quote(text)}\n" for key, text in self._commands.items()) + _FUNCTIONS

    def submission(self, order: Order) -> str:
        # The queue may copy the script, start it anywhere, and give it to csh; so it holds only one plain command.
        inner = quote(f'cd "$1" || exit 0; {TAKE_TICKET}; exec sh .rusa/job.sh run {order.name}')
        return f"""export rusa_name={order.name} rusa_script="$PWD/.rusa/submit.sh"
folder=$(printf '%s\\n' "$PWD" | sed "s/'/'\\\\\\\\''/g; s/!/'\\\\\\\\!'/g")
printf '#!/bin/sh\\n#$ -S /bin/sh\\nexec /bin/sh -c %s sh '"'%s'"'\\n' {quote(inner)} "$folder" >.rusa/part.$$ &&
    chmod u+x .rusa/part.$$ && mv -f .rusa/part.$$ .rusa/submit.sh || exit
said=$(own_command "$submit_command") || {{ status=$?; printf '%s\\n' "$said"; exit $status; }}
printf '%s\\n' "$said" | awk {quote(_READ_ID)}"""

    def trial(self, timeout: float | None) -> str:
        """`list` is run. Of the others, only the syntax and the first program can be checked without a job."""
        checks = []
        for key, text in self._commands.items():
            checks.append(f'sh -n -c "${key}_command" || {{ echo "in \\`{key}\\`"; exit 1; }}')
            if program := re.match(r"\s*([\w./+-]+)(\s|$)(?!\s*\()", text):
                missing = quote(f"`{key}` needs {program[1]}, which is not found")
                checks.append(f"queue_program {program[1]} >/dev/null || {{ echo {missing}; exit 1; }}")
        return "\n".join([*checks, 'print_jobs >/dev/null || { echo "\\`list\\` failed with status $?"; exit 1; }'])

    def entries(self, reply: Reply) -> list[Entry]:
        """A list may cut `123.server` short, so it is also matched by number with the ids that the folders hold."""
        listed = [row[0] for line in self.listed_text(reply).splitlines() if (row := line.split())]
        numbers = {_number(job_id) for job_id in listed}
        known = [job_id for section in reply.all("ids") for job_id in section.detail.split()]
        return [Entry(job_id, "", "live") for job_id in {*listed, *(one for one in known if _number(one) in numbers)}]

    def withdraw(self, name: str) -> str:
        # `cancel` may fail for a job that has gone. If the queue answers, that will do: the verdict stops the job too.
        needs_id = "rusa_id" in self._commands["cancel"]
        return f"""[ ! -e .rusa/submitting ] || (
    export rusa_name={name} rusa_script="$PWD/.rusa/submit.sh" rusa_id=
    read -r rusa_id 2>/dev/null <.rusa/submitted
    {'case $rusa_id in "" | unknown) exit 0 ;; esac' if needs_id else ""}
    own_command "$cancel_command" || print_jobs >/dev/null
)"""

    def inquest(self, name: str) -> str:
        return ":"

    def absence(self, said: str = "") -> str:
        return f"`list` cannot run on {self._where}: {gist(said) or 'no message'}. Correct it, or load it in `setup`."

    def rejection(self, said: str) -> str:
        return (
            f"The queue's commands fail on {self._where}: {gist(said, lines=3)}. Correct `submit`, `list` or `cancel`."
        )


def _number(job_id: str) -> str:
    numbered = re.match(r"(\d+)\.[A-Za-z*]", job_id)
    return numbered[1] if numbered else job_id
