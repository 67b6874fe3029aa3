"""Choosing one name of many, by arrows or by typing part of it."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.style import plain
from rusa_tui.ui.widgets.fields import LineField
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.lines import Prose
from rusa_tui.ui.widgets.table import Column, Table


class Picker(Dialog[int]):
    """A list of names that typing narrows. It answers with the position of the chosen one."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "choose", "Choose the selected line", "choose", priority=True),
        key("up,shift+tab", "move(-1)", "Move", "move", key_display="↑↓", priority=True),
        Binding("down,tab", "move(1)", priority=True),
        Binding("pageup", "move(-10)", priority=True),
        Binding("pagedown", "move(10)", priority=True),
    ]

    def __init__(
        self,
        heading: str,
        names: Sequence[str],
        current: int = 0,
        *,
        prompt: str = "type to narrow the list",
        text: str = "",
        takes_any: bool = False,
    ) -> None:
        """With `takes_any`, what is typed can be chosen too. It is then the last of `names`."""
        super().__init__(heading)
        self.names, self._listed = list(names), len(names)
        self._prompt, self._text, self._takes_any = prompt, text, takes_any
        self._table: Table[int] = Table(int, frozen=0, id="list")
        self._table.can_focus = False
        self._table.styles.height = max(2, min(len(names), 14))
        self._narrow("")
        self._table.cursor = current

    def body(self) -> ComposeResult:
        if self._text:
            yield Prose(plain(self._text), id="lead")
        yield LineField(placeholder=self._prompt)
        yield self._table

    def columns(self) -> list[Column[int]]:
        return [Column("", self.names.__getitem__, most=200)]

    def rank(self, index: int, typed: str) -> tuple[bool, ...]:
        """Among the names that have every typed word, the lowest comes first."""
        name = self.names[index].casefold()
        return name != typed, not name.startswith(typed)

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
        del self.names[self._listed :]
        is_new = self._takes_any and typed.strip() not in ("", *self.names)
        other, typed = typed.strip(), typed.strip().casefold()
        names = [name.casefold() for name in self.names]
        rows = [index for index, name in enumerate(names) if all(word in name for word in typed.split())]
        rows.sort(key=lambda index: self.rank(index, typed))
        if is_new:
            self.names.append(other)
            rows.append(self._listed)
        self._table.show(self.columns(), rows, "Nothing matches.")
