"""Two jobs side by side."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from rusa_tui.analysis.gain import gain
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.result_text import aim_text, kpi_cell
from rusa_tui.ui.style import BAD, GOOD, QUIET, STRONG, plain
from rusa_tui.ui.widgets.table import Column, Table

Row = Kpi | Parameter | None  # None is the empty line between them


class Comparison(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,enter", "close")]

    def __init__(self, results: Results, outcome: Outcome, other: Outcome) -> None:
        self._results, self._outcome, self._other = results, outcome, other
        super().__init__(f"{self._title(outcome).capitalize()} against {self._title(other)}, not validated")
        self.add_class("whole")

    def body(self) -> ComposeResult:
        outcome, other = self._outcome, self._other
        kpis = [kpi for name, kpi in self._results.kpis.items() if name in outcome.kpis or name in other.kpis]
        columns: list[Column[Row]] = [
            Column(
                "", lambda row: plain(row.name, STRONG if isinstance(row, Kpi) and row.chosen else "") if row else ""
            ),
            Column(self._title(outcome), lambda row: _cell(row, outcome), right=True),
            Column(self._title(other), lambda row: _cell(row, other), right=True),
            Column("change", self._change, right=True),
            Column("aim", lambda row: aim_text(row) if isinstance(row, Kpi) else ""),
        ]
        table: Table[Row] = Table(id)
        table.has_cursor = False
        table.show(columns, [*kpis, None, *self._results.experiment.space])
        yield table

    def _title(self, outcome: Outcome) -> str:
        name = "baseline" if outcome is self._results.baseline else f"job {outcome.job.id}"
        return f"{name} ({runs})" if (runs := outcome.describe_runs()) else name

    def _is_like_for_like(self) -> bool:
        """Two scores are, and two jobs on one instance. A validation job and a score are not."""
        ours, theirs = self._outcome, self._other
        return ours.is_score == theirs.is_score and (ours.is_score or ours.job.instance == theirs.job.instance)

    def _change(self, row: Row) -> Text:
        if isinstance(row, Parameter):
            is_same = self._outcome.setting.get(row.name) == self._other.setting.get(row.name)
            return plain("same", QUIET) if is_same else plain("differs")
        change = gain(self._outcome, self._other, row.name) if row and self._is_like_for_like() else None
        if row is None or change is None:
            return Text()
        if not change.change:
            return plain("same", QUIET)
        return plain(change.describe(row), "" if not row.goal else GOOD if change.change * row.sign < 0 else BAD)


def _cell(row: Row, outcome: Outcome) -> Text:
    if isinstance(row, Parameter):
        return plain(f"{row.show(outcome.setting.get(row.name))}")
    return kpi_cell(row, outcome.kpis.get(row.name)) if row else Text()
