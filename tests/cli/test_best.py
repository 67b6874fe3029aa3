"""What `rusa best` prints."""

import json
import math
import sys
from itertools import product

import pytest

from rusa_tui.cli.best import print_best
from rusa_tui.experiment.file import state_folder
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal
from tests.operating import write_experiment

SWITCHES = "[parameters]\n" + "\n".join(f'{name} = {{ type = "bool", default = false }}' for name in "abcd")


@pytest.fixture
def tuned(tmp_path):
    """`a` halves the cost, `b` saves a fifth, and the others do harm. The setting with only `a` never ran."""
    path = write_experiment(tmp_path, "solve {args}", parameters=SWITCHES)
    state_folder(path).mkdir()
    settings = [dict(zip("abcd", values, strict=True)) for values in product((False, True), repeat=4)]
    factors = {"a": 0.5, "b": 0.8, "c": 1.1, "d": 1.3}
    Journal(read_history(state_folder(path))).write(
        {"origin": "search", "setting": setting, "state": "done", "kpis": {"cost": 100 * math.prod(own)}}
        for setting in settings
        if (own := [factors[name] for name in setting if setting[name]]) != [0.5]
    )
    return path


def test_each_change_says_what_it_earns_and_whether_that_was_run(tuned, capsys):
    print_best(tuned, "json", None)
    earnings = json.loads(capsys.readouterr().out)["earnings"]
    assert {name: it["value"] for name, it in earnings.items()} == pytest.approx({"a": -0.5, "b": -0.2}, abs=0.05)
    print_best(tuned, "text", None)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert {row[0]: row[-1] for row in rows if row and row[0] in earnings} == {"a": "measured", "b": "predicted"}


@pytest.mark.parametrize(("height", "place"), [(50, 0), (8, -1)])
def test_the_verdict_stays_in_view_on_a_short_terminal(tuned, capsys, monkeypatch, height, place):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", str(height))
    print_best(tuned, "text", None)
    paragraphs = capsys.readouterr().out.split("\n\n")
    assert paragraphs.pop(place).startswith("Not validated: changing")
    assert paragraphs[0].startswith("The setting of job")
