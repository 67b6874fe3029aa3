import sys

import pytest

from adapters.errors import Refused
from adapters.orders import Place
from adapters.queues.slurm import Slurm
from tests.adapters.helpers import run_job, tools_without
from tests.adapters.queue_contract import BuiltInContract, QueueContract
from tests.servers.slurm import private_slurm
from tests.servers.sshd import private_sshd


@pytest.fixture(scope="module")
def scheduler():
    with private_slurm() as slurm:
        yield slurm


class TestSlurm(BuiltInContract):
    pass


class TestSlurmOverSsh(QueueContract):
    @pytest.fixture
    def client(self):
        return "paramiko"


async def test_a_kill_for_memory_is_no_loss(make_machine):
    hog = f"{sys.executable} -c 'import time; hoard = b\"x\" * 100_000_000; time.sleep(30)'"
    _, report = await run_job(make_machine(options=("--mem=40M",)), hog)
    assert (report.phase, report.reason) == ("killed", "over Slurm's memory limit")


@pytest.mark.parametrize("client", ["openssh"])
async def test_a_scheduler_that_only_a_login_shell_knows_is_found(scheduler, make_machine):
    with private_sshd() as server:
        variables = " ".join(f"{name}={value}" for name, value in scheduler.environment.items())
        (server.home / ".profile").write_text(f"echo 17 users; export {variables}")
        _, report = await run_job(make_machine(server=server), "true")
    assert report.phase == "ended"


async def test_a_host_without_slurm_says_so(make_machine, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tools_without(tmp_path / "bin", "sbatch", "bash", "sh")))
    monkeypatch.setenv("SHELL", "/bin/false")
    machine = make_machine()
    assert await machine.check() == ["There is no sbatch on this machine. Correct `queue`, or load Slurm in `setup`."]
    with pytest.raises(Refused, match="no sbatch"):
        await run_job(machine, "true")


@pytest.mark.parametrize(
    ("last_words", "phase"),
    [
        ("slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-01-05T10:00:00 DUE TO TIME LIMIT ***", "killed"),
        ("slurmstepd: error: Detected 1 oom_kill event in StepId=7.batch.", "killed"),
        ("slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-01-05T10:00:00 DUE TO PREEMPTION ***", "lost"),
        ("NODE_FAIL", "lost"),
        ("", "lost"),
    ],
)
def test_limits_kill_and_all_else_loses(last_words, phase):
    assert Slurm(Place(None, "slurm", "jobs")).explain(last_words, signalled=True)[0] == phase
