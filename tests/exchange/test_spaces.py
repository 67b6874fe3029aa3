import itertools
import subprocess
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui import Tuner
from rusa_tui.exchange.starter import convert_space, write_starter
from rusa_tui.experiment.command.placeholders import Filler
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from tests.needs import shared_data


def convert(folder, text):
    source, path = folder / "space", folder / "tune.toml"
    source.write_bytes(text.encode() if isinstance(text, str) else text)
    path.unlink(missing_ok=True)
    notes = convert_space(source, path)
    assert all(f"#   {note}\n" in path.read_text(encoding="utf-8") for note in notes)
    return load_experiment(path), notes


IRACE = """
# name  switch  type  values
mode    "--"         c      (ant, "a, #b", 'c')  # which
ants    "--ants "    i,log  (5, 100)    | mode %in% c("ant", "c")
rho     "-x -rho="   r      (-1, 1e0)   | ants > 10 && !(mode == "c")
growth  "growth "    c      (1e+6, 1e+8)
level   "--level "   c      (-1, 0, 1)
time    "--time "    c      (5)
[forbidden]
level == "-1" & ants <= 6
[global]
digits = 2
"""


@pytest.mark.parametrize("saved", [IRACE, IRACE.replace("\n", "\r\n").encode("utf-16")])
def test_irace(tmp_path, saved):
    experiment, notes = convert(tmp_path, saved)
    assert notes == []
    assert experiment.tables["forbid"] == ["level == -1 and ants <= 6"]
    assert experiment.tables["parameters"] == {
        "mode": {"type": "choice", "values": ["ant", "a, #b", "c"], "flag": ["--ant", "--a, #b", "--c"]},
        "ants": {"type": "int", "min": 5, "max": 100, "log": True, "when": "mode in ['ant', 'c']"},
        "rho": {
            "type": "float",
            "min": -1,
            "max": 1,
            "step": 0.01,
            "switch": "-x -rho=",
            "when": "ants > 10 and mode != 'c'",
        },
        "growth": {"type": "choice", "values": ["1e+6", "1e+8"], "switch": "growth "},
        "level": {"type": "choice", "values": [-1, 0, 1]},
        "time": {"type": "choice", "fixed": 5},
    }
    setting = experiment.space.read({"mode": "ant", "ants": 11, "rho": 0.25, "growth": "1e+6", "level": 0})
    filled = Filler(experiment.space, setting, 1, 0, "").command("{args}")
    assert filled == "--ant --ants 11 -x -rho=0.25 growth 1e+6 --level 0 --time 5"


def words(experiment, setting):
    command = Filler(experiment.space, experiment.space.read(setting), 1, 0, "").command("printf '<%s>' . {args}")
    return subprocess.run(["sh", "-c", command], capture_output=True, text=True).stdout.removeprefix("<.>")


def test_an_irace_value_gives_the_words_that_a_shell_makes_of_it(tmp_path):
    space = 'on " " c (" ", "--q0")\nq0 " " r (0, 1) | on == "--q0"\n'
    space += 'ls "" c ("", "--ls 2opt", "-t \'a b\'")\nm "-m " c ("", x)'
    experiment, notes = convert(tmp_path, space)
    assert notes == []
    assert words(experiment, {"on": " ", "ls": "", "m": ""}) == "<-m>"
    assert words(experiment, {"on": "--q0", "q0": 0.5, "ls": "--ls 2opt", "m": "x"}) == "<--q0><0.5><--ls><2opt><-m><x>"
    assert words(experiment, {"on": " ", "ls": "-t 'a b'", "m": "x"}) == "<-t><a b><-m><x>"


@pytest.mark.parametrize(
    ("domain", "low", "high"),
    [("(10^-5, 10^(-1))", 1e-5, 0.1), ('("1/4", 2**3)', 0.25, 8), ("(-2^2, log10(1000))", -4, 3)],
)
def test_an_irace_bound_may_be_arithmetic(tmp_path, domain, low, high):
    experiment, notes = convert(tmp_path, f'a "" r {domain}')
    assert (notes, experiment.space["a"].min, experiment.space["a"].max) == ([], low, high)
    assert not experiment.space.forbid


@pytest.mark.parametrize("text", ['a "" o (low, mid, high)', "a ordinal {low, mid, high} [mid]"])
def test_an_ordinal_parameter_is_an_ordered_choice(tmp_path, text):
    experiment, notes = convert(tmp_path, text)
    assert (notes, experiment.space["a"].ordered) == ([], True)


