"""IBM Spectrum LSF, from version 10.1."""

import json
import re

from adapters.queues.base import Activity, Entry, Fate
from adapters.queues.scheduler import EMPTY_SCRIPT, Scheduler, command
from adapters.requests_and_reports import Order
from adapters.shells.session import Reply

# On a node that lacks the job's folder, LSF starts it in a temporary one.
_ARRIVAL = '[ -f .rusa/job.sh ] || cd "$LS_SUBCWD" || exit 0'
_NO_JOBS = re.compile(r"No (unfinished )?job found")
_ACTIVITIES = {
    **dict.fromkeys(("PEND", "PSUSP", "WAIT", "PROV"), Activity.WAITING),
    # With its host out of touch, only the heartbeat can tell whether a job lives.
    **dict.fromkeys(("RUN", "UNKWN", "ZOMBI"), Activity.RUNNING),
    **dict.fromkeys(("SSUSP", "USUSP"), Activity.SUSPENDED),
}

# bsub would retry without end. Some versions of bjobs fail when there is no job to list.
_FUNCTIONS = r"""
queue_variables="$queue_variables
LSB_NTRIES=1"

print_jobs() {
    jobs=$(queue_command bjobs -a -u "$me" -o 'jobid stat job_name exit_reason' -json 2>&1)
    status=$?
    case $jobs in *'No job found'* | *'No unfinished job found'*) status=0 ;; esac
    printf '%s\n' "$jobs"
    [ $status = 0 ] || { printf '%s\n' "$jobs" | tail -n 2 >&2; return $status; }
}

find_job() {
    jobs=$(print_jobs 2>/dev/null) &&
        case $jobs in *'"RECORDS"'* | *' job found'*) ;; *) false ;; esac || { echo "$jobs"; return 1; }
    printf '%s\n' "$jobs" | tr -d ' \t\n' | tr '}' '\n' | grep -F "\"JOB_NAME\":\"$1\"" |
        grep -E -v '"STAT":"(DONE|EXIT)"' | sed -n 's/.*"JOBID":"\([0-9]*\)".*/\1/p' | head -n 1
}

withdraw_job() { id=$(find_job "$1") && { [ -z "$id" ] || queue_command bkill "$id" || [ -z "$(find_job "$1")" ]; }; }
"""


class Lsf(Scheduler):
    title = "LSF"
    submitter = "bsub"
    id_pattern = r"s/^Job <\([0-9][0-9]*\)> is submitted.*/\1/p"
    # A limit and a bkill send the same signals, and LSF tells which it was only once the job has gone.
    # So the wrapper ends without a verdict, and the next poll takes it from bjobs.
    interruption = '[ "$ending" != signalled ] || { rm -f .rusa/setup.sh; kill -s KILL $$; }'
    endings = (
        (r"TERM_(RUN|CPU)LIMIT|(run time|CPU usage) limit", Fate.TIME_LIMIT, "over LSF's time limit"),
        (r"TERM_(MEMLIMIT|SWAP)|(memory|swap) usage limit", Fate.MEMORY_LIMIT, "over LSF's memory limit"),
        (r"TERM_(PREEMPT|LOAD|WINDOW)|after preemption", Fate.PREEMPTED, "LSF gave its place to another job"),
        (r"TERM_ZOMBIE|TERM_REMOVE_HUNG_JOB", Fate.NODE_FAILED, "its node failed"),
        (r"TERM_CWD_NOTEXIST", Fate.NOT_STARTED, "LSF could not start it; the nodes must see the workdir"),
        (r"TERM_(FORCE_)?(OWNER|ADMIN)|killed by (owner|root)", Fate.REMOVED, "removed from LSF's queue"),
    )

    def functions(self) -> str:
        return _FUNCTIONS

    def submission(self, order: Order) -> str:
        # LSF expands % in the path that -cwd takes, and without it starts in the submitter's folder all the same.
        bsub = command("bsub", *self.options(order.timeout), "-J", order.name, "-rn", "-o", ".rusa/queue.log")
        return f"""case $PWD in *%*) set -- ;; *) set -- -cwd "$PWD" ;; esac
{self.stub(order, _ARRIVAL)} | {bsub} "$@" """

    def trial(self, timeout: float | None) -> str:
        """LSF has no dry run, so a held job is submitted and killed."""
        bsub = command("bsub", *self.options(timeout), "-H", "-J", "rusa-check", "-o", "/dev/null")
        return f"{EMPTY_SCRIPT} | {bsub} && withdraw_job rusa-check"

    def time_limit(self, minutes: int) -> list[str]:
        return [] if "-W" in self._options else ["-W", str(minutes)]

    def entries(self, reply: Reply) -> list[Entry]:
        text = self.listed_text(reply)
        try:
            start = text.rindex("{", 0, text.index('"COMMAND"'))
            records = json.JSONDecoder(strict=False).raw_decode(text, start)[0]["RECORDS"]
            fields = ("JOBID", "JOB_NAME", "STAT", "EXIT_REASON")
            return [_entry(*(str(record.get(key, "")) for key in fields)) for record in records]
        except (ValueError, KeyError, TypeError, AttributeError):
            if _NO_JOBS.search(text):
                return []
            raise self.silence(text) from None

    def withdraw(self, name: str) -> str:
        return f"[ ! -e .rusa/submitting ] || withdraw_job {name}"

    def inquest(self, name: str) -> str:
        return "grep '^TERM_' .rusa/queue.log"


def _entry(job_id: str, name: str, state: str, reason: str) -> Entry:
    if state in ("DONE", "EXIT"):
        return Entry(job_id, name, "stopped" if state == "EXIT" and reason.strip("- ") else "over", reason)
    return Entry(job_id, name, "live", "held" if state == "PSUSP" else None, _ACTIVITIES.get(state, Activity.UNKNOWN))
