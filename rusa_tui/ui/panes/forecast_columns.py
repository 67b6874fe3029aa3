"""The columns of Predict's table of KPIs."""

from collections.abc import Callable

from rich.text import Text

from rusa_tui.analysis.results import Outcome
from rusa_tui.driver.modeller import Estimate, Forecast
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.ui.look import BAD, GOOD, NOTICE, QUIET, STRONG, plain
from rusa_tui.ui.panes.cells import bounds_text
from rusa_tui.ui.widgets.table import Column


def forecast_columns(forecast: Forecast | None, is_current: bool, real: Outcome | None) -> list[Column[Kpi]]:
    """A forecast that is not current belongs to the setting before, so it only holds the rows' places."""

    def estimated(title: str, cell: Callable[[Kpi, Estimate], Text]) -> Column[Kpi]:
        def text(kpi: Kpi) -> Text:
            if forecast is None or kpi.name not in forecast.kpis:
                return Text()
            return cell(kpi, forecast.kpis[kpi.name].rounded()) if is_current else plain("… ", QUIET)

        return Column(title, text, right=True)

    name: Column[Kpi] = Column("KPI", lambda kpi: plain(kpi.name, STRONG if kpi.chosen else ""), most=18)
    predicted = estimated("predicted ", lambda kpi, it: _marked(kpi, it.value))
    interval = estimated("90% interval", lambda kpi, it: plain(f"{kpi.show(it.low)} – {kpi.show(it.high)}"))
    bounds: Column[Kpi] = Column("bounds", bounds_text)
    if real is None:
        return [name, predicted, interval, bounds, estimated("chance", _chance)]
    before = real.job.predicted
    return [
        name,
        Column("real ", lambda kpi: _marked(kpi, real.kpis.get(kpi.name)), right=True),
        *([Column("before ", lambda kpi: _marked(kpi, before.get(kpi.name)), right=True)] if before else []),
        predicted,
        interval,
        bounds,
    ]


def _marked(kpi: Kpi, value: float | None) -> Text:
    if value is None:
        return Text()
    return plain(f"{kpi.show(value)}!", BAD) if kpi.excess(value) else plain(f"{kpi.show(value)} ")


def _chance(kpi: Kpi, estimate: Estimate) -> Text:
    chance = estimate.chance
    if chance is None:
        return Text()
    shown = ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"  # a model is never certain
    return plain(shown, GOOD if chance >= 0.9 else NOTICE if chance >= 0.5 else BAD)
