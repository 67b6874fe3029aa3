"""Pane 7: how much each parameter matters, a KPI along one, and how the KPIs move together."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal

from rusa_tui.analysis.results import Outcome
from rusa_tui.analysis.trust import grade, unvaried
from rusa_tui.driver.model.client import Estimate, Trust
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import Value
from rusa_tui.formats.wording import counted
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.correlation_table import CorrelationTable
from rusa_tui.ui.panes.figures import bound_lines, coordinate, kpi_axis, parameter_axis
from rusa_tui.ui.panes.pane import Refresher
from rusa_tui.ui.panes.views import ViewsPane
from rusa_tui.ui.style import ACCENT, GOOD, NOTICE, QUIET, bar, plain
from rusa_tui.ui.widgets.chart import Chart, Figure, Series
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column, Table


@dataclass
class _Findings:
    """What the model of one KPI has said."""

    kpi: Kpi
    around: Outcome
    importance: dict[str, float]
    trust: Trust
    unvaried: list[str]
    curves: dict[str, list[tuple[Value, Estimate]] | str] = field(default_factory=dict)


class Effects(ViewsPane):
    VIEWS = ("parameters", "correlations")
    BINDINGS: ClassVar[list[BindingType]] = [
        key("tab,v,shift+tab", "turn(1)", "Turn between the parameters and the correlations", "next view"),
        key("y", "kpi", "Parameters: choose the KPI", "KPI"),
        key("m", "measure", "Correlations: Pearson's, or by rank", "Pearson/rank"),
    ]
    MARKS = " matters: the parameter's share of the model's variation across the ranges"

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._table: Table[Parameter] = Table(lambda parameter: parameter.name, id="importance")
        self._chart = Chart()
        self._chart.can_focus = False
        self._parameters = Horizontal(self._table, self._chart)
        self._correlations = CorrelationTable(self)
        self._refresher = Refresher(self, self._ask_the_model)
        self._kpi_name: str | None = None
        self._findings: _Findings | None = None
        self._asked: tuple[object, ...] = ()
        self._refusal = ""

    def compose(self) -> ComposeResult:
        yield from (self._parameters, self._correlations, self.rule, self.detail)

    @property
    def main(self) -> Table[Any]:
        return self._table if self.view == "parameters" else self._correlations

    def show(self) -> None:
        self._parameters.display = self.view == "parameters"
        self._correlations.display = not self._parameters.display
        if self._parameters.display:
            self._refresher.request()
            self._show_findings()
        else:
            self._correlations.show_results()
            self.show_detail()

    def describe(self) -> list[Text]:
        if self.view != "parameters":
            return self._correlations.describe()
        if (findings := self._current()) is None:
            return []
        if not any(findings.importance.values()):
            return [plain(f"{findings.kpi.name} is the same in every job, so no parameter matters to it.")]
        trust = findings.trust
        settings = counted(trust.settings, "setting")
        fit = f"{settings}, each predicted from the rest: R² {trust.r2:.2f}, {trust.coverage:.0%} in band."
        held = f"The other parameters stay as in job {findings.around.job.id}."
        quality = grade(trust.r2, trust.settings)
        return [plain(fit), plain(f"Model: {quality}. {held}", NOTICE if quality.doubtful else QUIET)]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != ("measure" if self.view == "parameters" else "kpi")

    def on_table_moved(self) -> None:
        if self.view == "parameters":
            self.show()

    @operation
    async def action_kpi(self) -> None:
        kpi = self._kpi()
        self._kpi_name = await self.pick("KPI", list(self.results.kpis), kpi.name if kpi else None)
        self.show()

    def action_measure(self) -> None:
        self._correlations.by_rank = not self._correlations.by_rank
        self.show()

    def _kpi(self) -> Kpi | None:
        kpis = self.results.kpis
        return kpis.get(self._kpi_name or "") or next(iter(kpis.values()), None)

    def _current(self) -> _Findings | None:
        return self._findings if self._findings and self._findings.kpi == self._kpi() else None

    async def _ask_the_model(self) -> None:
        results, kpi, predictor = self.results, self._kpi(), self.tuning.predictor
        around = results.best_or_nearest or next(iter(results.outcomes.values()), None)
        question = (kpi, results.experiment, results.done)
        if question != self._asked:
            self._asked, self._refusal = question, ""
            try:
                if kpi is None or len(results.done) < 3:
                    raise RusaError(f"Effects need 3 finished jobs; {len(results.done)} so far. Press r to run.")
                if around is None:
                    raise RusaError("Effects need a job within today's ranges and rules. Press r to run.")
                importance, trust = await predictor.importance(kpi.name), await predictor.trust(kpi.name)
                findings = _Findings(kpi, around, importance, trust, unvaried(results))
                if (parameter := self._table.selected) is not None:
                    await self._ask_for_curve(findings, parameter)
                self._findings = findings
            except RusaError as error:
                self._findings, self._refusal = None, str(error)
            self._show_findings()
        if self._findings and (parameter := self._table.selected) and parameter.name not in self._findings.curves:
            await self._ask_for_curve(self._findings, parameter)
            self._show_findings()

    async def _ask_for_curve(self, findings: _Findings, parameter: Parameter) -> None:
        name, setting = parameter.name, findings.around.setting
        if parameter.when and name not in setting:
            findings.curves[name] = (
                f"{name} is off in job {findings.around.job.id}. It acts when {parameter.when.text}."
            )
            return
        if name in findings.unvaried:
            findings.curves[name] = f"No job has varied {name}, so its effect is unknown."
            return
        try:
            findings.curves[name] = await self.tuning.predictor.effect(findings.kpi.name, name, setting)
        except RusaError as error:
            findings.curves[name] = str(error)

    def _show_findings(self) -> None:
        findings = self._current()
        shares = findings.importance if findings else {}
        parameters = [p for p in self.tuning.experiment.space.tuned if p.name in shares]
        length = 6 if self.app.size.width < 120 else 18

        def share(parameter: Parameter) -> Text:
            if findings and parameter.name in findings.unvaried:
                return plain("unknown", QUIET)
            return bar(shares[parameter.name], length) + f" {shares[parameter.name]:>4.0%}"

        columns: list[Column[Parameter]] = [
            Column("parameter", lambda p: p.name, most=18),
            Column("matters", share, right=True),
        ]
        self._table.show(
            columns, sorted(parameters, key=lambda p: -shares[p.name]), self._refusal or "Fitting a model…"
        )
        parameter = self._table.selected
        self._chart.show(_curve_figure(findings, parameter) if findings and parameter else "")
        self.show_detail()


def _curve_figure(findings: _Findings, parameter: Parameter) -> Figure | str:
    curve, kpi, around = findings.curves.get(parameter.name, "…"), findings.kpi, findings.around
    if isinstance(curve, str):
        return curve
    points = [(x, it) for value, it in curve if (x := coordinate(parameter, value)) is not None]
    means = [(x, it.value) for x, it in points]
    if parameter.numeric:
        band = [Series("90%", [(x, y) for x, it in points for y in (it.low, it.high)], QUIET, "░", "band")]
        mean = Series("model", means, f"bold {ACCENT}", kind="line")
    else:
        band = [Series("" if x else "90%", [(x, it.low), (x, it.high)], QUIET, "░", "line") for x, it in points]
        mean = Series("model", means, f"bold {ACCENT}", "•")
    x, y = coordinate(parameter, around.setting.get(parameter.name)), around.kpis.get(kpi.name)
    job = Series(f"job {around.job.id}", [] if x is None or y is None else [(x, y)], f"bold {GOOD}", "★")
    return Figure(parameter_axis(parameter), kpi_axis(kpi), [*band, *bound_lines(kpi), mean, job])
