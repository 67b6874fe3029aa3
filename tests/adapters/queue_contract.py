"""What holds for every queue, on this machine and over SSH. A test runs its jobs side by side, as queues are slow."""

import asyncio
import os
import re
import stat
from functools import partial

import pytest

from adapters.errors import Refused, Unreachable
from adapters.queues.base import Busy
from adapters.requests_and_reports import ERRORS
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
)
from tests.servers.daemons import write_script

HOSTILE = "a b; $(touch x) `touch x` 'q' \"r\" !1 \\n %s é\n#$ -q nowhere\n#SBATCH -p nowhere"


class QueueContract:
    async def test_a_job_runs_in_its_folder_after_the_setup_and_reports_its_own_exit_code(self, make_machine, workdir):
        machine = make_machine(setup="echo loaded 12; echo warned >&2; export SOLVER=nine; cd /")
        files = {"parameters.json": b"{}", f"in/{HOSTILE}": HOSTILE.encode()}
        command = 'echo "$SOLVER"; cat parameters.json in/*; echo oops >&2; exit {}'
        # Grid Engine takes 99 and 100 for orders, and 143 looks like a signal.
        codes = (0, 99, 100, 143)
        results = await asyncio.gather(*(run_job(machine, command.format(code), files) for code in codes))
        for code, (job, report) in zip(codes, results, strict=True):
            assert (report.phase, report.exit_code) == ("ended", code)
            assert 0 < report.elapsed < 60
            assert await text_of(machine, job) == f"nine\n{{}}{HOSTILE}"
            assert await text_of(machine, job, ERRORS) == "oops\n"
        assert not list(workdir.rglob("x"))
        assert not any(path.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH) for path in workdir.rglob("*"))

    async def test_a_job_runs_once_however_it_is_launched_and_is_found_by_the_next_driver(self, make_machine, workdir):
        job, first = order(f"echo ran >>record; {GATED}"), make_machine()
        assert (await report_of(first, job)).phase == "absent"
        await asyncio.gather(*(machine.launch(job) for machine in (first, first, make_machine(), make_machine())))
        assert (await report_of(first, job)).phase in ("queued", "running")
        await first.close()
        second = make_machine()
        assert (await reaches(second, job, "running")).elapsed >= 0
        await second.launch(job)
        await second.remove([job.name])
        (workdir / job.name / "go").touch()
        await reaches(second, job, "ended")
        await second.launch(job)
        await second.cancel(job.name)
        assert (await report_of(second, job)).exit_code == 0
        assert await text_of(second, job, "record") == "ran\n"
        await second.remove([job.name, "rusa-never-was"])
        assert not (workdir / job.name).exists()

    async def test_cancel_ends_the_whole_tree_and_forestalls_a_late_launch(self, machine, workdir):
        job, late = order(SPREADING, cancel="echo told >>cancelled"), order("touch ran")
        await machine.cancel(late.name)
        await asyncio.gather(machine.launch(late), machine.launch(job))
        pids = await spread(workdir / job.name)
        await machine.cancel(job.name)
        assert (await report_of(machine, job)).phase == (await report_of(machine, late)).phase == "lost"
        await all_end(pids)
        await machine.cancel(job.name)
        assert await text_of(machine, job, "cancelled") == "told\n"
        assert await text_of(machine, late, "ran") is None

    async def test_the_timeout_needs_no_driver(self, make_machine, workdir):
        job, first = order(SPREADING, timeout=2, cancel="touch cancelled"), make_machine()
        await first.launch(job)
        await first.close()
        await eventually((workdir / job.name / "cancelled").exists)
        await all_end([int(pid) for pid in (workdir / job.name / "pids").read_text().split()])
        report = await reaches(make_machine(), job, "timeout")
        assert report.reason == "2s"
        assert report.elapsed >= 2

    async def test_a_launcher_that_returns_at_once(self, machine):
        work = "sleep 0.5; mkdir APC; touch APC/lock; sleep 1; echo result; rm APC/lock"
        results = await asyncio.gather(
            run_job(machine, f"({work}) &", lock_file="APC/lock"),
            run_job(machine, work, lock_file="APC/lock"),
            run_job(machine, "(sleep 1; echo result; touch 'is done') &", done_file="is done"),
            run_job(machine, "echo result; exit 4", done_file="never"),
        )
        assert [report.exit_code for _, report in results] == [0, 0, 0, 4]
        assert [await text_of(machine, job) for job, _ in results] == ["result\n"] * 4

    async def test_check_names_what_to_fix_and_runs_no_job(self, make_machine, workdir, tmp_path):
        assert await make_machine(setup="echo chatter").check() == []
        assert list(workdir.iterdir()) == []
        (tmp_path / "file").touch()
        broken = make_machine(workdir=str(tmp_path / "file" / "jobs"), setup="module-of-no-kind load")
        folder, setup = await broken.check()
        assert "`workdir`" in folder
        assert "module-of-no-kind" in setup
        with pytest.raises(Refused, match="`workdir`"):
            await broken.launch(order("true"))


