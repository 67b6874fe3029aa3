import pytest

from tests.adapters.helpers import GATED, eventually, order, reaches, report_of, run_job
from tests.adapters.queue_contract import BuiltInContract
from tests.servers.gridengine import private_gridengine


@pytest.fixture(scope="module")
def scheduler():
    with private_gridengine() as engine:
        yield engine


class TestGridEngine(BuiltInContract):
    pass


async def test_a_job_in_error_is_lost_and_removed(scheduler, make_machine):
    job, report = await run_job(make_machine(options=("-i /no/such/input",)), "true")
    assert report.phase == "lost"
    assert "/no/such/input" in report.reason
    await eventually(lambda: job.name not in scheduler.jobs())


async def test_a_kill_for_time_is_no_loss(make_machine):
    _, report = await run_job(make_machine(options=("-l", "h_rt=1"), grace=2), "sleep 60")
    assert (report.phase, report.reason) == ("killed", "over Grid Engine's limit on time or memory")


async def test_check_accepts_a_load_value_that_some_node_has(make_machine):
    assert await make_machine(options=("-l mem_free=1M",)).check() == []
    [problem] = await make_machine(options=("-l mem_free=9000G",)).check()
    assert "offers only hl:mem_free" in problem


async def test_a_job_on_a_dead_node_is_lost_though_it_is_listed(scheduler, machine, monkeypatch):
    job = order(GATED)
    await machine.launch(job)
    await reaches(machine, job, "running")
    scheduler.kill_node("localhost")
    try:
        assert (await report_of(machine, job)).phase == "running"
        monkeypatch.setattr("adapters.folder.tracker.UNSEEN_GRACE", 0.5)
        assert "heartbeat" in (await reaches(machine, job, "lost")).reason
    finally:
        scheduler.revive_node("localhost")
