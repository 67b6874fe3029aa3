"""On stand-in commands: neither scheduler can be installed."""

import pytest

from tests.adapters.helpers import run_job
from tests.adapters.queue_contract import BuiltInContract
from tests.servers.stand_ins import Lsf, Pbs, stand_in


@pytest.fixture(scope="module", params=[Pbs, Lsf])
def scheduler(request):
    with stand_in(request.param) as scheduler:
        yield scheduler


class TestStandIns(BuiltInContract):
    pass


async def test_a_kill_for_time_is_no_loss(scheduler, make_machine):
    _, report = await run_job(make_machine(options=(scheduler.one_second,)), "sleep 60")
    assert (report.phase, report.reason) == ("killed", f"over {scheduler.queue.upper()}'s time limit")


async def test_check_leaves_no_job_in_the_queue(scheduler, machine):
    assert await machine.check() == []
    assert "rusa-check" not in scheduler.jobs()