class SchedulerContract(QueueContract):
    """What holds for every scheduler besides, custom ones included."""

    @pytest.fixture
    def stand_in(self, scheduler, make_machine, tmp_path, monkeypatch):
        """Put a script in front of one of the scheduler's commands, which it finds as `real`."""
        path = os.environ["PATH"]
        monkeypatch.setenv("PATH", f"{tmp_path}/bin:{path}")
        return lambda name, text: write_script(
            tmp_path / "bin" / name, f"real() {{ PATH='{path}' {name} \"$@\"; }}\n{text}"
        )

    async def test_a_waiting_job_keeps_its_place_and_its_time(self, scheduler, make_machine):
        machine = make_machine(options=scheduler.hold, grace=0)
        waiting, cancelled = order("true", timeout=30), order("touch ran")
        await asyncio.gather(*(machine.launch(job) for job in (waiting, waiting, waiting, cancelled)))
        report = await report_of(machine, waiting)
        assert (report.phase, report.elapsed) == ("queued", None)
        assert scheduler.queue == "custom" or "held" in report.reason.lower()
        await machine.cancel(cancelled.name)
        assert scheduler.jobs().count(waiting.name) == 1
        await eventually(lambda: cancelled.name not in scheduler.jobs())
        scheduler.release(waiting.name)
        await reaches(machine, waiting, "ended")

    async def test_a_job_removed_by_the_queues_own_command_is_lost(self, scheduler, make_machine, workdir):
        machine, holding = make_machine(grace=0.5), make_machine(options=scheduler.hold)
        running, waiting = order(SPREADING), order("true")
        polite = order(f"trap 'exit 0' TERM; touch ready; {GATED}")
        await asyncio.gather(machine.launch(running), machine.launch(polite), holding.launch(waiting))
        pids = await spread(workdir / running.name)
        await eventually((workdir / polite.name / "ready").exists)
        for job in (running, polite, waiting):
            scheduler.remove(job.name)
        for job in (running, polite, waiting):
            report = await reaches(machine, job, "lost")
            assert "queue" in report.reason
            assert await report_of(make_machine(), job) == report
        await all_end(pids)

    async def test_a_completion_file_that_shows_late_is_awaited(self, scheduler, make_machine, workdir):
        job, machine = order("true"), make_machine()
        await machine.launch(job)
        done, hidden = workdir / job.name / ".rusa" / "done", workdir / "hidden"
        await eventually(lambda: done.exists() and job.name not in scheduler.jobs())
        done.rename(hidden)
        for _ in range(5):
            assert (await report_of(machine, job)).phase == "running"
        hidden.rename(done)
        assert (await report_of(machine, job)).exit_code == 0

    async def test_a_silent_scheduler_changes_nothing(self, scheduler, make_machine, stand_in, tmp_path):
        stand_in(scheduler.lister, f'. {tmp_path}/fault; real "$@"')
        (tmp_path / "fault").touch()
        machine = make_machine(deadline=6, grace=0)
        finished, _ = await run_job(machine, "true")
        job = order("true")
        await make_machine(options=scheduler.hold).launch(job)
        timed_out = "echo 'slurm_load_jobs error: Socket timed out on send/recv operation' >&2; exit 0"
        # Only some lists have a header, by which silence can be told from an empty queue.
        mute = ["exit 0"] if scheduler.queue in ("slurm", "gridengine", "lsf") else []
        for fault in ("exit 1", timed_out, *mute, *(["sleep 60"] if scheduler.queue == "slurm" else [])):
            (tmp_path / "fault").write_text(fault)
            with pytest.raises(Unreachable):
                await report_of(machine, job)
            assert (await report_of(machine, finished)).phase == "ended"
        (tmp_path / "fault").write_text("echo 'warning: a new version is out' >&2")
        assert (await report_of(machine, job)).phase == "queued"
        await machine.cancel(job.name)

    async def test_a_refused_job_can_be_launched_again(self, scheduler, make_machine):
        job, right = order("true"), make_machine()
        with pytest.raises(Refused, match=r"nowhere|[Ii]nvalid partition|Unknown queue"):
            await make_machine(options=scheduler.bad_options).launch(job)
        assert (await report_of(right, job)).phase == "absent"
        await right.launch(job)
        await reaches(right, job, "ended")

    async def test_a_full_queue_is_no_refusal(self, scheduler, make_machine, stand_in):
        stand_in(scheduler.submitter, f"echo '{scheduler.full}' >&2; exit 1")
        with pytest.raises(Busy, match="takes no job now"):
            await make_machine().launch(order("true"))

    async def test_a_job_that_was_refused_never_runs_though_the_queue_took_it(
        self, scheduler, make_machine, stand_in, workdir
    ):
        stand_in(scheduler.submitter, "real \"$@\" >/dev/null; echo 'the site has a new rule' >&2; exit 1")
        stand_in(scheduler.lister, "exit 1")
        job = order("touch ran")
        with pytest.raises(Refused, match="new rule"):
            await make_machine(options=scheduler.hold).launch(job)
        scheduler.release(job.name)
        await eventually(lambda: job.name not in scheduler.jobs())
        assert not (workdir / job.name / ".rusa" / "started").exists()


