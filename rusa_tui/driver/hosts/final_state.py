"""From the way a job ended, and the KPIs in its output, to its state and cause."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adapters.requests_and_reports import Report
from rusa_tui.driver.hosts.job_command import capped_kpi
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.formats.values import format_duration, show_number
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

_FAILURES = {"ended": Cause.CRASH, "timeout": Cause.TIMEOUT, "killed": Cause.QUEUE_LIMIT}
_HINTS = {126: " (the command cannot be executed)", 127: " (command not found)", 137: " (killed)", 139: " (crashed)"}
# A solver that is given a time limit may stop just short of it. A count has no such slack.
_NEARLY = 0.99


@dataclass(frozen=True)
class Ending:
    """How a job's command came to an end, under today's experiment file."""

    job: Job
    experiment: Experiment
    cause: Cause | None  # None for a good exit status
    detail: str | None

    @classmethod
    def of(cls, job: Job, report: Report, experiment: Experiment) -> "Ending":
        if report.phase == "ended" and report.has_run and report.exit_code in experiment.job.success:
            return cls(job, experiment, None, report.reason)
        timeout = experiment.job.timeout
        if report.is_over_time and timeout and (report.elapsed or 0) >= timeout / 2:
            # The queue was given the timeout too, and counts the login and the setup, so it may strike first.
            return cls(job, experiment, Cause.TIMEOUT, format_duration(timeout))
        detail = (report.reason or describe_exit(report.exit_code)).rstrip(".")
        return cls(job, experiment, _FAILURES[report.phase], detail)

    @classmethod
    def recorded(cls, job: Job, experiment: Experiment) -> "Ending":
        """Of a job whose output is read again. Only one that was stopped at its limit has no exit status."""
        if job.exit_code is None:
            return cls(job, experiment, Cause.TIMEOUT, format_duration(job.duration(now=0) or 0))
        return cls(job, experiment, None, None)

    @property
    def may_be_result(self) -> bool:
        is_kept = self.experiment.job.on_timeout == "keep"
        return self.cause is None or (self.cause is Cause.TIMEOUT and is_kept)

    @property
    def needs_reading(self) -> bool:
        """A solver that stops at its cap may do so with any exit status."""
        is_capped = self.job.cap is not None or self.cause is Cause.TIMEOUT
        return self.may_be_result or (is_capped and capped_kpi(self.experiment) is not None)

    def verdict(self, read: Mapping[str, Any] | None, seconds: float | None, said: str = "") -> dict[str, Any]:
        """The job's fields. `read` is the verdict on its output alone, and `said` its last words."""
        timed = {} if seconds is None else {WALL_TIME: seconds}
        kpis = read["kpis"] if read else timed
        if self._has_reached_cap(kpis, seconds):
            known = {"kpis": {**kpis, **(timed if self.cause else {})}, "times": read["times"] if read else []}
            return _failed(Cause.CAPPED, self._cap_text(), **known)
        if read and self.may_be_result:
            if self.cause and read["cause"]:
                return {**read, "cause": self.cause, "detail": f"{self.detail}, with no result: {read['detail']}"}
            if self.detail and read["detail"]:  # such as a lock file that never appeared
                return {**read, "detail": f"{self.detail}. {read['detail']}"}
            return dict(read)
        assert self.cause is not None
        capped = capped_kpi(self.experiment)
        bound = {capped: kpis[capped]} if capped and self.cause.is_bound and capped in kpis else {}
        detail = f"{self.detail}. It last said: {said}" if said else self.detail
        return _failed(self.cause, detail, kpis={**bound, **timed})

    def is_explained_by(self, line: str, fields: Mapping[str, Any], last_words: str) -> bool:
        """Whether a line that `retry` matches is why the job ended as it did. A solver may have got over the fault."""
        cause = fields["cause"]
        if cause is not None and not cause.is_bound:
            return True
        has_result = cause is None and any(kpi.name != WALL_TIME for kpi in self.experiment.chosen)
        return not has_result and last_words.endswith(line.strip()[-100:])

    def _has_reached_cap(self, kpis: Mapping[str, float], seconds: float | None) -> bool:
        cap, name = self.job.cap, capped_kpi(self.experiment)
        if cap is None:
            return False
        if self.cause is Cause.TIMEOUT and name in (None, WALL_TIME):  # it was stopped at the lower of its two limits
            return cap < (self.experiment.job.timeout or float("inf")) and (name is not None or (seconds or 0) >= cap)
        if self.cause is not Cause.TIMEOUT and not self.experiment.passes_cap:  # so it came to its own end
            return False
        value = kpis.get(name or "")
        return value is not None and value >= (cap if value % 1 == 0 or name == WALL_TIME else _NEARLY * cap)

    def _cap_text(self) -> str:
        name, cap = capped_kpi(self.experiment) or WALL_TIME, self.job.cap or 0
        return f"{show_number(cap)} s" if name == WALL_TIME else f"{self.experiment.kpis[name].show(cap)} for {name}"


def is_now_readable(job: Job, success: tuple[int, ...], on_timeout: str) -> bool:
    """Whether an edit of `success` or `on_timeout` may have made a result of a failure whose output is kept."""
    if job.state != "failed" or job.reading is not None or job.cleaned or job.folder is None:
        return False
    if job.cause is Cause.TIMEOUT:
        return on_timeout == "keep"
    return job.cause is Cause.CRASH and job.exit_code in success


def describe_exit(code: int | None) -> str:
    return "it was killed" if code is None else f"exit status {code}{_HINTS.get(code, '')}"


def _failed(cause: Cause, detail: str | None, **fields: Any) -> dict[str, Any]:
    return {"state": "failed", "cause": cause, "detail": detail, "reading": None, **fields}
