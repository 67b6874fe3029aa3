import subprocess
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.exchange.init.scenario import is_scenario, outline_scenario
from rusa_tui.formats.errors import InputError
from tests.operating import rusa, status

PARAMETERS = """
algorithm "--"             c (as, mmas, acs)
search    "--localsearch " c (0, 1, 2)
alpha     "--alpha "       r (0.00, 5.00)
beta      "--beta "        r (0.00, 10.00)
q0        "--q0 "          r (0.0, 1.0)  | algorithm == "acs"
nnls      "--nnls "        i (5, 50)     | search %in% c(1, 2)
[forbidden]
(alpha == 0.0) & (beta == 0.0)
"""
FIRST = "algorithm search alpha beta q0 nnls\nas 0 1.0 2.0 NA NA\n"
# As ACOTSP's: it finds the solver from execDir, and keeps the log in a file named by its first three arguments.
RUNNER = """#!/bin/sh
log=c$1-$2-$3.stdout
echo "$@" >> calls
../solver -i "$4" > $log && sed -n 's/^Best //p' $log && rm $log
"""
SCENARIO = """## The budget is small.
parameterFile = "./parameters-acotsp.txt"
execDir = "./arena"
trainInstancesDir = "./instances"
configurationsFile = "default.txt"
maxExperiments = 6
"""


