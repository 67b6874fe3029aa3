"""Telling a broken set-up from settings that crash, before it burns the budget or misleads the search."""

from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

from rusa_tui.analysis.results import Results
from rusa_tui.driver.hosts.pending_work import jobs_to_read
from rusa_tui.driver.transitions import MOST_ATTEMPTS
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.journal.causes import Cause, Pause, PauseCause
from rusa_tui.journal.fingerprints import written_part
from rusa_tui.journal.records import Job

_FIRST_FAILURES = 5  # on a host where no job has succeeded
_LATER_FAILURES = 8  # in a row, on a host that used to work, while another still does
_LONE_FAILURES = 15  # in a row, with no other host to compare with, as when a licence runs out
_LOSSES = 10  # in a row, and at least three for each slot: one reboot loses a job in every slot


class Health:
    """Judges the hosts and the set-up by their jobs: those run with today's command, templates and `[kpis]`."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._unread = {job.id for job in jobs_to_read(results)}
        # Uploads are left out: a solver that writes into an uploaded folder changes them with every job.
        self._today = written_part(results.run.fingerprints)
        today = tuple(self._today.items())
        self._sent = results.index.grouped(_host_of_sent, today, order=_by_end)
        successes = results.index.grouped(_host_of_success, today, order=_by_end)
        self._last_success = {host: jobs[-1].ended_at or 0 for host, jobs in successes.items()}
        self._active = Counter(_host_of_sent(job, today) for job in results.active)
        del self._active[None]

    def admits(self, host: Host) -> bool:
        """Whether the host may have another job. Until one succeeds there, few are risked."""
        if host.name in self._last_success:
            return True
        failures = len(self._failures(host.name))
        if failures + self._active[host.name] >= max(_FIRST_FAILURES, host.slots):
            return not failures
        at_stake = len(self._all_failures()) + sum(self._active.values())
        return bool(self._last_success) or not failures or at_stake < _FIRST_FAILURES

    def broken_run(self) -> Pause | None:
        failures = self._all_failures()
        if self._last_success or len(failures) < _FIRST_FAILURES or any(self._active.values()):
            return None
        last = max(failures, key=lambda job: job.id)
        detail = f"{len(failures)} jobs all failed. {_success_hint(failures)}Job {last.id}: {last.reason}"
        return Pause(PauseCause.FIRST_JOBS_FAILED, detail)

    def is_cured(self) -> bool:
        """Whether a pause for the first failures has lost its cause, as when `[kpis]` was corrected."""
        pause = self._results.run.paused
        return pause is not None and pause.cause is PauseCause.FIRST_JOBS_FAILED and bool(self._last_success)

    def too_impatient(self) -> Pause | None:
        """Stragglers use no budget, so nothing else would end a run in which most jobs are taken for one."""
        results = self._results
        count = len(results.index.where(_is_new_straggler, results.run.judged_up_to))
        if count < max(_LOSSES, results.budget // 2):
            return None
        return Pause(PauseCause.STRAGGLERS, str(count))

    def broken_host(self, host: Host) -> tuple[Pause, list[Job]] | None:
        """Why the host should be paused, and the failed jobs that were its fault."""
        streak = takewhile(lambda job: job.state == "lost", self._evidence(host.name))
        losses = [job for job in streak if job.cause is not Cause.MOVED]
        if len(losses) >= max(_LOSSES, 3 * host.slots):
            detail = f"{len(losses)} jobs were lost. Job {losses[0].id}: {losses[0].reason}"
            return Pause(PauseCause.HOST_LOSES_JOBS, detail), []
        failures = self._failures(host.name)
        used_to_work = host.name in self._last_success
        if len(failures) < (_LATER_FAILURES if used_to_work else _FIRST_FAILURES):
            return None
        reason = f"{len(failures)} jobs in a row failed there"
        latest = f"Job {failures[0].id}: {failures[0].reason}"
        since = (failures[-1].ended_at or 0) if used_to_work else 0
        if any(when > since for name, when in self._last_success.items() if name != host.name):
            return Pause(PauseCause.HOST_FAILS_JOBS, f"{reason}, while other hosts succeed. {latest}"), failures
        # A setting that fails twice is at fault itself, and a grid walks through a bad region in order.
        firsts = [job for job in failures if job.attempt == 1]
        if used_to_work and len(firsts) >= _LONE_FAILURES and self._results.experiment.search.strategy != "grid":
            return Pause(PauseCause.HOST_FAILS_JOBS, f"{reason}. {latest}"), [
                job for job in firsts if job.reading is None
            ]
        return None

    def victims_of_set_up(self) -> list[Job]:
        """Failures under a set-up that never worked and has been mended since, as a change or a restart suggests."""
        jobs = self._results.by_id.values()
        suspects = [job for job in self._results.index.where(_is_failure) if self._may_be_mended(job)]
        worked = [job.fingerprints for job in jobs if job.state == "done" and job.fingerprints] if suspects else []
        return [job for job in suspects if job.fingerprints not in worked]

    def _may_be_mended(self, job: Job) -> bool:
        run = self._results.run
        if job.attempt >= MOST_ATTEMPTS or job.id in self._unread:
            return False
        is_rewritten = written_part(job.fingerprints) != self._today
        if job.reading is not None:  # its output is kept, and correcting [kpis] may yet make it a result
            is_early_trial = job.urgent and job.fingerprints != run.fingerprints
            return (is_rewritten or is_early_trial) and job.kpis.keys() <= {WALL_TIME}
        return is_rewritten or (
            job.id <= run.judged_up_to and (job.attempt == 1 or job.fingerprints != run.fingerprints)
        )

    def _evidence(self, host: str | None) -> Iterator[Job]:
        """Its ended jobs that have not had their pause yet, the latest first."""
        for job in reversed(self._sent.get(host, [])):
            is_evidence = job.state in ("done", "lost") or (_is_crash(job) and job.id not in self._unread)
            if is_evidence and job.id > self._results.run.judged_up_to:
                yield job

    def _failures(self, host: str | None) -> list[Job]:
        """Since its last success."""
        return [
            job for job in takewhile(lambda job: job.state != "done", self._evidence(host)) if job.state == "failed"
        ]

    def _all_failures(self) -> list[Job]:
        return [job for host in self._sent for job in self._failures(host)]


def _host_of_sent(job: Job, today: tuple[tuple[str, str], ...]) -> str | None:
    return job.host if job.sent_at is not None and written_part(job.fingerprints) == dict(today) else None


def _host_of_success(job: Job, today: tuple[tuple[str, str], ...]) -> str | None:
    return _host_of_sent(job, today) if job.state == "done" else None


def _by_end(job: Job) -> tuple[float, int]:
    return job.ended_at or 0, -job.id


def _is_failure(job: Job) -> bool:
    return _is_crash(job) and not job.excluded


def _is_crash(job: Job) -> bool:
    """A job that was cut short is a result, and says nothing of its host or the set-up."""
    return job.state == "failed" and not (job.cause and job.cause.is_bound)


def _success_hint(failures: list[Job]) -> str:
    """SAT and ASP solvers tell their answer by the exit status. The shell's own statuses, from 126, never do."""
    statuses = {job.exit_code for job in failures if job.cause is Cause.CRASH}
    if not statuses or not all(status and 2 < status < 126 for status in statuses):
        return ""
    good = sorted({0, *filter(None, statuses), *((10, 20) if statuses & {10, 20} else ())})
    return f"If this exit status is normal for your solver, add success = {good} under [job]: no job is run again. "


def _is_new_straggler(job: Job, judged_up_to: int) -> bool:
    return job.cause is Cause.STRAGGLER and job.id > judged_up_to
