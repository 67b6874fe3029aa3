"""What all panes share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.message import Message
from textual.screen import Screen
from textual.widget import Widget

from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.ui.operations import operation
from rusa_tui.ui.style import ACCENT, QUIET
from rusa_tui.ui.widgets.chart import Figure
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import explained
from rusa_tui.ui.widgets.table import Table
from rusa_tui.ui.widgets.tiles import Places, Tiles

Row = TypeVar("Row")
WIDE = 120  # columns from which panels stand side by side


@dataclass
class PredictionWanted(Message):
    setting: Setting
    instance: str | None = None


@dataclass
class ActionWanted(Message):
    """Open the pane with this title, and run one of its actions."""

    title: str
    action: str = ""


class Pane(Tiles):
    """One view of the experiment, with its keys. The details of what is selected in it are shown next to it."""

    TITLE: ClassVar[str] = ""
    MARKS: ClassVar[str] = ""  # for the help: what the pane's symbols mean
    TYPING_KEYS: ClassVar[list[BindingType]] = []  # for the footer, while a field is in edit
    HAS_DETAILS_BESIDE: ClassVar[bool] = False  # in a wide terminal; else they are under it

    def __init__(self, tuning: Tuning) -> None:
        super().__init__()
        self.tuning = tuning
        self.is_current = True
        self.show_detail: Callable[[], None] = lambda: None  # set by whoever shows the details

    @classmethod
    def bindings(cls) -> list[BindingType]:
        """Its own keys, and then those that it inherits."""
        panes = [base for base in cls.__mro__ if issubclass(base, Pane)]
        return [binding for pane in panes for binding in vars(pane).get("BINDINGS", ())]

    @property
    def results(self) -> Results:
        return self.tuning.results

    @property
    def main(self) -> Widget:
        """What has the focus when the pane opens."""
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        yield self.main

    def place(self, area: Region) -> Places:
        return {self.main: area}

    def show(self) -> None:
        """The pane has opened, or the experiment has changed."""
        raise NotImplementedError

    def tick(self) -> None:
        """A second has passed while jobs run."""

    def set_current(self, is_current: bool) -> None:
        self.is_current = is_current

    def frame(self) -> Frame:
        return Frame(self.TITLE, style=ACCENT if self.is_current else QUIET)

    def rows_wanted(self) -> int:
        """Inside its frame, where it shares the screen with other panes."""
        return 1

    def detail_title(self) -> str:
        return "Details"

    def detail_rows(self, width: int) -> int:
        """How many lines the details get under the pane. It should not change with the selection."""
        return 2

    def detail_columns(self, width: int) -> int:
        """How much of the width they get beside it."""
        return min(64, 3 * width // 8)

    def describe(self) -> list[Text]:
        """The details, in brief."""
        return []

    def describe_fully(self) -> list[Text]:
        """The details, where they stand beside the pane."""
        return self.describe()

    def figure(self) -> Figure | str:
        """A picture for under those. Text means that there is none."""
        return ""

    def footer_keys(self) -> list[Binding]:
        return explained(self.bindings())

    def is_typing(self) -> bool:
        return False

    def on_table_moved(self) -> None:
        self.show_detail()

    async def ask(self, dialog: Screen[Any]) -> Any:
        return await self.app.push_screen_wait(dialog)

    async def pick(self, heading: str, names: list[str], current: str | None) -> str | None:
        from rusa_tui.ui.dialogs.picker import Picker

        if not names:
            raise RusaError("There is nothing to choose from until a job has finished.")
        index = await self.ask(Picker(heading, names, names.index(current) if current in names else 0))
        return current if index is None else names[index]


class TablePane(Pane, Generic[Row]):
    """A pane that is one table, and whose keys act on the selected row."""

    HAS_DETAILS_BESIDE = True

    def __init__(self, tuning: Tuning, noun: str, key: Callable[[Row], Hashable]) -> None:
        super().__init__(tuning)
        self.table: Table[Row] = Table(key)
        self.table.frame = self.frame
        self._noun = noun

    @property
    def main(self) -> Table[Row]:
        return self.table

    def set_current(self, is_current: bool) -> None:
        self.is_current = self.table.is_lit = is_current
        self.table.redraw()

    def frame(self) -> Frame:
        return replace(super().frame(), position=self.table.position() if self.is_current else Text())

    def rows_wanted(self) -> int:
        return max(2, len(self.table.rows) + 1)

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
