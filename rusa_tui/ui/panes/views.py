"""A pane with a few views, which Tab turns between."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text

from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.ui.dialogs.picker import Picker
from rusa_tui.ui.operations import Acted
from rusa_tui.ui.panes.pane import Pane
from rusa_tui.ui.style import QUIET, STRONG, joined, plain


class ViewsPane(Pane):
    VIEWS: ClassVar[tuple[str, ...]] = ()

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self.view = self.VIEWS[0]

    def caption(self) -> Text:
        return joined(plain(f"[{view}]", STRONG) if view == self.view else plain(view, QUIET) for view in self.VIEWS)

    def action_turn(self, steps: int) -> None:
        self.view = self.VIEWS[(self.VIEWS.index(self.view) + steps) % len(self.VIEWS)]
        self.show()
        self.screen.set_focus(self.main)
        self.post_message(Acted())

    async def pick(self, heading: str, names: Sequence[str], current: str | None) -> str | None:
        if not names:
            raise RusaError("There is nothing to choose from until a job has finished.")
        index = await self.ask(Picker(heading, names, names.index(current) if current in names else 0))
        return current if index is None else names[index]
