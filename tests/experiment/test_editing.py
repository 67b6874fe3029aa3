import codecs
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.experiment.editing import ChangedOutside, Edit, place_of, value_at
from rusa_tui.experiment.file import load_experiment, parse_experiment
from rusa_tui.experiment.toml.statements import split_statements
from rusa_tui.formats.errors import InputError, RusaError

INLINE = """\
# Göteborg
name = "week"

[parameters]  # tuned
rules.pen  = { type = "int", min = 1, max = 20_000 }   # dotted
gap        = { type = 'float', min = 0.0, max = 5e-2 } # between
rules.rest = { type = "int", min = 1, max = 9 }
"a.b"      = { type = "int", min = 1, max = 9 }

[kpis]
"total cost" = { goal = "min" }

[job]
command = '''
solve
[not a header] {args}
'''
upload = [
  "a.csv",  # first
]

# The machines
[[hosts]]
ssh = "calc1"  # old

[[hosts]]
ssh = "calc2"

[search]
jobs = 100  # the budget
"""
FULL = """\
# Göteborg
[parameters.rules.pen]  # dotted
type = "int"
min = 1
max = 20000

[kpis."total cost"]
goal = "min"

[parameters.gap]
  type = "float"  # between
  min = 0.0
  max = 0.05
"""
DOTTED = """\
# Göteborg
parameters.rules.pen.type = "int"  # dotted
parameters.gap = { type = "float", min = 0.0, max = 0.05 }  # between
parameters.rules.pen.min = 1
parameters.rules.pen.max = 20000
kpis."total cost".goal = "min"
hosts = [{ ssh = "calc1" }]
"""
NESTED = """\
# Göteborg
parameters = { rules.pen = { type = "int", min = 1, max = 20000 }, gap = { type = "float", min = 0.0, max = 0.05 } }
kpis = { "total cost" = { goal = "min" } }"""
LAYOUTS = pytest.mark.parametrize("text", [INLINE, FULL, DOTTED, NESTED], ids=["inline", "full", "dotted", "nested"])
DEPTH = {"type": "int", "min": 1, "max": 5}


def parsed(text):
    return parse_experiment(text, Path("tune.toml"))


def edited(text, change):
    experiment = parsed(text)
    edit = Edit(experiment)
    change(edit, lambda name, table="parameters": place_of(experiment, table, name))
    return edit.check()


def set_jobs(path, jobs=7):
    edit = Edit(load_experiment(path, draft=True))
    edit.set(("search", "jobs"), jobs)
    return edit


@LAYOUTS
def test_the_statements_add_up_to_the_text(text):
    assert "".join(map(str, split_statements(text))) == text.removesuffix("\n") + "\n"


def test_a_change_touches_only_its_own_characters():
    after = edited(INLINE, lambda edit, place: edit.update(place("gap"), {"min": 0.01, "log": True}))
    assert after.text == INLINE.replace("min = 0.0, max = 5e-2 }", "min = 0.01, max = 5e-2, log = true }")
    assert edited(INLINE, lambda edit, _: edit.set(("search", "jobs"), 7)).text == INLINE.replace("100  #", "7  #")


@LAYOUTS
def test_a_parameter_is_changed_added_and_removed_in_any_layout(text):
    def change(edit, place):
        edit.update(place("rules.pen"), {"max": 50, "default": 5})
        edit.update(place("new.one"), DEPTH)
        edit.remove_entry(place("gap"))

    after = edited(text, change)
    assert (after.space["rules.pen"].max, after.space["rules.pen"].default) == (50, 5)
    assert list(after.space.parameters) == [*(n for n in parsed(text).space.parameters if n != "gap"), "new.one"]
    assert "# Göteborg" in after.text
    assert ("# dotted" in after.text) == ("# dotted" in text)


@LAYOUTS
def test_removing_the_last_dotted_name_leaves_no_empty_parameter(text):
    names = [name for name in parsed(text).space.parameters if name.startswith("rules.")]
    for name in names:
        text = edited(text, lambda edit, place, name=name: edit.remove_entry(place(name))).text
    assert not [name for name in parsed(text).space.parameters if name.startswith("rules")]


