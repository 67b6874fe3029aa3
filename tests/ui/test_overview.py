"""The overview, the verdict and its keys."""

import subprocess

import pytest

from rusa_tui.analysis.advice import failing_values
from rusa_tui.analysis.job_points import Standing, job_points
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.exchange.exports import export
from rusa_tui.experiment.file import state_folder
from rusa_tui.journal.fingerprints import hours_fingerprint
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal
from tests.operating import COST, edit, write_experiment
from tests.ui.scenes import BEST, DEFAULTS, TEST, finished_job, scene, searched
from tests.ui.user import record, reloaded, seated


async def test_each_change_shows_what_it_earns_and_a_prediction_takes_an_instance(tmp_path):
    with scene(tmp_path, "finished") as path:
        async with seated(path) as user:
            await user.open("Gains")
            await user.see("max_duty_time 12:00 → 12:40 -", "predicted", "unseen", "tuned on", "90% interval")
            await user.open("Predict", "i", *"week-13", "enter")
            measured = finished_job(BEST, 13)["kpis"]["total cost"]
            await user.see("Prediction for weeks/week-13.csv", f"total cost {measured:,}", " to 2,")


async def test_a_setting_that_validation_shows_to_be_worse_is_not_copied(tmp_path):
    with scene(tmp_path, "new") as path:
        pairs = [finished_job(it, week, origin="validation", pair=week) for week in TEST for it in (DEFAULTS, BEST)]
        for job in pairs[1::2]:
            job["kpis"]["total cost"] *= 1.2
        record(path, *searched(60), *pairs)
        async with seated(path) as user:
            await user.see("validated as worse", "Keep the defaults:", "Next: Keep the defaults")
            await user.press("y")
            await user.see("keep the defaults. u shows it")
            assert not user.app.clipboard
            for pane, words in (("Parameters", "default rejected"), ("Gains", "rejected by validation")):
                await user.open(pane)
                await user.see(words)
            await user.open("Progress")
            await user.see("not shown to beat the defaults; total cost +1")
            await user.press("u", "w")
            await user.see("Write it all the same?")
        export(OpenExperiment(path).results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<h2>Keep the defaults" in page and "Recommended" not in page and "Best (" not in page


async def test_after_a_deadline_the_next_step_leads_to_the_deadline(tmp_path):
    path = write_experiment(tmp_path, jobs=20, deadline="2020-01-01 07:00")
    record(path, {"setting": {"a": 5, "b": 5}, "kpis": {"cost": 1}})
    Journal(read_history(state_folder(path))).write(out_of_time=["deadline", hours_fingerprint(reloaded(path))])
    async with seated(path) as user:
        await user.see("Result: keep the defaults", "press b to search with more time")
        await user.press("b")
        await user.see("› deadline")
        await user.fill("2h")
        await user.see("Press r to run")
        assert not user.results.is_search_over


async def test_the_written_command_takes_any_instance(tmp_path):
    instances = '[instances]\nupload = false\ntrain = ["week 1"]'
    path = write_experiment(tmp_path, "echo {a} {instance} '<{instance}>'", hosts=instances)
    record(path, {"setting": {"a": 5, "b": 5}, "instance": "week 1", "kpis": {"cost": 1}})
    async with seated(path) as user:
        await user.press("w", "enter")
        await user.see("Wrote command.sh")
    for given, name in (([], "week 1"), (["next  $month"], "next  $month")):
        said = subprocess.check_output(["sh", tmp_path / "setting-1" / "command.sh", *given], text=True)
        assert said == f"5 {name} <{name}>\n"


@pytest.mark.parametrize(
    ("crashed", "told"),
    [((1, 1), "a = 1 has"), ((1, 2), "a = 2 or less has"), ((9, 10), "a = 9 or more has"), ((1, 9), "")],
)
def test_values_with_which_every_job_crashes_are_named(tmp_path, crashed, told):
    path = write_experiment(tmp_path)
    record(path, *({"setting": {"a": a, "b": 5}, "kpis": {"cost": a}} for a in range(3, 9)))
    record(path, *({"setting": {"a": a, "b": 5}, "state": "failed", "cause": "crash"} for a in crashed))
    notes = failing_values(OpenExperiment(path).results)
    assert [told in note for note in notes] == [True] * bool(told)
    edit(path, "min = 1, max = 10", "min = 3, max = 8")
    assert not failing_values(OpenExperiment(path).results)


def test_no_range_is_blamed_while_only_the_defaults_have_worked(tmp_path):
    with scene(tmp_path, "trouble") as path:
        assert not failing_values(OpenExperiment(path).results)


async def test_a_mean_time_has_no_seconds_and_a_numbered_instance_keeps_its_folder(tmp_path):
    instances = '[instances]\nupload = false\ntrain = ["weeks/01", "weeks/02", "weeks/03"]'
    path = write_experiment(tmp_path, kpis='cost = { goal = "min" }\nidle = { type = "time" }', hosts=instances)
    for a, idle in ((5, (700, 760, 0)), (3, (250, 0, 0))):
        jobs = ({"instance": f"weeks/0{n}", "kpis": {"cost": a * n, "idle": idle[n - 1]}} for n in (1, 2, 3))
        record(path, *(job | {"setting": {"a": a, "b": 5}} for job in jobs))
    async with seated(path, (160, 45)) as user:
        await user.see("idle 8:07 1:23 -82.9%", "weeks/01 ■")
    export(OpenExperiment(path).results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1:23<" in page and "1:23:20" not in page


async def test_one_key_validates_and_one_copies_the_best_setting(tmp_path):
    instances = '[instances]\nupload = false\ntrain = ["1"]\ntest = ["2", "3", "4"]'
    path = write_experiment(tmp_path, f"{COST} # {{instance}}", hosts=instances, jobs=2, parallel=6)
    jobs = [({"a": 5, "b": 5}, 18), ({"a": 3, "b": 7}, 10)]
    record(path, *({"setting": setting, "instance": "1", "kpis": {"cost": cost}} for setting, cost in jobs))
    async with seated(path) as user:
        await user.see("-44.4% not validated", "Press v to validate")
        await user.press("v")
        await user.see("That takes 6 jobs")
        await user.press("y")
        await user.see("best -44.4% validated", "3 unseen instances", "Press u to use")
        await user.press("v")
        await user.see("has run on those instances already")
        await user.press("escape", "y")
        await user.see("clipboard")
    assert subprocess.check_output(["sh", "-c", user.app.clipboard], text=True) == "cost: 10\n"


async def test_with_no_unseen_case_validation_asks_for_a_number_of_pairs(tuned):
    async with seated(tuned) as user:
        await user.press("v")
        await user.see("There is no unseen case")
        await user.fill("x")
        await user.see("'x' is not a number")
        await user.press("backspace", "2", "enter")
        await user.see("That takes 4 jobs")
        await user.press("n")
        assert len(user.results.jobs) == 12


def test_a_few_very_bad_jobs_do_not_squeeze_the_chart(tmp_path):
    path = write_experiment(tmp_path)
    costs = {5: 100, 1: 98, 2: 101, 3: 96, 4: 900, 6: 99}
    record(path, *({"setting": {"a": a, "b": 5}, "kpis": {"cost": cost}} for a, cost in costs.items()))
    results = OpenExperiment(path).results
    points = job_points(results, results.goals[0])
    assert points.jobs[Standing.OFF_SCALE] == [(5, 0.08)]
    assert points.best == [(1, 0), (2, -0.02), (4, -0.04), (6, -0.04)]
    edit(path, ", default = 5", "")
    results = OpenExperiment(path).results
    assert (5, 900) in job_points(results, results.goals[0]).jobs[Standing.FEASIBLE]
