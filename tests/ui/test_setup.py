"""The start screen, and the panes that edit the file."""

from collections import defaultdict
from unittest.mock import patch

import pytest

from rusa_tui.experiment.toml.fields import Fields
from rusa_tui.ui.recent import recent_experiments, remember
from rusa_tui.ui.tabs import TABS
from tests.operating import COST, edit, write_experiment
from tests.ui.user import reloaded, seated


async def test_a_new_experiment_says_what_to_do_next_in_every_pane(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with seated(None) as user:
        await user.press("n")
        await user.fill("", "", "week")
        await user.see("Next: Press n to paste", "Command ✗ missing", "Parameters ✗ missing", "Goals ✗ missing")
        advice = {"Parameters": "Press a to add", "Goals": "Press T", "Command": "Press n", "Jobs": "Press r"}
        advice |= {"KPIs": "Press r", "Progress": "Press r", "Effects": "need 3 finished jobs", "Predict": "in Setup"}
        for title, text in advice.items():
            await user.open(title)
            await user.see(text)
        await user.press("r")
        await user.see("It cannot run yet. Press n to paste")
    assert recent_experiments() == [tmp_path / "week.toml"]


async def test_the_start_screen_opens_recent_and_typed_files_and_overwrites_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = write_experiment(tmp_path / "first", jobs=11), write_experiment(tmp_path / "second", jobs=22)
    remember(first)
    remember(tmp_path / "gone.toml")
    async with seated(None) as user:
        await user.press("enter")
        await user.see("0/11")
        await user.press("o")
        await user.see("Make a new experiment")
        await user.press("n")
        await user.fill("", "", "first/tune")
        await user.see("tune.toml already exists")
        await user.press("escape", "escape", "o", "s", "tab", "x", "enter")
        await user.see("cannot be read")
        await user.press("backspace", "tab", "enter")
        await user.see("0/22")
    assert recent_experiments()[:2] == [second, first]


async def test_a_demo_is_written_and_runs_at_once():
    async with seated(None) as user:
        await user.press("d", "enter")
        await user.see("pairing-demo running", "[1 Overview]")
        await user.press("q", "c")
        await user.until(lambda: user.app._exit)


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
    async with seated(path) as user:
        await user.press("2", "a")
        await user.fill("rules.new", *typed)
        await user.see("3 of 3")
    assert path.read_text() == before.replace("\n\n[kpis]", f'\n"rules.new" = {{ {table} }}\n\n[kpis]')


async def test_instances_exit_statuses_caps_and_budgets_are_set_in_forms(tmp_path):
    path = write_experiment(tmp_path)
    (tmp_path / "a.mps").touch()
    (tmp_path / "b.mps").touch()
    async with seated(path) as user:
        await user.open("Instances", "enter")
        await user.fill("*.mps", "b.mps")
        await user.see("b.mps is in train too")
        await user.press("shift+tab", *"a.mps", "enter")
        await user.see("b.mps validation", "write {instance}")
        await user.press("c")
        await user.fill("", "1h", "k", "0, 10", "licence", "", "", "", r"now (\d+)")
        await user.press("s")
        await user.fill("", "", "", "14h", "200h", "y", "v", "4")
        await user.open("Goals", "enter")
        await user.fill("", "", "", "+5%", "", "", "", "y", "optimal")
        await user.open("Hosts", "a")
        await user.fill("", "", "custom", "put {script}", "list", "drop {id}")
        await user.see("custom")
    experiment = reloaded(path)
    job, search, cost = experiment.job, experiment.search, experiment.kpis["cost"]
    assert (job.on_timeout, job.success, job.retry) == ("keep", (0, 10), "licence")
    assert (search.solver_time, search.seeds, search.validate) == (200 * 3600, "vary", 4) and search.deadline
    assert search.prune
    assert (cost.max_share, cost.cap, cost.require) == (0.05, True, ("optimal",))
    assert experiment.hosts[0].submit == "put {script}"


async def test_the_forms_have_every_key_of_the_file(tmp_path):
    path = write_experiment(tmp_path, hosts='[instances]\nupload = false\ntrain = ["1"]\n[[hosts]]\nslots = 1')
    with patch.object(Fields, "__init__", autospec=True, side_effect=Fields.__init__) as reader:
        reloaded(path)
    _whole_file, *tables = (set(call.args[2]) for call in reader.call_args_list)
    offered = defaultdict(set)
    async with seated(path) as user:
        for title, key in [*((title, "enter") for title in TABS["Setup"]), ("Search", "S")]:
            await user.open(title, key)
            offered[title] |= set(user.app.screen._fields) - {"name"}
            await user.press("escape")
    assert set(map(frozenset, tables)) == set(map(frozenset, offered.values()))


async def test_an_error_shows_under_its_field_and_nothing_is_saved(tmp_path):
    path = write_experiment(tmp_path)
    before = path.read_text()
    async with seated(path) as user:
        await user.press("2", "enter")
        await user.fill("", "", "", "3")
        await user.see("› default 5 ✗ 5 is outside 1 to 3")
        await user.fill("x")
        await user.see("› default x ✗ 'x' is not a number")
        await user.press("escape")
        await user.see("Esc again drops your changes")
        await user.press("escape", "escape")
        await user.see_no("Parameter a")
        assert user.app.is_running
    assert path.read_text() == before


async def test_a_parameter_is_fixed_freed_and_removed_and_the_results_stay(tuned):
    async with seated(tuned) as user:
        await user.press("2", "f")
        await user.see("4 is the best job's")
        await user.press("enter")
        await user.see("fixed at 4")
        await user.press("f")
        await user.see_no("fixed at 4")
        await user.press("enter")
        await user.fill("renamed")
        await user.see("Jobs have run with the old name")
        await user.press("escape", "escape", "F")
        await user.fill("a == 4 and b == 6")
        await user.see("forbid: a == 4 and b == 6", "best -22.2%")
        await user.press("d")
        await user.see("a is used by the rule")
        await user.press("F", "ctrl+u", "enter", "d", "enter", "n")
        assert "a" in reloaded(tuned).space.parameters
        await user.press("d", "y")
        await user.see("{a} names no parameter", "12/12")


async def test_an_edit_made_outside_is_shown_and_kept(tmp_path):
    path = write_experiment(tmp_path)
    async with seated(path) as user:
        await user.press("2", "enter")
        edit(path, 'b = { type = "int", min = 1, max = 10', '# mine\nb = { type = "int", min = 1, max = 77')
        await user.fill("", "", "2")
        await user.see("2 to 10", "1 to 77")
        await user.press("enter")
        edit(path, "min = 2", "min = 3")
        await user.fill("", "", "4")
        await user.see("changed in the file while the form was open")
        await user.press("escape", "escape")
        edit(path, "[kpis]", "[kpis")
        await user.see("is not valid TOML")
        await user.press("f", "enter")
        await user.see("Nothing was saved")
    assert all(part in path.read_text() for part in ("# mine", "min = 3", "[kpis\n"))


async def test_goals_and_bounds_are_picked_from_what_jobs_gave(tuned):
    async with seated(tuned) as user:
        await user.open("Goals")
        await user.see("cost minimise 18 12 10 71", "idle ≤ 6:30 5:00 6:00 8 of 12")
        await user.press("end", "M")
        await user.see("on the Pareto front")
        await user.press("M", "enter")
        await user.fill("", "99")
        await user.see("No job meets every bound. The nearest is job 9: crew 98 is under 99", "0 of 12")
        await user.press("d", "y")
        await user.see("best -33.3%")
        await user.press("s")
        await user.fill("30", "cors", "4")
        await user.press("S")
        await user.fill("6", "", "", "", "", "", "0, 10")
        await user.see("jobs 30 strategy cors parallel 4 initial 6")
    assert reloaded(tuned).search.sigma == (0, 10)


async def test_a_corrected_pattern_reads_the_kept_output_again(tmp_path):
    path = write_experiment(tmp_path, f"{COST} | tr : ' '", kpis="cost = { goal = 'min', pattern = 'cots +(.*)' }")
    async with seated(path) as user:
        await user.press("2", "T")
        await user.see("Trial job 1: failed")
        await user.until(lambda: not user.app.tuning.drives)
        await user.open("Goals", "enter")
        await user.fill("", "", "", "", "", r"cost +(\d+)")
        await user.see("no gain yet")
        assert user.states == ["done"]


async def test_the_command_and_hosts_are_edited_tested_and_tried(tmp_path):
    path = write_experiment(tmp_path, "", kpis="")
    async with seated(path) as user:
        await user.press("2", "c")
        await user.fill("echo {c}")
        await user.see("{c} names no parameter")
        await user.press("ctrl+u", *"echo cost: {a}", "ctrl+j", *"echo idle: 1:30", "enter")
        await user.open("Hosts", "enter")
        await user.fill("", "3")
        await user.see("0 of 3 busy")
        await user.press("t")
        await user.see("ready for jobs")
        await user.press("T")
        await user.see("Trial job 1: done", "cost: 5 idle: 1:30")
        await user.press("a")
        await user.fill("", "2", "", "", "false")
        await user.press("t")
        await user.see("The setup fails")
        await user.press("d", "y")
        await user.see_no("local#2")
    assert reloaded(path).job.command == "echo cost: {a}\necho idle: 1:30"
    assert [host.slots for host in reloaded(path).hosts] == [3]
