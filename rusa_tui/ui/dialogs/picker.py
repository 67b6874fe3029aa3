"""Choosing one name of many, by arrows or by typing part of it."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.widgets.fields import LineField
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column, Table


class Picker(Dialog[int]):
    """Answers with the position of the chosen name."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "choose", "Choose the selected line", "choose", priority=True),
        key("up,shift+tab", "move(-1)", "Move", "move", key_display="↑↓", priority=True),
        Binding("down,tab", "move(1)", priority=True),
        Binding("pageup", "move(-10)", priority=True),
        Binding("pagedown", "move(10)", priority=True),
    ]

    def __init__(self, heading: str, names: Sequence[str], current: int = 0) -> None:
        super().__init__(heading)
        self._names = names
        self._table: Table[int] = Table(int, frozen=0)
        self._table.can_focus = False
        self._table.styles.height = max(2, min(len(names), 14))
        self._narrow("")
        self._table.cursor = current

    def body(self) -> ComposeResult:
        yield LineField(placeholder="type to narrow the list")
        yield self._table

    def on_input_changed(self, event: LineField.Changed) -> None:
        self._narrow(event.value)
        if event.value:
            self._table.move_to(0)

    def action_move(self, rows: int) -> None:
        self._table.action_move(rows)

    def action_choose(self) -> None:
        if self._table.selected is not None:
            self.answer(self._table.selected)

    def _narrow(self, typed: str) -> None:
        typed = typed.strip().casefold()
        names = [name.casefold() for name in self._names]
        rows = [index for index, name in enumerate(names) if all(word in name for word in typed.split())]
        rows.sort(key=lambda index: (names[index] != typed, not names[index].startswith(typed)))
        self._table.show([Column("", self._names.__getitem__)], rows, "Nothing matches.")
