"""Edits and mishaps in the middle of a tuning waste no job and change no result."""

from adapters.errors import Unreachable
from adapters.machine import Machine
from rusa_tui.cli.summary import headline
from rusa_tui.driver.hosts import input_uploads
from rusa_tui.experiment.file import load_experiment
from tests.adapters.helpers import eventually
from tests.driver.tunings import opened, run_to_end, settled
from tests.operating import AWAIT_GATE, COST, NOTE_RUN, edit, runs, states, wait_until, write_experiment

LINE = 'parameters.x = { type = "int", min = 1, max = 30, default = 30 }\n'


async def test_a_mistyped_bound_loses_no_finished_job(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + COST + "; echo mem: 1", jobs=6, parallel=3)
    await run_to_end(path)
    edit(path, "[kpis]", "[kpis]\nmemm = { max = 5 }")
    for _ in range(2):
        await run_to_end(path)
    edit(path, "memm", "mem")
    await run_to_end(path)
    assert (states(path), runs(path)) == (["done"] * 6, [1, 2, 3, 4, 5, 6])


async def test_a_kpi_added_to_the_command_reruns_nothing(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + COST, jobs=3, parallel=3)
    await run_to_end(path)
    edit(path, "[kpis]", "[kpis]\nmem = { max = 5 }")
    edit(path, "echo {job}", "echo mem: 1; echo {job}")
    await run_to_end(path, jobs=4)
    assert (states(path), runs(path)) == (["failed"] * 3 + ["done"], [1, 2, 3, 4])


async def test_a_later_default_does_not_rewrite_old_jobs(tmp_path):
    path = write_experiment(tmp_path, "echo cost: {x}:00", parameters=LINE, jobs=1)
    await run_to_end(path)
    edit(path, "[kpis]", 'parameters.y = { type = "int", min = 1, max = 9, default = 1 }\n[kpis]')
    assert "best 30:00" in headline(await run_to_end(path, jobs=1))
    await run_to_end(path, jobs=2)
    edit(path, "default = 1 ", "default = 9 ")
    async with opened(path) as tuning:
        assert tuning.status.as_json()["jobs"][0]["setting"] == {"x": 30, "y": 1}


async def test_a_half_saved_file_drops_no_planned_job(tmp_path):
    parameters = 'parameters.x = { type = "int", min = 1, max = 9, grid = [1, 2, 3, 4] }'
    search = {"strategy": "grid", "batches": True, "parallel": 4}
    path = write_experiment(tmp_path, AWAIT_GATE + "echo cost: {x}", parameters=parameters, hosts="[[hosts]]", **search)
    text = path.read_text()
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: states(path)[:2] == ["running", "planned"])
        path.write_text('parameters.other = { type = "bool" }')
        await eventually(lambda: any("No job starts" in note for note in tuning.status.notes()))
        path.write_text(text)
        (tmp_path / "go").touch()
        await settled(tuning)
    assert states(path) == ["done"] * 4


async def test_a_command_edited_while_a_host_is_prepared_is_recorded_as_it_ran(tmp_path, monkeypatch):
    path, all_fingerprints = write_experiment(tmp_path, "echo cost: 1", jobs=1), input_uploads.all_fingerprints

    def edited_meanwhile(experiment):
        if "cost: 1" in path.read_text():
            edit(path, "cost: 1", "cost: 2")
            wait_until(lambda: "cost: 2" in tuning.experiment.job.command)
        return all_fingerprints(experiment)

    monkeypatch.setattr(input_uploads, "all_fingerprints", edited_meanwhile)
    async with opened(path) as tuning:
        await tuning.start()
        await settled(tuning)
        assert (tuning.results.jobs[0].kpis["cost"], tuning.status.notes()) == (2, [])


def test_a_renamed_upload_and_one_behind_a_link_count_as_changes(tmp_path):
    data, linked = tmp_path / "data", tmp_path / "linked"
    for folder in (data, linked):
        folder.mkdir()
        (folder / "week").write_text("1")
    (data / "more").symlink_to(linked)
    experiment = load_experiment(write_experiment(tmp_path, job='upload = ["data"]'))
    seen = {input_uploads.all_fingerprints(experiment)["upload"] for _ in range(2)}
    (data / "week").rename(data / "weeks")
    seen.add(input_uploads.all_fingerprints(experiment)["upload"])
    (linked / "week").write_text("22")
    seen.add(input_uploads.all_fingerprints(experiment)["upload"])
    assert len(seen) == 3


