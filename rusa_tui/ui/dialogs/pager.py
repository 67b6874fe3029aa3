"""Text to scroll through, over the whole screen."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.style import QUIET, justified, plain, wrapped
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.scrolling import Scrolling


class Page(Scrolling):
    """The lines inside a `Pager`, and how far they are scrolled."""

    def __init__(self, lines: Sequence[Text], *, wrap: bool) -> None:
        super().__init__()
        self.lines = lines
        self.top = 0
        self.follows = False  # stays at the end as lines are added
        self._wrap, self._left, self._count = wrap, 0, len(lines)

    @property
    def place(self) -> str:
        last = min(self._count, self.top + self.room.height)
        return f"{self.top + 1}-{last} of {self._count}" if self._count > self.room.height else ""

    def action_move(self, rows: int) -> None:
        self.top = max(0, self.top + rows)
        self.follows = self.top >= self._count - self.room.height > 0 or (self.follows and rows > 0)
        self.redraw()

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(1, self.room.height - 1))

    def action_end(self, direction: int) -> None:
        self.action_move(direction * self._count)

    def action_slide(self, steps: int) -> None:
        longest = max(map(len, self.lines[self.top : self.top + self.room.height]), default=0)
        if not self._wrap and (steps < 0 or longest > self._left + self.room.width):
            self._left = max(0, self._left + 20 * steps)
            self.redraw()

    def draw(self, width: int, height: int) -> list[Text]:
        lines = wrapped(self.lines, width) if self._wrap else self.lines
        self._count, last_top = len(lines), max(0, len(lines) - height)
        self.top = last_top if self.follows else min(self.top, last_top)
        if isinstance(self.screen, Dialog):
            self.call_later(self.screen.key_line.redraw)
        return [line[self._left :] if self._left else line for line in lines[self.top : self.top + height]]


class Pager(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [key("q,enter", "close", "Close the page")]

    def __init__(self, heading: str, lines: Sequence[Text], *, wrap: bool = True) -> None:
        super().__init__(heading)
        self.page = Page(lines, wrap=wrap)
        self.add_class("whole")

    def body(self) -> ComposeResult:
        yield self.page

    def place(self) -> str:
        return self.page.place

    def keys(self, width: int) -> Text:
        place = plain(f" {self.place()}", QUIET)
        return justified(super().keys(width - place.cell_len), place, width)
