import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rusa_tui.experiment.command.placeholders import Filler, as_plain_text, instance_id
from rusa_tui.experiment.instances import Instances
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


def test_a_flag_passes_its_words_and_no_value(tmp_path):
    space = parse_space(
        {
            "fast": {"type": "bool", "flag": "--fast"},
            "luby": {"type": "bool", "flag": ["-no-luby", "-luby"]},
            "ls": {"type": "choice", "values": [0, 2], "flag": ["", "--ls '2 opt; $(touch x)'"]},
        }
    )

    def words(text, **setting):
        return shell(Filler(space, setting, 1, 0, "").command(f"printf '%s|' {text}"), tmp_path)

    assert words("{args}", fast=False, luby=False, ls=0) == "-no-luby|"
    assert words("{args}", fast=True, luby=True, ls=2) == "--fast|-luby|--ls|2 opt; $(touch x)|"
    assert words("a {fast} b {luby}", fast=False, luby=True) == "a|b|-luby|"
    assert not list(tmp_path.iterdir())


def test_args_leave_out_an_option_at_the_value_to_omit():
    space = parse_space({"n": {"type": "int", "min": 1, "max": 9, "special": [0], "omit": 0}})
    assert [Filler(space, {"n": n}, 1, 0, "").command("x {args}:{n}") for n in (0, 3)] == ["x :0", "x --n 3:3"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"type": "int", "min": 1, "max": 2, "flag": "-x"}, "does not apply"),
        ({"type": "bool", "flag": "-x", "switch": "-x "}, "Remove one of them"),
        ({"type": "bool", "flag": ["-x"]}, "one text for each of the 2 values"),
        ({"type": "choice", "values": ["a", "b"], "flag": "-x"}, "is not a list"),
        ({"type": "bool", "flag": "-x 'a"}, "leaves a quote"),
    ],
)
def test_a_flag_that_cannot_work_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        parse_space({"x": table})


@given(st.text("{}$a.-/ ", max_size=14))
def test_plain_text_is_filled_in_as_it_was(text):
    space = parse_space({"a": {"type": "bool"}, "a/a": {"type": "bool"}})
    assert Filler(space, {"a": True}, 1, 0, "").template(as_plain_text(text, space.parameters)) == text


def test_instances_are_numbered_in_the_order_listed():
    instances = Instances(train_entries=("b", "a"), test_entries=("c",), upload=False)
    assert [instance_id(instances, name) for name in ("b", "a", "c", "new", None)] == [1, 2, 3, 4, 1]
