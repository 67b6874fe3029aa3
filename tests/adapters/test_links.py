"""One connection, over a link that fails."""

import asyncio
import subprocess
import sys

import pytest

from adapters.errors import NeedsOperator, Refused, Unreachable
from adapters.requests_and_reports import OUTPUT, Slice
from tests.adapters.helpers import GATED, Operator, all_end, eventually, order, reaches, report_of, run_job
from tests.servers.daemons import descendants
from tests.servers.relay import relay_to
from tests.servers.sshd import ONE_TIME_CODE, private_sshd


@pytest.fixture(params=["paramiko", "openssh"])
def client(request):
    return request.param


@pytest.fixture
def relay(sshd):
    with relay_to(sshd.port) as relay:
        yield relay


async def recovers(machine):
    async def answers():
        try:
            await machine.connect()
        except Unreachable:
            return False
        return True

    await eventually(answers)


async def test_a_poll_of_500_jobs_is_one_exchange_on_one_connection(make_machine, sshd, relay, monkeypatch):
    machine = make_machine(ssh_config=str(sshd.config_through(relay)))
    jobs = await asyncio.gather(*(run_job(machine, "echo hello") for _ in range(6)))
    names = [job.name for job, _ in jobs] + [f"rusa-absent-{number}" for number in range(494)]
    scripts, use = [], machine._pool.use
    monkeypatch.setattr(machine._pool, "use", lambda work: scripts.append(work) or use(work))
    reports = await machine.poll(dict.fromkeys(names, Slice(OUTPUT, 0, 99)))
    assert [report.phase for report in reports.values()] == ["ended"] * 6 + ["absent"] * 494
    assert (len(scripts), relay.connections) == (1, 1)


async def test_a_job_outlives_a_cut_a_freeze_and_a_restart_of_sshd(make_machine, sshd, relay, workdir):
    job, machine = order(GATED), make_machine(ssh_config=str(sshd.config_through(relay)), deadline=3)
    await make_machine().launch(job)
    await recovers(machine)
    relay.cut()
    await recovers(machine)
    relay.freeze()
    with pytest.raises(Unreachable, match="no answer in time"):
        await report_of(machine, job)
    await recovers(machine)
    sshd.stop()
    with pytest.raises(Unreachable):
        await report_of(machine, job)
    sshd.start()
    await recovers(machine)
    patient = make_machine()
    assert (await report_of(patient, job)).phase == "running"
    (workdir / job.name / "go").touch()
    await reaches(patient, job, "ended")


async def test_a_connection_that_cost_a_code_is_kept_through_an_outage(make_machine):
    with private_sshd(guest_shell="/bin/sh", **ONE_TIME_CODE) as server, relay_to(server.port) as relay:
        config = str(server.config_through(relay))
        machine = make_machine(Operator(server.new_code()), server, ssh_config=config, deadline=5)
        await machine.connect()
        relay.freeze()
        with pytest.raises(Unreachable):
            await machine.connect()
        relay.thaw()
        await recovers(machine)
        assert relay.connections == 1
        relay.cut()

        async def asks():
            [outcome] = await asyncio.gather(machine.connect(), return_exceptions=True)
            return isinstance(outcome, NeedsOperator)

        await eventually(asks)


async def test_a_launch_whose_answer_was_lost_is_not_called_refused(make_machine):
    with private_sshd() as server, relay_to(server.port) as relay:
        job, machine = order("true"), make_machine(server=server, ssh_config=str(server.config_through(relay)))
        await machine.connect()
        server.authorized_keys.write_text("")
        relay.freeze()
        launch = asyncio.create_task(machine.launch(job))
        await asyncio.sleep(0)
        relay.cut()
        for attempt in (launch, machine.launch(job)):
            with pytest.raises(Unreachable):
                await attempt
        with pytest.raises(Refused):
            await report_of(machine, job)


async def test_an_upload_that_is_cut_leaves_nothing(make_machine, sshd, relay, workdir, tmp_path):
    machine = make_machine(ssh_config=str(sshd.config_through(relay)))
    with (tmp_path / "big").open("wb") as big:
        big.truncate(40_000_000)
    upload = asyncio.create_task(machine.upload({"big": tmp_path / "big"}))
    await eventually(lambda: upload.done() or list(workdir.glob(".uploads*")))
    relay.close()
    await asyncio.gather(upload, return_exceptions=True)
    await eventually(lambda: not list(workdir.glob(".uploads*")))
    assert all(file.stat().st_size == 40_000_000 for file in workdir.glob("*/big"))
    assert all((folder / "big").exists() for folder in workdir.iterdir())


async def test_a_server_that_allows_one_session(make_machine):
    with private_sshd(MaxSessions=1) as server:
        machine = make_machine(server=server)
        results = await asyncio.gather(*(run_job(machine, "true") for _ in range(4)))
        assert [report.exit_code for _, report in results] == [0] * 4
        assert (await machine.upload({})) != (await machine.upload({"key": server.known_hosts}))
        assert server.logins() == 1


OWNER = """
import asyncio, sys
from adapters.machine import Machine
from adapters.requests_and_reports import Place

async def main():
    machine = Machine(Place("calc", "direct", "jobs", ssh_config=sys.argv[1], client=sys.argv[2]), None)
    await machine.connect()
    print(flush=True)
    sys.stdin.readline()
    await asyncio.wait([asyncio.create_task(machine.connect())], timeout=0.2)

asyncio.run(main())
"""


@pytest.mark.parametrize("ending", ["killed", "returns"])
def test_on_a_frozen_link_nothing_outlives_its_owner_or_holds_it_back(sshd, relay, client, tmp_path, ending):
    gate = sshd.config_through(relay)
    (tmp_path / "config").write_text(sshd.host_block(ProxyCommand=f"ssh -F {gate} -W %h:%p calc"))
    command = [sys.executable, "-c", OWNER, tmp_path / "config", client]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as owner:
        assert owner.stdout.readline()
        children = descendants(owner.pid)
        relay.freeze()
        if ending == "killed":
            owner.kill()
        owner.communicate(timeout=20)
    assert children
    asyncio.run(all_end(children))
