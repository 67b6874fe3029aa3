"""Grid Engine, in any of its descendants."""

import re
from shlex import join
from xml.etree import ElementTree

from adapters.errors import gist
from adapters.orders import Order, Phase
from adapters.queues.base import Entry
from adapters.queues.scheduler import Scheduler
from adapters.shells.session import Reply

_LIMIT = re.compile(r"failed\s+37\b|enforced h_|exceeds? .*limit|exit_status\s+15[23]\b")


class GridEngine(Scheduler):
    title = "Grid Engine"
    submitter = "qsub"
    # A site's defaults for qstat may leave out some states.
    lister = 'qstat -xml -u "$me" -s prs'
    id_pattern = r"s/^\([0-9][0-9]*\)$/\1/p; s/^Your job \([0-9][0-9]*\) .*/\1/p"

    def stub(self, order: Order) -> str:
        # Unlike Slurm, it does not hand the submitter's path on, and may start a login shell that changes folder.
        return f'export PATH="$PATH${{SGE_O_PATH:+:$SGE_O_PATH}}"; cd "${{SGE_O_WORKDIR:-.}}"; {super().stub(order)}'

    def submit_command(self, order: Order) -> str:
        ours = ["-N", order.name, "-cwd", "-o", ".rusa/queue.log", "-j", "y", "-S", "/bin/sh", "-r", "n", "-b", "n"]
        return join(["qsub", *self.options(order.timeout), *ours, "-terse"])

    def dry_run_command(self, timeout: float | None) -> str:
        return join(["qsub", *self.options(timeout), "-w", "v"])

    def time_limit(self, minutes: int) -> list[str]:
        return ["-l", f"h_rt={60 * minutes}"]

    def is_whole_list(self, text: str) -> str:
        return f"case {text} in *'</job_info>'*) true ;; *) false ;; esac"

    def entries(self, reply: Reply) -> list[Entry]:
        text = self.listed_text(reply)
        try:
            root = ElementTree.fromstring(text[text.index("<job_info") : text.rindex("</job_info>")] + "</job_info>")
        except (ValueError, ElementTree.ParseError):
            raise self.silence(text) from None
        return [_entry(job) for job in root.iter("job_list")]

    def withdraw(self, name: str) -> str:
        # qdel also fails for a job that has already gone.
        return f"""[ ! -e .rusa/submitting ] || said=$(bounded qdel {name} 2>&1) ||
    case $said in *'not exist'* | *'already in deletion'*) ;; *) echo "$said"; false ;; esac"""

    def inquest(self, name: str) -> str:
        return f"""bounded qstat -j {name} | grep '^error reason' ||
    bounded qacct -o "$me" -j {name} | grep -E '^(failed|exit_status) '"""

    def explain(self, note: str, signalled: bool) -> tuple[Phase, str]:
        if re.match(r"E[a-zR]{1,3}\b", note):
            cause = re.search(r"error reason\s+\d*:?\s*(?:[\d/]+ [\d:]+ \[.*?\]: )?(.*)", note)
            return "lost", f"Grid Engine could not start it: {gist(cause[1] if cause else note)}"
        if _LIMIT.search(note):
            return "killed", "over Grid Engine's limit on time or memory"
        return "lost", "it was ended from outside" if signalled else "it left Grid Engine's queue with no result"


def _entry(job: ElementTree.Element) -> Entry:
    job_id, name, state = (job.findtext(tag, "").strip() for tag in ("JB_job_number", "JB_name", "state"))
    if "E" in state:
        return Entry(job_id, name, "stopped", state)
    return Entry(job_id, name, "live", "held" if "h" in state else None)