@LAYOUTS
def test_a_kpi_outlives_its_last_key(text):
    after = edited(text, lambda edit, place: edit.update(place("total cost", "kpis"), {"goal": None}))
    assert list(after.kpis) == ["total cost"]
    assert not after.goals


@LAYOUTS
def test_hosts_are_added_changed_and_removed(text):
    listed = len(parsed(text).tables.get("hosts", ()))
    text = edited(text, lambda edit, _: edit.update(("hosts", listed), {"ssh": "new", "slots": 2})).text
    text = edited(text, lambda edit, _: edit.update(("hosts", listed), {"slots": 3})).text
    for _ in range(listed):
        text = edited(text, lambda edit, _: edit.set(("hosts", 0), None)).text
    assert [(host.ssh, host.slots) for host in parsed(text).hosts] == [("new", 3)]
    assert [host.name for host in edited(text, lambda edit, _: edit.set(("hosts", 0), None)).hosts] == ["local"]


@LAYOUTS
def test_a_rule_goes_above_the_first_table(text):
    after = edited(text, lambda edit, _: edit.set(("forbid",), ["gap > 0.04"]))
    assert [rule.text for rule in after.space.forbid] == ["gap > 0.04"]


def test_additions_follow_their_neighbours():
    after = edited(INLINE, lambda edit, place: edit.update(place("depth"), DEPTH))
    assert 'max = 9 }\ndepth      = { type = "int", min = 1, max = 5 }\n\n[kpis]' in after.text
    after = edited(INLINE, lambda edit, _: edit.set(("job", "timeout"), "3h"))
    assert ']\ntimeout = "3h"\n\n# The machines\n' in after.text
    assert "\n\n[parameters.depth]\ntype" in edited(FULL, lambda edit, place: edit.update(place("depth"), DEPTH)).text


def test_a_renamed_entry_keeps_its_line():
    after = edited(INLINE, lambda edit, place: edit.rename_entry(place("gap"), "mip gap"))
    assert after.text == INLINE.replace("gap        =", '"mip gap"  =')


@LAYOUTS
def test_any_entry_can_be_renamed(text):
    after = edited(text, lambda edit, place: edit.rename_entry(place("rules.pen"), "penalty"))
    assert after.space["penalty"].max == 20000
    assert "rules.pen" not in after.space.parameters


def test_removing_a_parameter_spares_one_named_under_it():
    text = '[parameters.a]\ntype = "bool"\n[parameters.a.b]\ntype = "bool"\n'
    assert list(edited(text, lambda edit, place: edit.remove_entry(place("a"))).space.parameters) == ["a.b"]


def test_a_table_of_templates_is_replaced_whole():
    text = '[job]\ncommand = "x"\n[job.templates]\nrules.txt = "old"\n'
    after = edited(text, lambda edit, _: edit.set(("job", "templates"), {"new.txt": "new"}))
    assert list(after.job.templates) == ["new.txt"]


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0") | st.sampled_from("'\"\\\n#[]")))
def test_any_command_reads_back_as_it_was_given(command):
    for text in (INLINE, NESTED):
        once = edited(text, lambda edit, _: edit.set(("job", "command"), command))
        assert once.job.command == command
        assert edited(once.text, lambda edit, _: edit.set(("job", "timeout"), "1h")).job.command == command


@given(
    st.sampled_from([INLINE, FULL, DOTTED, NESTED, ""]),
    st.lists(st.tuples(st.sampled_from(["rules.pen", "rules.x", "gap", "a.b", "x y", "é[1]"]), st.integers(0, 9))),
)
def test_any_series_of_edits_gives_the_parameters_asked_for(text, steps):
    expected = {p.name: p.max for p in parsed(text).space}
    for name, high in steps:
        if high:
            values, expected[name] = {**DEPTH, "max": high}, high
            text = edited(text, lambda edit, place, name=name, values=values: edit.update(place(name), values)).text
        elif expected.pop(name, None):
            text = edited(text, lambda edit, place, name=name: edit.remove_entry(place(name))).text
        assert {p.name: p.max for p in parsed(text).space} == expected


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
    ],
)
def test_the_file_keeps_its_encoding_and_line_ends(tmp_path, mark, encoding, line_end):
    path, text = tmp_path / "tune.toml", INLINE.replace("\n", line_end)
    path.write_bytes(mark + text.encode(encoding))
    set_jobs(path).save()
    assert path.read_bytes() == mark + text.replace("100  #", "7  #").encode(encoding)


