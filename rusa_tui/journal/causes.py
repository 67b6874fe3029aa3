"""Why a job ended without a result, and why a run or a host is paused. Each value is part of the journal's format.

Decisions read the cause. The sentence that people read is made from the cause and a detail, such as the solver's
last words.
"""

from enum import StrEnum
from typing import NamedTuple


class Cause(StrEnum):
    """Why a job failed, was lost or was cancelled."""

    # failed: the setting's doing
    CRASH = "crash"
    TIMEOUT = "timeout"
    QUEUE_LIMIT = "queue_limit"
    MISSING_KPI = "missing_kpi"
    NO_SOLUTION = "no_solution"  # also a word that a KPI requires and did not get
    CAPPED = "capped"
    PRUNED = "pruned"
    # lost: not the setting's doing
    LOST = "lost"
    PREEMPTED = "preempted"
    DAMAGED = "damaged"  # its input or its output was purged or changed on the host
    DISK_FULL = "disk_full"
    OUTAGE = "outage"  # such as a licence server's
    MOVED = "moved"
    HOST_FAULT = "host_fault"
    BROKEN_SETUP = "broken_setup"
    # cancelled
    STRAGGLER = "straggler"
    OUTDATED = "outdated"
    DUPLICATE = "duplicate"
    DEADLINE = "deadline"
    CANCELLED = "cancelled"
    REMOVED = "removed"
    GIVEN_UP = "given_up"

    @property
    def is_bound(self) -> bool:
        """Whether the job was cut short, so that its result is known to be at least as bad as it was by then."""
        return self in (Cause.TIMEOUT, Cause.CAPPED, Cause.PRUNED)

    def describe(self, detail: str | None) -> str:
        return _SENTENCES.get(self, "{}").format(detail or "")


class PauseCause(StrEnum):
    """Why the run, or one host, starts no jobs."""

    OPERATOR = "operator"
    FIRST_JOBS_FAILED = "first_jobs_failed"
    STRAGGLERS = "stragglers"
    NO_HOST = "no_host"
    ERROR = "error"
    HOST_REFUSED = "host_refused"
    HOST_LOSES_JOBS = "host_loses_jobs"
    HOST_FAILS_JOBS = "host_fails_jobs"


class Pause(NamedTuple):
    """A pause of the run or of a host."""

    cause: PauseCause
    detail: str = ""

    @property
    def reason(self) -> str:
        return _PAUSE_SENTENCES.get(self.cause, "{}").format(self.detail)


# A cause that is not listed is described by its detail alone.
_SENTENCES = {
    Cause.TIMEOUT: "over its time limit of {}",
    Cause.CAPPED: "stopped at its cap of {}, past which it could not matter",
    Cause.PRUNED: "stopped early, far behind the good jobs: {}",
    Cause.OUTAGE: "a passing fault: {}",
    Cause.MOVED: "moved to {}",
    Cause.HOST_FAULT: "its host's fault: {}",
    Cause.BROKEN_SETUP: "a broken set-up: {}",
    Cause.STRAGGLER: "a straggler: {}",
    Cause.OUTDATED: "an edit has ruled it out",
    Cause.DUPLICATE: "its setting is now that of job {}",
    Cause.DEADLINE: "it would not have ended in time for the deadline",
    Cause.CANCELLED: "cancelled by the operator",
    Cause.REMOVED: "removed by the operator",
    Cause.GIVEN_UP: "given up by the operator; its host could not be told, so it may still run",
}
_PAUSE_SENTENCES = {
    PauseCause.OPERATOR: "by the operator",
    PauseCause.FIRST_JOBS_FAILED: "the first {}",
    PauseCause.STRAGGLERS: "{} jobs were cancelled as stragglers. Raise or remove [search] patience.",
    PauseCause.NO_HOST: "no host can take jobs. {}",
    PauseCause.HOST_LOSES_JOBS: "its last {}",
}
