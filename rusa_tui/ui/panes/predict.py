"""Pane 8: what a setting would give, as it is typed."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from rusa_tui.driver.planning.manual import check_runnable
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import verdict
from rusa_tui.ui.operations import Acted, operation
from rusa_tui.ui.panes.forecast_table import ForecastTable
from rusa_tui.ui.panes.pane import Pane
from rusa_tui.ui.panes.setting_editor import TYPING_KEYS, SettingEditor
from rusa_tui.ui.style import ACCENT, BAD, NOTICE, QUIET, justified, plain
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.lines import Line
from rusa_tui.ui.widgets.table import Table


class Predict(Pane):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,tab,e", "type", "Type the value; Enter or Esc leaves the field", "type"),
        key("left,right", "step", "Step the value down or up; h and l too", "step", key_display="←→"),
        key("R", "run", "Run this setting as a job", "run this job"),
        key("asterisk", "take('best')", "Take the best job's values", "best"),
        key("d", "take('default')", "Take the defaults", "defaults"),
        key("J", "scroll(1)", "Scroll the KPIs down"),
        key("K", "scroll(-1)", "Scroll the KPIs up"),
    ]
    TYPING_KEYS = TYPING_KEYS
    MARKS = " ! breaks its bound   chance: of meeting the bound   before: predicted before the job ran"

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._editor = SettingEditor()
        self._heading = Line(self._draw_heading)
        self._kpis = ForecastTable(self)
        self._job: Job | None = None  # one that has the setting
        self._obstacle = ""  # why it cannot be run

    def compose(self) -> ComposeResult:
        yield from (self._editor, self._heading, self._kpis, self.rule, self.detail)

    @property
    def main(self) -> Table[Parameter]:
        return self._editor.table

    def take(self, setting: Setting) -> None:
        self._editor.take(setting)
        self.on_setting_editor_changed()

    def show(self) -> None:
        results = self.results
        start = results.best_or_nearest
        self._editor.show(results.experiment.space, start.setting if start else {})
        setting = self._editor.setting
        job = self._job = self._job_with(setting) if setting else None
        self._obstacle = self._find_obstacle()
        self._kpis.show_setting(setting, results.outcome_of(job) if job and job.state == "done" else None)
        self.show_detail()

    def show_detail(self) -> None:
        super().show_detail()
        self._heading.redraw()
        self.call_after_refresh(self.rule.redraw)  # it depends on the table's height

    def describe(self) -> list[Text]:
        job = self._job
        if self._editor.problem:
            return [plain(f"✗ {self._editor.problem}", BAD)]
        if job is not None:
            return [verdict(self.results, job), plain(self._advice(job), QUIET)]
        if self._obstacle:
            return [plain(self._obstacle, NOTICE)] if self._editor.setting else []
        outside = self._kpis.outside
        warning = [plain(f"No job has gone this far in {', '.join(outside)}, so expect more error.", NOTICE)]
        return [*(warning if outside else []), plain("Not run yet. R runs it now.", QUIET)]

    def position(self) -> Text:
        rows = len(self._kpis.rows)
        return plain(f" {rows} KPIs: J and K scroll ", QUIET) if rows >= self._kpis.size.height > 0 else Text()

    def on_table_moved(self) -> None:
        self._heading.redraw()

    def is_typing(self) -> bool:
        return self._editor.is_typing

    def footer_keys(self) -> list[Binding]:
        """R stays bound while it is left out, so that it can say why."""
        return [it for it in super().footer_keys() if it.action != "run" or not self._obstacle]

    def on_setting_editor_changed(self) -> None:
        self.show()
        self.post_message(Acted())  # for the footer

    def action_type(self) -> None:
        self._editor.start_typing()

    def action_scroll(self, pages: int) -> None:
        self._kpis.action_move(3 * pages)

    @operation
    async def action_take(self, whose: str) -> None:
        results = self.results
        if whose == "best" and not results.best:
            raise RusaError("No job is feasible yet, so none is best.")
        settings = (
            [outcome.setting for outcome in results.best] if whose == "best" else [results.experiment.space.read({})]
        )
        at = settings.index(self._editor.setting) + 1 if self._editor.setting in settings else 0
        self.take(settings[at % len(settings)])

    @operation
    async def action_run(self) -> None:
        if self._obstacle:
            raise RusaError(self._obstacle)
        self._editor.take(self._editor.setting)  # so that a new best job does not move the values
        await self.tuning.run_setting(self._editor.setting)

    def _job_with(self, setting: Setting) -> Job | None:
        """The one whose result stands or is to come, or else the latest that came to nothing."""
        if job := self.tuning.standing_job(setting):
            return job
        jobs = [job for job in self.results.jobs_with(setting) if not job.excluded and job.state != "cancelled"]
        return jobs[-1] if jobs else None

    def _find_obstacle(self) -> str:
        setting, job = self._editor.setting, self._job
        if not setting:
            return self._editor.problem or "There is no parameter. Add one in pane 1."
        if job and (job.active or job.state == "done"):
            return f"Job {job.id} has this setting, and is {job.state}. It is not run again."
        try:
            check_runnable(self.tuning.experiment, setting)
        except InputError as error:
            return f"It cannot be run. {error}"
        return ""

    def _advice(self, job: Job) -> str:
        if job.state == "done":
            before = ' "before" was predicted before it ran.' if job.predicted else ""
            return f"It has been run, so it is not run again.{before}"
        if job.active or (job.open and job.urgent):
            return "Its real values appear here when it ends."
        return self._obstacle or ("R starts it now." if job.open else "R runs it anew.")

    def _draw_heading(self, width: int) -> Text:
        title = plain(" predicting… ", ACCENT) if self._kpis.is_waiting else Text()
        return justified(Text.assemble(("─", QUIET), title), self._editor.table.position(), width, "─")