OLD_PCS = "@1:m {a,b,x}[a]\nk-2{on, off} [on]\nn [1, 99] [5]il\nx [0.01, 1] [0.1]l\nConditionals:\nn | @1:m in {a, x}\nn|k-2 in {on}\n{@1:m=x, k-2=off}\n"  # noqa: E501
NEW_PCS = "@1:m categorical {a,b,x} [a]\nk-2 ordinal {on, off} [on]\nn integer [1, 99] [5] log\nx real [1e-2, 1] [0.1]log\nn | @1:m in {a, x} && k-2 < off\n{ @1:m == x && k-2 == off }"  # noqa: E501


@pytest.mark.parametrize("text", [OLD_PCS, NEW_PCS])
def test_both_forms_of_pcs(tmp_path, text):
    experiment, notes = convert(tmp_path, text)
    when = "`@1:m` in ['a', 'x'] and `k-2` == 'on'"
    assert notes == []
    assert experiment.tables["forbid"] == ["`@1:m` == 'x' and `k-2` == 'off'"]
    assert experiment.tables["parameters"] == {
        "@1:m": {"type": "choice", "values": ["a", "b", "x"], "default": "a", "switch": "-@1:m "},
        "k-2": {"type": "choice", "values": ["on", "off"], "default": "on", "switch": "-k-2 "},
        "n": {"type": "int", "min": 1, "max": 99, "log": True, "default": 5, "switch": "-n ", "when": when},
        "x": {"type": "float", "min": 0.01, "max": 1, "log": True, "default": 0.1, "switch": "-x "},
    }


def test_several_pcs_conditions_must_all_hold(tmp_path):
    experiment, _ = convert(tmp_path, "a [0,9][1]i\nb [0,9][1]i\nc [0,9][1]i\nc | a == 1 || a > 5 && b != 2\nc | b < 4")
    assert experiment.space["c"].when.text == "(a == 1 or (a > 5 and b != 2)) and b < 4"


@pytest.mark.parametrize(
    ("condition", "active_at"),  # None stands for an inactive n, which R reads as NA
    [
        ("!(n == 1)", [2, 3]),
        ("!(n > 1 & n < 3)", [1, 3]),
        ("!(n %in% c(1, 2))", [None, 3]),
        ("is.na(n) | n == 3L", [None, 3]),
        ("!is.na(n)", [1, 2, 3]),
        ("(n %in% 2:3)", [2, 3]),
        ("n %in% c(1:2)", [1, 2]),
        ("n %in% 2", [2]),
        ("n %in% (1)", [1]),
        ("n %in% ('3') | n %in% '1'", [1, 3]),
        ("(n %in% (2:3)) & n %in% (c(1, 3))", [3]),
        ("n %in% -1 | n %in% 2e+0", [2]),
        ("n^2 > 2^2", [3]),
        ("n > -2^2 + 5 & n < 2^3^0 + sqrt(1)", [2]),
        ("as.numeric(n) %% 2 == 1", [1, 3]),
        ("-n * (1 + 1) < -3", [2, 3]),
    ],
)
def test_an_r_condition_keeps_its_meaning(tmp_path, condition, active_at):
    experiment, notes = convert(tmp_path, f'n "" i (1, 3)\nchild "" r (0, 1) | {condition}')
    when = experiment.space["child"].when
    assert notes == []
    assert [n for n in (None, 1, 2, 3) if when.holds({} if n is None else {"n": n})] == active_at


