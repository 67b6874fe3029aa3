"""Pane 5: every KPI of every job."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import kpi_cell
from rusa_tui.ui.dialogs.comparison import Comparison
from rusa_tui.ui.dialogs.ready import Ready
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.job_list import LIST_KEYS, JobList
from rusa_tui.ui.style import NOTICE, QUIET, joined, plain
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column


class Kpis(JobList):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,c", "compare", "Compare the job with the marked one, or else with the baseline", "compare"),
        key("space,m", "mark", "Mark the job to compare others with, or unmark it", "mark"),
        key("u", "use_best", "Get the best setting as a command line or as files", "use best"),
        *LIST_KEYS,
        key("U", "use", "Get this job's setting as a command line or as files", "use this"),
    ]
    MARKS = " ★ best   ◆ baseline   ● marked   ! breaks its bound   × excluded or failed"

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

    def kpi_columns(self) -> list[Column[Job]]:
        return list(map(_kpi_column, self.results.kpis.values()))

    def caption(self) -> Text:
        return joined([plain(f"● job {self._marked} is marked", NOTICE) if self._marked else "", super().caption()])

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

    @operation
    async def action_use_best(self) -> None:
        results, selected = self.results, self.table.selected
        if not results.best:
            raise RusaError("No job is feasible, so none is best. U gives the selected job's setting.")
        on_front = (outcome for outcome in results.best if selected in outcome.jobs)
        await self.ask(Ready(self.tuning, next(on_front, results.best[0]).job))

    @operation
    async def action_use(self) -> None:
        await self.ask(Ready(self.tuning, self.selected()))


def _kpi_column(kpi: Kpi) -> Column[Job]:
    return Column(
        kpi.name,
        lambda job: kpi_cell(kpi, job.kpis.get(kpi.name), padded=kpi.bounded),
        right=True,
        decimal=True,
        order=lambda job: job.kpis.get(kpi.name),
    )
