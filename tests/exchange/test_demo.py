import shutil
import subprocess
import sys

import pytest

from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.exchange.demo import inputs, write_demo
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import parse_number, parse_time
from tests.crew.running import timetable


def run_job(path, folder, **changes):
    """The KPIs of one job, run as the driver would but with nothing on the PATH."""
    experiment = load_experiment(path)
    setting = experiment.space.baseline() | changes
    command = command_line(experiment, setting)
    run = subprocess.run(
        [shutil.which("sh"), "-c", command], cwd=folder, env={"PATH": ""}, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    lines = (line.split(": ") for line in run.stdout.splitlines()[1:] if not line.startswith("Solution"))
    return {name: parse_time(value) if ":" in value else parse_number(value) for name, value in lines}


@pytest.fixture(scope="module")
def legs(tmp_path_factory):
    return timetable(tmp_path_factory.mktemp("legs"), "A H X 1 08:00 1 09:00", "B X H 1 10:00 1 11:00")


@pytest.fixture(scope="module")
def written(legs, tmp_path_factory):
    return write_demo("pairing", tmp_path_factory.mktemp("demo"), timetable=legs)


@pytest.fixture
def demo(written, tmp_path):
    return shutil.copytree(written.parent, tmp_path / "demo") / "experiment.toml"


def test_the_pairing_demo_is_tested_on_weeks_unlike_those_that_it_is_tuned_on(tmp_path):
    path = write_demo("pairing", tmp_path / "demo")
    weeks = load_experiment(path).instances
    routes = {
        str([row.split(",")[1:3] for row in (it.path / "legs.csv").read_text().split("\n")])
        for it in weeks.train + weeks.test
    }
    assert (len(weeks.train), len(weeks.test), len(routes)) == (6, 6, 12)
    baseline, loosest = run_job(path, tmp_path), run_job(path, tmp_path, max_flight_time=600, max_duty_time=780)
    assert loosest["total rule cost"] < baseline["total rule cost"]


def test_a_long_timetable_is_cut_into_its_whole_weeks(tmp_path):
    rows = [
        f"{leg} {day} {hour}:00 {day} {hour + 1}:00"
        for day in range(1, 24)
        for leg, hour in (("A H X", 10), ("B X H", 12))
    ]
    (tmp_path / "legs").mkdir()
    path = write_demo("pairing", tmp_path / "demo", timetable=timetable(tmp_path / "legs", *rows))
    weeks = load_experiment(path).instances
    assert [[it.name for it in part] for part in (weeks.train, weeks.test)] == [["weeks/01", "weeks/02"], ["weeks/03"]]
    assert run_job(path, tmp_path)["total rule cost"] == 7 * 1030


def test_the_rostering_demo_runs_from_awkward_paths_at_the_optimizers_defaults(tmp_path, monkeypatch):
    odd = tmp_path / 'it\'s {job} "å" \\ $HOME'
    odd.symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", sys.executable.replace(sys.prefix, str(odd)))
    path = write_demo("rostering", tmp_path / "a {seed} 'b'", days=3, jobs=7)
    (copy,) = path.parent.glob("timetable-*")
    plain = [sys.executable, "-m", "rusa_tui.crew", "rostering", copy / "pairings.txt", "--timetable", copy, "--seed=1"]
    subprocess.run([*plain, "--out", tmp_path / "plain.txt"], check=True, capture_output=True)
    assert run_job(path, tmp_path)["cost"] > 0
    assert (tmp_path / "rosters.txt").read_text() == (tmp_path / "plain.txt").read_text()
    assert load_experiment(path).search.jobs == 7


def test_a_timetable_with_no_bases_gets_its_busiest_airport(demo, tmp_path):
    assert run_job(demo, tmp_path)["total rule cost"] == 1030


def test_asking_again_resumes_without_a_solve_and_keeps_edits(demo, legs, monkeypatch):
    monkeypatch.delattr(inputs, "_pair")
    edited = demo.read_text().replace("seed = 1", "seed = 5  # mine")
    demo.write_text(edited)
    assert write_demo("pairing", demo.parent, timetable=legs) == demo and demo.read_text() == edited
    write_demo("pairing", demo.parent, timetable=legs, jobs=60)
    assert demo.read_text() == edited.replace("jobs = 40", "jobs = 60")


def test_a_demo_whose_python_is_gone_takes_the_running_one(demo, legs, tmp_path):
    demo.write_text(demo.read_text().replace(sys.executable, "/gone/bin/python"))
    assert run_job(write_demo("pairing", demo.parent, timetable=legs), tmp_path)["open legs"] == 0


def test_another_kind_or_input_never_shares_a_folder(demo, legs):
    before = demo.read_text()
    for kind, given in [
        ("rostering", {"timetable": legs}),
        ("pairing", {"timetable": legs, "days": 1}),
        ("pairing", {}),
    ]:
        with pytest.raises(InputError, match="another demo"):
            write_demo(kind, demo.parent, **given)
    assert demo.read_text() == before


def test_each_input_has_its_own_default_folder(legs):
    assert write_demo("pairing", timetable=legs).parent != write_demo("pairing", timetable=legs, days=1).parent


def test_a_users_own_experiment_or_jobs_are_left_alone(tmp_path):
    (tmp_path / "experiment.rusa").mkdir()
    with pytest.raises(InputError, match="earlier experiment's jobs"):
        write_demo("pairing", tmp_path)
    (tmp_path / "experiment.toml").write_text("name = 'mine'")
    with pytest.raises(InputError, match="your own work"):
        write_demo("pairing", tmp_path)
    assert (tmp_path / "experiment.toml").read_text() == "name = 'mine'"


def test_bad_input_is_named_and_writes_nothing(tmp_path):
    bad = timetable(tmp_path, "A H X 1 08:00 1 07:00")
    for kind, given, said in [
        ("paring", {}, "Did you mean 'pairing'"),
        ("pairing", {"jobs": 0}, "--jobs"),
        ("pairing", {"days": -1}, "--days"),
        ("pairing", {"timetable": tmp_path / "none"}, "cannot be read"),
        ("pairing", {"timetable": bad}, "legs.csv, line 2"),
    ]:
        with pytest.raises(InputError, match=said):
            write_demo(kind, tmp_path / "demo", **given)
    assert not (tmp_path / "demo").exists()
