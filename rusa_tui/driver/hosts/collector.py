"""Recording what one host's jobs left behind: results, results read again, and downloads."""

import time
from collections.abc import Callable
from typing import Any

from adapters.machine import Machine
from adapters.requests_and_reports import OUTPUT, Report, Slice
from rusa_tui.driver import retries, transitions
from rusa_tui.driver.hosts.final_state import Ending
from rusa_tui.driver.hosts.outages import MOST_RETRIES
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.output.kpi_reader import KpiReading, find_line, last_words, read_kpis
from rusa_tui.driver.output.progress_reader import ProgressReader
from rusa_tui.experiment.file import Experiment
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import reading_of, written_part
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Journal


class Collector:
    """Reads the folders of one host's ended jobs, and records their results."""

    def __init__(
        self, machine: Machine, opened: OpenExperiment, journal: Journal, miss_folder: Callable[[Job], None]
    ) -> None:
        self._machine, self._opened, self._journal, self._miss_folder = machine, opened, journal, miss_folder

    async def collect(self, job: Job, report: Report, reader: ProgressReader | None) -> None:
        """For a job that has ended or was killed."""
        now, elapsed = time.time(), report.elapsed
        # The host's clock gives the duration alone, since it may be set differently from ours.
        started = min(job.started_at or now, now - (elapsed or 0))
        timing: dict[str, Any] = {} if elapsed is None else {"started_at": started, "ended_at": started + elapsed}
        if reader:
            await reader.finish(self._machine, str(job.folder), elapsed)
        fields = await self.judge(job, report)
        job = self._opened.history.jobs[job.id]
        if not job.active:  # given up meanwhile
            return
        if fields is None:
            self._journal.write(retries.lost(job, Cause.DAMAGED, "its folder vanished before it was read"))
        elif fields["cause"] is not Cause.OUTAGE:
            self._journal.write([transitions.ended(job, **timing, **(reader.fields if reader else {}), **fields)])
        elif job.setbacks >= MOST_RETRIES and self._has_worked(job):
            # As a failure it is checked, and excused only if the fault is not its setting's.
            fields["cause"] = Cause.CRASH
            self._journal.write([transitions.ended(job, **timing, **fields)])
        else:
            self._journal.write(retries.lost(job, Cause.OUTAGE, fields["detail"]))

    async def judge(self, job: Job, report: Report) -> dict[str, Any] | None:
        """The fields that end the job, or None if its folder is gone. The cause is OUTAGE where `retry` matches."""
        experiment, folder = self._opened.experiment, str(job.folder)
        ending, reading = Ending.of(job, report, experiment), None
        if ending.needs_reading:
            reading = await read_kpis(self._machine, folder, experiment.kpis, stopped=ending.cause is Cause.TIMEOUT)
            if reading is None:
                return None
        said = "" if ending.may_be_result else await last_words(self._machine, folder)
        marked = experiment.job.retry and await find_line(self._machine, folder, experiment.job.retry)
        if reading and ending.cause is None and self._verdict(reading, experiment, report.elapsed)["cause"]:
            await self._machine.sweep(folder)  # its wrapper took it for a good job
        # With no wait from here to the record, since the verdict looks at the other jobs.
        read = self._verdict(reading, experiment, report.elapsed) if reading else None
        fields = ending.verdict(read, report.elapsed, said) | {
            "exit_code": report.exit_code if report.has_run else None
        }
        if marked and ending.is_explained_by(marked, fields, said or (reading.ending if reading else "")):
            return fields | {"state": "failed", "cause": Cause.OUTAGE, "detail": marked, "reading": None}
        return fields

    async def read_again(self, job: Job) -> None:
        """Under today's `[kpis]` and `[job]`. Where the folder is not found, what was read before stays."""
        experiment, seconds = self._opened.experiment, job.duration(now=0)
        if reading := await read_kpis(self._machine, str(job.folder), experiment.kpis, stopped=job.exit_code is None):
            seconds = seconds and round(seconds, 3)
            verdict = Ending.recorded(job, experiment).verdict(self._verdict(reading, experiment, seconds), seconds)
            if (job := self._opened.history.jobs[job.id]).state != "lost":  # not excused meanwhile
                self._journal.write([transitions.ended(job, **verdict)])
        else:
            self._miss_folder(job)

    async def download(self, job: Job) -> None:
        experiment, folder = self._opened.experiment, str(job.folder)
        target = experiment.state_folder / "downloads" / str(job.id)
        fetched = [await self._machine.download(folder, file, target / file) for file in experiment.job.download]
        # Every job has an output, which tells a file never written from a folder that is away.
        if all(fetched) or any(await self._machine.read(folder, [Slice(OUTPUT, 0, 0)])):
            self._journal.update(job, downloaded=True)
        else:
            self._miss_folder(job)

    def _verdict(self, reading: KpiReading, experiment: Experiment, wall_time: float | None) -> dict[str, Any]:
        known, jobs = self._opened.results.kpis, self._opened.history.jobs.values()
        return reading.verdict(experiment.kpis, known, wall_time, jobs=jobs) | {"reading": reading_of(experiment)}

    def _has_worked(self, job: Job) -> bool:
        """Whether its host has a setting to be checked with."""
        alike = (other for other in self._opened.results.done if other.host == job.host)
        return any(written_part(other.fingerprints) == written_part(job.fingerprints) for other in alike)
