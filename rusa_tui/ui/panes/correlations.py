"""The matrix of the KPIs' correlations. A pair is worked out when it comes into view, between the keys."""

import asyncio
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.correlations import Correlation, correlation
from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.panes import charts
from rusa_tui.ui.panes.pane import Refresher, TablePane
from rusa_tui.ui.result_text import numeric_kpis
from rusa_tui.ui.style import BAD, GOOD, QUIET, bar, joined, labelled, plain
from rusa_tui.ui.widgets.chart import Figure
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column

_EMPTY = "Correlations need 3 finished jobs and two KPIs. Press r to run."
_STRONG, _WEAK = 0.7, 0.3
Pair = frozenset[str]


class Correlations(TablePane[str]):
    TITLE = "Correlations"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("m", "measure", "Correlate the values (Pearson), or their ranks (Spearman)", "values or ranks")
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "KPI", str)
        self.by_rank = False
        self._refresher = Refresher(self, self._work_out)
        self._done: object = None
        self._found: dict[Pair, Correlation | None] = {}
        self._fresh: set[Pair] = set()  # the others are from before the latest jobs
        self._wanted: set[Pair] = set()

    def show(self) -> None:
        results = self.results
        kpis = numeric_kpis(results)
        names = [kpi.name for kpi in kpis] if len(results.done) >= 3 and len(kpis) > 1 else []
        if results.done != self._done:
            self._done, self._fresh = results.done, set()
        numbers = {name: number for number, name in enumerate(names, start=1)}
        title = "by rank (Spearman)" if self.by_rank else "by value (Pearson)"
        labels: Column[str] = Column(title, lambda name: f"{numbers[name]:>2} {name}")
        self.table.show([labels, *(self._column(name, number) for name, number in numbers.items())], names, _EMPTY)
        self.show_detail()

    def action_measure(self) -> None:
        self.by_rank = not self.by_rank
        self.show()

    def describe(self) -> list[Text]:
        name, others = self.table.selected, self._partners()
        if not others:
            return [] if others is None else [plain(f"{name} never varies, or too few jobs gave it.", QUIET)]
        other, it = others[0]
        way = "rises" if self._value(it) >= 0 else "falls"
        numbers = f"Pearson {it.pearson:+.2f}, rank {it.rank:+.2f}, over {it.jobs} jobs"
        return [plain(f"{name} {way} most with {other}: {numbers}.")]

    def describe_fully(self) -> list[Text]:
        values = {other: self._value(it) for other, it in self._partners() or ()}
        bars = {other: joined([f"{value:+.2f}", bar(abs(value), 20)]) for other, value in values.items()}
        return [*self.describe(), Text(), *labelled(bars)]

    def detail_title(self) -> str:
        return self.table.selected or "Details"

    def detail_columns(self, width: int) -> int:
        matrix = 7 * len(self.table.rows) + max(18, *(len(name) + 3 for name in self.table.rows), 0) + 4
        return max(super().detail_columns(width), min(2 * width // 3, width - matrix))

    def figure(self) -> Figure | str:
        name, others, kpis = self.table.selected, self._partners(), self.results.kpis
        return charts.kpi_against_kpi(self.results, kpis[others[0][0]], kpis[name]) if name and others else ""

    def _partners(self) -> list[tuple[str, Correlation]] | None:
        """Of the selected KPI, the strongest first; None until all are worked out."""
        name = self.table.selected
        pairs = {other: frozenset([name, other]) for other in self.table.rows if name and other != name}
        awaited = [pair for pair in pairs.values() if not self._want(pair)]
        if awaited or not pairs:
            return None
        others = [(other, it) for other, pair in pairs.items() if (it := self._found[pair])]
        return sorted(others, key=lambda pair: -abs(self._value(pair[1])))

    def _want(self, pair: Pair) -> bool:
        """Whether there is an answer to show meanwhile."""
        if pair not in self._fresh:
            self._wanted.add(pair)
            self._refresher.request()
        return pair in self._found

    async def _work_out(self) -> None:
        while self._wanted:
            pair = self._wanted.pop()
            self._found[pair] = correlation(self.results, *sorted(pair))
            self._fresh.add(pair)
            await asyncio.sleep(0.002)
        self.table.reread()
        self.show_detail()

    def _value(self, found: Correlation) -> float:
        return found.rank if self.by_rank else found.pearson

    def _column(self, other: str, number: int) -> Column[str]:
        def cell(name: str) -> Text:
            pair = frozenset([name, other])
            if name == other or not self._want(pair):
                return plain("·" if name == other else "…", QUIET)
            if (found := self._found[pair]) is None:
                return plain("-", QUIET)
            value = self._value(found)
            strong = f"bold {GOOD if value > 0 else BAD}"
            return plain(f"{value:+.2f}", QUIET if abs(value) < _WEAK else "" if abs(value) < _STRONG else strong)

        return Column(str(number), cell, right=True, least=5)
