"""Reading the results: tables, plots, effects and predictions."""

import json
import re
import subprocess

from tests.operating import edit, write_experiment
from tests.ui.user import record, seated


async def test_jobs_are_sorted_filtered_and_excluded(tuned):
    async with seated(tuned) as seat:
        await seat.see_snapshot("jobs")
        await seat.press("s", *"cost", "enter")
        await seat.until(lambda: seat.job_ids()[:3] == [4, 7, 10])
        await seat.press("s", "enter")
        await seat.until(lambda: seat.job_ids()[0] == 3)
        for typed, ids in [("infeasible", {2, 4, 5, 8}), ("idle >= 9:00", {2, 8}), ("a = 3 and cost > 10", {10})]:
            await seat.press("/", *typed, "enter")
            await seat.until(lambda ids=ids: set(seat.job_ids()) == ids)
        await seat.press("/", *"cots < 3")
        await seat.see("Did you mean 'cost'?")
        await seat.press("escape", "*", "e")
        await seat.see("best 14", "job 7: excluded")
        await seat.press("e", "i")
        await seat.see("idle 6:00 ≤ 6:30")
        await seat.press("q")
        await seat.see("best 12 -33.3%")


async def test_a_job_is_compared_with_the_baseline_or_a_marked_one(tuned):
    async with seated(tuned) as seat:
        await seat.press("5")
        await seat.see("4 10 7:00! 86")
        await seat.press("*", "enter")
        await seat.see("Job 7 against baseline", "cost 12 18 -33.3% min", "a 4 5 differs")
        await seat.press("q", "m", "home", "enter")
        await seat.see("Job 12 against job 7", "cost 15 12 +25.0%", "b 6 6 same")


async def test_the_best_setting_comes_as_a_command_and_as_files(tuned):
    folder = tuned.parent / "setting-7"
    async with seated(tuned) as seat:
        await seat.press("5", "u")
        await seat.see("(4-3)*(4-3) + (6-7)*(6-7)")
        await seat.press("y", "w", "enter")
        await seat.see("Wrote command.sh")
        await seat.press("w", "enter")
        await seat.see("Replace them?")
        await seat.press("n", "q", "E", "enter")
        await seat.see("Wrote")
    assert json.loads((folder / "parameters.json").read_text()) == {"a": 4, "b": 6}
    for command in (["sh", folder / "command.sh"], ["sh", "-c", seat.app.clipboard]):
        assert subprocess.check_output(command, text=True).startswith("cost: 12\n")
    assert len(tuned.with_suffix(".csv").read_text().splitlines()) == 13


async def test_each_plot_is_drawn(tuned):
    async with seated(tuned) as seat:
        await seat.press("6")
        await seat.see_snapshot("progress")
        await seat.press("tab")
        await seat.see_snapshot("scatter")
        await seat.press("right", "right")
        await seat.see("job 4: idle 7:00 is over 6:30")
        await seat.press("x", "a", "enter", "y", *"crew", "enter")
        await seat.see("crew ★ best")
        await seat.press("tab", "left")
        await seat.see("solutions of job 11", "run time in seconds")
        await seat.press("tab")
        await seat.see("error in cost, %", "40┤")  # four jobs, each 10% off
        edit(tuned, 'idle = { max = "6:30" }', 'idle = { goal = "min" }')
        await seat.press("tab", "tab")
        await seat.see("★ Pareto front")


async def test_effects_rank_the_parameters_and_correlate_the_kpis(tuned):
    async with seated(tuned) as seat:
        await seat.press("7", "y", *"crew", "enter")
        await seat.see("crew ★ job 7", "░ 90%", "b ██████ 100% ", "R² 1.00")
        await seat.press("tab", "down")
        await seat.see("idle falls most with crew: Pearson -1.00, rank -1.00, over 12 jobs")
        await seat.press("m")
        await seat.see("by rank")


async def test_a_typed_setting_is_predicted_run_once_and_shown_beside_its_result(tuned):
    async with seated(tuned) as seat:
        await seat.press("8")
        await seat.see("job 7: best", "it is not run again")
        await seat.see_no("R run")
        await seat.press("enter", "x")
        await seat.see("a: 'x' is not a number")
        await seat.press("backspace", "2", "tab", "4", "4")
        await seat.see("44 is outside 1 to 10")
        await seat.press("escape")
        await seat.see("* best")
        assert "R run" not in seat.text
        await seat.press("enter", "4", "4")
        await seat.press("backspace")
        await seat.see("Not run yet", "≤ 6:30 >99%")
        assert 18 <= int(re.search(r"cost +(\S+)", seat.text)[1]) <= 22
        await seat.press("escape", "right")
        await seat.see("R run this job")
        await seat.press("R")
        await seat.see("job 13 (manual)", "real before predicted", "cost 15 ", "13 jobs, budget 12")
        assert re.search(r"cost +15 +\d+ ", seat.text)
        await seat.see_no("R run")
        await seat.press("R")
        await seat.see("Job 13 has this setting")
        await seat.press("4", "end", "p")
        await seat.see("job 1 (baseline)", "[8 Predict]")
        assert len(seat.results.jobs) == 13


