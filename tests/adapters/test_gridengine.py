import pytest

from tests.adapters.helpers import eventually, run_job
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
