"""Every action of the workspace, from the declarations of its keys: for the palette, and for a key pressed in vain."""

from collections.abc import Iterable
from dataclasses import dataclass

from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.panes.setup_pane import SetupPane
from rusa_tui.ui.tabs import TAB_OF, TABS, pane_class, place_name
from rusa_tui.ui.widgets.keys import explained, key_name, key_names


@dataclass(frozen=True)
class Action:
    name: str
    key: str
    action: str  # as a binding has it; empty for one that only opens its pane
    pane: str = ""  # empty for one that works everywhere
    where: str = ""
    about: str = ""


def all_actions(everywhere: Iterable[BindingType], current: str) -> list[Action]:
    """Every action that has a key, the current pane's first. One that several panes share is listed once."""
    found: dict[str, Action] = {}
    for title in (current, "", *TAB_OF):
        if title and title != current and len(TABS[TAB_OF[title]]) > 1:
            found.setdefault(title, Action(f"Open {title}", "", "", title, TAB_OF[title]))
        for it in explained(pane_class(title).bindings() if title else everywhere):
            where = title if title != current else ""
            if it.action != "palette":
                found.setdefault(it.tooltip, Action(it.tooltip, key_names(it)[0], it.action, title, where))
    return list(found.values())


def field_actions(tuning: Tuning) -> list[Action]:
    """An action for each key of the experiment file, which opens its form at that field."""
    return [
        Action(f"Set {field.key}", "", f"field({field.key!r})", title, title, field.hint)
        for title in TABS["Setup"]
        if issubclass(pane := pane_class(title), SetupPane)
        for field in pane.fields(tuning)
    ]


def refusal(key: str, current: str) -> str:
    """Why the key does nothing here."""
    if key.isdigit():
        return f"There is no tab {key}. They are 1 to {len(TABS)}, and Tab goes through the panes of one."
    nearest_first = sorted(TAB_OF, key=lambda title: TAB_OF[title] != TAB_OF[current])
    for title in nearest_first:
        for binding in explained(pane_class(title).bindings()):
            if key in binding.key.split(","):
                return f"{key_name(key)} does nothing in {current}. In {place_name(title)}: {binding.tooltip}."
    return f"{key_name(key)} does nothing. Press : to find an action by its name, or ? for the keys."
