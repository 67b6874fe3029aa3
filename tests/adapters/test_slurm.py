import asyncio
import sys
from pathlib import Path
from shlex import quote

import pytest

from adapters.errors import Refused
from adapters.queues.base import Busy, Fate
from adapters.queues.slurm import Slurm
from adapters.requests_and_reports import Loss, Place
from tests.adapters.helpers import GATED, eventually, order, reaches, report_of, run_job, text_of, tools_without
from tests.adapters.queue_contract import BuiltInContract, QueueContract
from tests.servers.daemons import write_script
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
    ("last_words", "fate"),
    [
        ("slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-01-05T10:00:00 DUE TO TIME LIMIT ***", Fate.TIME_LIMIT),
        ("slurmstepd: error: Detected 1 oom_kill event in StepId=7.batch.", Fate.MEMORY_LIMIT),
        ("slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-01-05T10:00:00 DUE TO PREEMPTION ***", Fate.PREEMPTED),
        ("NODE_FAIL", Fate.NODE_FAILED),
        ("", Fate.REMOVED),
    ],
)
def test_slurms_last_words_tell_a_jobs_fate(last_words, fate):
    assert Slurm(Place(None, "slurm", "jobs")).ending(last_words, signalled=True).fate is fate


ANYTIME = "trap 'echo cost: 900; exit 0' TERM; touch ready; until [ -e go ]; do sleep 0.1; done"


async def test_preemption_with_grace_takes_only_the_jobs_that_it_signals(scheduler, make_machine, workdir):
    machine = make_machine(options=("--nodelist=n1",))
    anytime, plain, untouched = jobs = [
        order(command) for command in (f"srun sh -c {quote(ANYTIME)}", "srun sh -c 'touch ready; sleep 60'", ANYTIME)
    ]
    await asyncio.gather(*map(machine.launch, jobs))
    await eventually(lambda: all((workdir / job.name / "ready").exists() for job in jobs))
    scheduler.preempt(anytime.name)
    await eventually(lambda: (workdir / anytime.name / ".rusa" / "stdout").read_text())
    (workdir / untouched.name / "go").touch()
    for job in (anytime, plain):
        assert (await reaches(machine, job, "lost")).loss is Loss.PREEMPTED
    await reaches(machine, untouched, "ended")


async def test_a_job_that_was_preempted_only_by_suspension_keeps_its_result(
    scheduler, make_machine, tmp_path, monkeypatch
):
    times = "PreemptTime=2026-01-05T10:00:00 SuspendTime=2026-01-05T10:20:00"
    write_script(tmp_path / "bin" / "scontrol", f"echo JobId=7 JobState=RUNNING {times} SecsPreSuspend=9")
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{scheduler.environment['PATH']}")
    _, report = await run_job(make_machine(), "srun true")
    assert report.phase == "ended"


async def test_a_node_that_dies_takes_its_own_jobs_only(scheduler, make_machine, workdir):
    doomed, spared, machine = order(GATED), order(GATED), make_machine(grace=0)
    for job, node in ((doomed, "n1"), (spared, "n2")):
        await make_machine(options=(f"--nodelist={node}",)).launch(job)
        await reaches(machine, job, "running")
    scheduler.kill_node("n1")
    try:
        assert (await reaches(machine, doomed, "lost")).reason == "its node failed"
    finally:
        scheduler.revive_node("n1")
    (workdir / spared.name / "go").touch()
    await reaches(machine, spared, "ended")


async def test_a_drained_partition_is_a_refusal_that_passes(scheduler, machine):
    job = order("true")
    with scheduler.drained(), pytest.raises(Busy, match="drain"):
        await machine.launch(job)
    await machine.launch(job)
    await reaches(machine, job, "ended")


@pytest.mark.parametrize("where", ["profile", "setup"])
async def test_sbatch_gets_its_variables_as_when_typed_by_hand(make_machine, where):
    text = "export SBATCH_PARTITION=other SBATCH_WAIT=1 SQUEUE_NAMES=none; touch litter"
    (Path.home() / ".profile").write_text(text.partition(";")[0] if where == "profile" else "")
    job = order(f"echo $SLURM_JOB_PARTITION; {GATED}")
    machine = make_machine(setup=text if where == "setup" else None, grace=0)
    await machine.launch(job)
    await reaches(machine, job, "running")
    assert await eventually(lambda: text_of(machine, job)) == "other\n"
    assert not (Path.home() / "litter").exists()


async def test_the_cluster_that_sbatch_names_is_the_one_asked(scheduler, make_machine, tmp_path, monkeypatch):
    path = scheduler.environment["PATH"]
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{path}")
    write_script(tmp_path / "bin" / "sbatch", f'echo "$(PATH={path} sbatch "$@");far"')
    for tool, at_home in (("squeue", "echo 'JOBID|NAME|STATE|REASON'"), ("scancel", ":")):
        afar = f'shift 2; echo CLUSTER: far; PATH={path} {tool} "$@"'
        text = f'if [ "$1 $2" = "-M far" ]; then {afar}; else {at_home}; fi'
        write_script(tmp_path / "bin" / tool, text)
    job = order("true")
    await make_machine(options=scheduler.hold).launch(job)
    machine = make_machine(grace=0)
    for _ in range(2):
        assert (await report_of(machine, job)).phase == "queued"
    await machine.cancel(job.name)
    assert job.name not in scheduler.jobs()
