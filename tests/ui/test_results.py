"""Reading the results: tables, plots, effects and predictions."""

import json
import re
import subprocess

from tests.operating import edit, write_experiment
from tests.ui.user import record, seated


async def test_jobs_are_sorted_filtered_and_excluded(tuned):
    async with seated(tuned) as user:
        await user.open("Jobs", "s", *"cost", "enter")
        await user.until(lambda: user.job_ids()[:3] == [4, 7, 10])
        await user.press("s", "enter")
        await user.until(lambda: user.job_ids()[0] == 3)
        for typed, ids in [("infeasible", {2, 4, 5, 8}), ("idle >= 9:00", {2, 8}), ("a = 3 and cost > 10", {10})]:
            await user.press("/", *typed, "enter")
            await user.until(lambda ids=ids: set(user.job_ids()) == ids)
        await user.press("/", *"cots < 3")
        await user.see("Did you mean 'cost'?")
        await user.press("escape", "*", "e")
        await user.see("best -22.2%", "job 7: excluded")
        await user.press("e", "i")
        await user.see("idle 6:00 +20.0% ≤ 6:30")
        await user.press("q")
        await user.see("best -33.3% not validated")


async def test_a_job_is_compared_with_the_baseline_or_a_marked_one(tuned):
    async with seated(tuned) as user:
        await user.open("KPIs")
        await user.see("4 10 7:00 over 86")
        await user.press("%")
        await user.see("4 -44.4% +40.0% over -4.4%", "1 baseline baseline")
        await user.press("*", "enter")
        await user.see("Job 7 against baseline", "cost 12 18 -33.3% minimise", "a 4 5 differs")
        await user.press("q", "m", "home", "enter")
        await user.see("Job 12 against job 7", "cost 15 12 +25.0%", "b 6 6 same")


async def test_the_best_setting_comes_as_a_command_and_as_files(tuned):
    folder = tuned.parent / "setting-7"
    async with seated(tuned) as user:
        await user.press("u")
        await user.see("(4-3)*(4-3) + (6-7)*(6-7)")
        await user.press("y", "w", "enter")
        await user.see("Wrote command.sh")
        await user.press("w", "enter")
        await user.see("Replace them?")
        await user.press("n", "q", "E", "end", *["backspace"] * 4, *"csv", "enter")
        await user.see("Wrote")
    assert json.loads((folder / "parameters.json").read_text()) == {"a": 4, "b": 6}
    for command in (["sh", folder / "command.sh"], ["sh", "-c", user.app.clipboard]):
        assert subprocess.check_output(command, text=True).startswith("cost: 12\n")
    assert len(tuned.with_suffix(".csv").read_text().splitlines()) == 13


async def test_each_plot_is_drawn(tuned):
    async with seated(tuned) as user:
        await user.open("Progress")
        await user.see("mean of the five best", "job 7: best")
        await user.press("tab")
        await user.see("× breaks a bound", "╎ ≤ 6:30")
        await user.press("right", "right")
        await user.see("job 4: idle 7:00 is over 6:30")
        await user.press("x", "a", "enter", "y", *"crew", "enter")
        await user.see("crew ★ best")
        await user.open("Solutions", "left")
        await user.see("solutions of job 11", "run time in seconds")
        await user.press("tab")
        await user.see("miss in cost, %", "40┤")  # four jobs, each 10% off
        edit(tuned, 'idle = { max = "6:30" }', 'idle = { goal = "min" }')
        await user.open("Trade-offs")
        await user.see("★ Pareto front")


async def test_effects_rank_the_parameters_and_correlate_the_kpis(tuned):
    async with seated(tuned) as user:
        await user.open("Effects", "y", *"crew", "enter")
        await user.see("crew ★ job 7", "░ 90%", "b ■■■■■■ 100% ", "R² 1.00")
        await user.press("tab", "down")
        await user.see("idle falls most with crew: Pearson -1.00, rank -1.00, over 12 jobs")
        await user.press("m")
        await user.see("by rank")


async def test_a_typed_setting_is_predicted_run_once_and_shown_beside_its_result(tuned):
    async with seated(tuned) as user:
        await user.open("Predict")
        await user.see("job 7: best", "it is not run again")
        await user.see_no("R run")
        await user.press("enter", "x")
        await user.see("a: 'x' is not a number")
        await user.press("backspace", "2", "tab", "4", "4")
        await user.see("44 is outside 1 to 10")
        await user.press("escape")
        await user.see("* best")
        assert "R run" not in user.text
        await user.press("enter", "4", "4")
        await user.press("backspace")
        await user.see("Not run yet", "≤ 6:30 >99%")
        assert 18 <= int(re.search(r"cost +(\S+)", user.text)[1]) <= 22
        await user.press("escape", "right")
        await user.see("R run this job")
        await user.press("R")
        await user.see("job 13 (manual)", "measured predicted beforehand", "cost 15 ", "13 jobs, budget 12")
        assert re.search(r"cost +15 +\d+ ", user.text)
        await user.see_no("R run")
        await user.press("R")
        await user.see("Job 13 has this setting")
        await user.open("Jobs", "end", "p")
        await user.see("job 1 (baseline)", "[5 Predict]")
        assert len(user.results.jobs) == 13


