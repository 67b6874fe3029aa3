"""Running, following, and leaving."""

import asyncio
import shutil

import pytest

from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.app import BACKGROUND
from rusa_tui.ui.workspace import Workspace
from tests.operating import AWAIT_GATE, COST, NOTE_RUN, driving, edit, runs, rusa, states, write_experiment
from tests.ui.user import seated


@pytest.fixture
def gated(tmp_path):
    """Its jobs report a solution, and then wait for a file named `go`."""
    command = f'{NOTE_RUN} echo "Solution 1: 777"; {AWAIT_GATE} echo "went on"; {COST}'
    job = r"progress = 'Solution \d+: (\S+)'"
    yield write_experiment(tmp_path, command, job=job, jobs=4, parallel=2, strategy="fill")
    (tmp_path / "go").touch()


async def test_a_run_is_previewed_followed_paused_and_extended(gated):
    async with seated(gated) as user:
        await user.open("Jobs", "P")
        await user.see("jobs planned")
        removed = user.results.jobs[-1].id
        await user.press("x")
        await user.see(f"job {removed}: cancelled")
        assert runs(gated) == []
        await user.press("r")
        await user.until(lambda: user.text.count("(777)") == 2)
        await user.press("r", "end", "enter")
        await user.see("Solution 1: 777", "following")
        (gated.parent / "go").touch()
        await user.see("went on", "Job 1, done")
        await user.press("q")
        await user.see("paused", "2/4")
        await user.press("r")
        await user.see("finished", "4/4")
        await user.press("r")
        await user.see("Press b to raise it")
        await user.press("b", "5", "enter", "r")
        await user.see("finished", "5/5")
    assert len(runs(gated)) == 5
    assert removed not in runs(gated)


async def test_a_running_cost_is_no_time_just_because_the_goal_is(gated):
    edit(gated, 'goal = "min"', 'goal = "min", type = "time"')
    async with seated(gated, start=True) as user:
        await user.open("Jobs")
        await user.see("(777)")


async def test_a_budget_from_the_command_line_is_told_from_the_files(gated):
    (gated.parent / "go").touch()
    rusa("run", gated, "--jobs", 5)
    async with seated(gated) as user:
        await user.press("r")
        await user.see("5/5", "--jobs held for one run only. The file's budget of 4 jobs is spent")


async def test_cancelling_asks_first_and_a_job_can_be_retried(gated):
    async with seated(gated, start=True) as user:
        await user.until(lambda: user.states.count("running") == 2)
        await user.open("Jobs", "r", "end", "x")
        await user.see("Cancel job 1 on local?", "It has run for")
        await user.press("enter", "n")
        assert not user.results.by_id[1].cancelling
        await user.press("x", "y")
        await user.see("job 1 (baseline): cancelled")
        await user.press("R")
        await user.until(lambda: user.states.count("running") == 2)
        assert user.results.jobs[-1].setting == {"a": 5, "b": 5}
        await user.press("X", "y")
        await user.until(lambda: user.states.count("cancelled") == 3)


@pytest.mark.parametrize(
    ("key", "result", "state"), [("b", "background", "running"), ("p", None, "running"), ("c", None, "cancelled")]
)
async def test_quitting_with_jobs_running_offers_three_ways(gated, key, result, state):
    async with seated(gated, start=True) as user:
        await user.until(lambda: user.states.count("running") == 2)
        await user.press("q")
        await user.see("background", "pause", "cancel")
        await user.press("escape", "ctrl+c", key)
        await user.until(lambda: user.app._exit)
        assert user.app.return_value == result
        assert user.app.tuning.launching == (key == "b")
    assert states(gated).count(state) == 2


async def test_a_background_run_is_taken_back_and_a_quick_quit_still_asks(gated):
    rusa("run", gated, "--detach")
    async with seated(gated) as user:
        await user.press("q")
        await user.see("The run is under way")
        await user.press("n")
        (gated.parent / "go").touch()
        await user.see("finished", "4/4")
    assert runs(gated) == [1, 2, 3, 4]


