"""The matrix of the KPIs' correlations. A pair is worked out when it comes into view, between the keys."""

import asyncio

from rich.text import Text

from rusa_tui.analysis.correlations import Correlation, correlation
from rusa_tui.ui.panes.pane import Pane, Refresher
from rusa_tui.ui.style import BAD, GOOD, QUIET, plain
from rusa_tui.ui.widgets.table import Column, Table

_EMPTY = "Correlations need 3 finished jobs and two KPIs. Press r to run."
_STRONG, _WEAK = 0.7, 0.3
Pair = frozenset[str]


class CorrelationTable(Table[str]):
    def __init__(self, pane: Pane) -> None:
        super().__init__(str)
        self.by_rank = False
        self._pane = pane
        self._refresher = Refresher(pane, self._work_out)
        self._done: object = None
        self._found: dict[Pair, Correlation | None] = {}
        self._fresh: set[Pair] = set()  # the others are from before the latest jobs
        self._wanted: set[Pair] = set()

    def show_results(self) -> None:
        results = self._pane.results
        names = list(results.kpis) if len(results.done) >= 3 and len(results.kpis) > 1 else []
        if results.done != self._done:
            self._done, self._fresh = results.done, set()
        numbers = {name: number for number, name in enumerate(names, start=1)}
        title = "by rank (Spearman)" if self.by_rank else "Pearson"
        labels: Column[str] = Column(title, lambda name: f"{numbers[name]:>2} {name}", most=28)
        self.show([labels, *(self._column(name, number) for name, number in numbers.items())], names, _EMPTY)

    def describe(self) -> list[Text]:
        name = self.selected
        pairs = {other: frozenset([name, other]) for other in self.rows if name and other != name}
        awaited = [pair for pair in pairs.values() if not self._want(pair)]
        if awaited or not pairs:
            return []
        others = [(it, other) for other, pair in pairs.items() if (it := self._found[pair])]
        if not others:
            return [plain(f"{name} never varies, or too few jobs gave it.", QUIET)]
        it, other = max(others, key=lambda pair: abs(self._value(pair[0])))
        way = "rises" if self._value(it) >= 0 else "falls"
        figures = f"Pearson {it.pearson:+.2f}, rank {it.rank:+.2f}, over {it.jobs} jobs"
        return [plain(f"{name} {way} most with {other}: {figures}.")]

    def _want(self, pair: Pair) -> bool:
        """Whether there is an answer to show meanwhile."""
        if pair not in self._fresh:
            self._wanted.add(pair)
            self._refresher.request()
        return pair in self._found

    async def _work_out(self) -> None:
        while self._wanted:
            pair = self._wanted.pop()
            self._found[pair] = correlation(self._pane.results, *sorted(pair))
            self._fresh.add(pair)
            await asyncio.sleep(0.002)
        self.reread()
        self._pane.show_detail()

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
