"""What all panes share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from rich.text import Text
from textual.binding import BindingType
from textual.containers import Vertical
from textual.message import Message
from textual.screen import Screen
from textual.widget import Widget

from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.errors import RusaError
from rusa_tui.experiment.values import Setting
from rusa_tui.ui.look import QUIET, spread
from rusa_tui.ui.operations import operation
from rusa_tui.ui.widgets.lines import Line, Prose
from rusa_tui.ui.widgets.table import Table

Row = TypeVar("Row")


@dataclass
class PredictionWanted(Message):
    setting: Setting


class Pane(Vertical):
    """A body, a rule, and under it a few lines about what is selected."""

    MARKS: ClassVar[str] = ""  # for the help: what the pane's symbols mean

    def __init__(self, tuning: Tuning) -> None:
        super().__init__()
        self.tuning = tuning
        self.rule = Line(self._rule)
        self.detail = Prose(id="detail")

    @property
    def results(self) -> Results:
        return self.tuning.results

    @property
    def main(self) -> Widget:
        """What has the focus when the pane opens."""
        raise NotImplementedError

    def show(self) -> None:
        """The pane has opened, or the experiment has changed."""
        raise NotImplementedError

    def describe(self) -> list[Text]:
        """The lines under the rule."""
        return []

    def caption(self) -> Text:
        """What stands in the rule."""
        return Text()

    def position(self) -> Text:
        """What stands at the end of the rule."""
        return self.main.position() if isinstance(self.main, Table) else Text()

    def footer_keys(self) -> list[BindingType]:
        return list(self.BINDINGS)

    def is_typing(self) -> bool:
        return False

    def tick(self) -> None:
        """A second has passed while jobs run."""

    def show_detail(self) -> None:
        self.detail.show(*self.describe())
        self.rule.redraw()

    def on_table_moved(self) -> None:
        self.show_detail()

    async def ask(self, dialog: Screen[Any]) -> Any:
        return await self.app.push_screen_wait(dialog)

    def chosen(self, table: Table[Row], noun: str) -> Row:
        if table.selected is None:
            raise RusaError(f"There is no {noun} to act on.")
        return table.selected

    def _rule(self, width: int) -> Text:
        caption = self.caption()
        left = Text.assemble(("─", QUIET), " ", caption, " ") if caption else Text()
        return spread(left, self.position(), width, "─")


class Refresher:
    """Works out the answer to the latest question, one at a time, so that quick changes never starve it."""

    def __init__(self, pane: Pane, work: Callable[[], Any]) -> None:
        self._pane, self._work = pane, work
        self._is_wanted = self._is_busy = False

    def request(self) -> None:
        self._is_wanted = True
        if not self._is_busy:
            self._is_busy = True
            operation(self._run)(self._pane)

    async def _run(self, _pane: Pane) -> None:
        try:
            while self._is_wanted:
                self._is_wanted = False
                await self._work()
        finally:
            self._is_busy = False
