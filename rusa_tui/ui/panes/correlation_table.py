"""The matrix of the KPIs' correlations."""

from functools import cache

from rich.text import Text

from rusa_tui.analysis.correlations import Correlation, correlation
from rusa_tui.analysis.results import Results
from rusa_tui.ui.look import BAD, GOOD, QUIET, plain
from rusa_tui.ui.widgets.table import Column, Table

_EMPTY = "Correlations need 3 finished jobs and two KPIs. Press r to run."
_STRONG, _WEAK = 0.7, 0.3


class CorrelationTable(Table[str]):
    def __init__(self) -> None:
        super().__init__(str)
        self.by_rank = False
        self._done: object = None

    def show_results(self, results: Results) -> None:
        names = list(results.kpis) if len(results.done) >= 3 and len(results.kpis) > 1 else []
        if results.done != self._done:
            self._done = results.done
            self._between = cache(lambda first, second: correlation(results, first, second))
        numbers = {name: number for number, name in enumerate(names, start=1)}
        title = "by rank (Spearman)" if self.by_rank else "Pearson"
        labels: Column[str] = Column(title, lambda name: f"{numbers[name]:>2} {name}", most=28)
        self.show([labels, *(self._column(name, number) for name, number in numbers.items())], names, _EMPTY)

    def describe(self) -> list[Text]:
        name = self.selected
        if name is None:
            return []
        others = [(it, other) for other in self.rows[:40] if other != name and (it := self._of(name, other))]
        if not others:
            return [plain(f"{name} never varies, or too few jobs gave it.", QUIET)]
        it, other = max(others, key=lambda pair: abs(self._value(pair[0])))
        way = "rises" if self._value(it) >= 0 else "falls"
        return [
            plain(
                f"{name} {way} most with {other}: Pearson {it.pearson:+.2f}, rank {it.rank:+.2f}, over {it.jobs} jobs."
            )
        ]

    def _of(self, first: str, second: str) -> Correlation | None:
        return self._between(*sorted([first, second]))

    def _value(self, found: Correlation) -> float:
        return found.rank if self.by_rank else found.pearson

    def _column(self, other: str, number: int) -> Column[str]:
        def cell(name: str) -> Text:
            found = None if name == other else self._of(name, other)
            if found is None:
                return plain("·" if name == other else "-", QUIET)
            value = self._value(found)
            style = (
                QUIET if abs(value) < _WEAK else "" if abs(value) < _STRONG else f"bold {GOOD if value > 0 else BAD}"
            )
            return plain(f"{value:+.2f}", style)

        return Column(str(number), cell, right=True, least=5)