def test_a_letter_that_the_code_page_lacks_makes_the_file_utf8(tmp_path):
    path = tmp_path / "tune.toml"
    path.write_text(INLINE, encoding="cp1252")
    edit = Edit(load_experiment(path, draft=True))
    edit.set(("name",), "σ")
    edit.save()
    assert path.read_text(encoding="utf-8") == INLINE.replace('"week"', '"σ"')


def test_an_invalid_change_is_not_saved(tmp_path):
    path = tmp_path / "tune.toml"
    path.write_text(INLINE)
    with pytest.raises(InputError) as caught:
        set_jobs(path, 0).save()
    assert caught.value.place == ("search", "jobs")
    assert path.read_text() == INLINE


def test_an_edit_made_outside_is_never_overwritten(tmp_path):
    path = tmp_path / "tune.toml"
    path.write_text(INLINE)
    edit = set_jobs(path)
    path.write_text(f"{INLINE}# mine\n")
    with pytest.raises(ChangedOutside):
        edit.save()
    assert path.read_text() == f"{INLINE}# mine\n"


def test_a_link_and_the_permissions_stay(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "tune.toml"
    real.write_text(INLINE)
    real.chmod(0o640)
    link.symlink_to(real)
    set_jobs(link).save()
    assert link.is_symlink()
    assert "jobs = 7" in real.read_text()
    assert real.stat().st_mode & 0o777 == 0o640


def test_a_full_disk_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "tune.toml"
    path.write_text(INLINE)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RusaError, match="No space left"):
        set_jobs(path).save()
    assert path.read_text() == INLINE
    assert list(tmp_path.iterdir()) == [path]


NEWER_KEYS = {
    ("instances",): {"train": ["weeks/*.csv", "it's [1].csv"], "test": ["t"], "upload": False, "score": "total"},
    ("job",): {"success": [0, 10, 20], "on_timeout": "keep", "retry": r"licen[cs]e\s+'denied'"},
    ("kpis", "total cost"): {"cap": True, "max": "+5%"},
    ("search",): {"seeds": "vary", "validate": 0, "solver_time": "200h", "deadline": "2027-01-05 06:00"},
    ("hosts", 0): {
        "queue": "custom",
        "submit": "qsub -N {name} {script}",
        "list": "q | awk '{print $1}'",
        "cancel": "x {id}",
    },
    ("parameters", "gap"): {"special": [-1.0], "default": -1.0, "omit": -1.0},
    ("parameters", "block"): {"type": "choice", "values": [1, 2, 4], "ordered": True, "flag": ["", "-b 2", "-b 4"]},
}


@pytest.mark.parametrize("text", [INLINE, FULL], ids=["inline", "full"])
def test_every_kind_of_key_can_be_set_and_removed_again(text):
    before = experiment = parse_experiment(text, Path("tune.toml"))
    for place, values in NEWER_KEYS.items():
        edit = Edit(experiment)
        edit.update(place, values)
        experiment = edit.check()
        assert values.items() <= value_at(experiment.tables, place).items()
    edit = Edit(experiment)
    for place, values in NEWER_KEYS.items():
        if value_at(before.tables, place) is None:
            edit.set(place, None)
        else:
            edit.update(place, dict.fromkeys(values))
    assert edit.check().text.split() == text.split()


def test_a_whole_new_table_gets_a_header():
    edit = Edit(parse_experiment(INLINE, Path("tune.toml")))
    edit.set(("instances",), {"train": ["a"], "test": ["b"]})
    assert edit.check().text == INLINE + '\n[instances]\ntrain = ["a"]\ntest = ["b"]\n'
