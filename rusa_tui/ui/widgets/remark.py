"""A message over the foot of the screen, until the next key."""

from rusa_tui.ui.style import plain
from rusa_tui.ui.widgets.lines import Prose


class Remark(Prose):
    def __init__(self, message: str, *, is_error: bool, seconds: float) -> None:
        super().__init__(plain(f"✗ {message}", "bold red") if is_error else plain(message, "bold"))
        self._seconds = seconds

    def on_mount(self) -> None:
        self.set_timer(self._seconds, self.remove)
