import asyncio
import os
import shutil
import signal
import subprocess
import sys

import pytest

from adapters.errors import Refused, Unreachable
from adapters.folder import scripts, tracker
from adapters.requests_and_reports import ERRORS, OUTPUT, Order, Slice
from tests.adapters.helpers import (
    GATED,
    SPREADING,
    all_end,
    eventually,
    order,
    reaches,
    report_of,
    run_job,
    spread,
    text_of,
    tools_without,
    unmounted,
)
from tests.adapters.queue_contract import QueueContract
from tests.servers.sshd import private_sshd


class TestQueue(QueueContract):
    @pytest.fixture(params=["local", "paramiko"])
    def client(self, request):
        return request.param


def wrapper_of(folder):
    return int((folder / ".rusa" / "started").read_text().split()[1])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
async def test_a_job_whose_wrapper_is_killed_is_lost_and_leaves_nothing_running(make_machine, workdir, how):
    job, machine = order(SPREADING), make_machine(grace=0)
    await machine.launch(job)
    pids = await spread(workdir / job.name)
    os.kill(wrapper_of(workdir / job.name), how)
    await reaches(machine, job, "lost")
    await all_end(pids)


async def test_a_stranger_with_the_wrappers_old_id_is_neither_awaited_nor_killed(make_machine, workdir):
    machine = make_machine(grace=0)
    job, _ = await run_job(machine, "true")
    own = workdir / job.name / ".rusa"
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True) as stranger:
        (own / "started").write_text(f"1.0 {stranger.pid} {os.uname().nodename}\n")
        (own / "done").unlink()
        await reaches(machine, job, "lost")
        subprocess.run(["sh", ".rusa/job.sh", "stop"], cwd=own.parent, check=True)
        assert stranger.poll() is None


async def test_a_job_on_another_login_node_is_known_by_its_heartbeat(make_machine, workdir, monkeypatch):
    job, machine = order(f"echo $$ >pid; {GATED}"), make_machine(grace=0)
    await machine.launch(job)
    folder = workdir / job.name
    await eventually(lambda: text_of(machine, job, "pid"))
    wrapper = wrapper_of(folder)
    (folder / ".rusa" / "started").write_text("1.0 1 another-node\n")
    assert (await report_of(machine, job)).phase == "running"
    await eventually((folder / ".rusa" / "beat").exists)
    await machine.cancel(job.name)
    await all_end([int((folder / "pid").read_text()), wrapper])

    monkeypatch.setattr(tracker, "UNSEEN_GRACE", 0)
    (folder / ".rusa" / "done").unlink()
    await reaches(machine, job, "lost")


async def test_a_running_job_whose_folder_disappears_is_lost_rather_than_launched_again(make_machine, workdir):
    job, machine = order("sleep 2"), make_machine(grace=0)
    await machine.launch(job)
    await reaches(machine, job, "running")
    (workdir / job.name).rename(workdir / "rusa-elsewhere")
    await reaches(machine, job, "lost")


async def test_a_job_is_kept_for_as_long_as_its_workdir_cannot_be_entered(make_machine, workdir):
    job, machine = order(GATED), make_machine(grace=0)
    await machine.launch(job)
    await reaches(machine, job, "running")
    with unmounted(workdir):
        for observer in (machine, machine, machine, make_machine(grace=0)):
            with pytest.raises(Unreachable, match="Cannot enter"):
                await report_of(observer, job)
    assert (await report_of(machine, job)).phase == "running"


async def test_a_slow_cancel_command_runs_to_its_end_before_the_tree_is_ended(machine):
    job = order(f"echo $$ >pid; {GATED}", cancel="sleep 3.5; kill -0 $(cat pid) && echo polite >ending")
    await machine.launch(job)
    await eventually(lambda: text_of(machine, job, "pid"))
    await machine.cancel(job.name)
    assert await text_of(machine, job, "ending") == "polite\n"


