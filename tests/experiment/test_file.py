import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rusa_tui.experiment.file import load_experiment, parse_experiment
from rusa_tui.experiment.hosts import defaults_file
from rusa_tui.formats.errors import InputError

STORED = Path(__file__).parents[1] / "journal" / "stored" / "format-1" / "tune.toml"
TEXT = STORED.read_text()


def test_every_kind_of_key_is_read():
    experiment = load_experiment(STORED)
    assert experiment.space.baseline() == {
        "max_flight_time": 540,
        "max_duty_time": 720,
        "rules.penalty": 500,
        "gap": 0.01,
        "deep_search": False,
        "pricing": "fast",
        "threads": 4,
    }
    assert experiment.space["max_duty_time"].level_count == 25
    assert experiment.space["gap"].nearest(0.0312) == 0.03
    assert (experiment.kpis["deadhead time"].max, experiment.job.timeout, experiment.parallel) == (3000, 10800, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'default = "9:00"',
            'defualt = "9:00"',
            ":5: parameters.max_flight_time.defualt: unknown key. Did you mean 'default'?",
        ),
        ("default = 500", "default = 0", ":7: parameters.rules.penalty.default: 0 is outside 1 to 20000."),
        ('default = "12:00"', 'default = "12:03"', "not on the step. The nearest value is 12:05."),
        ('min = "8:00"', "min = 8", ":5: parameters.max_flight_time.min: needs hours and minutes."),
        ('min = "8:00"', "min = 8:00", "Put a time in quotes"),
        ("min = 1, max = 20000", "min = 0, max = 20000", "log: needs a min above 0"),
        ('when = "deep_search"', 'when = "deep_serch"', "Did you mean 'deep_search'?"),
        ('when = "deep_search"', "when = \"pricing == 'exakt'\"", "pricing is never 'exakt'. Did you mean 'exact'?"),
        ('when = "deep_search"', 'when = "depth > 1"', "go in a circle"),
        ("- '1:30'", "- '3:30'", "forbids the defaults"),
        ('goal = "min"', 'goal = "minimize"', "goal: 'minimize' is not known"),
        ('goal = "min"', "", "there is no goal"),
        ("(\\S+)', file", "(\\S+', file", "not a regular expression"),
        ('file = "report.txt"', 'file = "../report.txt"', "not inside the job's folder"),
        ("{gap}", "{gab}", "job.command: {gab} names no parameter. Did you mean 'gap'?"),
        ('timeout = "3h"', "timeout = 3", "is not a duration"),
        ("slots = 2", "slots = 0", ":29: hosts.1.slots: 0 is out of range"),
        ("slots = 2", 'ssh = "-oProxyCommand=x"', "is not a host"),
        ("[[hosts]]", "[hosts]", "Start each host with [[hosts]]"),
        ('timeout = "3h"', 'timeout =\xa0"3h"', "no-break or invisible space"),
        ("[parameters]", "```toml\n[parameters]", "lines of backticks"),
        ("seed = 1", 'forbid = ["gap > 1"]', "Move it above the first [table]"),
    ],
)
def test_a_mistake_gets_its_file_place_and_fix(tmp_path, old, new, message):
    assert old in TEXT
    path = tmp_path / "tune.toml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(InputError) as caught:
        load_experiment(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "tune.toml"
    path.write_bytes(TEXT.replace("pairing-week", "Göteborg").replace("\n", "\r\n").encode(encoding))
    assert load_experiment(path).tables == {**load_experiment(STORED).tables, "name": "Göteborg"}


def test_the_users_own_defaults_fill_in_hosts(tmp_path):
    defaults_file().parent.mkdir(parents=True)
    defaults_file().write_text('[[hosts]]\nssh = "*"\nslots = 3\n[[hosts]]\nssh = "calc1"\nqueue = "slurm"\nslots = 9')
    text = '[[hosts]]\nssh = "calc1"\nslots = 5\n[[hosts]]\nssh = "calc2"\n[[hosts]]'
    hosts = parse_experiment(text, tmp_path / "tune.toml").hosts
    assert [(host.name, host.slots, host.queue) for host in hosts] == [
        ("calc1", 5, "slurm"),
        ("calc2", 3, "direct"),
        ("local", 1, "direct"),
    ]


VALUE_SPANS = [index for index in range(len(TEXT)) if TEXT.startswith(" = ", index)]
ODD = st.recursive(
    st.integers() | st.floats(-1e308, 1e308) | st.booleans() | st.text(max_size=5), st.lists, max_leaves=3
)


@settings(max_examples=300)
@given(
    st.sampled_from(VALUE_SPANS),
    ODD.map(json.dumps) | st.sampled_from(["{}", "{ a = {} }", "nan", "-inf", "08:00:00", "2020-01-01"]),
)
def test_any_value_anywhere_gives_an_experiment_or_our_own_error(start, value):
    end = min(index for index in (TEXT.find(mark, start) for mark in (", ", " }", "\n")) if index > 0)
    with suppress(InputError):
        experiment = parse_experiment(f"{TEXT[:start]} = {value}{TEXT[end:]}", STORED)
        assert all(isinstance(obstacle, InputError) for obstacle in experiment.obstacles())


def test_a_file_that_remote_jobs_would_lack_is_pointed_out(tmp_path):
    for name in ("a.lp", "b.lp"):
        (tmp_path / name).touch()
    text = '[job]\ncommand = "solve {dir}/a.lp {dir}/b.lp {dir}/made-there"\nupload = ["a.lp"]\n[[hosts]]\n'
    assert parse_experiment(text, tmp_path / "tune.toml").warnings() == []
    [warning] = parse_experiment(text + 'ssh = "calc1"', tmp_path / "tune.toml").warnings()
    assert warning.startswith("{dir}/b.lp is not on the remote hosts")


def test_the_experiments_own_folder_is_no_upload(tmp_path):
    with pytest.raises(InputError, match="own jobs and journal"):
        parse_experiment('job.upload = ["."]', tmp_path / "tune.toml")
