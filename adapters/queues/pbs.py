"""PBS Professional and OpenPBS."""

import re

from adapters.queues.base import Activity, Entry, Fate
from adapters.queues.scheduler import EMPTY_SCRIPT, Scheduler, command
from adapters.requests_and_reports import Order
from adapters.shells.session import Reply

# A job starts in the home folder.
_ARRIVAL = 'export PATH="$PATH${PBS_O_PATH:+:$PBS_O_PATH}"; cd "$PBS_O_WORKDIR" || exit 0'
_ACTIVITIES = {
    **dict.fromkeys("QHWTM", Activity.WAITING),
    **dict.fromkeys("RE", Activity.RUNNING),
    **dict.fromkeys("SU", Activity.SUSPENDED),
}

# `qstat -u` prints no jobs as JSON. Exit codes 35 and 153 mean that some job has finished since qselect saw it.
_FUNCTIONS = r"""
select_jobs() {
    answer=$(queue_command qselect -u "$me" "$@") || return
    printf '%s\n' "$answer" | grep -E '^[0-9]+(\[[0-9]*\])?(\.[^ ]+)?$'
    return 0
}

print_jobs() {
    ids=$(select_jobs) || return
    echo "rusa-selected" $ids
    [ -n "$ids" ] || return 0
    set -f
    queue_command qstat -f -F json $ids
    status=$?
    case $status in 35 | 153) ;; *) return $status ;; esac
}

find_job() { select_jobs -N "$1"; }

withdraw_job() {
    ids=$(find_job "$1") || return
    [ -z "$ids" ] || queue_command qdel $ids || { ids=$(find_job "$1") && [ -z "$ids" ]; }
}
"""


class Pbs(Scheduler):
    title = "PBS"
    submitter = "qsub"
    id_pattern = r"s/^\([0-9][0-9]*\.[A-Za-z0-9._@:-]*\)$/\1/p"
    # The job's error stream is a spool file on its node, which reaches queue.log only after the job.
    interruption = "[ ! -f /proc/$$/fd/2 ] || grep -F 'PBS: job killed' /proc/$$/fd/2"
    # A negative status is one of PBS's own JOB_EXEC codes, and one above 256 is a signal.
    endings = (
        (r"killed: (walltime|cput)|Exit_status = -2[89]\b", Fate.TIME_LIMIT, "over PBS's time limit"),
        (r"killed: (v?mem|ncpus)|Exit_status = -2[4-7]\b", Fate.MEMORY_LIMIT, "over PBS's limit on memory or CPUs"),
        (r"killed: node|Exit_status = -(4|14|20)\b", Fate.NODE_FAILED, "its node failed"),
        (r"(?i)preempted", Fate.PREEMPTED, "PBS gave its place to another job"),
        (r"too many failed attempts|Exit_status = -[123]\b", Fate.NOT_STARTED, "PBS could not start it"),
        (r"and terminated|Exit_status = 2(65|71)\b", Fate.REMOVED, "removed from PBS's queue"),
    )

    def functions(self) -> str:
        return _FUNCTIONS

    def submission(self, order: Order) -> str:
        ours = ["-N", order.name, "-r", "n", "-j", "oe", "-o", ".rusa/queue.log", "-S", "/bin/sh"]
        return f"{self.stub(order, _ARRIVAL)} | {command('qsub', *self.options(order.timeout), *ours)}"

    def trial(self, timeout: float | None) -> str:
        """PBS has no dry run, so a held job is submitted and deleted."""
        qsub = command("qsub", *self.options(timeout), "-h", "-N", "rusa-check", "-j", "oe", "-o", "/dev/null")
        return f"{EMPTY_SCRIPT} | {qsub} && withdraw_job rusa-check"

    def time_limit(self, minutes: int) -> list[str]:
        is_given = any("walltime=" in option for option in self._options)
        return [] if is_given else ["-l", f"walltime={minutes // 60}:{minutes % 60:02}:00"]

    def entries(self, reply: Reply) -> list[Entry]:
        """What qselect names is live, unless qstat says more. Its JSON is often invalid, so it is only searched."""
        selected, _, details = self.listed_text(reply).partition("\n")
        entries = {job_id: Entry(job_id, "", "live") for job_id in selected.split()[1:]}
        parts = re.split(r'"(\d+(?:\[\d*\])?(?:\.[\w.@:-]+)?)"\s*:\s*\{', details)
        for job_id, text in zip(parts[1::2], parts[2::2], strict=True):
            entries[job_id] = _entry(job_id, *(_field(key, text) for key in ("Job_Name", "job_state", "comment")))
        return list(entries.values())

    def withdraw(self, name: str) -> str:
        return f"[ ! -e .rusa/submitting ] || withdraw_job {name}"

    def inquest(self, name: str) -> str:
        return """read -r id <.rusa/submitted && queue_command qstat -x -f "$id" | grep -E 'Exit_status|comment'"""


def _field(key: str, text: str) -> str:
    found = re.search(rf'"{key}"\s*:\s*"([^"\n]*)', text)
    return found[1] if found else ""


def _entry(job_id: str, name: str, state: str, comment: str) -> Entry:
    if state in ("F", "X"):
        return Entry(job_id, name, "over", comment)
    if state == "H" and "too many failed attempts" in comment:  # It would wait for an administrator.
        return Entry(job_id, name, "stopped", comment)
    activity = _ACTIVITIES.get(state, Activity.UNKNOWN)
    reason = "held" if state == "H" else comment if activity is Activity.WAITING else None
    return Entry(job_id, name, "live", reason or None, activity)