async def test_a_job_that_never_reached_a_removed_host_goes_to_another(tmp_path, monkeypatch):
    path, launch = write_experiment(tmp_path, hosts='[[hosts]]\nworkdir = "old"', jobs=1), Machine.launch

    async def broken(*_):
        raise Unreachable("The link broke.")

    monkeypatch.setattr(Machine, "launch", broken)
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: states(path) == ["queued"])
    monkeypatch.setattr(Machine, "launch", launch)
    edit(path, '"old"', '"new"')
    jobs = (await run_to_end(path)).results.jobs
    assert [(job.state, job.reason) for job in jobs] == [("lost", "moved to another host"), ("done", None)]


async def test_an_upload_that_changes_with_every_job_does_not_hide_a_broken_command(tmp_path):
    (tmp_path / "data").mkdir()
    path = write_experiment(tmp_path, "echo x >> {dir}/data/log; exit 1", job='upload = ["data"]', jobs=9)
    assert ((await run_to_end(path)).state, states(path).count("failed")) == ("paused", 5)


async def test_a_run_of_stragglers_pauses(tmp_path):
    path = write_experiment(tmp_path, "[ {job} -gt 3 ] && sleep 100; " + COST, jobs=13, parallel=10, patience=1)
    await run_to_end(path, jobs=3)
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: tuning.results.run.paused)
        assert "patience" in tuning.results.run.paused.reason
        assert await tuning.cancel_all()


async def test_confirm_sends_no_seed_twice_and_passes_over_a_leader_that_crashes(tmp_path):
    command = "[ {x} = 1 ] && [ {seed} != 0 ] && exit 1; echo cost: {x}"
    parameters = LINE.replace("default = 30", "default = 30, grid = [1, 2, 3, 4, 5, 6]")
    path = write_experiment(tmp_path, command, parameters=parameters, jobs=13, parallel=3, confirm=2, strategy="grid")
    results = (await run_to_end(path)).results
    reruns = [(job.setting["x"], job.seed) for job in results.jobs if job.origin == "confirm"]
    assert sorted(reruns) == [(1, 1), (1, 2), (2, 1), (2, 2), (30, 1), (30, 2)]
    assert results.best[0].setting == {"x": 2}


async def test_leaders_that_differ_only_in_a_removed_parameter_are_confirmed_as_one(tmp_path):
    x, y = (f'parameters.{name} = {{ type = "int", min = 1, max = 3 }}\n' for name in "xy")
    path = write_experiment(tmp_path, "echo cost: {x}", parameters=x + y, jobs=9, parallel=3, strategy="fill")
    await run_to_end(path)
    edit(path, y, "")
    edit(path, "jobs = 9", "jobs = 12\nconfirm = 1")
    jobs = (await run_to_end(path)).results.jobs
    assert [job.setting for job in jobs if job.origin == "confirm"] == [{"x": 1}, {"x": 2}, {"x": 3}]


async def test_a_misspelt_goal_is_pointed_out_and_its_pause_ends_with_the_correction(tmp_path):
    path = write_experiment(tmp_path, kpis='cots = { goal = "min" }', parallel=5)
    assert "Did you mean 'cost'?" in (await run_to_end(path)).notes()[0]
    edit(path, "cots", "cost")
    async with opened(path) as tuning:
        await tuning.take_back()
        await settled(tuning)
        assert (tuning.status.state, tuning.status.notes(), len(tuning.results.done)) == ("idle", [], 5)


async def test_a_baseline_tried_before_its_upload_was_added_is_run_again(tmp_path):
    (tmp_path / "model").touch()
    path = write_experiment(tmp_path, "[ {job} = 1 ] && exit; " + COST, kpis="", job="upload = []", jobs=2)
    async with opened(path) as tuning:
        await tuning.trial("local")
        await settled(tuning)
    edit(path, "upload = []", 'upload = ["model"]')
    edit(path, "[kpis]", '[kpis]\ncost = { goal = "min" }')
    assert (await run_to_end(path)).results.baseline.kpis["cost"] == 18
