"""The pane of what a setting would give, as it is typed."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region

from rusa_tui.analysis.results import Outcome
from rusa_tui.driver.planning.manual import check_runnable
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.journal.records import Job
from rusa_tui.ui.operations import Acted, operation
from rusa_tui.ui.panes.forecast_chart import ForecastChart
from rusa_tui.ui.panes.forecast_table import ForecastTable
from rusa_tui.ui.panes.pane import WIDE, Pane
from rusa_tui.ui.panes.setting_editor import TYPING_KEYS, SettingEditor
from rusa_tui.ui.result_text import job_summary
from rusa_tui.ui.style import ACCENT, BAD, NOTICE, QUIET, plain
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Table
from rusa_tui.ui.widgets.tiles import Places, columns, rows

_ALL = "the score over all instances"
_CHART_ROWS = 14  # the fewest that a picture is worth


class Predict(Pane):
    TITLE = "Predict"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,e", "type", "Type the value; Enter or Esc leaves the field", "type a value"),
        key("left,right", "step", "Step the value down or up; h and l too", "step", key_display="←→"),
        key("R", "run", "Run this setting as a job", "run this job"),
        key("asterisk", "take('best')", "Take the best job's values", "best"),
        key("d", "take('default')", "Take the defaults", "defaults"),
        key("i", "instance", "Predict for one instance, or for the score over all", "instance"),
        key("J", "scroll(1)", "Scroll the KPIs down"),
        key("K", "scroll(-1)", "Scroll the KPIs up"),
    ]
    TYPING_KEYS = TYPING_KEYS

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._editor = SettingEditor()
        self._editor.table.frame = lambda: Frame("Setting", position=self._editor.table.position(), style=ACCENT)
        self._kpis = ForecastTable(self)
        self._kpis.frame = self._forecast_frame
        self._chart = ForecastChart(self)
        self._instance: str | None = None  # None: the score over all the training instances
        self._job: Job | None = None  # one that has the setting
        self._obstacle = ""  # why it cannot be run

    def compose(self) -> ComposeResult:
        yield from (self._editor, self._kpis, self._chart)

    def place(self, area: Region) -> Places:
        tall, long = (max(len(it), 2) + 4 for it in (self.tuning.experiment.space.tuned, self.results.kpis))
        if area.width < WIDE:
            height = min(tall - 1, max(area.height // 2, area.height - long))
            return dict(zip((self._editor, self._kpis), rows(area, height, None), strict=True))
        spare = area.height - max(tall, long)
        top, under = rows(area, None, spare if spare >= _CHART_ROWS else 0)
        left, right = columns(top, area.width * 9 // 20, None)
        if not under:  # many parameters may still leave room beside them
            spare = area.height - long
            right, under = rows(right, None, spare if spare >= _CHART_ROWS else 0)
        return {self._editor: left, self._kpis: right, self._chart: under}

    @property
    def main(self) -> Table[Parameter]:
        return self._editor.table

    def take(self, setting: Setting, instance: str | None) -> None:
        self._instance = instance
        self._editor.take(setting)
        self.on_setting_editor_changed()

    def show(self) -> None:
        results = self.results
        start = results.best_or_nearest
        self._editor.show(results.experiment.space, start.setting if start else {})
        setting = self._editor.setting
        self._instance = self._instance if self._instance in results.training else None
        job = self._job = self._job_with(setting) if setting else None
        self._obstacle = self._find_obstacle()
        real = results.outcome_of(job) if job and job.state == "done" else None
        if job and real and self._instance:
            real = Outcome(setting, [job], job.kpis)
        self._kpis.show_setting(setting, self._instance, real)
        self._show_chart()
        self.show_detail()

    def on_resize(self) -> None:
        self._show_chart()

    def on_table_moved(self) -> None:
        self._show_chart()

    def _show_chart(self) -> None:
        if self._chart in self.retile():
            self._chart.show_setting(self._editor.setting, self._editor.table.selected)

    def detail_title(self) -> str:
        return "This setting"

    def describe(self) -> list[Text]:
        job = self._job
        if self._editor.problem:
            return [plain(f"✗ {self._editor.problem}", BAD)]
        if job is not None:
            return [job_summary(self.results, job), plain(self._advice(job), QUIET)]
        if self._obstacle:
            return [plain(self._obstacle, NOTICE)] if self._editor.setting else []
        outside = self._kpis.outside
        warning = [plain(f"No job has gone this far in {', '.join(outside)}, so expect more error.", NOTICE)]
        return [*(warning if outside else []), plain("Not run yet. R runs it now.", QUIET)]

    def is_typing(self) -> bool:
        return self._editor.is_typing

    def footer_keys(self) -> list[Binding]:
        """A key stays bound while it is left out, so that it can say why."""
        refused = {"run": self._obstacle, "instance": not self.tuning.experiment.instances}
        return [it for it in super().footer_keys() if not refused.get(it.action)]

    def on_setting_editor_changed(self) -> None:
        self.show()
        self.post_message(Acted())  # for the footer

    def action_type(self) -> None:
        self._editor.start_typing()

    def action_scroll(self, steps: int) -> None:
        self._kpis.action_move(3 * steps)

    @operation
    async def action_take(self, whose: str) -> None:
        results = self.results
        if whose == "best" and not results.best:
            raise RusaError("No job meets every bound yet, so none is best.")
        settings = (
            [outcome.setting for outcome in results.best] if whose == "best" else [results.experiment.space.read({})]
        )
        at = settings.index(self._editor.setting) + 1 if self._editor.setting in settings else 0
        self.take(settings[at % len(settings)], self._instance)

    @operation
    async def action_instance(self) -> None:
        names = [instance.name for instance in self.tuning.experiment.instances.train]
        if not names:
            raise RusaError("This experiment lists no instances, so there is only one input to predict for.")
        chosen = await self.pick("Predict for", [_ALL, *names], self._instance or _ALL)
        self._instance = None if chosen == _ALL else chosen
        self.show()

    @operation
    async def action_run(self) -> None:
        if self._obstacle:
            raise RusaError(self._obstacle)
        self._editor.take(self._editor.setting)  # so that a new best job does not move the values
        await self.tuning.run_setting(self._editor.setting, instance=self._instance)

    def _job_with(self, setting: Setting) -> Job | None:
        """The one whose result stands or is to come, or else the latest that came to nothing."""
        jobs = [job for job in self.results.jobs_with(setting) if not job.excluded and job.state != "cancelled"]
        jobs = [job for job in jobs if self._instance in (None, job.instance)]
        return next((job for job in jobs if job.open or job.state == "done"), jobs[-1] if jobs else None)

    def _find_obstacle(self) -> str:
        setting, job = self._editor.setting, self._job
        if not setting:
            return self._editor.problem or "There is no parameter. Add one in Setup."
        if job and (job.active or job.state == "done"):
            return f"Job {job.id} has this setting, and is {job.state}. It is not run again."
        try:
            check_runnable(self.tuning.experiment, setting)
        except InputError as error:
            return f"It cannot be run. {error}"
        return ""

    def _advice(self, job: Job) -> str:
        if job.state == "done":
            return "It has been run, so it is not run again."
        if job.active or (job.open and job.urgent):
            return "Its real values appear here when it ends."
        return self._obstacle or ("R starts it now." if job.open else "R runs it anew.")

    def _forecast_frame(self) -> Frame:
        count = len(self._kpis.rows)
        scroll = plain(f"{count} KPIs: J and K scroll" if count >= self._kpis.room.height > 0 else "", QUIET)
        title = f"Prediction for {self._instance or _ALL}" if self.tuning.experiment.instances else "Prediction"
        waiting = plain("predicting…" if self._kpis.is_waiting else "", ACCENT)
        return Frame(title, waiting, plain(self._kpis.warning, NOTICE), scroll)
