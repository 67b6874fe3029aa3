import json
import os
import re
import shutil
import signal
import subprocess

import pytest

from tests.operating import COST, edit, rusa, status, write_experiment


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    kpis = 'cost = { goal = "min" }\nrest = { type = "time", min = "2:00" }'
    path = write_experiment(tmp_path_factory.mktemp("run"), COST + "; echo 'rest: {a}:00'", kpis=kpis, parallel=5)
    return path, rusa("run", path, "--jobs", 25).stdout


def modules_loaded_by(*arguments):
    report = rusa(*arguments, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return {line.rpartition("|")[2].strip() for line in report.splitlines()}


def test_run_prints_each_job_and_the_best_against_the_baseline(finished):
    _, printed = finished
    assert len(re.findall(r"(?m)^job \d+ done", printed)) == 25
    assert re.search(r"against the baseline \(job 1\)\n.*\n +cost +10 +18 +-44.4%", printed)
    assert "\x1b" not in printed


def test_status_as_json(finished):
    report = status(finished[0])
    assert (report["name"], report["state"], report["reason"]) == ("tune", "finished", None)
    assert report["hosts"] == [{"name": "local", "state": "ok", "reason": None}]
    best = report["jobs"][report["best"][0] - 1]
    assert (best["setting"], best["kpis"]["rest"], best["feasible"]) == ({"a": 3, "b": 7}, 180, True)


def test_predict_starts_from_the_best_job(finished):
    cost = json.loads(rusa("predict", finished[0], "a=6", "--json").stdout)["cost"]
    assert cost["low"] <= cost["value"] <= cost["high"]
    assert cost["value"] == pytest.approx(19, abs=2)
    assert "outside the explored range" in rusa("predict", finished[0], "a=60").stderr


def test_predict_gives_no_fraction_of_a_count_and_no_certainty(finished):
    printed = rusa("predict", finished[0], "a=6", "b=2").stdout
    assert re.search(r"(?m)^cost +\d+ +\d+ to \d+\b(?!\.)", printed)
    assert re.search(r"(?m)^rest +6:00 .* >99%", printed)


def test_predict_allows_for_jobs_that_ran_before_a_parameter_was_fixed(tmp_path):
    path = write_experiment(tmp_path, "echo cost: $((100 * {a} + {b}))", jobs=12, strategy="fill")
    rusa("run", path)
    edit(path, "default = 5 }\nb", "fixed = 2 }\nb")
    assert json.loads(rusa("predict", path, "b=4", "--json").stdout)["cost"]["value"] == pytest.approx(204, abs=2)


def test_the_count_never_passes_for_a_share_of_a_smaller_budget(tmp_path):
    path = write_experiment(tmp_path, jobs=2, strategy="fill")
    rusa("run", path)
    edit(path, "jobs = 2", "jobs = 1")
    assert "finished  2 jobs, budget 1" in rusa("status", path).stdout


@pytest.mark.parametrize(
    ("typed", "message"), [("c=1", "no parameter is named"), ("a=x", "not a number"), ("a", "NAME=VALUE")]
)
def test_predict_refuses_bad_input(finished, typed, message):
    assert message in rusa("predict", finished[0], typed, expect=2).stderr


def test_quick_commands_load_nothing_heavy(finished):
    for arguments in (["--version"], ["--help"], ["status", finished[0]]):
        loaded = modules_loaded_by(*arguments)
        assert "typer" in loaded
        assert not {"numpy", "scipy", "textual", "paramiko", "asyncio"} & loaded


def test_a_mistake_in_the_file_starts_nothing(tmp_path):
    path = write_experiment(tmp_path)
    edit(path, "[search]", "[serach]")
    for command in (["run"], ["check"], ["status"], []):
        [line] = rusa(*command, path, expect=2).stderr.splitlines()
        assert re.match(rf"{path}:\d+: serach: unknown key. Did you mean 'search'", line)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["stauts"], "Did you mean 'status'"),
        (["run"], "FILE"),
        (["run", "none.toml"], "cannot be read"),
        ([], "needs a terminal"),
    ],
)
def test_bad_arguments_get_one_line(arguments, message):
    [line] = rusa(*arguments, expect=2).stderr.splitlines()
    assert message in line


def test_no_feasible_job_is_said_and_is_no_failure(tmp_path):
    path = write_experiment(tmp_path, kpis='cost = { goal = "min", max = 5 }', jobs=1)
    assert "No job is feasible. The nearest is job 1: cost 18 is over 5." in rusa("run", path).stdout
    assert status(path)["best"] == []


def test_a_run_with_no_result_fails_and_prints_no_escape_code(tmp_path):
    done = rusa("run", write_experiment(tmp_path, r"printf '\033]0;title\007' >&2; exit 4", jobs=1), expect=1)
    assert "exit status 4" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr


def test_clean_asks_first_and_keeps_the_results(tmp_path):
    path = write_experiment(tmp_path, jobs=1)
    rusa("run", path)
    folders = tmp_path / "tune.rusa" / "jobs"
    rusa("clean", path, input="n\n")
    with subprocess.Popen(["rusa", "clean", path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as asking:
        assert "[y/N]" in asking.stdout.readline()
        asking.send_signal(signal.SIGINT)
        assert asking.wait(30) == 130
    assert len(list(folders.glob("rusa-*"))) == 1
    rusa("clean", path, input="y\n")
    assert not list(folders.glob("rusa-*"))
    assert status(path)["best"] == [1]


def test_clean_in_a_copy_removes_the_folders_of_the_original_only_on_a_yes_of_their_own(tmp_path):
    path = write_experiment(tmp_path / "first", hosts=f'[[hosts]]\nworkdir = "{tmp_path / "work"}"', jobs=1)
    rusa("run", path)
    copy = shutil.copytree(path.parent, tmp_path / "copy") / path.name
    rusa("run", copy, "--jobs", 2)
    [original, _] = sorted(tmp_path.glob("work/**/parameters.json"), key=lambda file: file.stat().st_mtime)
    assert "Removed 1 job folder.\nLeft 1 job folder" in rusa("clean", copy, "--yes").stdout
    rusa("clean", copy, input="n\n")
    assert list(tmp_path.glob("work/**/parameters.json")) == [original]
    assert "the original may still need them" in rusa("clean", copy, input="y\n").stdout
    assert not original.exists()


def test_the_shell_completes_commands():
    completing = {"_RUSA_COMPLETE": "complete_bash", "COMP_WORDS": "rusa st", "COMP_CWORD": "1"}
    assert rusa(env={**os.environ, **completing}).stdout.split() == ["status", "stop"]
