"""What the steps share: their numbered titles, and a dialog around one of Setup's panes."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.panes.pane import Pane
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.lines import Prose

_STEPS = ("Solver", "Instances", "Parameters", "Host", "Trial and goal", "Start")
_POLL_SECONDS = 0.25
NEXT = key("enter", "next", "Go on to the next step", "next step", priority=True)


def heading(step: str) -> str:
    return f"Step {_STEPS.index(step) + 1} of {len(_STEPS)}: {step}"


class PaneStep(Dialog[bool]):
    """A step that shows one of Setup's panes. It answers True to go on, and None to go back."""

    BINDINGS: ClassVar[list[BindingType]] = [NEXT]

    def __init__(self, step: str, pane: Pane, lead: Sequence[Text] = ()) -> None:
        super().__init__("")
        self.as_step(heading(step)).add_class("whole")
        self.pane, self.tuning = pane, pane.tuning
        self.lead, self.details = Prose(*lead, id="about"), Prose(id="details")
        self._seen: tuple[object, ...] = ()
        pane.show_detail = self.show_detail

    def body(self) -> ComposeResult:
        yield from (self.lead, self.pane, self.details)

    def on_mount(self) -> None:
        self.poll()
        self.set_focus(self.pane.main)
        self.set_interval(_POLL_SECONDS, self.poll)

    def on_acted(self) -> None:
        self.poll()

    def poll(self) -> None:
        before, self._seen = self._seen, (self.tuning.results, self.tuning.status.driver)
        if before != self._seen:
            self.show()

    def show(self) -> None:
        self.pane.show()
        self.key_line.redraw()

    def show_detail(self) -> None:
        self.details.show(*self.pane.describe())

    def step_keys(self) -> list[BindingType]:
        raise NotImplementedError

    def keys(self, width: int) -> Text:
        return self.footer_of(self.step_keys(), width)