async def test_a_wide_terminal_draws_the_goal_along_the_selected_parameter(tuned):
    async with seated(tuned, (160, 45)) as user:
        await user.open("Predict")
        await user.see("If only a changes", "● this setting")
        await user.press("down")
        await user.see("If only b changes", "● this setting")


async def test_only_the_kpis_in_view_are_predicted(tmp_path):
    path = write_experiment(tmp_path)
    kpis = [{"cost": a} | {f"measure{n}": 1000 + n for n in range(40)} for a in range(1, 5)]
    record(path, *({"setting": {"a": it["cost"], "b": 1}, "kpis": it} for it in kpis))
    async with seated(path) as user:
        predictor, asked = user.app.tuning.predictor, []
        predict = predictor.predict
        predictor.predict = lambda setting, names, instance: asked.extend(names) or predict(setting, names, instance)
        await user.open("Predict")
        await user.see("measure0 1,000 1,000 1,000 to 1,000")
        assert len(asked) < 20
        await user.press(*"J" * 12)
        await user.see("measure39 1,039 1,039 1,039 to 1,039")
        await user.open("Effects", "down")
        await user.see("b unknown", "No job has varied b", "Model: too few jobs to tell")
        await user.open("Predict")
        await user.see("Model: too few jobs to tell. Do not rely on these.")


async def test_a_field_is_left_when_its_parameter_goes_from_the_file(tuned):
    async with seated(tuned) as user:
        await user.open("Predict", "enter")
        await user.see("next field", "b 6")
        edit(tuned, 'a = { type = "int", min = 1, max = 10, default = 5 }', "")
        await user.see("q quit")


async def test_a_kpi_or_a_parameter_may_have_the_name_of_a_column(tmp_path):
    parameters = 'parameters.batch = { type = "int", min = 1, max = 9 }'
    path = write_experiment(tmp_path, "solve", parameters=parameters, kpis='time = { goal = "max" }')
    record(path, *({"setting": {"batch": batch}, "kpis": {"time": time}} for batch, time in ((5, 9), (9, 1), (1, 5))))
    async with seated(path) as user:
        for title, ids in (("time (KPI)", [1, 3, 2]), ("batch (parameter)", [3, 1, 2])):
            await user.open("Jobs", "s", *title, "enter")
            await user.until(lambda ids=ids: user.job_ids() == ids)


async def test_the_job_marked_as_the_baseline_is_the_one_that_gains_are_stated_against(tuned):
    edit(tuned, "default = 5 }\nb", "default = 3 }\nb")
    async with seated(tuned) as user:
        await user.open("Jobs", "end")
        await user.see("best -14.3%", "◆ 10", "job 1 (former baseline)")
        assert user.text.count("◆") == 1


async def test_a_rerun_setting_shows_the_mean_of_its_reruns(tuned):
    again = {"origin": "confirm", "setting": {"a": 4, "b": 6}}
    record(tuned, *({**again, "kpis": {"cost": cost, "idle": 360}} for cost in (12, 13, 14)))
    async with seated(tuned) as user:
        await user.open("Jobs", "*")
        await user.see("cost 13 ± 1.69 -27.8% (mean of 3 reruns)")


async def test_a_fixed_parameter_keeps_its_column_while_jobs_differ_in_it(tuned):
    edit(tuned, "default = 5 }\nb", "fixed = 5 }\nb")
    async with seated(tuned) as user:
        await user.open("Jobs")
        await user.see("outside today's ranges or rules", "a=")
        await user.press("right", "right", "right")
        await user.until(lambda: re.search(r"job .* a +b", user.text))


async def test_a_job_is_judged_with_the_other_runs_of_its_setting(tuned):
    record(
        tuned,
        {"origin": "confirm", "setting": {"a": 4, "b": 6}, "kpis": {"cost": 12, "idle": 420}},
        {"origin": "confirm", "setting": {"a": 3, "b": 5}, "kpis": {"idle": 300}},
        {"origin": "confirm", "setting": {"a": 3, "b": 7}, "kpis": {"cost": 10, "idle": 360}},
    )
    async with seated(tuned) as user:
        for job, told in (
            (7, "idle 7:00 is over 6:30 (1 rerun)"),
            (10, "cost is missing (1 rerun)"),
            (4, "idle 7:00 is over 6:30; best; cost 10 -44.4% (1 rerun)"),
        ):
            await user.open("Jobs", "/", *f"job = {job}", "enter")
            await user.see(f"job {job}: {told}")


async def test_effects_say_so_when_no_job_is_in_range(tuned):
    edit(tuned, "min = 1, max = 10, default = 5 }\nb", "min = 11, max = 20 }\nb")
    async with seated(tuned) as user:
        await user.open("Effects")
        await user.see("No finished job is within", "Effects need a job within")


async def test_costs_that_are_times_are_plotted_as_times(tmp_path):
    path = write_experiment(tmp_path, kpis='idle = { goal = "min", type = "time" }')
    record(path, {"setting": {"a": 1, "b": 1}, "kpis": {"idle": 600}, "costs": [[1, 720], [5, 600]]})
    async with seated(path) as user:
        await user.open("Solutions")
        await user.see("11:00┤")
