"""Pane 4: the jobs, live."""

import time
from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.precision import round_recorded
from rusa_tui.analysis.progress import cost_kpi
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import state_of
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.job_list import LIST_KEYS, JobList
from rusa_tui.ui.style import BAD, QUIET, STATE_STYLES, plain
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column


class Jobs(JobList):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("x,delete", "cancel", "Cancel the job, or remove it if it is only planned", "cancel"),
        key("enter", "log", "Read or follow the job's log", "log"),
        *LIST_KEYS,
        key("v", "preview", "Plan the next batch without starting it", "preview"),
        key("R", "retry", "Run the job's setting again", "retry"),
        key("e", "exclude", "Exclude the job's result, or count it again", "exclude"),
        key("i", "inspect", "Show everything that is known of the job", "info"),
        key("X", "cancel_all", "Cancel every running job, and stop the run"),
    ]
    MARKS = """ ★ best   ◆ baseline   ! breaks a bound   (12) the latest cost of a running job
 ~12 predicted before the job ran   - inactive parameter   › more columns"""

    def jobs(self) -> Sequence[Job]:
        return self.results.jobs

    def empty_text(self) -> str:
        if self.tuning.launching:
            return "Planning the first jobs…"
        return "No jobs yet. Press r to start the run, or v to preview the first jobs without starting them."

    def job_columns(self) -> list[Column[Job]]:
        experiment, live = self.tuning.experiment, self.tuning.status.live
        solutions: Column[Job] = Column(
            "sols", lambda job: str(live(job).solutions or ""), right=True, order=lambda job: live(job).solutions
        )
        return [
            Column("batch", lambda job: str(job.batch), right=True, order=lambda job: job.batch),
            Column(
                "state", lambda job: plain(state_of(job), STATE_STYLES.get(state_of(job), "")), least=7, order=state_of
            ),
            Column("host", lambda job: job.host or "", least=5, most=12, order=lambda job: job.host),
            Column("time", _time, right=True, order=lambda job: job.duration(time.time())),
            *([solutions] if experiment.job.progress else []),
        ]

    def kpi_columns(self) -> list[Column[Job]]:
        return [self._goal_column(goal, is_first=not index) for index, goal in enumerate(self.results.goals)]

    def tick(self) -> None:
        if self.results.open:
            self.table.reread()

    def _goal_column(self, goal: Kpi, *, is_first: bool) -> Column[Job]:
        results, live, cost = self.results, self.tuning.status.live, cost_kpi(self.results)

        def cell(job: Job) -> Text:
            if goal.name in job.kpis:
                is_marked = is_first and results.feasible(job) is False
                style = QUIET if job.excluded or job.state != "done" else BAD if is_marked else ""
                return plain(goal.show(job.kpis[goal.name]) + ("!" if is_marked else " "), style)
            if is_first and job.active and (costs := live(job).costs):
                return plain(f"({cost.show(costs[-1][1])})", QUIET)
            if job.state == "planned" and goal.name in job.predicted:
                return plain(f"~{goal.show(round_recorded(results, goal, job.predicted[goal.name]))} ", QUIET)
            return Text()

        return Column(goal.name, cell, right=True, decimal=True, order=lambda job: job.kpis.get(goal.name))

    @operation
    async def action_log(self) -> None:
        from rusa_tui.ui.dialogs.log import Log

        await self.ask(Log(self.tuning, self.selected()))

    @operation
    async def action_inspect(self) -> None:
        from rusa_tui.ui.dialogs.job_sheet import job_sheet

        await self.ask(job_sheet(self.results, self.tuning.status.live(self.selected())))

    @operation
    async def action_preview(self) -> None:
        self.notify("Planning…")
        await self.tuning.plan()
        self.show()
        planned = [job for job in self.results.open if job.state == "planned"]
        if planned:
            self.table.select(planned[-1].id)
        self.notify(f"{counted(len(planned), 'job')} planned. x removes one, and r starts the run.")

    @operation
    async def action_cancel(self) -> None:
        from rusa_tui.ui.dialogs.question import confirm

        job = self.selected()
        if job.active and not self.tuning.watch:
            how_long = f"It has {'waited' if job.state == 'queued' else 'run'} for {_time(job) or '0s'}"
            text = f"{how_long}. Its setting is not sent again, unless you retry it."
            if job.cancelling:
                text = "It is already being stopped. If its host does not answer, it is given up, and may still run."
            if not await confirm(self.app, f"Cancel job {job.id} on {job.host}?", text):
                return
        await self.tuning.cancel(job)

    @operation
    async def action_cancel_all(self) -> None:
        from rusa_tui.ui.dialogs.question import confirm

        if not self.results.active:
            raise RusaError("No job is running.")
        active = counted(len(self.results.active), "job")
        if self.tuning.watch or await confirm(self.app, f"Cancel {active}?", "Their work is lost, and the run stops."):
            await self.tuning.cancel_all()

    @operation
    async def action_retry(self) -> None:
        job = self.selected()
        await self.tuning.retry(job)
        self.notify(f"Job {self.results.jobs[-1].id} runs job {job.id}'s setting again.")

    @operation
    async def action_exclude(self) -> None:
        job = self.selected()
        await self.tuning.exclude(job, not job.excluded)


def _time(job: Job) -> str:
    seconds = job.duration(time.time())
    return "" if seconds is None else format_duration(seconds)
