import os
import signal
import subprocess
import threading

import pytest

from rusa_tui.exchange.init import Trial, advise, read_line, run_trial
from rusa_tui.experiment.statuses import Status
from rusa_tui.formats.errors import RusaError
from tests.exchange.init.test_line import job_output
from tests.needs import need_program
from tests.operating import rusa, status, wait_until


def tried(folder, script, arguments="--a 2"):
    (folder / "s.sh").write_text(script)
    outline = read_line(f"sh s.sh {arguments}", folder / "tune.toml", folder)
    run_trial(outline)
    return outline


@pytest.mark.parametrize(
    ("script", "name", "goal"),
    [
        ("echo 'steps: 4'; echo 'total cost: 12'", "total cost", "min"),
        ("echo 'accuracy = 0.9'", "accuracy", "max"),
        ("""echo '{"cost": 3}' > kpis.json""", "cost", "min"),
        ("echo 'Best tour has length 12'", "best tour has length", "min"),
        ("echo 'a: 2'", "wall_time", "min"),
    ],
)
def test_the_trial_picks_a_goal(tmp_path, script, name, goal):
    assert [(kpi.name, kpi.goal) for kpi in tried(tmp_path, script).experiment().goals] == [(name, goal)]


def test_a_time_goal_is_capped():
    advice = advise(Trial(0, {"status": Status.OPTIMAL.code, "time": 60, "wall_time": 61}))
    assert advice.kpis == {"wall_time": {"goal": "min", "cap": True}, "status": {"min": "0%", "max": "0%"}}


@pytest.mark.parametrize(
    ("trial", "success"),
    [
        (Trial(0, {}), None),
        (Trial(20, {}), [0, 10, 20]),
        (Trial(7, {"cost": 1}), [0, 7]),
        (Trial(1, {"cost": 1}), [0, 1]),
        (Trial(1, {"cost": 1}, "Traceback"), False),
        (Trial(7, {"wall_time": 1}), False),
        (Trial(139, {"cost": 1}), False),
    ],
)
def test_an_exit_status_is_success_only_beside_a_result(trial, success):
    advice = advise(trial)
    assert (advice.works and advice.success) == success


def test_a_run_too_short_to_time_is_said_to_be():
    assert "0.20 s is mostly start-up" in advise(Trial(0, {"wall_time": 0.2})).notes[-1]
    assert "start-up" not in advise(Trial(0, {"wall_time": 20})).notes[-1]


def test_a_trial_with_no_solution_does_not_forbid_finding_one():
    advice = advise(Trial(0, {"status": Status.UNKNOWN.code}))
    assert list(advice.kpis) == ["wall_time"]
    assert "no solution fails" in advice.notes[1]


def test_a_line_that_gives_no_result_is_quoted(tmp_path):
    assert tried(tmp_path, "echo cannot open it").notes[-1].endswith("It ended: cannot open it")


def test_a_line_that_fails_is_quoted(tmp_path):
    with pytest.raises(RusaError, match=r"status 2 .* It ended: no licence"):
        tried(tmp_path, "echo no licence >&2; exit 2")


def test_jobs_get_the_files_that_the_solver_opens_and_write_their_own_outputs(tmp_path):
    for name in ("rules.txt", "unused.txt", "answer.txt", "scratch.txt"):
        (tmp_path / name).write_text("cost: 5\n")
    outline = tried(tmp_path, 'cat rules.txt; echo $2 > "$3"; echo $2 > scratch.txt', "--a 2 answer.txt")
    assert outline.tables["job"]["upload"] == ["rules.txt", "s.sh"]
    assert job_output(outline, tmp_path / "job", a=3) == "cost: 5\n"
    for name in ("answer.txt", "scratch.txt"):
        assert ((tmp_path / name).read_text(), (tmp_path / "job" / name).read_text()) == ("2\n", "3\n")


def test_a_folder_that_the_solver_writes_in_is_no_upload(tmp_path):
    for name in ("logs", "results", "data"):
        (tmp_path / name).mkdir()
    (tmp_path / "data" / "rules").write_text("cost: 1\n")
    outline = tried(tmp_path, "echo $2 | tee logs/last data/last > $4/last; cat data/rules", "--a 2 --outdir results")
    assert outline.tables["job"]["upload"] == ["s.sh"]
    assert any("writes in data, which" in note for note in outline.notes)
    assert job_output(outline, tmp_path / "job", a=3) == "cost: 1\n"
    assert [(tmp_path / name / "last").read_text() for name in ("logs", "job/logs", "job/results")] == [
        "2\n",
        "3\n",
        "3\n",
    ]


def test_a_trial_can_be_stopped(tmp_path):
    stop = threading.Event()
    threading.Timer(0.2, stop.set).start()
    with pytest.raises(RusaError, match="stopped"):
        run_trial(read_line("sleep 600", tmp_path / "tune.toml", tmp_path), stop)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_solver_ends_when_init_does(tmp_path, ending):
    (tmp_path / "s.sh").write_text(f"sleep 60 & echo $! > {tmp_path}/pid; wait")
    command = ["rusa", "init", "t.toml", "--command", "sh s.sh -a 2"]
    with subprocess.Popen(command, cwd=tmp_path, env={**os.environ, "TMPDIR": str(tmp_path)}) as init:
        pid = wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text().strip())
        init.send_signal(ending)
        state = ["ps", "-o", "state=", "-p", pid]
        wait_until(lambda: subprocess.run(state, capture_output=True).stdout.strip() in (b"", b"Z"), 20)
    assert not (tmp_path / "t.toml").exists()


def test_minisat_is_tuned_from_a_pasted_line(tmp_path):
    need_program("minisat")
    (tmp_path / "a.cnf").write_text("p cnf 2 2\n1 2 0\n-1 0\n")
    printed = rusa("init", "t.toml", "--command", "minisat -var-decay=0.9 -luby a.cnf", cwd=tmp_path).stdout
    assert printed.startswith("Running the line once")
    rusa("run", tmp_path / "t.toml", "--jobs", 2)
    assert status(tmp_path / "t.toml")["jobs"][0]["state"] == "done"


def test_the_line_is_not_run_without_a_trial_or_when_the_file_cannot_be_saved(tmp_path):
    (tmp_path / "s.sh").write_text(f"touch {tmp_path}/ran")
    rusa("init", "t.toml", "--command", "sh s.sh --a 2", "--no-trial", cwd=tmp_path)
    assert "already exists" in rusa("init", "t.toml", "--command", "sh s.sh --a 2", cwd=tmp_path, expect=2).stderr
    assert "cannot be written" in rusa("init", "s.sh/t", "--command", "sh s.sh --a 2", cwd=tmp_path, expect=2).stderr
    assert not (tmp_path / "ran").exists()
