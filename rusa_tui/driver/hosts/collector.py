"""Recording what one host's jobs left behind: results, results read again, and downloads."""

import time
from collections.abc import Callable
from typing import Any

from adapters.machine import Machine
from adapters.orders import OUTPUT, Report, Slice
from rusa_tui.driver import transitions
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.output.kpi_reader import KpiReading, last_words, read_kpis
from rusa_tui.driver.output.progress_reader import ProgressReader
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import reading_of
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Journal

_FAILURES = {"ended": Cause.CRASH, "timeout": Cause.TIMEOUT, "killed": Cause.QUEUE_LIMIT}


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
        fields: dict[str, Any] = {"exit_code": report.exit_code if report.phase == "ended" else None}
        if elapsed is not None:
            elapsed = round(elapsed, 3)
            fields |= {"started_at": started, "ended_at": started + elapsed, "kpis": {WALL_TIME: elapsed}}
        if reader:
            await reader.finish(self._machine, folder, elapsed)
            fields |= reader.fields
        if fields["exit_code"] == 0:
            reading = await read_kpis(self._machine, folder, experiment.kpis)
            if reading is None:
                self._journal.write(transitions.lost(job, Cause.LOST, "its folder vanished before it was read"))
                return
            fields |= self._verdict(reading, experiment, elapsed)
            if report.reason and fields["detail"]:  # such as a lock file that never appeared
                fields["detail"] = f"{report.reason}. {fields['detail']}"
        else:
            detail = (report.reason or _describe_exit(report.exit_code)).rstrip(".")
            said = await last_words(self._machine, folder)
            fields |= {
                "state": "failed",
                "cause": _FAILURES[report.phase],
                "detail": f"{detail}. It last said: {said}" if said else detail,
            }
        if self._opened.history.jobs[job.id].active:  # not given up meanwhile
            self._journal.write([transitions.ended(job, **fields)])

    async def read_again(self, job: Job) -> None:
        """Under today's `[kpis]`. Where the folder is not found, what was read before stays."""
        experiment, seconds = self._opened.experiment, job.duration(now=0)
        if reading := await read_kpis(self._machine, str(job.folder), experiment.kpis):
            verdict = self._verdict(reading, experiment, seconds and round(seconds, 3))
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


def _describe_exit(code: int | None) -> str:
    hints = {126: " (the command cannot be executed)", 127: " (command not found)", 137: " (killed)", 139: " (crashed)"}
    return "it was killed" if code is None else f"exit status {code}{hints.get(code, '')}"
