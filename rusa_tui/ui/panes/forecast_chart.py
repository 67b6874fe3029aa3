"""Predict's picture: the first goal along the selected parameter, with the others as they are typed."""

from rusa_tui.analysis.trust import unvaried
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.ui.panes.charts import coordinate, effect_figure
from rusa_tui.ui.panes.pane import Pane, Refresher
from rusa_tui.ui.style import GOOD
from rusa_tui.ui.widgets.chart import Chart, Figure, Series
from rusa_tui.ui.widgets.frame import Frame


class ForecastChart(Chart, can_focus=False):
    def __init__(self, pane: Pane) -> None:
        super().__init__()
        self.frame = self._frame
        self._pane = pane
        self._refresher = Refresher(pane, self._ask_the_model)
        self._setting: Setting = {}
        self._parameter: Parameter | None = None
        self._question: tuple[object, ...] = ()

    def show_setting(self, setting: Setting, parameter: Parameter | None) -> None:
        results = self._pane.results
        if (question := (parameter, setting, results.experiment, results.done)) != self._question:
            is_other = question[:2] != self._question[:2]
            self._question, self._setting, self._parameter = question, setting, parameter
            self._refresher.request()
            if is_other:
                self.show("predicting…")

    def _frame(self) -> Frame:
        over = ", over all instances" if self._pane.results.experiment.instances else ""
        return Frame(f"If only {self._parameter.name} changes{over}" if self._parameter else "Effect")

    async def _ask_the_model(self) -> None:
        asked = self._question[:2]
        figure = await self._figure_along(self._parameter, self._setting)
        if asked == self._question[:2]:
            self.show(figure)

    async def _figure_along(self, parameter: Parameter | None, setting: Setting) -> Figure | str:
        results = self._pane.results
        if parameter is None or not setting or not results.goals or len(results.done) < 3:
            return "The goal along the selected parameter appears here, once there is a prediction."
        if parameter.name not in setting:
            return f"{parameter.name} is off in this setting."
        if parameter.name in unvaried(results):
            return f"No job has varied {parameter.name}, so its effect is unknown."
        goal = results.goals[0]
        try:
            curve = await self._pane.tuning.predictor.effect(goal.name, parameter.name, setting)
            forecast = await self._pane.tuning.predictor.predict(setting, [goal.name])
        except RusaError as error:
            return str(error)
        x, estimate = coordinate(parameter, setting[parameter.name]), forecast.kpis.get(goal.name)
        points = [] if x is None or estimate is None else [(x, estimate.value)]
        return effect_figure(parameter, goal, curve, Series("this setting", points, f"bold {GOOD}", "●"))
