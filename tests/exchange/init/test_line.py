import shlex
import subprocess
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.exchange.init import read_line
from rusa_tui.exchange.init.guesses import guess_table
from rusa_tui.experiment.parameters import parse_parameter
from rusa_tui.formats.errors import InputError


def outline_of(folder, line, **options):
    return read_line(line, folder / "tune.toml", folder, **options)


def defaults(folder, line):
    return outline_of(folder, line).experiment().space.baseline()


def job_output(outline, folder, **setting):
    """What a job prints, in a folder of its own."""
    experiment = outline.experiment()
    folder.mkdir()
    command = command_line(experiment, experiment.space.read(setting))
    return subprocess.run(["sh", "-c", command], cwd=folder, capture_output=True, text=True, check=True).stdout


def test_each_form_of_option_becomes_a_parameter_and_is_passed_in_its_form(tmp_path):
    outline = outline_of(tmp_path, "solve --a 1 --b=20 -c=0.5 d=-3 --fast -e off --set f=2.5 --rest 8:30 x")
    experiment = outline.experiment()
    wanted = {"a": 1, "b": 20, "c": 0.5, "d": -3, "fast": True, "e": False, "f": 2.5, "rest": 510}
    assert experiment.space.baseline() == wanted
    assert experiment.job.command == "solve {args} x"
    changed = wanted | {"a": 2, "fast": False, "e": True}
    assert command_line(experiment, changed) == "solve --a 2 --b=20 -c=0.5 d=-3 -e on --set f=2.5 --rest 8:30 x"
    assert 'max = 3, default = 1, switch = "--a " }  # a guess' in outline.text()


@pytest.mark.parametrize(
    "option",
    [
        *("--threads 4", "-j 8", "--num_workers=2", "nThreads=4", "--seed 1", "-rnd-seed=7", "--time-limit 60"),
        *("--timeout=5", "-sec 100", "--max_time 9", "TimeLimit=30", "-cpu-lim=10", "--mem-limit 900", "-verb=1"),
        *("--verbose", "-q", "--log-level 2", "-solve", "--port 8080", "-O2", "--method fast", "--code 007"),
    ],
)
def test_what_is_plainly_no_parameter_stays_as_typed(tmp_path, option):
    outline = outline_of(tmp_path, f"solve --depth 5 {option}")
    assert (list(outline.options), outline.tables["job"]["command"]) == (["depth"], f"solve {{args}} {option}")


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("solve --max-duty-time 12:00 --batch 32 --speed 3", ["max-duty-time", "batch", "speed"]),
        ("solve --days 7 --legs-per-day 4 -t 0.5", ["legs-per-day", "t"]),
        ("nice -n 5 timeout -k 3 60 python3 -u -m pkg --a 2", ["a"]),
        ("OMP_DYNAMIC=1 java -Xmx4g -jar s.jar -a 2", ["a"]),
        ("docker run --rm -v d:/w -e A=1 image --a 2", ["a"]),
        ("ssh -l me -p 22 calc1 solve --a 2", ["a"]),
        ("srun -p short -c 4 solve --a 2", ["a"]),
        ("cargo run --release -- --a 2", ["a"]),
        ("java -Dcooling=0.9 -Djava.awt.headless=true -jar s.jar", ["cooling"]),
        ("solve +model.depth=3 WorkLimit=50", ["model.depth"]),
        ("mkdir -p o && solve -a 2 2>&1 | tail -n 5", ["a"]),
        ("minisat -rinc=1.5 -luby a.cnf", ["rinc", "luby"]),
        ("solve --a 2 --no-cuts a.mps", ["a", "no-cuts"]),
        ("solve --a 2 --legs a.csv", ["a"]),
        ("solve --a=2 --input a.csv", ["a"]),
        ("solve -w 2 -w 3 limits/nodes=5", ["w", "w_2", "limits.nodes"]),
        ("solve --a $A --b \"$(nproc)\" 'x --c 3' # --d 4\n", []),
        ("$ solve \\\r\n  --a 2 \\\r\n  --b '3' &", ["a", "b"]),
    ],
)
def test_only_the_solvers_own_options_are_taken(tmp_path, line, names):
    assert list(defaults(tmp_path, line)) == names


@pytest.mark.parametrize("ending", ["| tee log", "2>&1 \\\n | tee -a 'a|b' >/dev/null", "|& tee log"])
def test_a_last_tee_does_not_hide_a_crash(tmp_path, ending):
    (tmp_path / "s.sh").write_text("exit 139")
    with pytest.raises(subprocess.CalledProcessError, match="139"):
        job_output(outline_of(tmp_path, f"sh s.sh --a 2 {ending}"), tmp_path / "job")


@pytest.mark.parametrize(
    ("line", "note"), [("solve -a 2 | tail -1", "exit status is that of tail"), ("solve --tabu a.csv", "If --tabu is")]
)
def test_what_may_not_be_meant_is_said(tmp_path, line, note):
    assert note in outline_of(tmp_path, line).notes[0]


