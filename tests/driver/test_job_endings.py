"""What a job is given, and what its exit status, its timeout and its cap make of it."""

from pathlib import Path

import pytest

from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.causes import Cause
from tests.driver.tunings import run_planned, run_to_end
from tests.operating import COST, NOTE_RUN, edit, runs, write_experiment
from tests.servers.sshd import private_sshd


async def test_the_pause_suggests_success_and_adding_it_runs_no_job_again(tmp_path):
    path = write_experiment(tmp_path, f"{NOTE_RUN}{COST}; exit 10", job="upload = []", jobs=5, parallel=5)
    assert "success = [0, 10, 20]" in (await run_to_end(path)).reason
    edit(path, "upload = []", "success = [10, 20]")
    status = await run_to_end(path)
    assert (status.state, len(status.results.done), runs(path)) == ("finished", 5, [1, 2, 3, 4, 5])


async def test_an_anytime_solver_gives_its_result_at_the_timeout(tmp_path):
    command = "[ {job} = 2 ] || trap 'echo cost: 7; exit 1' TERM; sleep 60 & wait"
    path = write_experiment(tmp_path, command, job='timeout = "2s"\non_timeout = "keep"', parallel=2)
    kept, empty = await run_planned(path, {}, {})
    assert (kept.state, kept.kpis["cost"], empty.cause) == ("done", 7, Cause.TIMEOUT)


async def test_timeouts_are_results_and_pause_nothing(tmp_path):
    path = write_experiment(tmp_path, "sleep 60", job='timeout = "0.2s"', jobs=7, parallel=4)
    status = await run_to_end(path)
    assert (status.state, [job.cause for job in status.results.jobs]) == ("finished", [Cause.TIMEOUT] * 7)


async def test_a_cap_on_wall_time_stops_any_job_but_the_baseline(tmp_path):
    kpis = 'wall_time = { goal = "min", cap = true }'
    path = write_experiment(tmp_path, "echo nodes: 4; sleep {seed}", kpis=kpis, parallel=2)
    capped, baseline = await run_planned(path, {"cap": 1, "seed": 60}, {"cap": 0.1, "seed": 1, "origin": "baseline"})
    assert (capped.cause, capped.kpis["nodes"], baseline.state) == (Cause.CAPPED, 4, "done")
    assert capped.kpis["wall_time"] >= 1


async def test_a_solver_that_reaches_the_cap_it_was_given_is_capped_whatever_its_exit_status(tmp_path):
    command = "echo nodes: $(({cap} < 50 ? {cap} : 50)); exit {seed}"
    path = write_experiment(tmp_path, command, kpis='nodes = { goal = "min", cap = true }', parallel=3)
    jobs = await run_planned(path, {"cap": 20, "seed": 0}, {"cap": 30, "seed": 3}, {"cap": 51, "seed": 0})
    assert [(job.cause, job.kpis["nodes"]) for job in jobs] == [(Cause.CAPPED, 20), (Cause.CAPPED, 30), (None, 50)]


async def test_a_job_that_ends_by_itself_past_a_cap_that_it_never_knew_keeps_its_result(tmp_path):
    path = write_experiment(tmp_path, "echo nodes: 50", kpis='nodes = { goal = "min", cap = true }')
    [job] = await run_planned(path, {"cap": 20})
    assert (job.state, job.kpis["nodes"]) == ("done", 50)


async def test_an_instance_is_sent_once_when_a_job_needs_it(tmp_path):
    for name, text in (("it's $one.txt", "1"), ("two/in.txt", "2"), ("unused.txt", "3")):
        (tmp_path / "weeks" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "weeks" / name).write_text(text)
    command = "echo cost: $(cat {instance} {instance}/in.txt 2>/dev/null)"
    with private_sshd() as server:
        hosts = f'[[hosts]]\nssh = "{server.alias}"\nssh_config = "{server.config}"\nworkdir = "{tmp_path}/work"'
        path = write_experiment(tmp_path, command, hosts=hosts + '\n[instances]\ntrain = ["weeks/*"]')
        names = ["weeks/it's $one.txt", "weeks/two", "weeks/two"]
        jobs = await run_planned(path, *({"instance": name} for name in names))
    assert [job.kpis["cost"] for job in jobs] == [1, 2, 2]
    assert jobs[0].content != jobs[1].content == jobs[2].content
    assert sorted(file.name for file in Path(tmp_path / "work").rglob("*.txt")) == ["in.txt", "it's $one.txt"]


async def test_the_jobs_of_a_pair_run_on_one_host(tmp_path):
    path = write_experiment(tmp_path, hosts='[[hosts]]\nworkdir = "one"\n[[hosts]]\nworkdir = "two"')
    jobs = await run_planned(path, *({"pair": number // 2} for number in range(6)))
    assert [job.host for job in jobs[::2]] == [job.host for job in jobs[1::2]]


@pytest.mark.parametrize("line", ["success = []", "success = [256]", 'on_timeout = "retry"', "retry = 'licence|'"])
def test_a_rule_that_cannot_be_meant_is_refused(tmp_path, line):
    with pytest.raises(InputError, match=line.split()[0]):
        load_experiment(write_experiment(tmp_path, job=line))
