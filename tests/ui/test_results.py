"""Reading the results: tables, plots, effects and predictions."""

import json
import re
import subprocess

from tests.operating import edit
from tests.ui.seat import record, seated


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
        await seat.press("enter", "x")
        await seat.see("a: 'x' is not a number")
        await seat.press("backspace", "2", "tab", "4", "4")
        await seat.see("44 is outside 1 to 10")
        await seat.press("backspace")
        await seat.see("Not run yet", "≤ 6:30 >99%")
        assert 18 < float(re.search(r"cost +([\d.]+)", seat.text)[1]) < 22
        await seat.press("escape", "right", "R")
        await seat.see("job 13 (manual)", "real before predicted", "cost 15 ")
        await seat.press("R")
        await seat.see("Job 13 has this setting")
        await seat.press("4", "end", "p")
        await seat.see("job 1 (baseline)", "[8 Predict]")
        assert len(seat.results.jobs) == 13


async def test_a_repeated_setting_shows_its_mean(tuned):
    again = {"origin": "confirm", "setting": {"a": 4, "b": 6}}
    record(tuned, *({**again, "kpis": {"cost": cost, "idle": 360}} for cost in (13, 14)))
    async with seated(tuned) as seat:
        await seat.press("*")
        await seat.see("best 13 ± 1.69", "cost (mean of 3 runs) 13")