async def test_only_the_kpis_in_view_are_predicted(tmp_path):
    path = write_experiment(tmp_path)
    kpis = [{"cost": a} | {f"measure{n}": 1000 + n for n in range(40)} for a in range(1, 5)]
    record(path, *({"setting": {"a": it["cost"], "b": 1}, "kpis": it} for it in kpis))
    async with seated(path) as seat:
        predictor, asked = seat.app.tuning.predictor, []
        predict = predictor.predict
        predictor.predict = lambda setting, names: asked.extend(names) or predict(setting, names)
        await seat.press("8")
        await seat.see("measure0 1 000 1 000 1 000 – 1 000")
        assert len(asked) < 20
        await seat.press(*"J" * 12)
        await seat.see("measure39 1 039 1 039 1 039 – 1 039")
        await seat.press("7", "down")
        await seat.see("b unknown", "No job has varied b", "Model: too few jobs to tell")


async def test_a_field_is_left_when_its_parameter_goes_from_the_file(tuned):
    async with seated(tuned) as seat:
        await seat.press("8", "enter")
        await seat.see("next field")
        edit(tuned, 'a = { type = "int", min = 1, max = 10, default = 5 }', "")
        await seat.see("q quit")


async def test_a_kpi_or_a_parameter_may_have_the_name_of_a_column(tmp_path):
    parameters = 'parameters.batch = { type = "int", min = 1, max = 9 }'
    path = write_experiment(tmp_path, "solve", parameters=parameters, kpis='time = { goal = "max" }')
    record(path, *({"setting": {"batch": batch}, "kpis": {"time": time}} for batch, time in ((5, 9), (9, 1), (1, 5))))
    async with seated(path) as seat:
        for title, ids in (("time (KPI)", [1, 3, 2]), ("batch (parameter)", [3, 1, 2])):
            await seat.press("s", *title, "enter")
            await seat.until(lambda ids=ids: seat.job_ids() == ids)


async def test_the_job_marked_as_the_baseline_is_the_one_that_gains_are_stated_against(tuned):
    edit(tuned, "default = 5 }\nb", "default = 3 }\nb")
    async with seated(tuned) as seat:
        await seat.press("end")
        await seat.see("best 12 -14.3%", "◆ 10", "job 1 (former baseline)")
        assert seat.text.count("◆") == 1


async def test_a_rerun_setting_shows_the_mean_of_its_reruns(tuned):
    again = {"origin": "confirm", "setting": {"a": 4, "b": 6}}
    record(tuned, *({**again, "kpis": {"cost": cost, "idle": 360}} for cost in (12, 13, 14)))
    async with seated(tuned) as seat:
        await seat.press("*")
        await seat.see("best 13 ± 1.69", "cost (mean of 3 reruns) 13")


async def test_a_fixed_parameter_keeps_its_column_while_jobs_differ_in_it(tuned):
    edit(tuned, "default = 5 }\nb", "fixed = 5 }\nb")
    async with seated(tuned) as seat:
        await seat.see("outside today's ranges or rules", "a=")
        assert re.search(r"job batch.* a +b", seat.text)


async def test_a_job_is_judged_with_the_other_runs_of_its_setting(tuned):
    record(
        tuned,
        {"origin": "confirm", "setting": {"a": 4, "b": 6}, "kpis": {"cost": 12, "idle": 420}},
        {"origin": "confirm", "setting": {"a": 3, "b": 5}, "kpis": {"idle": 300}},
        {"origin": "confirm", "setting": {"a": 3, "b": 7}, "kpis": {"cost": 10, "idle": 360}},
    )
    async with seated(tuned) as seat:
        for job, told in (
            (7, "idle 7:00 is over 6:30 (1 rerun)"),
            (10, "cost is missing (1 rerun)"),
            (4, "idle 7:00 is over 6:30; best; cost (1 rerun) 10"),
        ):
            await seat.press("/", *f"job = {job}", "enter")
            await seat.see(f"job {job}: {told}")


async def test_effects_say_so_when_no_job_is_in_range(tuned):
    edit(tuned, "min = 1, max = 10, default = 5 }\nb", "min = 11, max = 20 }\nb")
    async with seated(tuned) as seat:
        await seat.press("7")
        await seat.see("No finished job is within", "Effects need a job within")


async def test_costs_that_are_times_are_plotted_as_times(tmp_path):
    path = write_experiment(tmp_path, kpis='idle = { goal = "min", type = "time" }')
    record(path, {"setting": {"a": 1, "b": 1}, "kpis": {"idle": 600}, "costs": [[1, 720], [5, 600]]})
    async with seated(path) as seat:
        await seat.press("6", "tab", "tab")
        await seat.see("11:00┤")
