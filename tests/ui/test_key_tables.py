"""The manual's key tables are the bindings. With RUSA_NEW_SNAPSHOTS set, they are written anew."""

import os
import re
from pathlib import Path

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.dialogs.form import Form
from rusa_tui.ui.dialogs.log import Log
from rusa_tui.ui.dialogs.ready import Ready
from rusa_tui.ui.start import Start
from rusa_tui.ui.widgets.keys import explained, key_names
from rusa_tui.ui.widgets.scrolling import MOVES
from rusa_tui.ui.workspace import PANES, Workspace, pane_class

PAGE = Path(__file__).parents[2] / "docs" / "app.md"
GROUPS = {
    "Start": Start.BINDINGS,
    "Everywhere": Workspace.BINDINGS,
    "Moving": MOVES,
    "Form": [*Form.BINDINGS, *Dialog.BINDINGS],
    "Log": Log.BINDINGS,
    "Ready": Ready.BINDINGS,
    **{title: pane_class(title).BINDINGS for title in PANES},
}


def table(match):
    rows = (
        f"| {' '.join(f'`{name}`' for name in key_names(it))} | {it.tooltip} |\n" for it in explained(GROUPS[match[1]])
    )
    return f"<!-- keys: {match[1]} -->\n| Key | Does |\n|---|---|\n{''.join(rows)}"


def test_the_manual_lists_every_key():
    pattern = re.compile(r"<!-- keys: (\w+) -->\n(?:\|.*\n)*")
    expected = pattern.sub(table, PAGE.read_text())
    if os.environ.get("RUSA_NEW_SNAPSHOTS"):
        PAGE.write_text(expected)
    assert PAGE.read_text() == expected
    assert sorted(pattern.findall(expected)) == sorted(GROUPS)


def test_no_pane_hides_a_key_that_works_everywhere():
    everywhere = {key for binding in explained(Workspace.BINDINGS) for key in binding.key.split(",")}
    for title in PANES:
        keys = [key for binding in GROUPS[title] for key in binding.key.split(",")]
        assert len(set(keys)) == len(keys)
        assert not everywhere & set(keys)
