"""Recording what one host's jobs left behind: results, results read again, and downloads."""

import time
from collections.abc import Callable
from typing import Any

from adapters.machine import Machine
from adapters.orders import OUTPUT, Report, Slice
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.ending import Ending
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.output.kpi_reader import KpiReading, last_words, read_kpis
from rusa_tui.driver.output.progress_reader import ProgressReader
from rusa_tui.experiment.file import Experiment
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import reading_of
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change, Journal


class Collector:
    """Reads the folders of one host's ended jobs, and records their results."""

    def __init__(
        self, machine: Machine, opened: OpenExperiment, journal: Journal, miss_folder: Callable[[Job], None]
    ) -> None:
        self._machine, self._opened, self._journal, self._miss_folder = machine, opened, journal, miss_folder

    async def collect(self, job: Job, report: Report, reader: ProgressReader | None) -> None:
        """For a job that has ended or was killed."""
        experiment, folder = self._opened.experiment, str(job.folder)
        now, elapsed = time.time(), report.elapsed
        # The host's clock gives the duration alone, since it may be set differently from ours.
        started = min(job.started_at or job.sent_at or now, now - (elapsed or 0))
        fields: dict[str, Any] = {"exit_code": report.exit_code if report.has_run else None}
        if elapsed is not None:
            elapsed = round(elapsed, 3)
            fields |= {"started_at": started, "ended_at": started + elapsed}
        if reader:
            await reader.finish(self._machine, folder, elapsed)
            fields |= reader.fields
        ending = Ending.of(job, report, experiment)
        reading = None
        if ending.needs_reading:
            reading = await read_kpis(self._machine, folder, experiment.kpis)
            if reading is None:
                self._record(job, transitions.lost, Cause.LOST, "its folder vanished before it was read")
                return
        said = "" if ending.may_be_result else await last_words(self._machine, folder)
        read = self._verdict(reading, experiment, elapsed) if reading else None
        fields |= ending.verdict(read, elapsed, said)
        self._record(job, lambda job: [transitions.ended(job, **fields)])

    async def read_again(self, job: Job) -> None:
        """Under today's `[kpis]` and `[job]`. Where the folder is not found, what was read before stays."""
        experiment, seconds = self._opened.experiment, job.duration(now=0)
        if reading := await read_kpis(self._machine, str(job.folder), experiment.kpis):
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
        return reading.verdict(experiment.kpis, self._opened.results.kpis, wall_time) | {
            "reading": reading_of(experiment)
        }

    def _record(self, job: Job, transition: Callable[..., list[Change]], *arguments: Any) -> None:
        job = self._opened.history.jobs[job.id]
        if job.active:  # not given up meanwhile
            self._journal.write(transition(job, *arguments))
