"""A question with a key for each answer."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.style import joined, plain
from rusa_tui.ui.widgets.keys import hint
from rusa_tui.ui.widgets.lines import Prose


class Question(Dialog[str]):
    """Answers with the key pressed. Enter is no answer, so that a stray one loses nothing."""

    def __init__(self, heading: str, text: str, answers: Mapping[str, str] | None = None) -> None:
        super().__init__(heading)
        self._text, self._answers = text, answers

    def body(self) -> ComposeResult:
        answers = [hint(name, label) for name, label in (self._answers or {}).items()]
        yield Prose(*map(plain, self._text.split("\n")), *([Text(), *answers] if answers else []))

    def keys(self, width: int) -> Text:
        return hint("esc or n", "go back") if self._answers else joined([hint("y", "yes"), hint("n", "no")])

    def on_key(self, event: events.Key) -> None:
        name = event.key.lower()
        if len(name) == 1 and (name == "n" or name in (self._answers or "y")):
            event.stop()  # else it would act on the screen below too
            self.answer(None if name == "n" else name)


async def confirm(app: App[Any], heading: str, text: str) -> bool:
    return await app.push_screen_wait(Question(heading, text)) == "y"
