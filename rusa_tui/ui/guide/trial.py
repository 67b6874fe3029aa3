"""The step that runs one job and shows its output. It then offers its numbers as goals, or a fix for its failure."""

import asyncio
import time
from contextlib import suppress
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from rusa_tui.driver import in_thread
from rusa_tui.driver.output.survey import Survey, survey_output
from rusa_tui.driver.tuning import Tuning
from rusa_tui.exchange.init import Trial, advise
from rusa_tui.experiment.editing import Edit, place_of
from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import format_duration
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.log import Log
from rusa_tui.ui.forms.host import HostForm
from rusa_tui.ui.forms.job import JobForm
from rusa_tui.ui.forms.table_form import save
from rusa_tui.ui.guide.fixes import Fix, fix_for, hint_for
from rusa_tui.ui.guide.step import NEXT, PaneStep
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.goals import WALL_TIME_MEANING, Goals
from rusa_tui.ui.result_text import log_lines
from rusa_tui.ui.style import ACCENT, BAD, GOOD, NOTICE, QUIET, joined, plain
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import hint, key
from rusa_tui.ui.widgets.lines import Panel

_FOLLOW_SECONDS = 1.5
_UNTRIED = {WALL_TIME: {"goal": "min"}}  # what a pasted line starts with
_MEANINGS = {  # of what a known solver's log gives
    WALL_TIME: WALL_TIME_MEANING,
    "time": "The seconds that the solver itself reports, under one name for every solver.",
    "work": "The solver's own count of its effort. The machine's load does not change it.",
}


