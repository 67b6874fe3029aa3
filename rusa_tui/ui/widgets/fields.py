"""The fields that take typing: one line, or one of a few words. `text_field` has the one for several lines."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widgets import Input

from rusa_tui.formats.text import printable
from rusa_tui.ui.style import CURSOR, QUIET, STRONG, joined, plain
from rusa_tui.ui.widgets.lines import Lines


class LineField(Input):
    def __init__(self, value: str = "", placeholder: str = "", *, password: bool = False) -> None:
        super().__init__(printable(value), printable(placeholder), password=password, compact=True)
        self.cursor_blink = False  # a blink sends 1,700 bytes a second

    def validate_value(self, value: str) -> str:
        return value if self.password else printable(value)  # a paste may hold escape codes


class ChoiceField(Lines, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("left", "turn(-1)"), Binding("right,space", "turn(1)")]

    class Changed(Message):
        pass

    def __init__(self, value: str, choices: Sequence[str]) -> None:
        super().__init__()
        self.value = value
        self._choices = list(dict.fromkeys([*choices, value]))
        self._typed = ""

    def action_turn(self, steps: int) -> None:
        self._typed = ""
        self._choose(self._choices[(self._choices.index(self.value) + steps) % len(self._choices)])

    def on_key(self, event: events.Key) -> None:
        """Typing a word chooses it."""
        if event.is_printable and event.key != "space":
            event.stop()
            letter = (event.character or "").lower()
            for typed in (self._typed + letter, letter):
                if match := next((choice for choice in self._choices if choice.startswith(typed)), None):
                    self._typed = typed
                    self._choose(match)
                    return

    def watch_has_focus(self, _has_focus: bool) -> None:
        self._typed = ""
        self.redraw()

    def draw(self, width: int, height: int) -> list[Text]:
        chosen = plain(f"[{self.value}]", CURSOR if self.has_focus else STRONG)
        line = joined((chosen if choice == self.value else plain(choice, QUIET) for choice in self._choices), " ")
        return [line if line.cell_len <= width else chosen]

    def _choose(self, value: str) -> None:
        self.value = value
        self.redraw()
        self.post_message(self.Changed())
