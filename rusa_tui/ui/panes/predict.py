"""Pane 8: what a setting would give, as it is typed."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from rusa_tui.driver.manual import check_runnable
from rusa_tui.driver.modeller import Forecast
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.errors import InputError, RusaError
from rusa_tui.experiment.jobs import Job
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.values import Setting
from rusa_tui.ui.look import ACCENT, BAD, NOTICE, QUIET, plain, spread
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.cells import outcome_of, verdict
from rusa_tui.ui.panes.forecast_columns import forecast_columns
from rusa_tui.ui.panes.pane import Pane, Refresher
from rusa_tui.ui.panes.setting_editor import TYPING_KEYS, SettingEditor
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
    MARKS = " ! breaks its bound   chance: of meeting the bound   before: predicted before the job ran"

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._editor = SettingEditor()
        self._heading = Line(self._draw_heading)
        self._kpis: Table[Kpi] = Table(lambda kpi: kpi.name, id="forecast")
        self._kpis.has_cursor = self._kpis.can_focus = False
        self._refresher = Refresher(self, self._predict)
        self._asked: tuple[object, ...] = ()
        self._answer: tuple[Setting, Forecast] | None = None
        self._refusal = ""
        self._job: Job | None = None  # one that has the setting

    def compose(self) -> ComposeResult:
        yield from (self._editor, self._heading, self._kpis, self.rule, self.detail)

    @property
    def main(self) -> Table[Parameter]:
        return self._editor.table

    def take(self, setting: Setting) -> None:
        self._editor.take(setting)
        self.show()

    def show(self) -> None:
        results = self.results
        start = results.best[0] if results.best else results.nearest
        self._editor.show(results.experiment.space, start.setting if start else {})
        setting = self._editor.setting
        self._job = self._job_with(setting) if setting else None
        question = (setting, results.experiment, results.done)
        if setting and question != self._asked:
            self._asked = question
            self._refresher.request()
        self._show_forecast()

    def describe(self) -> list[Text]:
        editor, job = self._editor, self._job
        if editor.problem:
            return [plain(f"✗ {editor.problem}", BAD)]
        if job is not None:
            before = ' "before" was predicted before it ran.' if job.predicted else ""
            advice = f"It has been run, so it is not run again.{before}" if job.state == "done" else ""
            advice = advice or ("Its real values appear here when it ends." if job.open else "R runs it anew.")
            return [verdict(self.results, job), plain(advice, QUIET)]
        if not editor.setting:
            return []
        try:
            check_runnable(self.tuning.experiment, editor.setting)
        except InputError as error:
            return [plain(f"It cannot be run. {error}", NOTICE)]
        outside = self._answer[1].outside if self._answer and self._is_current() else []
        warning = [plain(f"No job has gone this far in {', '.join(outside)}, so expect more error.", NOTICE)]
        return [*(warning if outside else []), plain("Not run yet. R runs it now.", QUIET)]

    def position(self) -> Text:
        rows = len(self._kpis.rows)
        return plain(f" {rows} KPIs: J and K scroll ", QUIET) if rows >= self._kpis.size.height > 0 else Text()

    def on_table_moved(self) -> None:
        self._heading.redraw()

    def is_typing(self) -> bool:
        return self._editor.is_typing

    def footer_keys(self) -> list[BindingType]:
        return TYPING_KEYS if self.is_typing() else list(self.BINDINGS)

    def on_setting_editor_changed(self) -> None:
        self.show()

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
        setting, job = self._editor.setting, self._job
        if not setting:
            raise RusaError(self._editor.problem or "There is no parameter. Add one in pane 1.")
        if job and (job.active or job.state == "done"):
            raise RusaError(f"Job {job.id} has this setting, and is {job.state}. It is not run again.")
        self._editor.take(setting)  # so that a new best job does not move the values
        await self.tuning.run_setting(setting)

    def _job_with(self, setting: Setting) -> Job | None:
        jobs = [job for job in self.results.jobs_with(setting) if not job.excluded and job.state != "cancelled"]
        return next((job for job in jobs if job.state == "done"), jobs[-1] if jobs else None)

    def _is_current(self) -> bool:
        return self._answer is not None and self._answer[0] == self._editor.setting

    async def _predict(self) -> None:
        if setting := self._editor.setting:
            try:
                if len(self.results.done) < 3:  # the worker would say so too, after a second of loading
                    raise RusaError(f"Prediction needs 3 finished jobs; {len(self.results.done)} so far.")
                self._answer, self._refusal = (setting, await self.tuning.predictor.predict(setting)), ""
            except RusaError as error:
                self._answer, self._refusal = None, str(error)
            self._show_forecast()

    def _show_forecast(self) -> None:
        job, kpis = self._job, self.results.kpis
        forecast = self._answer[1] if self._answer else None
        real = outcome_of(self.results, job) if job and job.state == "done" else None
        rows = [
            kpi for name, kpi in kpis.items() if (forecast and name in forecast.kpis) or (real and name in real.kpis)
        ]
        empty = f"{self._refusal} Press r to run the search, or R for this setting." if self._refusal else ""
        self._kpis.show(forecast_columns(forecast, self._is_current(), real), rows, empty)
        self._heading.redraw()
        self.show_detail()
        self.call_after_refresh(self.rule.redraw)  # it depends on the table's height

    def _draw_heading(self, width: int) -> Text:
        is_waiting = self._editor.setting and not self._refusal and not self._is_current()
        title = plain(" predicting… ", ACCENT) if is_waiting else Text()
        return spread(Text.assemble(("─", QUIET), title), self._editor.table.position(), width, "─")
