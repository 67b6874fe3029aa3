"""What all panes share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.message import Message
from textual.screen import Screen
from textual.widget import Widget

from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.ui.operations import operation
from rusa_tui.ui.style import QUIET, justified
from rusa_tui.ui.widgets.keys import explained
from rusa_tui.ui.widgets.lines import Line, Prose
from rusa_tui.ui.widgets.table import Table

Row = TypeVar("Row")


@dataclass
class PredictionWanted(Message):
    setting: Setting


class Pane(Vertical):
    """A body, a rule, and under it a few lines about what is selected."""

    MARKS: ClassVar[str] = ""  # for the help: what the pane's symbols mean
    TYPING_KEYS: ClassVar[list[BindingType]] = []  # for the footer, while a field is in edit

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

    def footer_keys(self) -> list[Binding]:
        return [it for it in explained(self.BINDINGS) if self.check_action(it.action.partition("(")[0], ())]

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

    def _rule(self, width: int) -> Text:
        caption = self.caption()
        left = Text.assemble(("─", QUIET), " ", caption, " ") if caption else Text()
        return justified(left, self.position(), width, "─")


class TablePane(Pane, Generic[Row]):
    """Its body is a table, and its keys act on the selected row."""

    def __init__(self, tuning: Tuning, noun: str, key: Callable[[Row], Hashable]) -> None:
        super().__init__(tuning)
        self.table: Table[Row] = Table(key)
        self._noun = noun

    def compose(self) -> ComposeResult:
        yield from (self.table, self.rule, self.detail)

    @property
    def main(self) -> Table[Row]:
        return self.table

    def selected(self) -> Row:
        if self.table.selected is None:
            raise RusaError(f"There is no {self._noun} to act on.")
        return self.table.selected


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
