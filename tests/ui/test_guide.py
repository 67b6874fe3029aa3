"""Setting up step by step: pasting a line, the trial and its fixes, and the start."""

import random
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from rusa_tui.exchange.init import Trial, outline_preset
from rusa_tui.experiment.file import load_experiment
from rusa_tui.experiment.hosts import defaults_file
from rusa_tui.journal.causes import Cause
from rusa_tui.ui.guide.fixes import fix_for
from rusa_tui.ui.guide.host import ssh_names
from tests.needs import need_program
from tests.operating import write_experiment
from tests.servers.sshd import private_sshd
from tests.ui.user import reloaded, seated


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


def write_solver(script):
    Path("solve").write_text(f"#!/bin/sh\n{script}\n")
    Path("solve").chmod(0o755)


def write_formulas(folder, count):
    folder.mkdir()
    for number in range(count):
        rng = random.Random(number)
        clauses = (" ".join(str(rng.choice([-1, 1]) * v) for v in rng.sample(range(1, 61), 3)) for _ in range(255))
        (folder / f"week{number}.cnf").write_text("p cnf 60 255\n" + "".join(f"{it} 0\n" for it in clauses))


async def step(user, title, *keys):
    await user.see(title)
    await user.press(*keys)


async def up_to_the_trial(user, line="./solve --depth 4"):
    await user.paste(line)
    for title in ("1 of 6", "2 of 6", "3 of 6", "Where should the jobs run", "run a trial job"):
        await step(user, title, "enter")


async def test_minisat_is_tuned_on_an_ssh_host_within_60_keys_of_pasting_its_line(tmp_path):
    need_program("minisat")
    write_formulas(tmp_path / "weeks", 6)
    with private_sshd() as sshd:
        defaults_file().parent.mkdir(parents=True)
        defaults_file().write_text(f'[[hosts]]\nssh = "*"\nssh_config = "{sshd.config}"\n')
        async with seated(None) as user:
            await user.paste("minisat -var-decay=0.95 -rinc=2.0 -luby weeks/week0.cnf")
            await step(user, "Step 1 of 6", "enter")
            await step(user, "weeks/*.cnf matches 6 files", "enter")
            await user.see("tune 3 parameters", "var-decay float")
            await user.press("enter")
            await step(user, "this machine calc", "down", "enter")
            await step(user, "run a trial job", "2", "enter")
            await user.see("The trial worked", "SATISFIABLE")
            await user.press("enter")
            await step(user, "4 to tune on, 2 kept for validation", "enter")
            await user.see("running", "[1 Overview]")
            await user.until(lambda: user.states.count("done") >= 3)
            assert user.keys_pressed <= 60
            assert {job.host for job in user.results.done} == {"calc"}
            await user.press("q", "c")
            await user.until(lambda: user.app._exit)
    experiment = reloaded(tmp_path / "tune.toml")
    assert (experiment.job.success, experiment.hosts[0].slots) == ((0, 10, 20), 2)


async def test_a_goal_and_a_bound_are_picked_from_the_trials_numbers():
    write_solver('echo "total cost: 120"; echo "crew: 7"; echo "idle: 1:30"')
    async with seated(None) as user:
        await up_to_the_trial(user)
        await user.see("The trial worked. The goal is the lowest total cost", "from the line: total cost: 120")
        await user.press("down", "M")
        await user.see("crew maximise")
        assert user.words.index("total cost 120") < user.words.index("crew maximise")  # the rows stay in place
        await user.press("up", "b")
        await user.see("1 job gave")
        await user.fill("+5%")
        await user.see("≤ +5%")
        await user.press("enter")
        await step(user, "crew: maximise", "escape")
        await user.see("The trial worked")
        assert user.states == ["done"]
    assert [(kpi.goal, kpi.max_share) for kpi in reloaded(Path("tune.toml")).chosen] == [("max", None), (None, 0.05)]


