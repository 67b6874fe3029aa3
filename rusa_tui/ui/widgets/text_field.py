"""A field of several lines. It has a file of its own because Textual's editor is slow to load."""

from textual import events
from textual.widgets import TextArea

from rusa_tui.formats.text import printable


class TextField(TextArea):
    def __init__(self, value: str, placeholder: str) -> None:
        super().__init__(_safe(value), compact=True, highlight_cursor_line=False, placeholder=placeholder)
        self.cursor_blink = False

    @property
    def value(self) -> str:
        return self.text

    def on_mount(self) -> None:
        self.move_cursor(self.document.end)

    def on_key(self, event: events.Key) -> None:
        if event.key == "ctrl+j":
            self.insert("\n")

    def on_paste(self, event: events.Paste) -> None:
        event.text = _safe(event.text.replace("\r\n", "\n").replace("\r", "\n"))

    def action_delete_to_start_of_line(self) -> None:
        """As in a shell, however the line is wrapped."""
        self.delete((self.cursor_location[0], 0), self.cursor_location)

    def can_move(self, direction: int) -> bool:
        """Whether an arrow has a line to go to in the field."""
        is_at_edge = self.navigator.is_first_wrapped_line if direction < 0 else self.navigator.is_last_wrapped_line
        return not is_at_edge(self.cursor_location)


def _safe(text: str) -> str:
    return "\n".join("\t".join(map(printable, line.split("\t"))) for line in text.split("\n"))