def write_scenario(folder, scenario=SCENARIO, **files):
    files = {
        "scenario.txt": scenario,
        "parameters-acotsp.txt": PARAMETERS,
        "default.txt": FIRST,
        "target-runner": RUNNER,
        "solver": '#!/bin/sh\necho Best $(cat "$2")',
        "instances/a.tsp": "100",
        "instances/b.tsp": "200",
        **files,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return folder / "scenario.txt"


def convert(folder, more="", **files):
    outline = outline_scenario(write_scenario(folder, SCENARIO + more, **files), folder / "tune.toml")
    return outline, outline.experiment()


def runner_words(folder, experiment):
    (folder / "target-runner").write_text("#!/bin/sh\nprintf '%s|' \"$@\"")
    command = command_line(experiment, experiment.space.baseline(), job=7)
    return subprocess.check_output(["sh", "-c", command], text=True).replace(f"{folder}/", "")


def test_a_scenario_runs_through_its_target_runner(tmp_path):
    home = tmp_path / "irace"
    rusa("init", "tune.toml", "--from", write_scenario(home, SCENARIO + "deterministic = 1"), cwd=tmp_path)
    rusa("run", tmp_path / "tune.toml")
    jobs = [job for job in status(tmp_path / "tune.toml")["jobs"] if job["origin"] != "validation"]
    calls = {int(line.split()[0]): line.split()[1:] for line in (home / "arena" / "calls").read_text().splitlines()}
    assert [job["state"] for job in jobs] == ["done"] * 6
    assert " ".join(calls[1][3:]) == "--as --localsearch 0 --alpha 1.0 --beta 2.0"
    for job in jobs:
        number = 1 + job["instance"].endswith("b.tsp")
        assert calls[job["id"]][:3] == [str(number), str(job["seed"]), str(tmp_path / job["instance"])]
        assert job["kpis"]["cost"] == 100 * number


def test_the_options_of_a_scenario_are_carried_over(tmp_path):
    more = """.data <- "sets"; testInstancesDir = file.path(.data, 'test')
    forbiddenFile = "forbidden.txt"
    digits = 2
    maxExperiments = 0
    maxTime =
       2 * 3600  # seconds
    parallel = 4L; seed = 12345; targetRunnerTimeout = 90; boundMax = 60; deterministic = FALSE
    """
    outline, experiment = convert(tmp_path, more, **{"sets/test/deep/c.tsp": "", "forbidden.txt": "nnls > 40"})
    assert outline.notes == []
    assert experiment.tables["instances"] == {"train": ["instances/*"], "test": ["sets/test/deep/*"]}
    assert experiment.tables["search"] == {
        "jobs": 10000,
        "solver_time": "7200s",
        "parallel": 4,
        "seed": 12345,
        "seeds": "vary",
    }
    assert (experiment.job.timeout, experiment.space["alpha"].step, len(experiment.space.forbid)) == (90, 0.01, 2)
    assert runner_words(tmp_path, experiment).startswith("7|1|12345|instances/a.tsp|60|--as|")


@pytest.mark.parametrize(
    ("more", "listed", "words"),
    [
        ("", "# two\n\nb.tsp  # large\na.tsp", "instances/b.tsp"),
        ("", "a.tsp --time 1;*\nb.tsp --time 2", "instances/a.tsp|--time|1;*"),
        ("trainInstancesDir = ''", "f1\nf2", "f1"),
        ("trainInstancesDir = ''", "../instances/a.tsp", "instances/a.tsp"),
        ("instances = c(5:7, 'x')", "", "5"),
    ],
)
def test_an_instance_reaches_the_runner_as_under_irace(tmp_path, more, listed, words):
    _, experiment = convert(tmp_path, f"trainInstancesFile = 'list'\n{more}", list=listed)
    assert runner_words(tmp_path, experiment).startswith(f"7|1|0|{words}|--as|")


@pytest.mark.parametrize("word", ["1", "TRUE", "T", "true", '"TRUE"'])
def test_a_deterministic_solver_keeps_its_seed(tmp_path, word):
    assert convert(tmp_path, f"deterministic = {word}")[1].search.seeds == "fixed"


def test_a_launcher_and_a_command_line_of_ones_own_are_kept(tmp_path):
    more = 'targetRunnerLauncher = "sh"\ntargetCmdline = "-e {targetRunner} --seed={seed} \'{x}\' {targetRunnerArgs}"'
    _, experiment = convert(tmp_path, more)
    assert runner_words(tmp_path, experiment).startswith("--seed=0|{x}|--as|")


@pytest.mark.parametrize(
    "first", ['"alpha" "algorithm" search beta\n"1" 1 "as" 0 2', "\ufeff" + FIRST.replace(" ", "\t")]
)
def test_the_first_setting_is_the_baseline(tmp_path, first):
    outline, experiment = convert(tmp_path, **{"default.txt": first})
    assert (outline.notes, experiment.space.baseline()) == ([], {"algorithm": "as", "search": 0, "alpha": 1, "beta": 2})


@pytest.mark.parametrize(
    ("more", "files", "note", "is_ready"),
    [
        ("firstTest = 5\nelitist = 0", {}, "only steer irace's own race or log: firstTest, elitist", True),
        ("maxExperiment = 5", {}, "line 7: maxExperiment. It is no option that RUSA knows. Did you mean", True),
        ("repairConfiguration = function(c) {\n c }", {}, "line 7 is R code, which is not run: repairConf", True),
        ("targetEvaluator = './e'", {}, "line 7: targetEvaluator. It judges settings together", False),
        ("targetRunner = './gone'", {}, "There is no target runner at", False),
        ("configurationsFile = ''", {}, "there is no baseline", True),
        ("testInstancesDir = 'instances'", {}, "The test leaves out 2 instances", True),
        ("", {"default.txt": FIRST + "acs 0 1 1 0.5 NA"}, "default.txt line 3: only the first setting", True),
        ("", {"default.txt": FIRST.replace("1.0", "7")}, "alpha has no default: 7.0 is outside", True),
    ],
)
def test_what_cannot_be_carried_over_is_named(tmp_path, more, files, note, is_ready):
    outline, _ = convert(tmp_path, more, **files)
    assert note in outline.notes[0]
    assert outline.is_ready == is_ready


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("trainInstancesDir = 'gone'", "gone, where there is no file"),
        ("parameterFile = 'gone'", "gone: cannot be read"),
        ("maxExperiments = 'many'", "line 7: maxExperiments is not a number"),
        ("trainInstancesDir = Sys.getenv('SET')", "names no instances.*Line 7 was not read"),
    ],
)
def test_a_scenario_that_irace_could_not_run_is_refused(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        convert(tmp_path, more)


def test_a_scenario_is_told_from_a_space_by_its_content(tmp_path):
    source = write_scenario(tmp_path, **{"with-digits": PARAMETERS + "[global]\ndigits = 2", "smac": "algo = x"})
    assert is_scenario(source.rename(tmp_path / "any name"))
    assert not is_scenario(tmp_path / "with-digits")
    with pytest.raises(InputError, match="Give its PCS file"):
        is_scenario(tmp_path / "smac")


PIECES = [*"()\"'\\#;\n=,:{}~\0 ", "c(", "paste0(", "1", "1e999", "TRUE", "execDir", "instances", "seed", "<-"]


@given(
    st.sampled_from(["", "execDir = ", "instances = ", "seed = ", "targetCmdline = "]),
    st.lists(st.sampled_from(PIECES)),
)
def test_any_text_gives_an_experiment_or_a_clear_error(tmp_path, start, pieces):
    with suppress(InputError):
        assert convert(tmp_path, start + "".join(pieces))[1].goals
