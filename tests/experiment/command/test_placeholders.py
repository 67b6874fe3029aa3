import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rusa_tui.experiment.command.placeholders import Filler
from rusa_tui.experiment.space import parse_space
from rusa_tui.formats.errors import InputError

SPACE = parse_space(
    {
        "v": {"type": "choice", "values": ["x"]},
        "seed": {"type": "int", "min": 0, "max": 9, "switch": "-s="},
        "duty": {"type": "time", "min": "8:00", "max": "12:00", "switch": "--duty "},
        "deep": {"type": "bool", "values": ["OFF", "ON"]},
        "depth": {"type": "int", "min": 1, "max": 5, "default": 2, "when": "deep"},
        "a b; $(x)": {"type": "float", "min": 0, "max": 1},
    }
)
CONTEXTS = [
    "printf %s '<'{v}'>'",
    'printf %s "<{v}>"',
    "printf %s '<{v}>'",
    """printf %s "$(printf %s '<{v}>')" """,
    'printf %s "`printf %s \\<{v}\\>`"',
    '# it\'s {v}\nprintf %s "<{v}>"',
    'x=$(cat <<END\n<{v}>\nEND\n); printf %s "$x"',
    ": <<'END'\nit's\nEND\nprintf %s \\<{v}\\>",
]


def filler(setting):
    return Filler(SPACE, setting, job=7, seed=1, folder="/my plans")


def shell(command, folder):
    return subprocess.run(["sh", "-c", command], capture_output=True, check=True, cwd=folder).stdout.decode()


@pytest.mark.parametrize("context", CONTEXTS)
@settings(max_examples=12)
@given(value=st.text(alphabet="a '\"$`\\(){};*\n#é"))
@example(value="a b; $(touch x) 'q' \"r\" {job}")
def test_a_value_is_literal_text_wherever_it_stands(context, value, tmp_path):
    assert shell(filler({"v": value}).command(context), tmp_path) == f"<{value}>"
    assert not list(tmp_path.iterdir())


def test_args_are_the_active_parameters_with_their_switches(tmp_path):
    command = filler({"seed": 3, "duty": 570, "deep": False, "a b; $(x)": 1e-7}).command("printf '%s|' {args} {dir}/x")
    assert shell(command, tmp_path) == "-s=3|--duty|9:30|--deep|OFF|--a b; $(x)|0.0000001|/my plans/x|"


def test_names_clashes_and_other_braces():
    text = "{seed} {rusa.seed} {job} {depth} [{duty}] {{seed}} ${HOME} awk '{print $1}' {} a{3}"
    assert filler({"seed": 3}).template(text) == "3 1 7 2 [] {seed} ${HOME} awk '{print $1}' {} a{3}"


def test_an_unknown_name_is_an_error():
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        filler({}).command("solve {dpeth}")
