"""The pane of the jobs, live."""

from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType

from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import job_columns
from rusa_tui.ui.panes.job_list import JobList
from rusa_tui.ui.result_text import duration_text
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column


class Jobs(JobList):
    TITLE = "Jobs"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "log", "Read or follow the job's log", "log"),
        key("x,delete", "cancel", "Cancel the job, or remove it if it is only planned", "cancel"),
        key("P", "preview", "Plan the next batch without starting it"),
        key("R", "retry", "Run the job's setting again"),
        key("e", "exclude", "Exclude the job's result, or count it again"),
        key("X", "cancel_all", "Cancel every running job, and stop the run"),
    ]
    MARKS = """ ★ best   ◆ baseline   (12) the latest cost of a running job
 ~12 predicted before the job ran   - inactive parameter   › more columns"""

    def jobs(self) -> Sequence[Job]:
        return self.results.jobs

    def empty_text(self) -> str:
        if self.tuning.launching:
            return "Planning the first jobs…"
        return "No jobs yet. Press r to start the run, or P to preview the first jobs without starting them."

    def column_groups(self) -> list[tuple[str, list[Column[Job]]]]:
        tuning, results = self.tuning, self.results
        goals = [job_columns.goal(tuning, goal) for goal in results.goals]
        changes = [job_columns.change(results, goal) for goal in results.goals]
        beside = (
            [job_columns.change(results, results.goals[0], "change")] if len(goals) == 1 and results.baseline else []
        )
        return [
            ("", [job_columns.STATE, *job_columns.instance(results), job_columns.TIME]),
            (" (KPI)", changes if self.shows_changes else goals),
            ("", [] if self.shows_changes else beside),
            (
                "",
                [
                    job_columns.note(tuning, self.app.size.width),
                    job_columns.HOST,
                    *job_columns.solutions(tuning),
                    job_columns.BATCH,
                ],
            ),
        ]

    def tick(self) -> None:
        if self.results.open:
            self.table.reread()

    @operation
    async def action_log(self) -> None:
        from rusa_tui.ui.dialogs.log import Log

        await self.ask(Log(self.tuning, self.selected()))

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
            how_long = f"It has {'waited' if job.state == 'queued' else 'run'} for {duration_text(job) or '0s'}"
            text = f"{how_long}. Its setting is not sent again, unless you retry it."
            if self.tuning.is_inherited(job):
                text += " It belongs to the experiment that this one was copied from, which loses it too."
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
