"""What an operator does to single jobs."""

import asyncio
import os

import pytest

from rusa_tui.formats.errors import RusaError
from tests.adapters.helpers import eventually, unmounted
from tests.driver.tunings import opened, run_to_end, settled
from tests.needs import need_program
from tests.operating import AWAIT_GATE, COST, NOTE_RUN, edit, runs, rusa, states, write_experiment
from tests.servers.daemons import descendants, is_alive


async def test_opening_and_watching_change_nothing(tmp_path):
    path = write_experiment(tmp_path)
    async with opened(path) as tuning, opened(path, watch=True) as watcher:
        await tuning.take_back()
        with pytest.raises(RusaError, match="only watches"):
            await watcher.start()
    assert list(tmp_path.iterdir()) == [path]


async def test_a_removed_planned_job_never_runs(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + COST, jobs=4, initial=4)
    async with opened(path) as tuning:
        await tuning.plan()
        await tuning.cancel(tuning.results.jobs[1])
        await settled(tuning)
        assert (states(path), runs(path)) == (["planned", "cancelled", "planned", "planned"], [])
        await tuning.start()
        await settled(tuning)
    assert runs(path) == [1, 3, 4, 5]


async def test_a_typed_setting_runs_once_and_starts_no_other(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + COST)
    async with opened(path) as tuning:
        job = await tuning.run_setting({"a": 3, "b": 7})
        await settled(tuning)
        again = await tuning.run_setting({"a": 3, "b": 7})
        assert (again.id, again.origin, again.kpis["cost"], runs(path)) == (job.id, "manual", 10, [1])
        assert await tuning.read_log(again) == "cost: 10\n"
        with pytest.raises(RusaError, match="outside 1 to 10"):
            await tuning.run_setting({"a": 30})


async def test_a_typed_setting_is_predicted_for_the_kpis_that_enough_jobs_gave(tmp_path):
    path = write_experiment(tmp_path, f"[ {{job}} = 1 ] && echo rare: 1; {COST}", jobs=3)
    await run_to_end(path)
    async with opened(path) as tuning:
        job = await tuning.run_setting({"a": 3, "b": 7})
        await settled(tuning)
        assert set(job.predicted) == {"cost", "wall_time"}


async def test_a_trial_needs_no_goal_and_shows_the_kpis(tmp_path):
    async with opened(write_experiment(tmp_path, kpis="")) as tuning:
        await tuning.trial("local")
        await settled(tuning)
        assert list(tuning.results.kpis) == ["cost", "wall_time"]


async def test_failed_trials_are_not_run_again_once_a_trial_has_worked(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + "slove || exit; " + COST, jobs=4)
    async with opened(path) as tuning:
        for old, new in (("slove", "sovle"), ("sovle", "true"), ("true", "true")):
            await tuning.trial("local")
            await settled(tuning)
            edit(path, old, new)
    results = (await run_to_end(path)).results
    assert states(path) == ["lost", "lost", *["done"] * 4]
    assert len({results.key(job) for job in results.done}) == 4


async def test_a_trial_waits_for_its_host_but_does_not_hold_up_the_run(tmp_path):
    (tmp_path / "config").write_text("Nonsense yes\n")
    hosts = '[[hosts]]\nssh = "calc"\nssh_config = "config"\n[[hosts]]'
    path = write_experiment(tmp_path, hosts=hosts, jobs=2)
    need_program("ssh")
    async with opened(path) as tuning:
        await tuning.trial("calc")
        await settled(tuning)
        assert states(path) == ["planned"]
        await tuning.start()
        await settled(tuning)
    assert states(path) == ["done"] * 2


async def test_pausing_collects_the_running_jobs_and_starts_no_more(tmp_path):
    path = write_experiment(tmp_path, AWAIT_GATE + COST, jobs=9, parallel=2)
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: states(path) == ["running"] * 2)
        await tuning.pause()
        await tuning.cancel(tuning.results.jobs[1])
        await eventually(lambda: states(path)[1] == "cancelled")
        (tmp_path / "go").touch()
        await settled(tuning)
        assert (tuning.status.state, states(path)) == ("paused", ["done", "cancelled"])


async def test_an_excluded_result_is_not_best_and_may_be_run_again(tmp_path):
    async with opened(write_experiment(tmp_path, 'echo "cost: {job}"')) as tuning:
        job = await tuning.run_setting({})
        await settled(tuning)
        with pytest.raises(RusaError, match="Exclude"):
            await tuning.retry(job)
        await tuning.exclude(job, True)
        assert tuning.results.best == []
        await tuning.retry(job)
        await settled(tuning)
        assert tuning.results.baseline.kpis["cost"] == 2


async def test_opening_takes_a_background_run_back(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + AWAIT_GATE + COST, jobs=3)
    rusa("run", path, "--detach")
    async with opened(path) as tuning:
        try:
            await tuning.take_back()
            assert tuning.launching
        finally:
            (tmp_path / "go").touch()
        await settled(tuning)
    assert runs(path) == [1, 2, 3]


@pytest.mark.parametrize("steps", range(5))
async def test_closing_at_any_moment_leaves_no_worker(tmp_path, steps):
    before = descendants(os.getpid())
    async with opened(write_experiment(tmp_path)) as tuning:
        calls = asyncio.gather(*(tuning.predictor.ask(1) for _ in range(2)), return_exceptions=True)
        for _ in range(steps):
            await asyncio.sleep(0)
    await calls
    await eventually(lambda: not any(is_alive(pid) for pid in descendants(os.getpid()) if pid not in before))


async def test_a_job_on_a_host_that_is_gone_is_given_up_by_a_second_cancel(tmp_path):
    hosts = '[[hosts]]\nworkdir = "mount/jobs"\n[[hosts]]'
    path = write_experiment(tmp_path, AWAIT_GATE + COST, hosts=hosts, jobs=3, initial=2, batches=True)
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: states(path) == ["running"] * 2)
        [job] = [job for job in tuning.results.jobs if job.host == "local"]
        with unmounted(tmp_path / "mount"):
            (tmp_path / "go").touch()
            await eventually(lambda: tuning.status.hosts[0].state != "ok")
            await tuning.cancel(job)
            assert tuning.results.by_id[job.id].active
            assert "cancel it again" in tuning.status.notes()[0]
            await tuning.cancel(job)
            await settled(tuning)
        assert "may still run" in tuning.results.by_id[job.id].reason
    assert sorted(states(path)) == ["cancelled"] + ["done"] * 3


async def test_a_second_cancel_gives_up_no_job_whose_host_answers(tmp_path):
    path = write_experiment(tmp_path, AWAIT_GATE + COST, job='cancel = "touch {dir}/told"', jobs=1)
    async with opened(path) as tuning:
        job = await tuning.run_setting({})
        await eventually(lambda: states(path) == ["running"])
        for _ in range(2):
            await tuning.cancel(job)
        await settled(tuning)
        assert tuning.results.jobs[0].reason == "cancelled by the operator"
    assert (tmp_path / "told").exists()