@pytest.mark.parametrize(
    ("line", "ends"),
    [("minisat -rinc=2", (1.33, 4)), ("solve --growth-factor 2", (2, 6)), ("minisat -rnd-freq=0", (0, 0.5))],
)
def test_a_name_may_show_the_range_of_a_whole_number(tmp_path, line, ends):
    [parameter] = outline_of(tmp_path, line).experiment().space
    assert (parameter.min, parameter.max) == ends


def test_minisats_flags_are_turned_off_by_their_opposites(tmp_path):
    experiment = outline_of(tmp_path, "minisat -luby -no-elim").experiment()
    assert command_line(experiment, {"luby": False, "no-elim": False}) == "minisat -no-luby -elim"


def test_options_that_stand_apart_keep_their_places(tmp_path):
    experiment = outline_of(tmp_path, "cbc m.mps -strong 5 -solve -cap=3 --fast > log 2>&1").experiment()
    assert command_line(experiment, {"strong": 9, "cap": 4, "fast": False}).split() == [
        *("cbc", "m.mps", "-strong", "9", "-solve", "-cap=4", "2>&1")
    ]


@given(st.integers(-(10**12), 10**12) | st.floats(-1e12, 1e12).map(lambda x: round(x, 12)))
def test_a_guessed_range_holds_the_value_and_keeps_its_sign(number):
    parameter = parse_parameter("x", guess_table("x", repr(number)))
    assert parameter.default == number
    assert parameter.min < parameter.max
    if number > 1 or 0 < number < 1:
        assert parameter.min > 0
        assert number > 1 or parameter.max < 1


def test_relative_paths_work_from_a_jobs_folder_wherever_the_file_is(tmp_path):
    home = tmp_path / "my {dir} it's"
    (home / "data").mkdir(parents=True)
    (home / "results").mkdir()
    for name in ("data/a b.txt", "data/c.dat", "plain", "../up.txt", "typed.txt"):
        (home / name).write_text(f"<{name}>")
    (home / "s.sh").write_text('cat "$3" "${4#*=}" "$5" "$6" "$7" -; echo x > "$9"')
    line = "sh ./s.sh --a 2 'data/a b.txt' --in=data/c.dat data/*.dat plain ../up.txt -o results/r.txt < typed.txt"
    for number, path in enumerate([home / "tune.toml", tmp_path / "other" / "tune.toml"]):
        printed = job_output(read_line(line, path, home), tmp_path / f"job{number}")
        assert printed == "<data/a b.txt><data/c.dat><data/c.dat><plain><../up.txt><typed.txt>"
        assert (tmp_path / f"job{number}/results/r.txt").exists()
    uploads = outline_of(home, line).tables["job"]["upload"]
    assert uploads == ["data/a b.txt", "data/c.dat", "plain", "s.sh", "typed.txt"]


def test_paths_after_cd_start_in_that_folder(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "s.sh").write_text("echo outer")
    (tmp_path / "sub" / "s.sh").write_text("echo inner $2")
    assert job_output(outline_of(tmp_path, "cd sub && sh s.sh --a 2"), tmp_path / "job", a=3) == "inner 3\n"


ODD = st.lists(st.sampled_from([*"{}$'\"\\`; #[]\n", "a", "seed", "dir", "$(touch x)"]), max_size=6).map("".join)


@given(ODD)
def test_quoted_text_reaches_the_solver_as_it_was(tmp_path_factory, text):
    folder = tmp_path_factory.mktemp("line")
    (folder / "s.sh").write_text('printf %s "$3"')
    outline = outline_of(folder, f"sh s.sh --a 2 {shlex.quote(f'<{text}>')}")
    assert job_output(outline, folder / "job") == f"<{text}>"


@given(st.lists(ODD | st.sampled_from(["-a", " 1", "=", "--b=2", " ", ">", "|", "&", "(", ".", "/", "é"]), max_size=12))
def test_any_line_gives_an_experiment_or_a_clear_error(tmp_path, pieces):
    outline = None
    with suppress(InputError):
        outline = outline_of(tmp_path, "solve " + "".join(pieces))
    if outline:
        outline.experiment().check_job()


@pytest.mark.parametrize(
    ("line", "message"), [(" ", "is empty"), ("solve 'a", "never closes"), ("solve \u2013depth 5", "typographic")]
)
def test_a_line_that_cannot_be_read_is_refused(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        outline_of(tmp_path, line)


def test_the_input_in_the_line_stands_for_each_instance(tmp_path):
    for name in "abcdef":
        (tmp_path / f"{name}.cnf").touch()
    for word in ("--in=./b.cnf", "--in={instance}"):
        experiment = outline_of(tmp_path, f"solve -a 2 {word}", instances=["*.cnf"]).experiment()
        assert (experiment.job.command, experiment.job.upload) == ("solve {args} --in={instance}", {})
        assert (len(experiment.instances.train), len(experiment.instances.test)) == (4, 2)
    with pytest.raises(InputError, match="names none of the instances"):
        outline_of(tmp_path, "solve -a 2", instances=["*.cnf"])
