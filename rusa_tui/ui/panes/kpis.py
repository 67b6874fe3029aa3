"""The pane of every KPI of every job."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.comparison import Comparison
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import job_columns
from rusa_tui.ui.panes.job_list import JobList
from rusa_tui.ui.style import NOTICE, QUIET, joined, plain
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column


class Kpis(JobList):
    TITLE = "KPIs"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,c", "compare", "Compare the job with the marked one, or else with the baseline", "compare"),
        key("space,m", "mark", "Mark the job to compare others with, or unmark it", "mark"),
    ]
    MARKS = " ★ best   ◆ baseline   ● marked   × excluded or failed"

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._marked: int | None = None

    def jobs(self) -> Sequence[Job]:
        return [job for job in self.results.jobs if job.kpis]

    def empty_text(self) -> str:
        if self.results.open:
            return "No job has finished yet. Its KPIs appear here as soon as one does."
        return "No results yet. Press r to start the run."

    def mark(self, job: Job) -> Text:
        if job.id == self._marked:
            return plain("●", NOTICE)
        return plain("×", QUIET) if job.excluded or job.state != "done" else super().mark(job)

    def column_groups(self) -> list[tuple[str, list[Column[Job]]]]:
        results, column = self.results, job_columns.change if self.shows_changes else job_columns.value
        return [("", job_columns.instance(results)), (" (KPI)", [column(results, it) for it in results.kpis.values()])]

    def frame(self) -> Frame:
        frame, marked = super().frame(), plain(f"● job {self._marked} is marked" if self._marked else "", NOTICE)
        return replace(frame, note=joined([marked, frame.note]))

    @operation
    async def action_mark(self) -> None:
        job = self.selected()
        self._marked = None if job.id == self._marked else job.id
        self.show()

    @operation
    async def action_compare(self) -> None:
        results, job = self.results, self.selected()
        marked = results.by_id.get(self._marked or 0)
        other = results.outcome_of(marked) if marked and marked.id != job.id else results.baseline
        if other is None:
            raise RusaError("There is no baseline result. Mark a job with space, and press Enter on another.")
        await self.ask(Comparison(results, results.outcome_of(job), other))
