"""Acting once the screen has been drawn."""

from collections.abc import Callable

from textual.widget import Widget

_LATEST_SECONDS = 0.5


def after_refresh(widget: Widget, callback: Callable[[], object]) -> None:
    """Use this in place of `call_after_refresh`, whose callback can be lost.

    Textual leaves it with the screen on top, and a dialog that closes before it is drawn drops it.
    """
    pending = [callback]

    def call_once() -> None:
        if pending:
            pending.pop()()

    widget.call_after_refresh(call_once)
    widget.set_timer(_LATEST_SECONDS, call_once)
