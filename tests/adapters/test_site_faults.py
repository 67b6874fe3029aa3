"""What a site does to a job, and what the wrapper and the polls make of it."""

import asyncio
import os
import shutil
import signal
from pathlib import Path

import pytest

from adapters.errors import Unreachable
from adapters.folder.tracker import Sighting, Tracker, final_report
from adapters.queues import queue_for
from adapters.queues.base import Activity, Entry
from adapters.requests_and_reports import Loss, Place
from tests.adapters.helpers import FINAL, GATED, all_end, eventually, order, reaches, report_of, run_job, text_of
from tests.servers.daemons import write_script

DAMAGES = {
    "removed": Path.unlink,
    "emptied": lambda file: file.write_text(""),
    "overwritten": lambda file: file.write_text("WEEK"),
    "all removed": lambda file: shutil.rmtree(file.parent.parent),
}


@pytest.fixture
def files(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "it's\nin").write_text("week")
    return {"data": tmp_path / "data"}


async def begun(machine, job, workdir):
    await machine.launch(job)
    await eventually((workdir / job.name / ".rusa" / "clock").exists)


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
async def test_no_result_rests_on_a_damaged_upload_even_if_it_is_mended_in_time(machine, workdir, files, damage):
    folder = await machine.upload(files)
    file, running = Path(folder, "data/it's\nin"), order(GATED, uploads=(folder,))
    await begun(machine, running, workdir)
    damage(file)
    assert not await machine.has_uploads(folder)
    waiting, report = await run_job(machine, "touch ran", uploads=(folder,))
    assert (report.loss, await text_of(machine, waiting, "ran")) == (Loss.DAMAGED, None)
    assert (await machine.upload(files), file.read_text()) == (folder, "week")
    (workdir / running.name / "go").touch()
    assert (await reaches(machine, running, "lost")).loss is Loss.DAMAGED
    assert (await run_job(machine, "true", uploads=(folder,)))[1].exit_code == 0


async def test_a_whole_upload_is_read_only_once_after_it_was_touched(make_machine, files, tmp_path, monkeypatch):
    write_script(tmp_path / "bin" / "cksum", f'echo >>{tmp_path}/read; exec /usr/bin/cksum "$@"')
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    folder = await (machine := make_machine()).upload(files)
    Path(folder, "data/it's\nin").touch()
    for _ in range(3):
        assert (await run_job(machine, 'for d in ../uploads-*; do touch "$d/new"; done', uploads=(folder,)))[
            1
        ].phase == "ended"
    assert (tmp_path / "read").read_text() == "\n\n"  # on arrival, and after the touch


async def test_a_job_removed_while_its_uploads_are_checked_is_lost_and_no_timeout(
    make_machine, files, tmp_path, monkeypatch
):
    note = tmp_path / "wrapper"
    write_script(tmp_path / "bin" / "cksum", f'[ ! -e {note} ] || kill $(cat {note}); exec /usr/bin/cksum "$@"')
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    folder = await (machine := make_machine()).upload(files)
    command = f"touch -t 200101010000 ../uploads-*/data/*; cut -d ' ' -f 2 .rusa/started >{note}"
    assert (await run_job(machine, command, uploads=(folder,), timeout=1200))[1].phase == "lost"


async def test_a_file_that_the_solver_always_writes_to_is_left_to_it(machine, files):
    phases = []
    for _ in range(3):
        folder = await machine.upload(files)
        command = 'for file in ../uploads-*/data/*; do echo more >>"$file"; done'
        phases.append((await run_job(machine, command, uploads=(folder,)))[1].phase)
    assert phases == ["lost", "lost", "ended"]


async def test_a_result_whose_output_was_purged_is_lost(machine, workdir):
    job, _ = await run_job(machine, "echo cost: 1")
    (workdir / job.name / ".rusa" / "stdout").unlink()
    assert (await report_of(machine, job)).loss is Loss.DAMAGED


async def test_a_solver_that_ignores_a_full_disk_is_lost(machine, workdir):
    job = order("echo cost: 900; echo cost: 700; exit 0")
    (workdir / job.name / ".rusa").mkdir(parents=True)
    (workdir / job.name / ".rusa" / "stdout").symlink_to("/dev/full")
    await machine.launch(job)
    assert (await reaches(machine, job, *FINAL)).loss is Loss.DISK_FULL


