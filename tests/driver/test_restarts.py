"""No job is lost and none runs twice, whatever happens to the driver."""

import os
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

from rusa_tui.journal.lock import find_driver
from tests.adapters.helpers import eventually, unmounted
from tests.driver.tunings import opened, settled
from tests.operating import (
    AWAIT_GATE,
    COST,
    NOTE_RUN,
    driving,
    edit,
    runs,
    rusa,
    states,
    status,
    wait_until,
    write_experiment,
)

GATED = NOTE_RUN + AWAIT_GATE + COST


def check_a_killed_driver(folder, hosts=""):
    command = f"{GATED}; touch {{dir}}/ended-{{job}}".replace("{dir}", str(folder))  # a remote host has another
    path = write_experiment(folder, command, hosts=hosts, jobs=5, parallel=5)
    with driving(path):
        wait_until(lambda: states(path) == ["running"] * 5)
    assert status(path)["state"] == "idle"
    for job in (2, 4):
        (folder / f"go-{job}").touch()
        wait_until((folder / f"ended-{job}").exists)
    with driving(path) as driver:
        wait_until(lambda: states(path) == ["running", "done", "running", "done", "running"])
        (folder / "go").touch()
        assert driver.wait(60) == 0
    assert states(path) == ["done"] * 5
    assert runs(path) == [1, 2, 3, 4, 5]


def test_a_killed_driver_collects_two_and_watches_three(tmp_path):
    check_a_killed_driver(tmp_path)


def test_a_job_whose_launch_record_was_torn_off_does_not_run_twice(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + COST, jobs=1)
    rusa("run", path)
    journal = tmp_path / "tune.rusa" / "journal.jsonl"
    text = journal.read_text()
    journal.write_text(text[: text.index('"queued"')])
    assert states(path) == ["planned"]
    rusa("run", path)
    assert (states(path), runs(path)) == (["done"], [1])


def test_a_second_driver_says_who_drives_and_changes_nothing(tmp_path):
    path = write_experiment(tmp_path, GATED, jobs=2, parallel=2)
    with driving(path) as one, driving(path) as other:
        loser = wait_until(lambda: next((p for p in (one, other) if p.poll() is not None), None))
        winner = other if loser is one else one
        assert loser.returncode == 1
        assert f"process {winner.pid} on {os.uname().nodename}" in loser.stdout.read()
        (tmp_path / "go").touch()
        assert winner.wait(60) == 0
    assert runs(path) == [1, 2]


def test_a_restarted_or_copied_experiment_collects_no_old_result(tmp_path):
    hosts = f'[[hosts]]\nworkdir = "{tmp_path / "work"}"'
    path = write_experiment(tmp_path / "first", 'echo "cost: $(cat {dir}/answer)"', hosts=hosts, jobs=2)
    (path.parent / "answer").write_text("1")
    rusa("run", path, "--jobs", 1)
    copy = shutil.copytree(path.parent, tmp_path / "copy") / path.name
    (copy.parent / "answer").write_text("2")
    rusa("run", path)
    rusa("run", copy)
    assert [job["kpis"]["cost"] for job in status(copy)["jobs"]] == [1, 2]
    shutil.rmtree(path.parent / "tune.rusa")
    (path.parent / "answer").write_text("3")
    rusa("run", path)
    assert [job["kpis"]["cost"] for job in status(path)["jobs"]] == [3, 3]


def test_a_full_disk_pauses_and_the_run_resumes(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + COST, jobs=30, parallel=2)

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))

    stopped = rusa("run", path, expect=1, preexec_fn=little_room)
    assert "cannot be written" in stopped.stderr
    assert 0 < states(path).count("done") < 30
    rusa("run", path)
    assert (states(path), runs(path)) == (["done"] * 30, list(range(1, 31)))


def test_watchers_see_whole_states_and_do_not_disturb_the_driver(tmp_path):
    path = write_experiment(tmp_path, "sleep 0.1; " + COST, jobs=20, parallel=2)

    def watch(driver):
        seen = []
        while driver.poll() is None or not seen:
            jobs = status(path)["jobs"]
            assert all("cost" in job["kpis"] for job in jobs if job["state"] == "done")
            seen.append(sum(job["state"] == "done" for job in jobs))
        return seen

    with driving(path) as driver, ThreadPoolExecutor() as pool:
        for seen in pool.map(watch, [driver] * 3):
            assert seen == sorted(seen)
        assert driver.returncode == 0
    assert states(path) == ["done"] * 20


def test_stop_leaves_jobs_running_and_stop_cancel_ends_them(tmp_path):
    path = write_experiment(tmp_path, GATED, jobs=4, parallel=2)
    with driving(path) as driver:
        wait_until(lambda: states(path) == ["running"] * 2)
        assert "2 jobs will run on" in rusa("stop", path).stdout
        assert driver.wait(60) == 0
    rusa("stop", path, "--cancel")
    assert states(path) == ["cancelled"] * 2
    with driving(path) as driver:
        wait_until(lambda: states(path)[2:] == ["running"] * 2)
        rusa("stop", path, "--cancel")
        assert driver.wait(60) == 0
    assert states(path) == ["cancelled"] * 4
    assert len({str(job["setting"]) for job in status(path)["jobs"]}) == 4


def test_a_detached_run_goes_on_and_follows_edits(tmp_path):
    path = write_experiment(tmp_path, GATED, jobs=2, parallel=2, notify='echo "$RUSA_NAME $RUSA_STATE" > told')
    try:
        assert "background" in rusa("run", path, "--detach").stdout
        assert status(path)["state"] == "running"
        edit(path, "jobs = 2", "jobs = 3")
    finally:
        (tmp_path / "go").touch()
    wait_until(lambda: not find_driver(tmp_path / "tune.rusa"))
    assert (status(path)["state"], runs(path)) == ("finished", [1, 2, 3])
    assert (tmp_path / "told").read_text() == "tune finished\n"


def test_a_hang_up_sends_the_run_to_the_background(tmp_path):
    path = write_experiment(tmp_path, GATED, jobs=2)
    with driving(path) as driver:
        wait_until(lambda: states(path) == ["running"])
        driver.send_signal(signal.SIGHUP)
        wait_until(lambda: find_driver(tmp_path / "tune.rusa").mode == "background")
        (tmp_path / "go").touch()
        assert driver.wait(60) == 0
    assert states(path) == ["done"] * 2


async def test_a_workdir_that_is_away_when_the_driver_starts_costs_no_job(tmp_path):
    path = write_experiment(tmp_path, GATED, hosts='[[hosts]]\nworkdir = "mount/jobs"', jobs=1)
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: states(path) == ["running"])
    (tmp_path / "go").touch()
    await eventually(lambda: list(tmp_path.glob("mount/jobs/*/.rusa/done")))
    async with opened(path) as tuning:
        with unmounted(tmp_path / "mount"):
            await tuning.start()
            await eventually(lambda: tuning.status.hosts[0].state != "ok")
            assert (tuning.status.hosts[0].state, states(path)) == ("silent", ["running"])
            assert "Cannot enter" in tuning.status.hosts[0].reason
        await settled(tuning)
    assert (states(path), runs(path)) == (["done"], [1])
