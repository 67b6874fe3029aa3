"""Predict's table. A KPI is predicted when it comes into view, since each needs a model of its own."""

from collections.abc import Callable
from contextlib import suppress

from rich.text import Text

from rusa_tui.analysis.precision import describe_chance, round_interval, round_recorded
from rusa_tui.analysis.results import Outcome
from rusa_tui.analysis.trust import grade
from rusa_tui.driver.model.client import Estimate
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.ui.panes.pane import Pane, Refresher
from rusa_tui.ui.result_text import bounds_text, kpi_cell, numeric_kpis, value_text
from rusa_tui.ui.style import BAD, GOOD, NOTICE, QUIET, STRONG, plain
from rusa_tui.ui.widgets.table import Column, Table


class ForecastTable(Table[Kpi]):
    def __init__(self, pane: Pane) -> None:
        super().__init__(lambda kpi: kpi.name)
        self.has_cursor = self.can_focus = False
        self.outside: list[str] = []  # the setting's parameters that lie beyond what has been explored
        self._pane = pane
        self._refresher = Refresher(pane, self._ask_the_model)
        self._setting: Setting = {}
        self._instance: str | None = None
        self._real: Outcome | None = None
        self._question: tuple[object, ...] = ()
        self._estimates: dict[str, Estimate | None] = {}  # for the setting, though perhaps from before the latest job
        self._asked: set[str] = set()
        self._wanted: list[str] = []
        self._refusal = ""
        self._graded: object = None
        self.warning = ""  # where the first goal's model has not proved itself

    @property
    def is_waiting(self) -> bool:
        return bool(self._setting) and not self._estimates and not self._obstacle()

    def show_setting(self, setting: Setting, instance: str | None, real: Outcome | None) -> None:
        """`real` is what the setting gave, if it has been run."""
        results = self._pane.results
        if (setting, instance) != (self._setting, self._instance):
            self._estimates, self.outside = {}, []
        self._setting, self._instance, self._real = setting, instance, real
        if (question := (setting, instance, results.experiment, results.done)) != self._question:
            self._question, self._asked, self._wanted = question, set(), []
            self._refresher.request()
        self._show()

    def _obstacle(self) -> str:
        done = len(self._pane.results.done)  # the worker would say so too, but after a second of loading
        return f"Prediction needs 3 finished jobs; {done} so far." if done < 3 else self._refusal

    async def _ask_the_model(self) -> None:
        setting, instance, names, self._wanted = self._setting, self._instance, self._wanted, []
        if not setting or len(self._pane.results.done) < 3:
            return
        try:
            forecast, self._refusal = await self._pane.tuning.predictor.predict(setting, names, instance), ""
        except RusaError as error:
            self._refusal = str(error)
        else:
            if (setting, instance) == (self._setting, self._instance):
                self._estimates |= {name: self._rounded(name, forecast.kpis.get(name)) for name in names}
                self.outside = forecast.outside
        self._show()
        self._pane.show_detail()
        await self._grade_the_model()

    async def _grade_the_model(self) -> None:
        results = self._pane.results
        if not self._estimates or not results.goals or self._graded == (results.experiment, results.done):
            return
        self._graded, self.warning = (results.experiment, results.done), ""
        with suppress(RusaError):
            trust = await self._pane.tuning.predictor.trust(results.goals[0].name)
            if (quality := grade(trust.r2, trust.settings)).doubtful:
                self.warning = f"Model: {quality}. Do not rely on these."
        self.redraw()

    def _rounded(self, name: str, it: Estimate | None) -> Estimate | None:
        results = self._pane.results
        if it is None or name not in results.kpis:
            return None
        return Estimate(*round_interval(results, results.kpis[name], it.value, it.low, it.high), it.chance)

    def _show(self) -> None:
        obstacle, real = self._obstacle(), self._real
        results = self._pane.results
        usual = (
            results.baseline_on(self._instance) if self._instance else results.baseline.kpis if results.baseline else {}
        )
        kpis = [kpi.against(usual[kpi.name]) if kpi.name in usual else kpi for kpi in numeric_kpis(results)]
        rows = [kpi for kpi in kpis if not obstacle or (real and kpi.name in real.kpis)]
        advice = f"{obstacle} Press r to run the search, or R for this setting." if self._setting else ""
        self.show(self._columns(), rows, advice)

    def _columns(self) -> list[Column[Kpi]]:
        name: Column[Kpi] = Column("KPI", lambda kpi: plain(kpi.name, STRONG if kpi.chosen else ""))
        predicted = self._estimated("predicted", lambda kpi, it: kpi_cell(kpi, it.value))
        interval = self._estimated("90% interval", lambda kpi, it: plain(f"{kpi.show(it.low)} to {kpi.show(it.high)}"))
        bounds: Column[Kpi] = Column("bounds", bounds_text)
        if (real := self._real) is None:
            return [name, predicted, interval, bounds, self._estimated("chance to meet them", _chance)]

        def measured(kpi: Kpi) -> Text:
            return kpi_cell(kpi, value := real.kpis.get(kpi.name), value_text(real, kpi, value))

        def before(kpi: Kpi) -> Text:
            value = real.job.predicted.get(kpi.name)
            return Text() if value is None else kpi_cell(kpi, round_recorded(self._pane.results, kpi, value))

        return [
            name,
            Column("measured", measured, right=True),
            *([Column("predicted beforehand", before, right=True)] if real.job.predicted and not real.is_score else []),
            predicted,
            interval,
            bounds,
        ]

    def _estimated(self, title: str, text: Callable[[Kpi, Estimate], Text]) -> Column[Kpi]:
        def cell(kpi: Kpi) -> Text:
            if self._obstacle():
                return Text()
            if kpi.name not in self._asked:
                self._asked.add(kpi.name)
                self._wanted.append(kpi.name)
                self._refresher.request()
            if kpi.name not in self._estimates:
                return plain("…", QUIET)
            return text(kpi, estimate) if (estimate := self._estimates[kpi.name]) else Text()

        return Column(title, cell, right=True)


def _chance(kpi: Kpi, estimate: Estimate) -> Text:
    if (chance := estimate.chance) is None:
        return Text()
    return plain(describe_chance(chance), GOOD if chance >= 0.9 else NOTICE if chance >= 0.5 else BAD)