async def test_opening_and_quitting_starts_nothing(gated):
    async with seated(gated) as user:
        await user.press(*"12345", "escape", "q")
        await user.until(lambda: user.app._exit)
    assert [path.name for path in gated.parent.iterdir()] == ["tune.toml"]


async def test_a_watcher_follows_another_driver_and_changes_nothing(gated):
    before = gated.read_text()
    with driving(gated) as driver:
        async with seated(gated, watch=True) as user:
            await user.see("watching", "running", "Solution 1: 777")
            changes = {
                "Overview": "rvbn",
                "Jobs": "xXP",
                "Parameters": "adf",
                "Goals": "mc",
                "Hosts": "T",
                "Predict": "R",
            }
            for title, key in ((title, key) for title, keys in changes.items() for key in keys):
                await user.open(title)
                await user.see_no("✗")
                await user.press(key)
                await user.see("✗")
            (gated.parent / "go").touch()
            await user.see("finished", "4/4")
        assert driver.wait(60) == 0
    assert gated.read_text() == before
    assert states(gated) == ["done"] * 4


async def test_a_login_asks_in_dialogs_and_gets_none_once_the_app_ends(gated):
    async with seated(gated) as user:
        prompter = user.app._prompter
        trust = asyncio.create_task(prompter.trust("calc1", "Its key is SHA256:abc [/x]."))
        secret = asyncio.create_task(prompter.secret("calc1", "Password:"))
        await user.see("Trust calc1?", "SHA256:abc [/x]")
        await user.press("n")
        await user.see("Log in to calc1")
        await user.press(*"q1 hush")
        assert "hush" not in user.text
        await user.press("enter")
        assert (await trust, await secret) == (False, "q1 hush")
        unanswered = asyncio.create_task(prompter.secret("calc2", "Code:"))
        await user.see("Log in to calc2")
        user.app.exit()
    assert await unanswered is None
    assert await prompter.secret("calc3", "Code:") is None


async def test_a_passed_test_is_withdrawn_once_its_host_is_in_trouble(tmp_path):
    async with seated(write_experiment(tmp_path, hosts='[[hosts]]\nworkdir = "disk/work"')) as user:
        await user.open("Hosts", "t")
        await user.see("It answers")
        shutil.rmtree(tmp_path / "disk")
        (tmp_path / "disk").touch()
        await user.press("r")
        await user.until(lambda: user.results.run.paused_hosts and "It answers" not in user.text)


async def test_keys_typed_ahead_reach_their_dialog_however_long_the_screen_is_busy(gated):
    async with seated(gated, start=True) as user:
        await user.until(lambda: user.states == ["running"] * 2)
        user.app.screen.call_later(asyncio.sleep, 1.5)
        await user.press("q", "c")
        await user.until(lambda: user.app._exit)
    assert states(gated) == ["cancelled"] * 2


async def test_keys_typed_ahead_reach_their_dialog_while_a_background_run_changes_hands(gated, monkeypatch):
    take_back = Tuning.take_back

    async def slowly(tuning):
        await asyncio.sleep(1)
        await take_back(tuning)

    monkeypatch.setattr(Tuning, "take_back", slowly)
    monkeypatch.setattr("rusa_tui.ui.workspace._HANDOVER_SECONDS", 60)
    rusa("run", gated, "--detach")
    async with seated(gated) as user:
        await user.press("q", "b")
        await user.until(lambda: user.app._exit)
    assert user.app.return_value == BACKGROUND


async def test_the_run_starts_though_a_dialog_that_closed_at_once_dropped_the_callback(gated, monkeypatch):
    monkeypatch.setattr(Workspace, "call_after_refresh", lambda *_: True)
    async with seated(gated, start=True) as user:
        await user.until(lambda: user.states == ["running"] * 2)
