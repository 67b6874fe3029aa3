"""Telling a broken set-up from settings that crash, before it burns the budget or misleads the search."""

from collections import defaultdict
from itertools import takewhile

from rusa_tui.analysis.caveats import unread_jobs
from rusa_tui.analysis.results import Results
from rusa_tui.driver.transitions import MOST_ATTEMPTS, MOVING, is_straggler
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.journal.fingerprints import written_part
from rusa_tui.journal.records import Job

_FIRST_FAILURES = 5  # on a host where no job has succeeded
_LATER_FAILURES = 8  # in a row, on a host that used to work, while another still does
_LONE_FAILURES = 15  # in a row, with no other host to compare with, as when a licence runs out
_LOSSES = 10  # in a row, and at least three for each slot: one reboot loses a job in every slot
_FIRST = "the first "


class Health:
    """Judges the hosts and the set-up by their jobs: those run with today's command, templates and `[kpis]`."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._ended: dict[str | None, list[Job]] = defaultdict(list)  # the latest first
        self._active: dict[str | None, int] = defaultdict(int)
        self._last_success: dict[str | None, float] = {}
        self._unread = {job.id for job in unread_jobs(results)}
        # Uploads are left out: a solver that writes into an uploaded folder changes them with every job.
        self._today = written_part(results.run.recipe)
        sent = [job for job in results.jobs if job.sent_at is not None and written_part(job.recipe) == self._today]
        for job in sorted(sent, key=lambda job: -(job.ended_at or 0)):
            if job.active:
                self._active[job.host] += 1
            elif job.state == "done":
                self._last_success.setdefault(job.host, job.ended_at or 0)
            is_evidence = job.state in ("done", "lost") or (job.state == "failed" and job.id not in self._unread)
            if is_evidence and job.id > results.run.judged_up_to:
                self._ended[job.host].append(job)

    def admits(self, host: Host) -> bool:
        """Whether the host may have another job. Until one succeeds there, few are risked."""
        if host.name in self._last_success:
            return True
        failures = len(self._failures(host.name))
        if failures + self._active[host.name] >= max(_FIRST_FAILURES, host.slots):
            return not failures
        at_stake = len(self._all_failures()) + sum(self._active.values())
        return bool(self._last_success) or not failures or at_stake < _FIRST_FAILURES

    def broken_run(self) -> str | None:
        failures = self._all_failures()
        if self._last_success or len(failures) < _FIRST_FAILURES or any(self._active.values()):
            return None
        last = max(failures, key=lambda job: job.id)
        return f"{_FIRST}{len(failures)} jobs all failed. Job {last.id}: {last.reason}"

    def is_cured(self) -> bool:
        """Whether a pause for the first failures has lost its cause, as when `[kpis]` was corrected."""
        return (self._results.run.paused or "").startswith(_FIRST) and bool(self._last_success)

    def too_impatient(self) -> str | None:
        """Stragglers use no budget, so nothing else would end a run in which most jobs are taken for one."""
        results = self._results
        count = sum(is_straggler(job) and job.id > results.run.judged_up_to for job in results.jobs)
        if count < max(_LOSSES, results.budget // 2):
            return None
        return f"{count} jobs were cancelled as stragglers. Raise or remove [search] patience."

    def broken_host(self, host: Host) -> tuple[str, list[Job]] | None:
        """Why the host should be paused, and the failed jobs that were its fault."""
        streak = takewhile(lambda job: job.state == "lost", self._ended[host.name])
        losses = [job for job in streak if not (job.reason or "").startswith(MOVING)]
        if len(losses) >= max(_LOSSES, 3 * host.slots):
            return f"its last {len(losses)} jobs were lost. Job {losses[0].id}: {losses[0].reason}", []
        failures = self._failures(host.name)
        used_to_work = host.name in self._last_success
        if len(failures) < (_LATER_FAILURES if used_to_work else _FIRST_FAILURES):
            return None
        reason = f"{len(failures)} jobs in a row failed there"
        latest = f"Job {failures[0].id}: {failures[0].reason}"
        since = (failures[-1].ended_at or 0) if used_to_work else 0
        if any(when > since for name, when in self._last_success.items() if name != host.name):
            return f"{reason}, while other hosts succeed. {latest}", failures
        # A setting that fails twice is at fault itself, and a grid walks through a bad region in order.
        firsts = [job for job in failures if job.attempt == 1]
        if used_to_work and len(firsts) >= _LONE_FAILURES and self._results.experiment.search.strategy != "grid":
            return f"{reason}. {latest}", [job for job in firsts if job.exit_code != 0]
        return None

    def victims_of_set_up(self) -> list[Job]:
        """Failures under a set-up that never worked and has been mended since, as a change or a restart suggests."""
        jobs = self._results.jobs
        suspects = [job for job in jobs if job.state == "failed" and not job.excluded and self._may_be_mended(job)]
        worked = [job.recipe for job in jobs if job.state == "done" and job.recipe] if suspects else []
        return [job for job in suspects if job.recipe not in worked]

    def _may_be_mended(self, job: Job) -> bool:
        run = self._results.run
        if job.attempt >= MOST_ATTEMPTS or job.id in self._unread:
            return False
        is_rewritten = written_part(job.recipe) != self._today
        if job.exit_code == 0:  # its output is kept, and correcting [kpis] may yet make it a result
            is_early_trial = job.urgent and job.recipe != run.recipe
            return (is_rewritten or is_early_trial) and job.kpis.keys() <= {WALL_TIME}
        return is_rewritten or (job.id <= run.judged_up_to and (job.attempt == 1 or job.recipe != run.recipe))

    def _failures(self, host: str | None) -> list[Job]:
        """Since its last success."""
        return [job for job in takewhile(lambda job: job.state != "done", self._ended[host]) if job.state == "failed"]

    def _all_failures(self) -> list[Job]:
        return [job for host in list(self._ended) for job in self._failures(host)]
