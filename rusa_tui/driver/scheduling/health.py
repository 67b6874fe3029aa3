"""Telling a broken set-up from settings that crash, before it burns the budget or misleads the search."""

from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

from rusa_tui.analysis.results import Results
from rusa_tui.driver.hosts.backoff import LONGEST_REST, Wait
from rusa_tui.driver.hosts.outages import Outage, suspects_among
from rusa_tui.driver.hosts.pending_work import jobs_to_read
from rusa_tui.driver.retries import MOST_ATTEMPTS
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.journal.causes import Cause, Pause, PauseCause
from rusa_tui.journal.fingerprints import written_part
from rusa_tui.journal.records import Job

_FIRST_FAILURES = 5  # on a host where no job has succeeded
_LOSSES = 10  # in a row, and at least three for each slot: one reboot loses a job in every slot
_KNOWN_GOOD = 3  # settings that checks take turns with, in case one of them works only by luck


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
        self._successes = successes
        self._suspects: dict[str, list[Job]] = {}
        self._waits: dict[str, Wait | None] = {}

    def suspects(self, host: Host) -> list[Job]:
        """Failures on a host that has worked, which may be an outage's. It gets no job until they are checked."""
        if host.name not in self._suspects:
            self._suspects[host.name] = self._find_suspects(host.name)
        return self._suspects[host.name]

    def known_good(self, host: Host) -> list[Job]:
        """Its latest jobs that worked."""
        return self._successes.get(host.name, [])[-_KNOWN_GOOD:][::-1]

    def victims(self, host: Host, outage: Outage) -> list[Job]:
        """A failure from before the last good job was sent was its own. A start is known only to within a poll."""
        worked = [job for job in self._successes.get(host.name, []) if (job.started_at or 0) < outage.first_failure]
        last_worked = max((job.sent_at or 0 for job in worked), default=0)
        failures = (job for job in self._sent.get(host.name, []) if job.state == "failed")
        return [job for job in failures if outage.has_struck(job) and (job.ended_at or 0) >= last_worked]

    def wait(self, host: Host) -> Wait | None:
        """The rest that the host needs after its latest losses. It may be over by now."""
        if host.name not in self._waits:
            self._waits[host.name] = self._find_wait(host)
        return self._waits[host.name]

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
        """Why the host should be paused, and the failed jobs that were its fault. One that has worked is waited for."""
        if (wait := self.wait(host)) and wait.has_outlasted_patience:
            return Pause(PauseCause.HOST_FAILS_JOBS, f"the fault has not passed: {wait.reason}"), []
        if host.name in self._last_success:
            return None
        if losses := self._many_losses(host):
            detail = f"{len(losses)} jobs were lost. Job {losses[0].id}: {losses[0].reason}"
            return Pause(PauseCause.HOST_LOSES_JOBS, detail), []
        failures = self._failures(host.name)
        if len(failures) < _FIRST_FAILURES or not self._last_success:
            return None
        reason = f"{len(failures)} jobs in a row failed there, while other hosts succeed"
        return Pause(PauseCause.HOST_FAILS_JOBS, f"{reason}. Job {failures[0].id}: {failures[0].reason}"), failures

    def victims_of_set_up(self) -> list[Job]:
        """Failures under a set-up that never worked and has been mended since, as a change or a restart suggests."""
        jobs = self._results.by_id.values()
        suspects = [job for job in self._results.index.where(_is_failure) if self._may_be_mended(job)]
        worked = [job.fingerprints for job in jobs if job.state == "done" and job.fingerprints] if suspects else []
        return [job for job in suspects if job.fingerprints not in worked]

    def _find_suspects(self, host: str) -> list[Job]:
        recent = self._failed_since_good_start(host) if host in self._last_success else set()
        if not recent:
            return []
        running = [job for job in self._results.active if job.host == host and job.state == "running"]
        ended = [job for job in self._evidence(host) if job.state != "lost"]
        worked = sum(map(len, self._successes.values()))
        crashed = sum(job.checked or job.id not in recent for job in self._results.index.where(_is_failure))
        jobs = sorted([*ended, *running], key=lambda job: (job.started_at or 0, job.id))
        return suspects_among(jobs, (crashed + 1) / (crashed + worked + 2), self._results.usual_duration)

    def _failed_since_good_start(self, host: str) -> set[int]:
        """A good job shows that its host worked when it started. It may end long after an outage has begun."""
        good_start, failures = 0.0, []
        for job in self._evidence(host):
            if (job.ended_at or 0) < good_start:
                break
            if job.state == "done":
                good_start = max(good_start, job.started_at or job.ended_at or 0)
            elif job.state == "failed":
                failures.append(job)
        return {job.id for job in failures if (job.ended_at or 0) >= good_start}

    def _find_wait(self, host: Host) -> Wait | None:
        losses = self._many_losses(host)
        if not losses:
            streak = takewhile(lambda job: job.state != "done", self._evidence(host.name))
            losses = [job for job in streak if job.cause in (Cause.OUTAGE, Cause.DISK_FULL)]
        if not losses:
            return None
        since = latest = losses[0].ended_at or 0
        for job in losses:
            if since - (job.ended_at or 0) > 3 * LONGEST_REST:  # it belongs to an earlier fault
                break
            since = job.ended_at or 0
        return Wait.after(since, latest, f"job {losses[0].id} was lost: {losses[0].reason}")

    def _many_losses(self, host: Host) -> list[Job]:
        """Its latest jobs, if all were lost, and more than a reboot would explain."""
        streak = takewhile(lambda job: job.state == "lost", self._evidence(host.name))
        losses = [job for job in streak if job.cause not in (Cause.MOVED, Cause.PREEMPTED, Cause.OUTAGE)]
        return losses if len(losses) >= max(_LOSSES, 3 * host.slots) else []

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
