"""Pane 6: progress, anything against anything, a job's cost over its run, and the prediction error."""

from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import setting_text, verdict
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import figures
from rusa_tui.ui.panes.views import ViewsPane
from rusa_tui.ui.style import QUIET, plain
from rusa_tui.ui.widgets.chart import Chart, Figure, Point
from rusa_tui.ui.widgets.keys import key

_ACTIONS = {
    "progress": ("y",),
    "scatter": ("x", "y", "job"),
    "run time": ("job",),
    "prediction error": ("y", "measure"),
}


class Plots(ViewsPane):
    VIEWS = tuple(_ACTIONS)
    BINDINGS: ClassVar[list[BindingType]] = [
        key("tab,v", "turn(1)", "Show the next plot", "next plot"),
        key("shift+tab", "turn(-1)", "Show the plot before"),
        key("x", "x", "Scatter: choose the KPI or parameter along the bottom", "x axis"),
        key("y", "y", "Choose what goes up the side", "y axis"),
        key("right,l", "job(1)", "Scatter and run time: select a job", "job", key_display="←→"),
        Binding("left,h", "job(-1)"),
        key("m", "measure", "Prediction error: over each result, or over their range", "measure"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._chart = Chart()
        self._x: str | None = None
        self._y: dict[str, str | None] = {}  # by view
        self._selected: dict[str, int] = {}  # a job, by view
        self._of_range = False
        self._figure: Figure | str = ""
        self._points: list[tuple[Point, Job]] = []
        self._job: Job | None = None

    def compose(self) -> ComposeResult:
        yield from (self._chart, self.rule, self.detail)

    @property
    def main(self) -> Chart:
        return self._chart

    def show(self) -> None:
        self._points, self._job = [], None
        self._figure = self._draw()
        self._show_selection()

    def describe(self) -> list[Text]:
        results = self.results
        job = self._job or (results.best[0].job if self.view == "progress" and len(results.best) == 1 else None)
        if job is not None:
            return [verdict(results, job), setting_text(results.experiment.space, results.setting(job))]
        if self.view != "prediction error":
            return []
        over = "the range of all results" if self._of_range else "its result"
        return [plain(f"Each job's result against what was predicted before it ran, as a share of {over}.", QUIET)]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action == "turn" or action in _ACTIONS[self.view]

    @operation
    async def action_x(self) -> None:
        self._x = await self.pick("Along the bottom", list(figures.quantities(self.results)), self._x_name())
        self.show()

    @operation
    async def action_y(self) -> None:
        self._y[self.view] = await self.pick("Up the side", self._y_names(), self._y_name())
        self.show()

    def action_job(self, steps: int) -> None:
        ids = [job.id for job in (self._followed() if self.view == "run time" else [job for _, job in self._points])]
        if self._job and self._job.id in ids:
            self._selected[self.view] = ids[(ids.index(self._job.id) + steps) % len(ids)]
            if self.view == "run time":
                self._figure = self._cost_figure()
            self._show_selection()

    def action_measure(self) -> None:
        self._of_range = not self._of_range
        self.show()

    def _draw(self) -> Figure | str:
        results, name = self.results, self._y_name()
        if self.view == "run time":
            return self._cost_figure()
        if not results.done:
            return "No job has finished yet." + ("" if results.open else " Press r to start the run.")
        if name is None:
            return "There is no goal yet. Pick one in pane 2."
        if self.view == "progress":
            return figures.progress_figure(results, results.kpis[name])
        if self.view == "prediction error":
            return figures.error_figure(results, results.kpis[name], of_range=self._of_range)
        known = figures.quantities(results)
        x, y = known[self._x_name()], known[name]
        self._points = figures.scatter_points(results, x, y)
        return figures.scatter_figure(results, x, y, self._points)

    def _show_selection(self) -> None:
        figure = self._figure
        if self._points and isinstance(figure, Figure):
            wanted = self._selected.get(self.view) or next((outcome.job.id for outcome in self.results.best), None)
            point, self._job = next((it for it in self._points if it[1].id == wanted), self._points[0])
            figure = replace(figure, selected=point)
        self._chart.show(figure)
        self.show_detail()

    def _followed(self) -> list[Job]:
        return [job for job in map(self.tuning.status.live, self.results.jobs) if job.costs]

    def _cost_figure(self) -> Figure | str:
        jobs = {job.id: job for job in self._followed()}
        if not jobs:
            has_pattern = self.tuning.experiment.job.progress
            return (
                "No job has reported a solution yet." if has_pattern else "Give the job a progress pattern (3, then c)."
            )
        running = next((job for job in jobs.values() if job.active), None)
        self._job = jobs.get(self._selected.get(self.view, 0)) or running or jobs[max(jobs)]
        return figures.cost_figure(self.results, self._job)

    def _y_names(self) -> list[str]:
        results = self.results
        if self.view == "scatter":
            return list(figures.quantities(results))
        return [kpi.name for kpi in (results.goals if self.view == "progress" else results.chosen)]

    def _y_name(self) -> str | None:
        names = self._y_names()
        return self._y[self.view] if self._y.get(self.view) in names else next(iter(names), None)

    def _x_name(self) -> str:
        """At first the second goal, or a bounded KPI, or a parameter."""
        experiment, known = self.tuning.experiment, figures.quantities(self.results)
        likely = [self._x, *(kpi.name for kpi in experiment.chosen[1:]), *(p.name for p in experiment.space.tuned)]
        return next((name for name in likely if name is not None and name in known), list(known)[-1])
