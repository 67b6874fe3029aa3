"""The manual's examples and links hold, and its reference is complete."""

import json
import os
import re
import shutil
import subprocess
import tomllib

import pytest

from rusa_tui import __version__
from rusa_tui.experiment.file import parse_experiment
from rusa_tui.experiment.toml.fields import Fields
from rusa_tui.journal.causes import Cause
from tests.manual import COMMANDS, DOCS, PAGES, ROOT, anchors, blocks, regenerated
from tests.needs import need_program
from tests.operating import rusa, status

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def links(page):
    """Each link within the repository, as its file and its anchor."""
    targets = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text())
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in targets]


def code_words(*names):
    text = "".join((DOCS / name).read_text() for name in names)
    return set(re.findall(r"`\[*(\w+)\]*`", text))


@each_page
def test_links_lead_somewhere(page):
    assert [(file, to) for file, to in links(page) if not file.exists() or (to and to not in anchors(file))] == []


@each_page
def test_toml_is_valid(page, tmp_path):
    for text in blocks(page, "toml"):
        experiment = parse_experiment(text, tmp_path / "tune.toml")
        if "[parameters]" in text and "[kpis]" in text and "{instance}" not in text:
            experiment.check_search()


def test_the_indexes_lead_to_every_page():
    indexes = [DOCS / "README.md", DOCS / "figures" / "README.md"]
    linked = {file for index in indexes for file, _ in links(index)}
    assert set(DOCS.rglob("*.md")) - linked == {DOCS / "README.md"}


@pytest.mark.parametrize("name", ["commands.md", "formats.md"])
def test_generated_tables_are_current(name):
    page = DOCS / name
    expected = regenerated(page.read_text())
    if os.environ.get("RUSA_NEW_SNAPSHOTS"):
        page.write_text(expected)
    assert page.read_text() == expected, "run 'make generated'"


def test_every_command_and_cause_is_described():
    assert re.findall(r"<!-- usage: (\w+)", (DOCS / "commands.md").read_text()) == list(COMMANDS)
    assert set(Cause) <= code_words("commands.md")


def test_every_key_of_the_file_is_described(monkeypatch, tmp_path):
    keys, init = set(), Fields.__init__
    monkeypatch.setattr(Fields, "__init__", lambda self, table, known: keys.update(known) or init(self, table, known))
    example = blocks(DOCS / "experiment-file.md", "toml")[0] + '[instances]\ntrain = ["a"]\nupload = false\n'
    parse_experiment(example, tmp_path / "tune.toml")
    assert {"special", "ordered", "unit", "score", "retry", "submit", "deadline"} <= keys
    assert keys - code_words("experiment-file.md", "hosts.md", "strategies.md") - tomllib.loads(example).keys() == set()


def test_the_architecture_names_files_that_exist():
    paths = re.findall(r"`([\w/]+(?:/|\.py|\.sh))`", (DOCS / "architecture.md").read_text())
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists() and not (ROOT / "rusa_tui" / path).exists()] == []


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == __version__
    assert rusa("--version").stdout == f"rusa {__version__}\n"


def test_the_readme_and_the_first_tuning_run_as_written(tmp_path):
    """Which setting wins is left open, since it rests on run times."""
    need_program("cbc")
    page = DOCS / "first-tuning.md"
    script = "".join(blocks(page, "sh"))
    makes, example = blocks(ROOT / "README.md", "sh")
    assert set(example.splitlines()) <= set(script.splitlines())
    assert all(f"\n{target}:" in (ROOT / "Makefile").read_text() for target in re.findall(r"make (\w+)", makes))

    shutil.copytree(ROOT / "examples" / "cbc", tmp_path / "examples" / "cbc")
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True, input="")
    assert done.returncode == 0, done.stdout + done.stderr

    file = tmp_path / "first" / "tune.toml"
    written = tomllib.loads(file.read_text())
    assert [len(names) for names in written.pop("instances").values()] == [12, 6]
    assert written == tomllib.loads(blocks(page, "toml")[0])
    for line in blocks(page, "text")[0].splitlines():
        assert line in done.stdout or line.startswith("It ended after")
    jobs = status(file)["jobs"]
    assert sum(job["origin"] != "validation" and job["state"] in ("done", "failed") for job in jobs) == 30
    advice = json.loads(rusa("best", file, "--json").stdout)
    assert advice["pairs"] == (6 if advice["changed"] else 0)
    assert (file.parent / "results.xlsx").exists()
