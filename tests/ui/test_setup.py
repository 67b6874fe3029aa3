"""The start screen, and the panes that edit the file."""

import pytest

from rusa_tui.ui.recent import recent_experiments, remember
from tests.operating import COST, edit, write_experiment
from tests.ui.user import reloaded, seated


async def test_a_new_experiment_says_what_to_do_next_in_every_pane(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with seated(None) as seat:
        await seat.press("n")
        await seat.fill("week")
        await seat.see("Next: add a parameter", "Press a to add")
        advice = ["trial job", "Press c", "Press r", "Press r", "Press r", "need 3 finished jobs", "Add them in pane 1"]
        for digit, text in enumerate(advice, start=2):
            await seat.press(str(digit))
            await seat.see(text)
        await seat.press("r")
        await seat.see("It cannot run yet. Next: add a parameter")
    assert recent_experiments() == [tmp_path / "week.toml"]


async def test_the_start_screen_opens_recent_and_typed_files_and_overwrites_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = write_experiment(tmp_path / "first", jobs=11), write_experiment(tmp_path / "second", jobs=22)
    remember(first)
    remember(tmp_path / "gone.toml")
    async with seated(None) as seat:
        await seat.press("enter")
        await seat.see("0/11")
        await seat.press("o")
        await seat.see("make a new experiment")
        await seat.press("n")
        await seat.fill("first/tune")
        await seat.see("tune.toml already exists")
        await seat.press("escape", "o", "s", "tab", "x", "enter")
        await seat.see("cannot be read")
        await seat.press("backspace", "tab", "enter")
        await seat.see("0/22")
    assert recent_experiments()[:2] == [second, first]


async def test_a_demo_is_written_and_runs_at_once():
    async with seated(None) as seat:
        await seat.press("d", "enter")
        await seat.see("pairing-demo running", "[4 Jobs]")
        await seat.press("q", "c")
        await seat.until(lambda: seat.app._exit)


@pytest.mark.parametrize(
    ("typed", "table"),
    [
        (
            ["t", "8:00", "10:00", "9:00", "0:05"],
            'type = "time", min = "8:00", max = "10:00", default = "9:00", step = "0:05"',
        ),
        (["", "1", "20 000", "", "", "y"], 'type = "int", min = 1, max = 20000, log = true'),
        (["f", "0", "0,5", "", "", "", "", "0, 0.25"], 'type = "float", min = 0.0, max = 0.5, grid = [0.0, 0.25]'),
        (["b", "OFF, ON", "ON"], 'type = "bool", values = ["OFF", "ON"], default = true'),
        (["c", '2, 007, "a,b"', "", "", "", "a > 2"], 'type = "choice", values = [2, "007", "a,b"], when = "a > 2"'),
    ],
)
async def test_a_parameter_of_each_type_is_added(tmp_path, typed, table):
    path = write_experiment(tmp_path)
    before = path.read_text()
    async with seated(path) as seat:
        await seat.press("a")
        await seat.fill("rules.new", *typed)
        await seat.see("3 of 3")
    assert path.read_text() == before.replace("\n\n[kpis]", f'\n"rules.new" = {{ {table} }}\n\n[kpis]')


async def test_an_error_shows_under_its_field_and_nothing_is_saved(tmp_path):
    path = write_experiment(tmp_path)
    before = path.read_text()
    async with seated(path) as seat:
        await seat.press("enter")
        await seat.fill("", "", "", "3")
        await seat.see("› default 5 │ │ ✗ 5 is outside 1 to 3")
        await seat.fill("x")
        await seat.see("› default x │ │ ✗ 'x' is not a number")
        await seat.press("escape")
        await seat.see("Esc again drops your changes")
        await seat.press("escape", "escape")
        await seat.see_no("Parameter a")
        assert seat.app.is_running
    assert path.read_text() == before


async def test_a_parameter_is_fixed_freed_and_removed_and_the_results_stay(tuned):
    async with seated(tuned) as seat:
        await seat.press("1", "f")
        await seat.see("4 is the best job's")
        await seat.press("enter")
        await seat.see("fixed at 4")
        await seat.press("f")
        await seat.see_no("fixed at 4")
        await seat.press("enter")
        await seat.fill("renamed")
        await seat.see("Jobs have run with the old name")
        await seat.press("escape", "escape", "F")
        await seat.fill("a == 4 and b == 6")
        await seat.see("forbid: a == 4 and b == 6", "best 14")
        await seat.press("d")
        await seat.see("a is used by the rule")
        await seat.press("F", "ctrl+u", "enter", "d", "enter", "n")
        assert "a" in reloaded(tuned).space.parameters
        await seat.press("d", "y")
        await seat.see("{a} names no parameter", "12/12")


async def test_an_edit_made_outside_is_shown_and_kept(tmp_path):
    path = write_experiment(tmp_path)
    async with seated(path) as seat:
        await seat.press("enter")
        edit(path, 'b = { type = "int", min = 1, max = 10', '# mine\nb = { type = "int", min = 1, max = 77')
        await seat.fill("", "", "2")
        await seat.see("2 to 10", "1 to 77")
        await seat.press("enter")
        edit(path, "min = 2", "min = 3")
        await seat.fill("", "", "4")
        await seat.see("changed in the file while the form was open")
        await seat.press("escape", "escape")
        edit(path, "[kpis]", "[kpis")
        await seat.see("is not valid TOML")
        await seat.press("f", "enter")
        await seat.see("Nothing was saved")
    assert all(part in path.read_text() for part in ("# mine", "min = 3", "[kpis\n"))


async def test_goals_and_bounds_are_picked_from_what_jobs_gave(tuned):
    async with seated(tuned) as seat:
        await seat.press("2")
        await seat.see_snapshot("goals")
        await seat.press("end", "M")
        await seat.see("on the Pareto front")
        await seat.press("M", "enter")
        await seat.fill("", "99")
        await seat.see("No job is feasible. The nearest is job 9: crew 98 is under 99", "0/12", "none feasible")
        await seat.press("d", "y")
        await seat.see("best 12")
        await seat.press("s")
        await seat.fill("30", "cors", "4")
        await seat.press("S")
        await seat.fill("6", "", "", "", "", "", "", "0, 10")
        await seat.see("30 jobs, 4 at a time, strategy cors, initial 6")
    assert reloaded(tuned).search.sigma == (0, 10)


async def test_a_corrected_pattern_reads_the_kept_output_again(tmp_path):
    path = write_experiment(tmp_path, f"{COST} | tr : ' '", kpis="cost = { goal = 'min', pattern = 'cots +(.*)' }")
    async with seated(path) as seat:
        await seat.press("3", "T")
        await seat.see("Trial job 1: failed")
        await seat.until(lambda: not seat.app.tuning.drives)
        await seat.press("2", "enter")
        await seat.fill("", "", "", "", "", r"cost +(\d+)")
        await seat.see("best 18")
        assert seat.states == ["done"]


async def test_the_command_and_hosts_are_edited_tested_and_tried(tmp_path):
    path = write_experiment(tmp_path, "", kpis="")
    async with seated(path) as seat:
        await seat.press("3", "c")
        await seat.fill("echo {c}")
        await seat.see("{c} names no parameter")
        await seat.press("ctrl+u", *"echo cost: {a}", "ctrl+j", *"echo idle: 1:30", "enter", "enter")
        await seat.fill("", "3")
        await seat.see("0/3")
        await seat.press("t")
        await seat.see("ready for jobs")
        await seat.press("T")
        await seat.see("Trial job 1: done", "cost: 5 idle: 1:30")
        await seat.press("a")
        await seat.fill("", "2", "", "", "false")
        await seat.press("t")
        await seat.see("The setup fails")
        await seat.press("d", "y")
        await seat.see_no("local#2")
    assert reloaded(path).job.command == "echo cost: {a}\necho idle: 1:30"
    assert [host.slots for host in reloaded(path).hosts] == [3]
