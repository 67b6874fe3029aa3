"""The manual's examples and links hold."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from rusa_tui.experiment.file import parse_experiment
from tests.needs import need_program
from tests.operating import rusa, status

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), flags=re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_toml_is_valid(page, tmp_path):
    targets = re.findall(r"\]\((?!https:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for text in blocks(page, "toml"):
        experiment = parse_experiment(text, tmp_path / "tune.toml")
        if "[parameters]" in text and "[kpis]" in text:
            experiment.check_search()


def test_the_first_tuning_runs_as_written(tmp_path):
    need_program("cbc")
    page = ROOT / "docs" / "first-tuning.md"
    (tmp_path / "model.lp").write_bytes(subprocess.check_output(["sh", ROOT / "examples" / "cbc" / "make_model.sh"]))
    (tmp_path / "tune.toml").write_text(blocks(page, "toml")[0])
    for line in "".join(blocks(page, "sh")).splitlines():
        rusa(*shlex.split(line)[1:], cwd=tmp_path)
    assert [job["state"] for job in status(tmp_path / "tune.toml")["jobs"]] == ["done"] * 6
    assert (tmp_path / "results.xlsx").exists()
