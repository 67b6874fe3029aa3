"""What all dialogs share: a titled box over the pane, with its keys at the foot."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, Self, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from rusa_tui.ui.style import STRONG, plain
from rusa_tui.ui.widgets.keys import footer, key
from rusa_tui.ui.widgets.lines import Line

Answer = TypeVar("Answer")
CLOSE = key("escape,ctrl+c", "close", "Close the dialog", "close", priority=True)


class Dialog(ModalScreen[Answer | None]):
    """A modal box whose subclasses write `body`. It answers None when it is closed."""

    BINDINGS: ClassVar[list[BindingType]] = [CLOSE]

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.heading, self.leaving = heading, "close"
        self.key_line = Line(self.keys, id="keys")
        self._is_answered = False

    def as_step(self, heading: str, leaving: str = "back") -> Self:
        """Make it a step of the guide, which hides the screen under it. `leaving` is the label of Esc."""
        self.heading, self.leaving = heading, leaving
        self.set_class(True, "step", update=False)
        return self

    def compose(self) -> ComposeResult:
        with Vertical(id="box") as box:
            box.border_title = plain(f" {self.heading} " if self.has_class("whole") else self.heading, STRONG)
            yield from self.body()
            yield self.key_line

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def keys(self, width: int) -> Text:
        return self.footer_of([binding for binding in self.BINDINGS if binding is not CLOSE], width)

    def footer_of(self, bindings: Iterable[BindingType], width: int) -> Text:
        return footer([*bindings, replace(CLOSE, description=self.leaving)], width, keep=1)

    def answer(self, answer: Answer | None) -> None:
        if self.is_active and not self._is_answered:
            self._is_answered = True
            self.dismiss(answer)

    def action_close(self) -> None:
        self.answer(None)