class TrialStep(PaneStep):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("f", "fix", "Make the fix that is offered for a failed trial", "fix it"),
        key("c", "command", "Edit the command, and try again", "edit the command", priority=True),
        key("H", "host", "Edit the host, and try again", "edit the host"),
        key("T", "again", "Run the trial job again", "try again", priority=True),
        key("b", "bound", "Set the selected KPI's bounds", "bounds"),
        key("L", "log", "Read the trial's whole output", "whole output"),
        key("s", "skip", "Go on without waiting for the trial", "do not wait", priority=True),
    ]

    def __init__(self, tuning: Tuning, host: str) -> None:
        self._goals = Goals(tuning, is_choosing=True)
        super().__init__("Trial and goal", self._goals)
        self._host = host
        self._job_id = job.id if (job := latest_trial(tuning)) else 0
        self._output = Panel(lambda: Frame("Output"), lambda width, height: self._lines[-height:])
        self._lines: list[Text] = []
        self._survey: Survey | None = None  # of the ended job
        self._errors = ""
        self._suggested: list[Kpi] = []
        self._notes: list[str] = []  # on that goal: its reason, and then any warnings

    def body(self) -> ComposeResult:
        yield from (self.lead, self._output, self.pane, self.details)

    def on_mount(self) -> None:
        job = self._job
        is_elsewhere = job is not None and job.state != "done" and not job.active and job.host not in (None, self._host)
        self._run(again=job is None or is_elsewhere)

    def show(self) -> None:
        self.lead.show(*self._account())
        self.pane.display = self.details.display = self._has_numbers
        if self._has_numbers and self.is_active and self.focused is None:
            self.set_focus(self.pane.main)
        self._output.styles.height = "30%" if self._has_numbers else "1fr"
        self._output.redraw()
        super().show()

    def show_detail(self) -> None:
        kpi = self._goals.table.selected
        line = self._survey.lines.get(kpi.name) if kpi and self._survey else None
        meanings = _MEANINGS if self._survey and self._survey.solver else {WALL_TIME: WALL_TIME_MEANING}
        source = joined([plain("from the line:", QUIET), " ".join(line.split())], " ") if line else Text()
        self.details.show(plain(meanings[kpi.name], QUIET) if kpi and kpi.name in meanings else source)

    def step_keys(self) -> list[BindingType]:
        fix, command, host, again, bounds, log, skip = self.BINDINGS
        if self._has_numbers:
            return [NEXT, key("m", "", "Minimise", "minimise"), key("M", "", "Maximise", "maximise"), bounds, log]
        if self._job and self._job.active and not self._trouble:
            return [log, skip]
        return [fix, command, log, again, host] if self._fix else [command, host, again, log]

    @operation
    async def action_next(self) -> None:
        job = self._job
        if not self._has_numbers:
            if job and job.open and not self._trouble:
                raise RusaError("The trial has not ended yet. Press s to go on without waiting for it.")
            way = f"Press f to {fix.text}" if (fix := self._fix) else "Use one of the keys below"
            raise RusaError(f"The trial has given no result. {way}, or s to go on all the same.")
        self.action_skip()

    @operation
    async def action_skip(self) -> None:
        if not self.tuning.experiment.goals:
            raise RusaError("There is no goal yet. Once the trial has ended, select a number and press m or M.")
        self.answer(True)

    def action_bound(self) -> None:
        self._goals.action_field("max")

    @operation
    async def action_fix(self) -> None:
        if (fix := self._fix) is None:
            raise RusaError("There is no fix on offer.")
        save(self.tuning, lambda edit: edit.update(("job",), fix.job))
        await self.tuning.take_back()
        self._run(again=fix.reruns)

    @operation
    async def action_command(self) -> None:
        if await self.app.push_screen_wait(JobForm(self.tuning)) and not self._has_numbers:
            self.action_again()

    @operation
    async def action_host(self) -> None:
        names = [host.name for host in self.tuning.experiment.hosts]
        index = names.index(self._host) if self._host in names else 0
        if await self.app.push_screen_wait(HostForm(self.tuning, index)) and not self._has_numbers:
            self._host = self.tuning.experiment.hosts[index].name
            self.action_again()

    @operation
    async def action_again(self) -> None:
        if (job := self._job) and (job.active or job.state == "done"):
            raise RusaError(f"The trial is {job.state}, so it is not run again.")
        self._run(again=True)

    @operation
    async def action_log(self) -> None:
        if self._job is None:
            raise RusaError("The trial has not started yet.")
        await self.app.push_screen_wait(Log(self.tuning, self._job))

    @property
    def _job(self) -> Job | None:
        return self.tuning.results.by_id.get(self._job_id)

    @property
    def _has_numbers(self) -> bool:
        job = self._job
        return bool(self._survey and job and (job.state == "done" or job.cause is Cause.MISSING_KPI))

    @property
    def _trouble(self) -> str:
        return next(
            (it.reason or it.state for it in self.tuning.status.hosts if it.name == self._host and it.state != "ok"), ""
        )

    @property
    def _fix(self) -> Fix | None:
        job = self._job
        if job is None or job.state != "failed" or self._survey is None:
            return None
        return fix_for(self.tuning.experiment, job, Trial(job.exit_code or 0, self._survey.values, self._errors))

    def _run(self, *, again: bool) -> None:
        self.workers.cancel_group(self, "trial")
        self.run_worker(self._follow(again), group="trial")

    async def _follow(self, again: bool) -> None:
        try:
            if again:
                await self._start()
            while (job := self._job) and (job.open or job.state == "lost"):
                self._job_id = _successor(self.tuning, job).id
                if job.state == "running" and not self._trouble:
                    await self._read(job)
                await self._until_changed(job)
            if job:
                await self._conclude(job)
        except RusaError as error:
            self.notify(str(error), severity="error")
        self.show()

    async def _start(self) -> None:
        """Start a trial job. An earlier try is cancelled or excluded, so as not to count against the defaults."""
        if (job := self._job) and job.state in ("planned", "failed"):
            await (self.tuning.cancel(job) if job.open else self.tuning.exclude(job, True))
        self._lines, self._survey = [], None
        self._job_id = (await self.tuning.trial(self._host)).id

    async def _until_changed(self, job: Job) -> None:
        self.show()
        end = time.monotonic() + _FOLLOW_SECONDS
        while self._job == job and time.monotonic() < end:
            await asyncio.sleep(0.1)

    async def _read(self, job: Job) -> str:
        output = self._errors = ""
        with suppress(RusaError):
            output = await self.tuning.read_log(job)
            self._errors = await self.tuning.read_log(job, errors=True)
        errors = [Text(line.plain, NOTICE) for line in log_lines(self._errors[-4000:])]
        self._lines = [*log_lines(output[-8000:]), *errors]
        return output

    async def _conclude(self, job: Job) -> None:
        output = await self._read(job)
        self._survey = await in_thread(lambda: survey_output(output, self._errors))
        self._errors = self._errors or output[-1000:] * (job.state == "failed" and not self._survey.solver)
        self.show()
        while (now := self._job) and now.state == "failed" and now.cause is not Cause.MISSING_KPI:
            await asyncio.sleep(0.1)  # a fix may yet make a result of it
        if now and now.state == "done" and self.tuning.experiment.tables.get("kpis", {}) in ({}, _UNTRIED):
            self._suggest_goal(now, self._survey)

    def _suggest_goal(self, job: Job, survey: Survey) -> None:
        experiment = self.tuning.experiment
        advice = advise(Trial(0, {**survey.values, **job.kpis}), experiment.space.parameters)
        self._notes = [note.replace("under [kpis]", "with b") for note in advice.notes]

        def change(edit: Edit) -> None:
            for name, table in advice.kpis.items():
                edit.update(place_of(experiment, "kpis", name), table | survey.keys.get(name, {}))
            if WALL_TIME not in advice.kpis:
                edit.set(("kpis", WALL_TIME), None)

        save(self.tuning, change)
        self._suggested = self.tuning.experiment.goals

    def _account(self) -> list[Text]:
        job = self._job
        if self._trouble and (job is None or job.open):
            return [plain(f"✗ The trial cannot run on {self._host}. {self._trouble}", BAD)]
        if job is None or job.open or job.state == "lost" or self._survey is None:
            seconds = job.duration(time.time()) if job and job.state == "running" else None
            state = "is starting" if seconds is None else f"has run for {format_duration(seconds)}"
            return [plain(f"One job with your defaults {state} on {self._host}. It counts as the baseline.", ACCENT)]
        if job.state == "done":
            reason, *warnings = (self.tuning.experiment.goals == self._suggested and self._notes) or [""]
            choice = "To choose another goal" if self.tuning.experiment.goals else "To choose the goal"
            worked = joined([plain("✓ The trial worked.", GOOD), reason, f"{choice}, select it and press m or M."], " ")
            return [worked, *(plain(warning, NOTICE) for warning in warnings)]
        offer = [hint("f", f"to {fix.text}")] if (fix := self._fix) else []
        lines = [plain(f"✗ The trial failed: {(job.reason or job.state)[:200]}", BAD), plain(hint_for(job))]
        return [*filter(None, lines), *(Text("Press ") + it + "." for it in offer)]


def latest_trial(tuning: Tuning) -> Job | None:
    """A job with the defaults that worked, or else the latest job."""
    results = tuning.results
    jobs = [job for job in results.jobs if job.folder or job.open]
    jobs = [job for job in jobs if not job.excluded and job.state not in ("lost", "cancelled")]
    worked = [job for job in jobs if job.state == "done"]
    return next(iter(worked or [job for job in jobs if results.is_baseline(job)][-1:] or jobs[-1:]), None)


def _successor(tuning: Tuning, job: Job) -> Job:
    return next((it for it in reversed(tuning.results.jobs) if it.replaces == job.id), job)