class BuiltInContract(SchedulerContract):
    """What holds for the schedulers that RUSA knows by name."""

    async def test_check_tries_the_options_and_the_timeout(self, scheduler, make_machine, machine):
        [problem] = await make_machine(options=scheduler.bad_options).check()
        assert "`options`" in problem
        assert await machine.check(timeout=24 * 3600) == []
        [problem] = await machine.check(timeout=25 * 3600)
        assert "`timeout`" in problem

    async def test_a_job_that_the_queue_took_is_kept_whatever_error_followed(self, scheduler, make_machine, stand_in):
        stand_in(scheduler.submitter, "real \"$@\" >/dev/null; echo 'the site has a new rule' >&2; exit 1")
        job, machine = order("true"), make_machine(options=scheduler.hold)
        await machine.launch(job)
        await machine.launch(job)
        assert scheduler.jobs().count(job.name) == 1
        assert (await report_of(machine, job)).phase == "queued"
        await machine.cancel(job.name)

    async def test_the_id_is_found_among_other_numbers(self, scheduler, make_machine, stand_in, workdir, tmp_path):
        chatter = "echo 'Welcome to node 42'; echo 2026; echo 'warning: 1000 hours left' >&2"
        stand_in(scheduler.submitter, f"{chatter}; real \"$@\" | tee {tmp_path}/id; echo '7 jobs ahead of yours'")
        job, report = await run_job(make_machine(), "true")
        assert report.phase == "ended"
        recorded = (workdir / job.name / ".rusa" / "submitted").read_text().strip()
        assert recorded in re.split(r"[\s<>]", (tmp_path / "id").read_text())

    async def test_the_scheduler_gets_the_timeout_unless_the_options_set_one(self, scheduler, make_machine):
        ours, theirs = order("true", timeout=90), order("true", timeout=90)
        await make_machine(options=scheduler.hold).launch(ours)
        await make_machine(options=(*scheduler.hold, scheduler.ten_minutes)).launch(theirs)
        assert (scheduler.minutes_of(ours.name), scheduler.minutes_of(theirs.name)) == (2, 10)
        for job in (ours, theirs):
            scheduler.remove(job.name)

    async def test_a_suspended_job_is_known_as_such(self, scheduler, machine, workdir):
        job = order(f"touch ready; {GATED}")
        await machine.launch(job)
        await eventually((workdir / job.name / "ready").exists)

        async def is_listed_as(is_suspended):
            return (await report_of(machine, job)).is_suspended == is_suspended

        for act, is_suspended in ((scheduler.suspend, True), (scheduler.resume, False)):
            act(job.name)
            await eventually(partial(is_listed_as, is_suspended))
        (workdir / job.name / "go").touch()
        await reaches(machine, job, "ended")
