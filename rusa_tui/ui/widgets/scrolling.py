"""The keys and the wheel that move through a table or a page."""

from typing import ClassVar

from textual.binding import Binding, BindingType

from rusa_tui.ui.widgets.lines import Lines

MOVES: list[BindingType] = [
    Binding("up,k", "move(-1)", show=False, tooltip="Move up"),
    Binding("down,j", "move(1)", show=False, tooltip="Move down"),
    Binding("pageup", "page(-1)", show=False, tooltip="Move a page up"),
    Binding("pagedown", "page(1)", show=False, tooltip="Move a page down"),
    Binding("home,g", "end(-1)", show=False, tooltip="Go to the top"),
    Binding("end,G", "end(1)", show=False, tooltip="Go to the bottom"),
    Binding("left,h", "slide(-1)", show=False, tooltip="Show what lies to the left"),
    Binding("right,l", "slide(1)", show=False, tooltip="Show what lies to the right"),
]


class Scrolling(Lines, can_focus=True):
    """Subclasses write the actions of `MOVES`."""

    BINDINGS: ClassVar[list[BindingType]] = MOVES

    def action_move(self, rows: int) -> None:
        raise NotImplementedError

    def on_mouse_scroll_down(self) -> None:
        self.action_move(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-3)
