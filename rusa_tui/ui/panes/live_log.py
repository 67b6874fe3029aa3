"""The overview's panel for the selected job: the end of its log while it runs, and then how it went."""

import time
from contextlib import suppress

from rich.text import Text

from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui.panes.pane import Pane, Refresher
from rusa_tui.ui.result_text import job_summary, log_lines, setting_text
from rusa_tui.ui.style import QUIET, plain
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.lines import Lines, fitted

_PAUSE_SECONDS = 3
_TAIL_BYTES = 4096


class LiveLog(Lines):
    MARGIN = 1

    def __init__(self, pane: Pane) -> None:
        super().__init__()
        self.frame = self._frame
        self._pane = pane
        self._refresher = Refresher(pane, self._read)
        self._job: Job | None = None
        self.lines: list[Text] = []
        self._read_at = 0.0

    def follow(self, job: Job | None) -> None:
        if job is None or self._job is None or job.id != self._job.id or not job.active:
            self.lines, self._read_at = [], 0.0
        self._job = job
        if job and self._may_read(job) and time.monotonic() > self._read_at + _PAUSE_SECONDS:
            self._read_at = time.monotonic()
            self._refresher.request()
        self.redraw()

    def draw(self, width: int, height: int) -> list[Text]:
        job, results = self._job, self._pane.results
        if job is None or self.lines:
            return self.lines[-height:]
        summary = job_summary(results, self._pane.tuning.status.live(job))
        is_silent = job.state == "running" and self._may_read(job)
        waiting = [plain("It has printed nothing yet.", QUIET)] * is_silent
        if height < 8:
            return fitted([summary, *waiting, setting_text(results, job)], width, height)
        from rusa_tui.ui.dialogs.job_sheet import setting_lines

        return fitted([summary, *waiting, Text(), *setting_lines(results, job)], width, height)

    def _frame(self) -> Frame:
        return Frame("Job" if self._job is None else f"{'Log of job' if self.lines else 'Job'} {self._job.id}")

    def _may_read(self, job: Job) -> bool:
        """Whether the job runs and its log can be read without a login, which nobody has asked for."""
        tuning = self._pane.tuning
        is_reached = tuning.drives and any(it.name == job.host and it.state == "ok" for it in tuning.status.hosts)
        is_here = any(host.name == job.host and not host.ssh for host in tuning.experiment.hosts)
        return job.state == "running" and (is_here or (is_reached and not tuning.is_logging_in))

    async def _read(self) -> None:
        if (job := self._job) is None or not self._may_read(job):
            return
        with suppress(RusaError):  # the notices tell of a host's trouble
            text = await self._pane.tuning.read_log(job, most=_TAIL_BYTES)
            if self._job and self._job.id == job.id and self._job.active:
                self.lines = log_lines(text)
                self.redraw()