async def test_a_secret_in_the_setup_is_private_and_goes_with_the_job(make_machine, workdir):
    job, _ = await run_job(machine := make_machine(setup="export TOKEN=hunter2"), "stat -c %a .rusa/setup.sh")
    assert await text_of(machine, job) == "600\n"
    await eventually(lambda: subprocess.run(["grep", "-rqs", "hunter2", workdir]).returncode == 1)


async def test_a_failed_setup_is_named(make_machine):
    machine = make_machine(setup="echo 'no module solver/9'; false")
    job, report = await run_job(machine, "touch ran")
    assert (report.phase, report.exit_code) == ("ended", 1)
    assert report.reason == "the host's setup failed: no module solver/9"
    assert "solver/9" in await text_of(machine, job, ERRORS)
    assert await text_of(machine, job, "ran") is None


async def test_a_lock_file_that_never_comes_is_awaited_only_while_the_job_has_processes(machine, monkeypatch):
    monkeypatch.setattr(scripts, "LOCK_LOOKS", 2)
    job, report = await run_job(machine, "(sleep 1; echo late) &", lock_file="lock")
    assert (report.phase, report.reason) == ("ended", "the lock file lock never appeared")
    assert await text_of(machine, job) == "late\n"


async def test_a_finished_job_leaves_no_helper_behind(machine, workdir):
    results = await asyncio.gather(*(run_job(machine, "true", timeout=3600) for _ in range(8)))

    def lingering():
        links = subprocess.run("ls -l /proc/[0-9]*/cwd", shell=True, capture_output=True, text=True).stdout
        return [job.name for job, _ in results if job.name in links]

    await eventually(lambda: not lingering(), seconds=20)


async def test_a_launch_cancelled_at_any_moment_can_be_repeated(machine, workdir):
    jobs = [order("echo ran >>record") for _ in range(12)]
    for step, job in enumerate(jobs):
        launch = asyncio.create_task(machine.launch(job))
        await asyncio.sleep(step * 0.003)
        launch.cancel()
        await machine.launch(job)
    for job in jobs:
        await reaches(machine, job, "ended")
        assert await text_of(machine, job, "record") == "ran\n"


@pytest.mark.parametrize("name", ["../out", "/etc/out", "a/../../out", ".rusa/done", "./.rusa/done", "", "."])
async def test_no_name_writes_outside_the_jobs_folder(machine, workdir, tmp_path, name):
    with pytest.raises(Refused):
        await machine.launch(order("true", {name: b""}))
    with pytest.raises(Refused):
        await machine.upload({name: tmp_path})
    with pytest.raises(Refused):
        await machine.launch(Order(name, "true", {}))
    with pytest.raises(Refused):
        await machine.remove([name])
    assert not workdir.exists()


async def test_a_lax_umask_opens_nothing_to_others(make_machine, workdir):
    before = os.umask(0)
    try:
        await run_job(make_machine(setup="umask 0"), "mkdir made", {"a/b": b""})
    finally:
        os.umask(before)
    assert not [path for path in (workdir, *workdir.rglob("*")) if path.stat().st_mode & 0o022]


@pytest.mark.parametrize("client", ["paramiko"])
async def test_a_host_whose_sh_is_bash_and_that_has_no_setsid(make_machine, tmp_path):
    tools = tools_without(tmp_path / "bin", "setsid", "timeout", "cksum", "sh")
    (tools / "sh").symlink_to(shutil.which("bash"))
    with private_sshd({"PATH": tools}) as server:
        machine, bystander = make_machine(server=server), order(f"echo up; {GATED}")
        await machine.launch(bystander)
        assert await machine.upload({"key": server.key})
        (_, quick), (_, slow) = await asyncio.gather(
            run_job(machine, "exit 5"), run_job(machine, "sleep 60", timeout=1)
        )
        assert (quick.exit_code, slow.phase) == (5, "timeout")
        await machine.close()
        [report] = (await machine.poll({bystander.name: Slice(OUTPUT, 0, 9)})).values()
        assert (report.phase, report.followed.data) == ("running", b"up\n")
        await machine.cancel(bystander.name)


def test_paramiko_is_loaded_only_for_a_login():
    probe = "import sys, adapters.machine; sys.exit('paramiko' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0