async def test_an_exit_status_is_accepted_with_one_key_and_no_second_job():
    write_solver('echo "cost: 5"; exit 10')
    async with seated(None) as user:
        await up_to_the_trial(user)
        await step(user, "Press f to accept exit status 10", "enter")
        await step(user, "The trial has given no result", "f")
        await user.see("The trial worked", "cost minimise")
        assert user.states == ["done"]


async def test_a_file_that_the_solver_misses_is_given_to_it():
    write_solver("cat rules.txt")
    Path("rules.txt").write_text("cost: 5\n")
    async with seated(None) as user:
        await up_to_the_trial(user)
        await step(user, "give each job rules.txt", "f")
        await user.see("The trial worked", "cost minimise")
        assert [job.excluded for job in user.results.jobs] == [True, False]


async def test_a_misspelt_program_is_corrected_and_the_defaults_are_tried_again():
    async with seated(None) as user:
        await up_to_the_trial(user, "ecko --depth 4")
        await step(user, "The program was not found", "c")
        await step(user, "The job", "ctrl+u", *"echo cost: {depth}", "enter")
        await user.see("The trial worked")
        assert user.results.baseline.kpis["cost"] == 4


async def test_a_line_pasted_into_an_empty_experiment_keeps_what_the_file_has(tmp_path):
    path = write_experiment(tmp_path, "", parameters="# mine\n[parameters]", jobs=7)
    async with seated(path) as user:
        await user.paste("solve --depth 4 'open")
        await step(user, "Step 1 of 6", "enter")
        await step(user, "✗", "'", "enter")
        await step(user, "Step 2 of 6", "enter")
        await step(user, "tune 1 parameter", "escape")
        await user.see("1 to tune: depth")
    experiment = reloaded(path)
    assert (list(experiment.kpis), experiment.search.jobs, experiment.space["depth"].default) == (["cost"], 7, 4)
    assert "# mine" in experiment.text


async def test_a_line_that_the_terminal_does_not_mark_as_pasted_is_taken_whole():
    async with seated(None) as user:
        await user.press(*"highs --threads 4")
        await user.see("Step 1 of 6", "command highs --threads 4")


async def test_a_preset_asks_only_for_instances(tmp_path):
    need_program("cbc")
    async with seated(None) as user:
        await user.press("n")
        await step(user, "Step 1 of 6", "tab", *"cbc", "enter")
        await step(user, "Step 2 of 6", "enter")
        await user.see("to tune on. Name them")
        (tmp_path / "a.mps").touch()
        await user.fill("*.mps")
        await user.see("Step 3 of 6")
    assert len(reloaded(tmp_path / "tune.toml").space.tuned) > 5


async def test_keys_typed_ahead_wait_for_the_step_after_a_preset(tmp_path, monkeypatch):
    def slowly(*arguments):
        time.sleep(0.5)
        return outline_preset(*arguments)

    need_program("cbc")
    monkeypatch.setattr("rusa_tui.ui.guide.solver.outline_preset", slowly)
    (tmp_path / "a.mps").touch()
    async with seated(None) as user:
        await user.press("n", "tab", *"cbc", "enter", "enter", "enter")
        await user.see("Where should the jobs run")


def test_the_hosts_of_an_ssh_config_are_its_plain_names_and_those_it_includes(tmp_path):
    (tmp_path / "more").write_text(f"Include {tmp_path}/absent\nhost=calc2\n")
    (tmp_path / "config").write_text(f'Include {tmp_path}/m*\nHost calc1 "big" *.lab !x # old\n  HostName h\nHost *\n')
    assert list(ssh_names(tmp_path / "config")) == ["calc2", "calc1", "big"]


@pytest.mark.parametrize(("status", "is_offered"), [(10, True), (124, False), (139, False)])
def test_the_status_of_a_time_limit_or_a_signal_is_never_offered_as_success(tmp_path, status, is_offered):
    experiment = load_experiment(write_experiment(tmp_path, "solve {args}"))
    job = SimpleNamespace(cause=Cause.CRASH, exit_code=status)
    assert bool(fix_for(experiment, job, Trial(status, {"cost": 5}))) == is_offered
