"""The `rusa` command against a real Slurm and a real Grid Engine, over SSH."""

import asyncio
import os
from contextlib import ExitStack
from functools import cache

import pytest

from benchmarks.queues import SCHEDULERS
from benchmarks.remote_runs import host_table
from rusa_tui.driver.scheduling import dispatch
from tests.driver.test_over_ssh import check_text_stays_text, gated
from tests.driver.tunings import run_to_end
from tests.operating import driving, runs, rusa, states, status, wait_until, write_experiment
from tests.servers.daemons import write_script
from tests.servers.sshd import private_sshd

each_queue = pytest.mark.parametrize("scheduler", SCHEDULERS, indirect=True)
slurm_only = pytest.mark.parametrize("scheduler", ["slurm"], indirect=True)


@pytest.fixture(scope="module")
def schedulers():
    """Each is started when first wanted, and kept for the module."""
    with ExitStack() as stack:
        yield cache(lambda queue: stack.enter_context(SCHEDULERS[queue]()))


@pytest.fixture
def scheduler(request, schedulers):
    return schedulers(request.param)


@pytest.fixture
def sshd(scheduler, tmp_path):
    path = f"{tmp_path}/bin:{scheduler.environment.get('PATH', os.environ['PATH'])}"
    with private_sshd(scheduler.environment | {"PATH": path}) as server:
        yield server


@each_queue
def test_text_stays_text(scheduler, sshd, tmp_path):
    check_text_stays_text(tmp_path, host_table(sshd, slots=3, queue=scheduler.queue), sshd.home / "rusa-jobs")


@each_queue
def test_bad_options_pause_the_run_and_use_no_budget(scheduler, sshd, tmp_path):
    path = write_experiment(tmp_path, hosts=host_table(sshd, queue=scheduler.queue, options=scheduler.bad_options))
    assert "`options`" in rusa("run", path, expect=1).stderr
    assert set(states(path)) == {"planned"}


@slurm_only
def test_a_removed_job_is_sent_again_and_a_timeout_fails(scheduler, sshd, tmp_path):
    command = f"[ {{job}} != 2 ] || sleep 600; {gated(tmp_path)}"
    path = write_experiment(tmp_path, command, job='timeout = "15s"', hosts=host_table(sshd, queue="slurm"), jobs=2)
    with driving(path) as driver:
        wait_until(lambda: runs(path))
        scheduler.remove(*scheduler.jobs())
        wait_until(lambda: states(path)[0] == "lost")
        (tmp_path / "go").touch()
        assert driver.wait(90) == 0
    first, again, _ = jobs = status(path)["jobs"]
    assert [job["state"] for job in jobs] == ["lost", "failed", "done"]
    assert again["setting"] == first["setting"]
    assert "time limit of 15s" in again["reason"]


@slurm_only
def test_case_14_the_host_is_silent_while_squeue_fails_and_nothing_is_sent_twice(sshd, tmp_path):
    fault = "echo 'slurm_load_jobs error: Socket timed out on send/recv operation' >&2; exit 0"
    write_script(
        tmp_path / "bin/squeue", f'if [ -e {tmp_path}/fault ]; then {fault}; fi; PATH=${{PATH#*:}} squeue "$@"'
    )
    path = write_experiment(tmp_path, gated(tmp_path), hosts=host_table(sshd, slots=2, queue="slurm"), jobs=2)
    with driving(path) as driver:
        wait_until(lambda: states(path) == ["running"] * 2)
        (tmp_path / "fault").touch()
        wait_until(lambda: status(path)["hosts"][0]["state"] == "silent")
        assert states(path) == ["running"] * 2
        (tmp_path / "go").touch()
        assert driver.wait(90) == 0
    assert (states(path), runs(path)) == (["done"] * 2, [1, 2])


@slurm_only
def test_stop_cancel_empties_the_queue(scheduler, sshd, tmp_path):
    hosts = host_table(sshd, slots=2, queue="slurm", options=["--nodelist=n1", "--exclusive"])
    path = write_experiment(tmp_path, gated(tmp_path), hosts=hosts, jobs=2)
    with driving(path) as driver:
        wait_until(lambda: sorted(states(path)) == ["queued", "running"])
        rusa("stop", path, "--cancel")
        driver.wait(60)
    assert states(path) == ["cancelled"] * 2
    wait_until(lambda: not scheduler.jobs())


@slurm_only
async def test_a_waiting_job_moves_to_a_free_host(scheduler, sshd, tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "_LEAST_WAIT_SECONDS", 1)
    hosts = host_table(sshd, queue="slurm", options=scheduler.hold) + host_table()
    path = write_experiment(tmp_path, gated(tmp_path), hosts=hosts, jobs=3)
    task = asyncio.create_task(run_to_end(path))
    await asyncio.to_thread(wait_until, scheduler.jobs)
    (tmp_path / "go").touch()
    await task
    jobs = status(path)["jobs"]
    assert [job["host"] for job in jobs if job["state"] == "done"] == ["local"] * 3
    assert len(runs(path)) == 3
    assert not scheduler.jobs()
