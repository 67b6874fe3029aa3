"""Slurm."""

import re
from shlex import quote

from adapters.queues.base import Activity, Entry, Fate
from adapters.queues.scheduler import EMPTY_SCRIPT, Scheduler, command
from adapters.requests_and_reports import Order
from adapters.shells.session import Reply

_HEADER = "JOBID|"
_ASKED = "rusa-squeue\n"
_OVER = {"COMPLETED", "FAILED", "NODE_FAIL"}
_STOPPED = {"CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "PREEMPTED", "BOOT_FAIL", "DEADLINE"}
_ACTIVITIES = {
    # A job on a dead node may be listed as completing for good.
    **dict.fromkeys(("RUNNING", "COMPLETING"), Activity.RUNNING),
    **dict.fromkeys(("SUSPENDED", "STOPPED"), Activity.SUSPENDED),
    **dict.fromkeys(("PENDING", "CONFIGURING", "REQUEUED", "REQUEUE_HOLD", "RESV_DEL_HOLD"), Activity.WAITING),
}

# Preemption with a GraceTime signals only a job's steps. A solver may then exit with 0, and the job ends as COMPLETED.
# A job that had no step has not been touched, and keeps its result; Slurm numbers a job's steps from 0.
# Preemption by suspension sets PreemptTime too, and the job is then resumed later than that.
_INTERRUPTION = r"""[ -n "$SLURM_JOB_ID" ] || return 0
if timeout 9 true; then briefly='timeout 8'; else briefly=; fi
facts=$(SLURM_TIME_FORMAT=standard $briefly scontrol -o show job "$SLURM_JOB_ID")
preempted=${facts#* PreemptTime=} resumed=${facts#* SuspendTime=}
case $preempted in [0-9]*)
    awk -v p="${preempted%% *}" -v r="${resumed%% *}" 'BEGIN { exit r ~ /^[0-9]/ && r >= p }' && facts=preempted
esac
case $facts in
    preempted)
        [ -z "$ending" ] && [ "$($briefly srun -Q -N1 -n1 --mpi=none printenv SLURM_STEP_ID)" = 0 ] || echo PREEMPTED ;;
    *" JobState=COMPLETING Reason=TimeLimit "* | *" JobState=TIMEOUT "*) [ -n "$ending" ] || echo TIMEOUT ;;
    # The signal has reached a step, and is on its way to the wrapper.
    *" JobState=COMPLETING "* | *" JobState=CANCELLED "*)
        [ -n "$ending" ] || { tail -n 5 .rusa/queue.log; echo CANCELLED; } ;;
    *" JobState="*) ;;
    *) [ -n "$ending" ] || tail -n 50 .rusa/stderr | grep -E '\*\*\* STEP .* CANCELLED' ;;
esac"""

_FUNCTIONS = r"""
usual_clusters=${named_clusters:-$(queue_variable SBATCH_CLUSTERS)}

# Sets $id and $cluster from a job's record, which is ID or ID;CLUSTER as sbatch printed it.
read_id() {
    id= cluster=
    IFS=';' read -r id cluster 2>/dev/null <"$1/.rusa/submitted"
    cluster=${cluster:-$usual_clusters}
}

slurm() { tool=$1; shift; queue_command "$tool" ${cluster:+-M "$cluster"} -u "$me" "$@"; }

print_jobs() {
    asked=
    for job in ${unfinished:-.}; do
        read_id "$job"
        case $asked in *"<$cluster>"*) continue ;; esac
        asked="$asked<$cluster>"
        echo rusa-squeue
        slurm squeue -a -t all -o '%i|%j|%T|%r' || return
    done
}

find_job() {
    cluster=$usual_clusters
    jobs=$(slurm squeue -a -o '%i|%j|%T|%r' 2>&1) &&
        case $jobs in *'imed out'*) false ;; *'JOBID|'*) ;; *) false ;; esac || { echo "$jobs"; return 1; }
    printf '%s\n' "$jobs" | awk -F '|' -v name="$1" '
        /^CLUSTER: / { cluster = ";" substr($0, 10) }
        $2 == name && $3 ~ /PENDING|CONFIGURING|RUNNING|SUSPENDED/ { print $1 cluster; exit }'
}
"""


class Slurm(Scheduler):
    title = "Slurm"
    submitter = "sbatch"
    id_pattern = (
        r"s/^\([0-9][0-9]*\(;[A-Za-z0-9._-]*\)\{0,1\}\)$/\1/p; "
        r"s/^Submitted batch job \([0-9][0-9]*\) on cluster \([A-Za-z0-9._-]*\).*/\1;\2/p; "
        r"s/^Submitted batch job \([0-9][0-9]*\).*/\1/p"
    )
    interruption = _INTERRUPTION
    # Slurm forgets a job in minutes, but its last words stay in the job's queue.log.
    endings = (
        (r"PREEMPT", Fate.PREEMPTED, "Slurm gave its place to another job"),
        (r"TIMEOUT|DUE TO TIME LIMIT", Fate.TIME_LIMIT, "over Slurm's time limit"),
        (r"OUT_OF_ME|oom[-_]kill|(?i:exceeded .*memory limit)", Fate.MEMORY_LIMIT, "over Slurm's memory limit"),
        (r"NODE_FAIL|NODE FAILURE|BOOT_FAIL|UNCORRECTABLE MEMORY", Fate.NODE_FAILED, "its node failed"),
        (r"DUE TO JOB REQUEUE", Fate.PREEMPTED, "Slurm put it back in its queue"),
        (r"DEADLINE", Fate.NOT_STARTED, "it could not start before its deadline in Slurm"),
        (r"CANCELLED", Fate.REMOVED, "removed from Slurm's queue"),
        (
            r"JobLaunchFailure|launch failed",
            Fate.NOT_STARTED,
            "Slurm could not start it; the nodes must see the workdir",
        ),
    )

    def functions(self) -> str:
        clusters = re.search(r"(?:^| )(?:-M ?|--clusters?[= ])([\w,.-]+)", " ".join(self._options))
        return f"named_clusters={quote(clusters[1] if clusters else '')}{_FUNCTIONS}"

    def submission(self, order: Order) -> str:
        ours = [f"--job-name={order.name}", "--output=.rusa/queue.log", "--error=.rusa/queue.log", "--no-requeue"]
        sbatch = command("sbatch", *self.options(order.timeout), *ours, "--parsable")
        return f'{self.stub(order)} | {sbatch} --chdir="$PWD"'

    def trial(self, timeout: float | None) -> str:
        return f"{EMPTY_SCRIPT} | {command('sbatch', *self.options(timeout), '--test-only')}"

    def time_limit(self, minutes: int) -> list[str]:
        return [f"--time={minutes}"]

    def entries(self, reply: Reply) -> list[Entry]:
        entries = []
        for answer in self.listed_text(reply).split(_ASKED)[1:]:
            if _HEADER not in answer:
                raise self.silence(answer)
            cluster = ""
            for line in answer.splitlines():
                if line.startswith("CLUSTER: "):
                    cluster = ";" + line.removeprefix("CLUSTER: ")
                elif len(row := line.split("|")) == 4 and not line.startswith(_HEADER):
                    entries.append(_entry(row[0] + cluster, *row[1:]))
        return entries

    def withdraw(self, name: str) -> str:
        # By name: an id may be unknown to us, or by now another job's.
        return f"[ ! -e .rusa/submitting ] || {{ read_id .; slurm scancel -n {name}; }}"

    def inquest(self, name: str) -> str:
        return 'read_id .; [ -z "$id" ] || slurm sacct -n -P -o State -j "$id"'


def _entry(job_id: str, name: str, state: str, reason: str) -> Entry:
    reason = "" if reason == "None" else reason
    if "failed" in reason and reason.endswith("held"):  # It would wait for an administrator.
        return Entry(job_id, name, "stopped", reason)
    if state not in _OVER | _STOPPED:
        return Entry(job_id, name, "live", reason or None, _ACTIVITIES.get(state, Activity.UNKNOWN))
    stopped = state in _STOPPED or reason == "JobLaunchFailure"
    return Entry(job_id, name, "stopped" if stopped else "over", f"{state} {reason}".strip())
