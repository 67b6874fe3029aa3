"""The pane of how much each parameter matters to a KPI, and of that KPI along one of them."""

from dataclasses import dataclass, field
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.geometry import Region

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
from rusa_tui.ui.panes.charts import coordinate, effect_figure
from rusa_tui.ui.panes.pane import WIDE, Pane, Refresher
from rusa_tui.ui.result_text import numeric_kpis
from rusa_tui.ui.style import ACCENT, GOOD, NOTICE, QUIET, bar, plain
from rusa_tui.ui.widgets.chart import Chart, Figure, Series
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column, Table
from rusa_tui.ui.widgets.tiles import Places, columns


@dataclass
class _Findings:
    """What the model of one KPI has said."""

    kpi: Kpi
    around: Outcome
    importance: dict[str, float]
    trust: Trust
    unvaried: list[str]
    curves: dict[str, list[tuple[Value, Estimate]] | str] = field(default_factory=dict)


class Effects(Pane):
    TITLE = "Effects"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "kpi", "Choose the KPI whose effects are shown", "choose the KPI")
    ]
    MARKS = " A parameter's importance is its share of how much the predicted KPI varies across the ranges."

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._table: Table[Parameter] = Table(lambda parameter: parameter.name)
        self._table.frame = lambda: Frame("Importance", position=self._table.position(), style=ACCENT)
        self._chart = Chart()
        self._chart.frame = lambda: Frame(f"Effect of {it.name}" if (it := self._table.selected) else "Effect")
        self._chart.can_focus = False
        self._refresher = Refresher(self, self._ask_the_model)
        self._kpi_name: str | None = None
        self._findings: _Findings | None = None
        self._asked: tuple[object, ...] = ()
        self._refusal = ""

    def compose(self) -> ComposeResult:
        yield from (self._table, self._chart)

    def place(self, area: Region) -> Places:
        longest = max((len(parameter.name) for parameter in self.tuning.experiment.space.tuned), default=0)
        left, right = columns(area, min(max(longest, 8) + self._bar_length() + 11, area.width // 2), None)
        return {self._table: left, self._chart: right}

    @property
    def main(self) -> Table[Parameter]:
        return self._table

    def show(self) -> None:
        self._refresher.request()
        self._show_findings()
        self.retile()

    def detail_title(self) -> str:
        return "How far to trust this"

    def describe(self) -> list[Text]:
        if (findings := self._current()) is None:
            return []
        if not any(findings.importance.values()):
            return [plain(f"{findings.kpi.name} is the same in every job, so no parameter matters to it.")]
        trust = findings.trust
        quality = grade(trust.r2, trust.settings)
        fit = f"Model: {quality}. Cross-validated R² {trust.r2:.2f} ({counted(trust.settings, 'setting')})."
        held = f"In the curve, the other parameters stay as in job {findings.around.job.id}."
        return [plain(fit, NOTICE if quality.doubtful else ""), plain(held, QUIET)]

    def on_table_moved(self) -> None:
        self.show()

    @operation
    async def action_kpi(self) -> None:
        kpi = self._kpi()
        self._kpi_name = await self.pick(
            "KPI", [it.name for it in numeric_kpis(self.results)], kpi.name if kpi else None
        )
        self.show()

    def _bar_length(self) -> int:
        return 6 if self.app.size.width < WIDE else 20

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
        length = self._bar_length()

        def share(parameter: Parameter) -> Text:
            if findings and parameter.name in findings.unvaried:
                return plain("unknown", QUIET)
            return bar(shares[parameter.name], length) + f" {shares[parameter.name]:>4.0%}"

        ranked = sorted(parameters, key=lambda p: -shares[p.name])
        self._table.show([Column("", lambda p: p.name), Column("", share, right=True)], ranked)
        parameter = self._table.selected
        waiting = self._refusal or "Fitting a model…"
        self._chart.show(_curve_figure(findings, parameter) if findings and parameter else waiting)
        self.show_detail()


def _curve_figure(findings: _Findings, parameter: Parameter) -> Figure | str:
    curve, kpi, around = findings.curves.get(parameter.name, "…"), findings.kpi, findings.around
    if isinstance(curve, str):
        return curve
    x, y = coordinate(parameter, around.setting.get(parameter.name)), around.kpis.get(kpi.name)
    job = Series(f"job {around.job.id}", [] if x is None or y is None else [(x, y)], f"bold {GOOD}", "★")
    return effect_figure(parameter, kpi, curve, job)
