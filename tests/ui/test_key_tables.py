"""The manual's key tables are the bindings. With RUSA_NEW_SNAPSHOTS set, they are written anew."""

import os
import re
from pathlib import Path

from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.dialogs.form import Form
from rusa_tui.ui.dialogs.log import Log
from rusa_tui.ui.dialogs.ready import Ready
from rusa_tui.ui.guide.trial import TrialStep
from rusa_tui.ui.panes.job_list import JobList
from rusa_tui.ui.panes.setup_pane import SetupPane
from rusa_tui.ui.start import Start
from rusa_tui.ui.tabs import TAB_OF, pane_class
from rusa_tui.ui.widgets.keys import explained, key_names
from rusa_tui.ui.widgets.scrolling import MOVES
from rusa_tui.ui.workspace import Workspace

PAGE = Path(__file__).parents[2] / "docs" / "app.md"
GROUPS = {
    "Start": Start.BINDINGS,
    "Everywhere": Workspace.BINDINGS,
    "Tables": MOVES,
    "Form": [*Form.BINDINGS, *Dialog.BINDINGS],
    "Log": Log.BINDINGS,
    "Setting": Ready.BINDINGS,
    "Trial": TrialStep.BINDINGS,
    "Setup": SetupPane.BINDINGS,
    "Job tables": JobList.BINDINGS,
    **{title: keys for title in TAB_OF if (keys := vars(pane_class(title)).get("BINDINGS"))},
}


def table(match):
    """Of one group, or of several with a column for where each key works."""
    titles = match[1].split(", ")
    rows = [("In", "Key", "Does"), ("---",) * 3]
    for title in titles:
        for index, it in enumerate(explained(GROUPS[title])):
            rows.append(("" if index else title, " ".join(f"`{name}`" for name in key_names(it)), it.tooltip))
    return f"<!-- keys: {match[1]} -->\n" + "".join(f"| {' | '.join(row[len(titles) == 1 :])} |\n" for row in rows)


def test_the_manual_lists_every_key():
    pattern = re.compile(r"<!-- keys: ([\w, -]+) -->\n(?:\|.*\n)*")
    expected = pattern.sub(table, PAGE.read_text())
    if os.environ.get("RUSA_NEW_SNAPSHOTS"):
        PAGE.write_text(expected)
    assert PAGE.read_text() == expected
    assert sorted(", ".join(pattern.findall(expected)).split(", ")) == sorted(GROUPS)


def test_no_pane_hides_a_key_that_works_everywhere():
    everywhere = {key for binding in explained(Workspace.BINDINGS) for key in binding.key.split(",")}
    for title in TAB_OF:
        keys = [key for binding in pane_class(title).bindings() for key in binding.key.split(",")]
        assert len(set(keys)) == len(keys)
        assert not everywhere & set(keys)
