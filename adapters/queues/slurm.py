"""Slurm."""

import re
from shlex import join

from adapters.errors import gist
from adapters.orders import Order, Phase, Place
from adapters.queues.base import Entry
from adapters.queues.scheduler import Scheduler
from adapters.shells.session import Reply

_HEADER = "JOBID|"
_OVER = {"COMPLETED", "FAILED", "NODE_FAIL"}
_STOPPED = {"CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "PREEMPTED", "BOOT_FAIL", "DEADLINE"}

# Slurm forgets a job in minutes, but its last words stay in the job's queue.log.
_CAUSES: list[tuple[str, Phase, str]] = [
    (r"TIMEOUT|DUE TO TIME LIMIT", "killed", "over Slurm's time limit"),
    (r"OUT_OF_ME|oom[-_]kill|(?i:exceeded .*memory limit)", "killed", "over Slurm's memory limit"),
    (r"NODE_FAIL|NODE FAILURE|BOOT_FAIL", "lost", "its node failed"),
    (r"PREEMPT", "lost", "Slurm gave its place to another job"),
    (r"DEADLINE", "lost", "it could not start before its deadline in Slurm"),
    (r"CANCELLED", "lost", "removed from Slurm's queue"),
    (r"JobLaunchFailure|launch failed", "lost", "Slurm could not start it; the nodes must see the workdir"),
]


class Slurm(Scheduler):
    title = "Slurm"
    submitter = "sbatch"
    id_pattern = r"s/^\([0-9][0-9]*\)\(;.*\)\{0,1\}$/\1/p; s/^Submitted batch job \([0-9][0-9]*\).*/\1/p"

    def __init__(self, place: Place) -> None:
        super().__init__(place)
        clusters = re.search(r"(?:^| )(?:-M ?|--clusters?[= ])([\w,.-]+)", " ".join(self._options))
        self._scope = f'{f"-M {clusters[1]} " if clusters else ""}-u "$me"'
        self.lister = f"squeue {self._scope} -a -t all -o '%i|%j|%T|%r'"

    def definitions(self) -> str:
        # The operator's own defaults would hide jobs, or make scancel ask questions.
        unset = r"unset SQUEUE_STATES $(env | sed -n 's/^\(SQUEUE_[A-Z_]*\)=.*/\1/p; s/^\(SCANCEL_[A-Z_]*\)=.*/\1/p')"
        return f"{super().definitions()}{unset}\n"

    def submit_command(self, order: Order) -> str:
        ours = [f"--job-name={order.name}", "--output=.rusa/queue.log", "--error=.rusa/queue.log", "--no-requeue"]
        return join(["sbatch", *self.options(order.timeout), *ours, "--parsable"]) + ' --chdir="$PWD"'

    def dry_run_command(self, timeout: float | None) -> str:
        return join(["sbatch", *self.options(timeout), "--test-only"])

    def time_limit(self, minutes: int) -> list[str]:
        return [f"--time={minutes}"]

    def is_whole_list(self, text: str) -> str:
        return f"case {text} in *'imed out'*) false ;; *'{_HEADER}'*) true ;; *) false ;; esac"

    def entries(self, reply: Reply) -> list[Entry]:
        before, header, table = self.listed_text(reply).partition(_HEADER)
        if not header:
            raise self.silence(before)
        rows = (line.split("|") for line in table.splitlines()[1:])
        return [_entry(*row) for row in rows if len(row) == 4]

    def withdraw(self, name: str) -> str:
        # By name: an id may be unknown to us, or by now another job's.
        return f"[ ! -e .rusa/submitting ] || bounded scancel {self._scope} -n {name}"

    def inquest(self, name: str) -> str:
        return f'read -r id <.rusa/submitted && bounded sacct {self._scope} -n -P -o State -j "$id"'

    def explain(self, note: str, signalled: bool) -> tuple[Phase, str]:
        for pattern, phase, reason in _CAUSES:
            if re.search(pattern, note):
                return phase, reason
        what = "it was ended from outside" if signalled else "it left Slurm's queue with no result"
        return "lost", f"{what} ({gist(note)})" if note.strip() else what


def _entry(job_id: str, name: str, state: str, reason: str) -> Entry:
    reason = "" if reason == "None" else reason
    if "failed" in reason and reason.endswith("held"):  # It would wait for an administrator.
        return Entry(job_id, name, "stopped", reason)
    if state not in _OVER | _STOPPED:
        return Entry(job_id, name, "live", reason or None)
    stopped = state in _STOPPED or reason == "JobLaunchFailure"
    return Entry(job_id, name, "stopped" if stopped else "over", f"{state} {reason}".strip())
