"""Telling a broken set-up from settings that crash, before it burns the budget or misleads the search."""

from collections import defaultdict
from itertools import takewhile

from rusa_tui.analysis.results import Results
from rusa_tui.driver.changes import MOVING
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.jobs import Job

FIRST_FAILURES = 5  # on a host where no job has succeeded
LATER_FAILURES = 8  # in a row, on a host that used to work
LOSSES = 10  # in a row, and at least three for each slot: one reboot loses a job in every slot


class Health:
    """Only jobs run with today's command, templates and uploads count as evidence."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._ended: dict[str | None, list[Job]] = defaultdict(list)  # the latest first
        self._active: dict[str | None, int] = defaultdict(int)
        self._last_success: dict[str | None, float] = {}
        run = results.run
        sent = [job for job in results.jobs if job.sent_at is not None and job.recipe == run.recipe]
        for job in sorted(sent, key=lambda job: -(job.ended_at or 0)):
            if job.active:
                self._active[job.host] += 1
            elif job.state == "done":
                self._last_success.setdefault(job.host, job.ended_at or 0)
            if job.state in ("done", "failed", "lost") and job.id > run.judged_up_to:
                self._ended[job.host].append(job)

    def admits(self, host: Host) -> bool:
        """Whether the host may have another job. Until one succeeds there, few are risked."""
        if host.name in self._last_success:
            return True
        failures = len(self._failures(host.name))
        if failures + self._active[host.name] >= max(FIRST_FAILURES, host.slots):
            return not failures
        at_stake = len(self._all_failures()) + sum(self._active.values())
        return bool(self._last_success) or not failures or at_stake < FIRST_FAILURES

    def broken_run(self) -> str | None:
        failures = self._all_failures()
        if self._last_success or len(failures) < FIRST_FAILURES or any(self._active.values()):
            return None
        first = min(failures, key=lambda job: job.id)
        return f"the first {len(failures)} jobs all failed. Job {first.id}: {first.reason}"

    def broken_host(self, host: Host) -> tuple[str, list[Job]] | None:
        """Why the host should be paused, and the failed jobs that were its fault."""
        streak = takewhile(lambda job: job.state == "lost", self._ended[host.name])
        losses = [job for job in streak if not (job.reason or "").startswith(MOVING)]
        if len(losses) >= max(LOSSES, 3 * host.slots):
            return f"its last {len(losses)} jobs were lost. Job {losses[0].id}: {losses[0].reason}", []
        failures = self._failures(host.name)
        used_to_work = host.name in self._last_success
        if len(failures) < (LATER_FAILURES if used_to_work else FIRST_FAILURES):
            return None
        since = (failures[-1].ended_at or 0) if used_to_work else 0
        if not any(when > since for name, when in self._last_success.items() if name != host.name):
            return None
        reason = f"{len(failures)} jobs in a row failed there, while other hosts succeed"
        return f"{reason}. Job {failures[0].id}: {failures[0].reason}", failures

    def victims_of_set_up(self) -> list[Job]:
        """Failures under a set-up that never worked and has been mended since, as a change or a restart suggests."""
        results, run = self._results, self._results.run
        suspects = [
            job
            for job in results.jobs
            if job.state == "failed"
            and not job.excluded
            and (job.recipe != run.recipe or (job.id <= run.judged_up_to and job.attempt == 1))
        ]
        worked = {tuple(job.recipe.items()) for job in results.jobs if job.state == "done"} if suspects else set()
        return [job for job in suspects if tuple(job.recipe.items()) not in worked]

    def _failures(self, host: str | None) -> list[Job]:
        """Since its last success."""
        return [job for job in takewhile(lambda job: job.state != "done", self._ended[host]) if job.state == "failed"]

    def _all_failures(self) -> list[Job]:
        return [job for host in list(self._ended) for job in self._failures(host)]
