"""Grid Engine, in any of its descendants."""

import re
from xml.etree import ElementTree

from adapters.errors import gist
from adapters.queues.base import Activity, Ending, Entry, Fate
from adapters.queues.scheduler import EMPTY_SCRIPT, Scheduler, command
from adapters.requests_and_reports import Order
from adapters.shells.session import Reply

# Unlike Slurm, it does not hand the submitter's path on, and may start a login shell that changes folder.
_ARRIVAL = 'export PATH="$PATH${SGE_O_PATH:+:$SGE_O_PATH}"; cd "${SGE_O_WORKDIR:-.}"'

# A site's defaults for qstat may leave out some states.
_FUNCTIONS = r"""
print_jobs() { queue_command qstat -xml -u "$me" -s prs; }

find_job() {
    jobs=$(print_jobs 2>&1) && case $jobs in *'</job_info>'*) ;; *) false ;; esac || { echo "$jobs"; return 1; }
    printf '%s\n' "$jobs" | tr '<' '\n' | awk -F '>' -v name="$1" '
        $1 == "JB_job_number" { id = $2 }
        $1 == "JB_name" && $2 == name { print id; exit }'
}
"""


class GridEngine(Scheduler):
    title = "Grid Engine"
    submitter = "qsub"
    id_pattern = r"s/^\([0-9][0-9]*\)$/\1/p; s/^Your job \([0-9][0-9]*\) .*/\1/p"
    # The numbers are the `failed` codes of sge_status(5).
    endings = (
        (
            r"failed\s+37\b|enforced h_|exceeds? .*limit|exit_status\s+15[23]\b",
            Fate.TIME_LIMIT,
            "over Grid Engine's limit on time or memory",
        ),
        (r"failed\s+(19|2[0-2])\b", Fate.NODE_FAILED, "its node failed"),
    )

    def functions(self) -> str:
        return _FUNCTIONS

    def submission(self, order: Order) -> str:
        ours = ["-N", order.name, "-cwd", "-o", ".rusa/queue.log", "-j", "y", "-S", "/bin/sh", "-r", "n", "-b", "n"]
        return f"{self.stub(order, _ARRIVAL)} | {command('qsub', *self.options(order.timeout), *ours, '-terse')}"

    def trial(self, timeout: float | None) -> str:
        """`-w v` takes the cluster to be empty, and knows no load value such as mem_free. `-w p` takes it as it is."""
        qsub = f"{EMPTY_SCRIPT} | {command('qsub', *self.options(timeout), '-w')}"
        return f"""said=$({qsub} v 2>&1) && exit
status=$?
case $said in *'requests unknown resource'*)
    said=$({qsub} p 2>&1) && exit
    status=$?
    case $said in *':slots='* | *'dropped because it is '*) exit 0 ;; esac
esac
printf '%s\\n' "$said" | grep -v -e '^Exiting' -e '^verification'
exit $status"""

    def time_limit(self, minutes: int) -> list[str]:
        return ["-l", f"h_rt={60 * minutes}"]

    def entries(self, reply: Reply) -> list[Entry]:
        text = self.listed_text(reply)
        try:
            root = ElementTree.fromstring(text[text.index("<job_info") : text.rindex("</job_info>")] + "</job_info>")
        except (ValueError, ElementTree.ParseError):
            raise self.silence(text) from None
        return [_entry(job) for job in root.iter("job_list")]

    def withdraw(self, name: str) -> str:
        # qdel also fails for a job that has already gone.
        return f"""[ ! -e .rusa/submitting ] || said=$(queue_command qdel {name} 2>&1) ||
    case $said in *'not exist'* | *'already in deletion'*) ;; *) echo "$said"; false ;; esac"""

    def inquest(self, name: str) -> str:
        return f"""queue_command qstat -j {name} | grep '^error reason' ||
    queue_command qacct -o "$me" -j {name} | grep -E '^(failed|exit_status) '"""

    def ending(self, note: str, signalled: bool) -> Ending:
        if re.match(r"E[a-zR]{1,3}\b", note):
            cause = re.search(r"error reason\s+\d*:?\s*(?:[\d/]+ [\d:]+ \[.*?\]: )?(.*)", note)
            return Ending(Fate.NOT_STARTED, f"Grid Engine could not start it: {gist(cause[1] if cause else note)}")
        return super().ending(note, signalled)


def _entry(job: ElementTree.Element) -> Entry:
    job_id, name, state = (job.findtext(tag, "").strip() for tag in ("JB_job_number", "JB_name", "state"))
    if "E" in state:
        return Entry(job_id, name, "stopped", state)
    if "d" not in state and set(state) & set("sST"):
        return Entry(job_id, name, "live", None, Activity.SUSPENDED)
    activity = Activity.WAITING if "q" in state else Activity.RUNNING
    return Entry(job_id, name, "live", "held" if "h" in state else None, activity)
