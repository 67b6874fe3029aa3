"""The panes that are one plot: progress, anything against anything, a job's solutions, and the model's accuracy."""

from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.job_sheet import job_lines
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import charts
from rusa_tui.ui.panes.pane import Pane
from rusa_tui.ui.result_text import job_summary, setting_text
from rusa_tui.ui.style import ACCENT, plain
from rusa_tui.ui.widgets.chart import Chart, Figure, Point
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key

_SELECT: list[BindingType] = [
    key("right,l", "job(1)", "Select another job in the plot", "select a job", key_display="←→"),
    Binding("left,h", "job(-1)"),
]
_CHOOSE = key("y", "y", "Choose the KPI that is plotted", "choose the KPI")


class Plot(Pane):
    """A pane that is one chart. Subclasses write `_figure_of`, or `_draw` if they have no KPI to choose."""

    HEADING: ClassVar[str] = ""
    HAS_DETAILS_BESIDE = True

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._chart = Chart()
        self._chart.frame = lambda: Frame(self.HEADING, style=ACCENT)
        self._y: str | None = None
        self._job: Job | None = None  # the one that the details are of

    @property
    def main(self) -> Chart:
        return self._chart

    def show(self) -> None:
        self._job = None
        self._chart.show(self._draw())
        self.show_detail()

    def detail_title(self) -> str:
        return f"Job {self._job.id}" if self._job else "Details"

    def detail_rows(self, width: int) -> int:
        return 3 if self.describe() else 0

    def describe(self) -> list[Text]:
        results, job = self.results, self._job
        return [job_summary(results, job), setting_text(results, job)] if job else []

    def describe_fully(self) -> list[Text]:
        return job_lines(self.results, self._job) if self._job else []

    @operation
    async def action_y(self) -> None:
        self._y = await self.pick("Up the side", self._y_names(), self._y_name())
        self.show()

    def _draw(self) -> Figure | str:
        if not self.results.done:
            return "No job has finished yet." + ("" if self.results.open else " Press r to start the run.")
        name = self._y_name()
        return "There is no goal yet. Press n to pick one." if name is None else self._figure_of(name)

    def _figure_of(self, name: str) -> Figure | str:
        raise NotImplementedError

    def _y_names(self) -> list[str]:
        return [kpi.name for kpi in self.results.goals]

    def _y_name(self) -> str | None:
        names = self._y_names()
        return self._y if self._y in names else next(iter(names), None)


class Progress(Plot):
    TITLE, HEADING = "Progress", "How the goal has improved, job by job"
    BINDINGS: ClassVar[list[BindingType]] = [_CHOOSE]

    def _figure_of(self, name: str) -> Figure | str:
        results, goal = self.results, self.results.kpis[name]
        self._job = results.best_for(goal).job if results.best else None
        return charts.progress_figure(results, goal)


class TradeOffs(Plot):
    TITLE, HEADING = "Trade-offs", "One KPI or parameter against another"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("x", "x", "Choose the KPI or parameter along the bottom", "bottom axis"),
        key("y", "y", "Choose the KPI or parameter up the side", "side axis"),
        *_SELECT,
        key("U", "use", "Use the selected job's setting", "use this"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._x: str | None = None
        self._points: list[tuple[Point, Job]] = []
        self._figure: Figure | str = ""
        self._selected: int | None = None

    @operation
    async def action_x(self) -> None:
        self._x = await self.pick("Along the bottom", self._y_names(), self._x_name())
        self.show()

    @operation
    async def action_use(self) -> None:
        from rusa_tui.ui.dialogs.ready import use_job

        await use_job(self.app, self.tuning, self._job)

    def action_job(self, steps: int) -> None:
        if self._job:
            self._selected = _next([job.id for _, job in self._points], self._job.id, steps)
            self._chart.show(self._with_selection())
            self.show_detail()

    def _figure_of(self, name: str) -> Figure | str:
        known = charts.quantities(self.results)
        x, y = known[self._x_name()], known[name]
        self._points = charts.scatter_points(self.results, x, y)
        self._figure = charts.scatter_figure(self.results, x, y, self._points)
        return self._with_selection()

    def _with_selection(self) -> Figure | str:
        if isinstance(self._figure, str):
            return self._figure
        wanted = self._selected or next((outcome.job.id for outcome in self.results.best), None)
        point, self._job = next((it for it in self._points if it[1].id == wanted), self._points[0])
        return replace(self._figure, selected=point)

    def _y_names(self) -> list[str]:
        return list(charts.quantities(self.results))

    def _x_name(self) -> str:
        """At first the second goal, or a bounded KPI, or a parameter."""
        experiment, known = self.tuning.experiment, self._y_names()
        likely = [self._x, *(kpi.name for kpi in experiment.chosen[1:]), *(p.name for p in experiment.space.tuned)]
        return next((name for name in likely if name is not None and name in known), known[-1])


class Solutions(Plot):
    TITLE, HEADING = "Solutions", "A job's cost as it ran, beside the baseline's"
    BINDINGS: ClassVar[list[BindingType]] = _SELECT

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._selected = 0

    def action_job(self, steps: int) -> None:
        if self._job:
            self._selected = _next(list(self._followed()), self._job.id, steps)
            self.show()

    def _followed(self) -> dict[int, Job]:
        return {job.id: job for job in map(self.tuning.status.live, self.results.jobs) if job.costs}

    def _draw(self) -> Figure | str:
        if not (jobs := self._followed()):
            if self.tuning.experiment.job.progress:
                return "No job has reported a solution yet."
            return "RUSA must know which lines of the log report a solution. In Setup, press c and fill in progress."
        running = next((job for job in jobs.values() if job.active), None)
        self._job = jobs.get(self._selected) or running or jobs[max(jobs)]
        return charts.cost_figure(self.results, self._job)


class Accuracy(Plot):
    TITLE, HEADING = "Accuracy", "How far the predictions missed, batch by batch"
    HAS_DETAILS_BESIDE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        _CHOOSE,
        key(
            "m",
            "measure",
            "Measure each miss against its result, or against the range of all results",
            "share of result or range",
        ),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._of_range = False

    def describe(self) -> list[Text]:
        whole = "the range of all results" if self._of_range else "that result"
        return [plain(f"A miss is a job's result less what was predicted before it ran, as a share of {whole}.")]

    def action_measure(self) -> None:
        self._of_range = not self._of_range
        self.show()

    def _y_names(self) -> list[str]:
        return [kpi.name for kpi in self.results.chosen]

    def _figure_of(self, name: str) -> Figure | str:
        return charts.error_figure(self.results, self.results.kpis[name], of_range=self._of_range)


def _next(ids: list[int], current: int, steps: int) -> int:
    return ids[(ids.index(current) + steps) % len(ids)] if current in ids else current