@pytest.mark.parametrize(
    ("domain", "inside"),
    [
        ('(1, "a")', lambda a, b: 1 <= b <= a),
        ('("a - 1", "min(6, a * 2)")', lambda a, b: a - 1 <= b <= min(6, a * 2)),
        ('("ceiling(a / 2)", "max(3, floor(a * 1.5))")', lambda a, b: -(-a // 2) <= b <= max(3, a * 3 // 2)),
        ('("floor(a / 2)", "ceiling(a * 1.5)")', lambda a, b: a // 2 <= b <= -(-a * 3 // 2)),
    ],
)
def test_a_bound_over_another_parameter_allows_the_same_settings(tmp_path, domain, inside):
    experiment, notes = convert(tmp_path, f'b "" i {domain}\na "" i (1, 5)')
    assert (notes, list(experiment.space.parameters)) == ([], ["b", "a"])
    for a, b in itertools.product(range(1, 6), range(-1, 12)):
        assert experiment.space.allows({"a": a, "b": b}) == inside(a, b)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('a "" i (1, 5)\nb "" r (0, 1) | sqrt(a) > 2', "line 2: b is always active: we have no function sqrt()"),
        ('a "" i (1, 5)\nb "" q (0, 1)', "line 2: left out"),
        ('a "" i (1, 5)\na "" i (0, 1)', "line 2: a is left out: a is given twice"),
        ('a "" r,log (0, 5)', "line 1: a is on a plain scale"),
        ('a "" c (x, y)\nb "" i (0, 1) | a %in% c("x", "z")', "line 2: a is never 'z'"),
        (
            'a "" i (1, 5)\n[forbidden]\nb > 2',
            "line 3: a forbidden setting is not forbidden: there is no parameter 'b'",
        ),
        ('a "" r (0.001, 5)\n[global]\ndigits = 2', "line 3: a is not rounded"),
        ("a [1, 5] [7]i", "line 1: a has no default: 7 is outside 1 to 5"),
        ("a [1, 5] [2]i\n{a=2}", "line 1: a has no default, since the defaults are forbidden"),
        ("a [1, 5] [2]i\nb | a == 1", "line 2: a condition is left out"),
    ],
)
def test_what_cannot_be_carried_over_is_named(tmp_path, text, note):
    _, notes = convert(tmp_path, text)
    assert len(notes) == 1
    assert notes[0].startswith(note)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("just some words", "holds no parameter"),
        ("a [1,2][1]\nb [1,2][1]\na | b > 1\nb | a > 1", "go in a circle"),
        ("".join(f"p{n} [1,2][1]\n" for n in range(501)), "more parameters than the limit of 500"),
    ],
    ids=["words", "circle", "limit"],
)
def test_a_hopeless_space_writes_nothing(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        convert(tmp_path, text)
    assert not (tmp_path / "tune.toml").exists()


def test_nothing_is_overwritten(tmp_path):
    convert(tmp_path, IRACE)
    before = (tmp_path / "tune.toml").read_text()
    for write in (write_starter, lambda path: convert_space(tmp_path / "space", path)):
        with pytest.raises(InputError, match="already exists"):
            write(tmp_path / "tune.toml")
    assert (tmp_path / "tune.toml").read_text() == before


@pytest.mark.parametrize(
    ("name", "parameters", "conditional", "forbidden"),
    [
        ("acotsp.txt", 12, 5, 1),
        ("template.txt", 6, 2, 1),
        ("cplex12.txt", 74, 4, 0),
        ("jmetal-nsga2.txt", 20, 16, 0),
        ("mork-tsp.txt", 3, 1, 0),
        ("cplex12.6.pcs", 74, 4, 0),
        ("clasp-3.1.4.pcs", 98, 63, 2),
        ("spear-old.pcs", 26, 9, 0),
        ("lingeling.pcs", 323, 0, 0),
        ("pbo-ccsat-new.pcs", 23, 14, 1),
    ],
)
def test_a_real_space_converts_whole_and_can_be_searched(tmp_path, name, parameters, conditional, forbidden):
    experiment, notes = convert(tmp_path, shared_data(f"spaces/{name}").read_bytes())
    space, tables = experiment.space, experiment.tables
    assert (len(space.parameters), len(space.conditional), len(space.forbid)) == (parameters, conditional, forbidden)
    assert notes == []
    assert (space.baseline() is not None) == name.endswith(".pcs")
    settings = Tuner(tables["parameters"], tables["kpis"], forbid=tables.get("forbid", ())).ask(5)
    assert [space.allows(setting) for setting in settings] == [True] * 5


PIECES = [
    *"()[]{}|&!,=<\"'`#.-\n\\ ",
    "a",
    "m",
    "1",
    "0.5",
    "1e999",
    "i",
    "c",
    "in",
    "%in%",
    "c(",
    "min(",
    "\x7f",
    '""',
    "log",
    "^",
]
NOISE = st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join)
FRAMES = [
    'a "" i (1, 5)\nm "" c (x, y)\nb "" i (1, 9) | {}',
    'a "" i (1, 5)\nb "" r ({}, "a")',
    'a "" i (1, 5)\nb "{0}" c (x, {0})\n[forbidden]\n{0}',
    "a [1,5][2]i\nm {{x,y}}[x]\na | {0}\n{{{0}}}",
    "a [1,5][2]i\n{0} {{x,{0}}}[x] #{0}",
    "{}",
]


@given(frame=st.sampled_from(FRAMES), noise=NOISE)
def test_any_text_gives_a_valid_experiment_or_no_file(tmp_path, frame, noise):
    experiment = None
    with suppress(InputError):
        experiment, _ = convert(tmp_path, frame.format(noise))
    assert (tmp_path / "tune.toml").exists() == (experiment is not None)
