import os
import re
import shutil
import subprocess

import pytest

from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.driver.output.survey import survey_output
from rusa_tui.exchange.init import outline_preset
from rusa_tui.formats.errors import InputError, RusaError
from tests.needs import need_program
from tests.operating import rusa


def stand_in(folder, monkeypatch, name, script):
    (folder / "bin").mkdir()
    (folder / "bin" / name).write_text(f"#!/bin/sh\n{script}")
    (folder / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}")
    (folder / "a.cnf").touch()


@pytest.mark.parametrize("name", ["cbc", "highs", "scip", "cadical"])
def test_the_real_solver_takes_every_value_of_its_preset(tmp_path, name):
    if name in ("highs", "scip") and not shutil.which(name):
        pytest.skip(f"{name} is not installed, and Debian 12 has no package of it")
    need_program(name)
    file = tmp_path / ("it's a.cnf" if name == "cadical" else "it's a.lp")
    file.write_text("p cnf 2 2\n1 2 0\n-1 0\n" if name == "cadical" else KNAPSACK)
    outline = outline_preset(name, tmp_path / "tune.toml", [file.name], tmp_path)
    experiment = outline.experiment()
    assert not any("Left out" in note or "confirm" in note for note in outline.notes)
    for share in (0, 0.3, 0.5, 0.7, 1):
        setting = {parameter.name: parameter.at_share(share) for parameter in experiment.space}
        done = subprocess.run(
            command_line(experiment, setting), shell=True, cwd=tmp_path, capture_output=True, text=True
        )
        survey = survey_output(done.stdout, done.stderr)
        assert done.returncode in experiment.job.success
        assert re.findall(r"(?im)^.*(?:error|no match|unknown param|illegal).*", done.stdout + done.stderr) == []
        assert (survey.status, survey.values.get("objective")) in (("optimal", -9), ("satisfiable", None))


KNAPSACK = "Minimize\n obj: -5 x - 4 y - 3 z\nSubject To\n c: 2 x + 3 y + 4 z <= 6\nBinaries\n x y z\nEnd\n"


def test_cbcs_baseline_names_no_option(tmp_path):
    need_program("cbc")
    (tmp_path / "a.lp").touch()
    experiment = outline_preset("cbc", tmp_path / "tune.toml", ["a.lp"], tmp_path).experiment()
    baseline = experiment.space.baseline()
    assert command_line(experiment, baseline).endswith("))  -solve")
    assert command_line(experiment, baseline | {"strong": 0}).endswith(")) -strong 0 -solve")


def test_the_defaults_are_those_of_the_installed_version(tmp_path, monkeypatch):
    listing = "  --restartint=0..2e9  interval [0]\n  --target=0..3  phases [3]\n"
    listing += "  --elim=bool  x [true]\n  --walk=bool  x [false]"
    stand_in(tmp_path, monkeypatch, "cadical", f"[ $1 = --help ] && echo '{listing}' || echo 9.9")
    outline = outline_preset("cadical", tmp_path / "tune.toml", ["a.cnf"], tmp_path)
    assert outline.experiment().space.baseline() == {"target": 3, "walk": False, "restartint": 0}
    assert "Left out, since CaDiCaL 9.9 gave no default for them: stabilize," in outline.notes[-1]


def test_a_highs_default_that_has_moved_is_found_or_left_out(tmp_path, monkeypatch):
    script = """echo Running HiGHS 9.9
    grep -q ^mip_detect_symmetry $2 && echo 'ERROR: "mip_detect_symmetry" is unknown'
    grep -E 'random_seed|mip_allow_restart=true|mip_lp_age_limit=10' $2 | sed 's/^/Set option /; s/=/ to /'"""
    stand_in(tmp_path, monkeypatch, "highs", script)
    outline = outline_preset("highs", tmp_path / "tune.toml", ["a.cnf"], tmp_path)
    assert outline.experiment().space["mip_allow_restart"].default is False
    assert outline.notes[-1].endswith("mip_detect_symmetry, mip_lp_age_limit.")


def test_a_third_of_the_instances_is_set_aside_and_the_answer_is_held(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "cadical", "echo '  --walk=bool x [true]'")
    (tmp_path / "in").mkdir()
    names = [f"in/[{number}] $(x).cnf" for number in range(9)]
    for name in [*names, "in/README"]:
        (tmp_path / name).touch()
    experiment = outline_preset("cadical", tmp_path / "tune.toml", ["in"], tmp_path).experiment()
    train, test = (
        [instance.name for instance in part] for part in (experiment.instances.train, experiment.instances.test)
    )
    assert (len(test), sorted(train + test)) == (3, names)
    assert (experiment.search.seeds, experiment.goals[0].cap, experiment.kpis["status"].relative) == (
        "vary",
        True,
        True,
    )
    rusa("init", "cli.toml", "--solver", "cadical", "--instances", *names, cwd=tmp_path)
    assert (tmp_path / "cli.toml").read_text() == experiment.text


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "cadical", "exit 1")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    for name, instances, kind, message in [
        ("scip", ["a.cnf"], RusaError, "not installed.*conda install"),
        ("hihgs", ["a.cnf"], InputError, "Did you mean 'highs'"),
        ("cadical", [], InputError, "--instances"),
        ("cadical", ["*.gz"], InputError, "matches no file"),
        ("cadical", ["a.cnf"], RusaError, "did not list its options"),
    ]:
        with pytest.raises(kind, match=message):
            outline_preset(name, tmp_path / "tune.toml", instances, tmp_path)