async def test_an_empty_mount_point_is_awaited_and_nothing_is_made_in_it(make_machine, workdir):
    job, machine = order(GATED), make_machine(grace=0)
    await begun(machine, job, workdir)
    away = workdir.rename(f"{workdir}.away")
    workdir.mkdir()
    for call in (machine.poll({job.name: None}), machine.launch(order("true")), machine.upload({})):
        with pytest.raises(Unreachable, match="disk may be away"):
            await call
    assert (await report_of(make_machine(grace=0), job)).phase == "running"
    workdir.rmdir()
    away.rename(workdir)
    (workdir / job.name / "go").touch()
    await reaches(machine, job, "ended")


@pytest.mark.parametrize(("meanwhile", "phase"), [('cat "$PWD/go"', "lost"), (":", "ended")])
async def test_a_disk_that_was_away_spoils_only_a_job_that_missed_a_file(machine, workdir, meanwhile, phase):
    command = f'disk=${{PWD%/*}}; mv "$disk" "$disk.away"; sleep 1; {meanwhile}; mv "$disk.away" "$disk"; echo cost: 1'
    await machine.launch(job := order(f"{GATED}; {command}"))
    (workdir / job.name / "go").touch()
    await eventually((workdir / job.name / ".rusa" / "done").exists)
    assert (await report_of(machine, job)).phase == phase


async def test_a_workdir_that_stays_empty_is_taken_for_wiped(machine, workdir):
    await run_job(machine, "true")
    shutil.rmtree(workdir)
    machine.workdir.patience = 0
    with pytest.raises(Unreachable):
        await machine.connect()
    assert (await run_job(machine, "true"))[1].exit_code == 0


async def test_neither_the_setup_nor_a_suspension_counts_as_run_time(make_machine, workdir):
    job, machine = order(GATED, timeout=2.5), make_machine(setup="sleep 1")
    await machine.launch(job)
    await eventually((workdir / job.name / ".rusa" / "prepared").exists)
    group = int((workdir / job.name / ".rusa" / "started").read_text().split()[1])
    os.killpg(group, signal.SIGSTOP)
    await asyncio.sleep(3)
    assert (await report_of(machine, job)).elapsed < 2.5
    (workdir / job.name / "go").touch()
    os.killpg(group, signal.SIGCONT)
    assert (await reaches(machine, job, "ended")).elapsed < 2.5


async def test_a_crash_leaves_nothing_running_and_a_good_job_need_not_wait_for_its_daemon(machine):
    daemon = "setsid sleep 20 & echo $! >pid; echo said; exit "
    (crashed, _), (good, report) = await asyncio.gather(run_job(machine, daemon + "3"), run_job(machine, daemon + "0"))
    await all_end([int(await text_of(machine, crashed, "pid"))])
    assert (report.exit_code, await text_of(machine, good)) == (0, "said\n")
    await machine.sweep(good.name)
    await all_end([int(await text_of(machine, good, "pid"))])


@pytest.mark.parametrize(
    ("timing", "seconds"),
    [("12.345,10.001,234,0", 2.344), ("12.N,10.N,234,0", 2.34), ("99.5,10.0,234,0", 2.34), ("28.5,10.0,250,1600", 2.5)],
    ids=["fine date", "BusyBox's date", "a clock that was set", "a suspension"],
)
def test_run_time_keeps_its_fraction(timing, seconds):
    job = Sighting("rusa-1", "9", None, None, "unseen", f"exited {timing} 0")
    assert final_report(job, queue_for(Place(None, "direct", "jobs"))).elapsed == seconds


@pytest.mark.parametrize(("activity", "is_lost"), [("running", True), ("suspended", False), ("unknown", False)])
def test_a_listed_job_with_no_heartbeat_is_lost_unless_it_may_be_suspended(monkeypatch, activity, is_lost):
    now = [0.0]
    monkeypatch.setattr("adapters.folder.tracker.time", type("Clock", (), {"monotonic": lambda: now[0]}))
    tracker = Tracker(queue_for(Place(None, "gridengine", "jobs")), 60)
    job, listed = (
        Sighting("rusa-1", "1", "5", "7", "unseen", ""),
        [Entry("7", "rusa-1", "live", None, Activity(activity))],
    )
    verdicts = []
    for now[0] in range(0, 600, 30):
        verdicts.append(isinstance(tracker.judge(job, 0, listed), str))
    assert (any(verdicts[:6]), verdicts[-1]) == (False, is_lost)
