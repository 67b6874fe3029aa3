import pytest

from adapters.errors import Refused
from tests.adapters.helpers import GATED, eventually, order, reaches, report_of, run_job
from tests.adapters.queue_contract import SchedulerContract
from tests.servers.gridengine import private_gridengine
from tests.servers.slurm import private_slurm
from tests.servers.stand_ins import Custom


class TestOnRealSchedulers(SchedulerContract):
    @pytest.fixture(scope="class", params=[private_slurm, private_gridengine])
    @classmethod
    def scheduler(cls, request):
        with request.param() as scheduler:
            yield Custom(scheduler)


START = "setsid sh {} >/dev/null 2>&1 &"


@pytest.fixture
def make_custom(make_machine):
    commands = {"submit": START.format("{script}") + " echo $!", "list": "ps -e -o pid=", "cancel": "kill {id}"}
    return lambda **changes: make_machine(queue="custom", **commands | changes)


@pytest.mark.parametrize("word", ["{script}", "'{script}'", '"{script}"', '"$(printf %s {script})"'])
async def test_the_scripts_path_stays_text(make_custom, tmp_path, word):
    workdir = tmp_path / "a b;$(touch x)`touch x`'\"!1 %s \\n é"
    machine = make_custom(submit=f"cd /; {START.format(word)} echo $!", workdir=str(workdir))
    _, report = await run_job(machine, "true")
    assert report.phase == "ended"
    assert not list(tmp_path.rglob("x"))


@pytest.mark.parametrize(
    ("answer", "listed", "cancelled"),
    [
        ("2026\nSubmitted batch job 7\n", " 7 R", "7"),
        ("7;other", "7", "7"),
        ("Job <7> is submitted to queue <normal>.", "JOBID\n7 PEND", "7"),
        ('Your job 7 ("rusa-1") has been submitted', "7", "7"),
        ("7.head.example.org", "7.head.ex*", "7.head.example.org"),
        ("7$(touch${IFS}x)*", "7$(touch${IFS}x)*", "7$(touch${IFS}x)*"),
    ],
)
async def test_the_id_is_read_listed_and_cancelled(make_custom, workdir, answer, listed, cancelled):
    submit, show = f": {{script}}; echo '{answer}'; echo 9 >&2", f"echo '{listed}'"
    job, machine = order("true"), make_custom(submit=submit, list=show, cancel="printf %s {id} >cancelled", grace=0)
    await machine.launch(job)
    for _ in range(2):
        assert (await report_of(machine, job)).phase == "queued"
    await machine.cancel(job.name)
    assert (workdir / job.name / "cancelled").read_text() == cancelled
    assert not list(workdir.rglob("x"))


async def test_a_job_that_starts_while_its_submit_fails_is_kept(make_custom, workdir):
    submit = START.format("{script}") + " until [ -e .rusa/started ]; do sleep 0.1; done; exit 3"
    job, machine = order(GATED), make_custom(submit=submit)
    await machine.launch(job)
    (workdir / job.name / "go").touch()
    await reaches(machine, job, "ended")


async def test_the_commands_get_the_variables_of_the_setup(make_custom, workdir):
    job = order("true")
    await make_custom(submit=': {script}; echo "$ACCOUNT" >account; echo 7', setup="export ACCOUNT='a b'").launch(job)
    await eventually(lambda: (workdir / job.name / "account").read_text() == "a b\n")


async def test_check_names_the_command_to_correct(make_custom):
    assert await make_custom().check() == []
    for key, text in (("submit", "no-such-program {script}"), ("list", "exit 3"), ("cancel", "kill {id} )")):
        [problem] = await make_custom(**{key: text}).check()
        assert f"`{key}`" in problem.partition("Correct")[0]
    with pytest.raises(Refused, match="no job id"):
        await make_custom(submit=": {script}").launch(order("true"))
