"""The command palette: every action by its name, with its key."""

from collections.abc import Sequence

from rich.text import Text

from rusa_tui.ui.actions import Action
from rusa_tui.ui.dialogs.picker import Picker
from rusa_tui.ui.style import KEY, QUIET, joined, plain
from rusa_tui.ui.widgets.table import Column


class Palette(Picker):
    def __init__(self, actions: Sequence[Action]) -> None:
        self._actions = actions
        names = [f"{action.name} {action.where} {action.about}" for action in actions]
        super().__init__("Commands", names, prompt="type a word, such as cancel, export or deadline")

    def rank(self, index: int, typed: str) -> tuple[bool, ...]:
        action = self._actions[index]
        name = f"{action.name} {action.where}".casefold()
        is_named = all(word in name for word in typed.split())
        return not is_named, not name.startswith(typed)

    def columns(self) -> list[Column[int]]:
        actions = self._actions
        return [
            Column("", lambda index: plain(actions[index].key, KEY), least=5, most=9),
            Column("", lambda index: _described(actions[index]), prose=True, most=100),
        ]


def _described(action: Action) -> Text:
    return joined(
        [
            plain(action.where and f"{action.where}:", QUIET),
            action.name,
            plain(action.about and f"· {action.about}", QUIET),
        ],
        " ",
    )
