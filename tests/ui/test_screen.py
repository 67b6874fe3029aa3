"""What holds on every screen: literal text, any size, plain keys."""

import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.formats.text import printable
from rusa_tui.ui.style import plain, wrapped
from rusa_tui.ui.terminal import lacks_unicode
from rusa_tui.ui.widgets.axes import Axis
from rusa_tui.ui.widgets.chart import Chart, Figure, Series
from tests.operating import write_experiment
from tests.ui.user import record, seated

TOUR = ["1", "u", "q", "2", "enter", "escape", "S", "escape", "c", "escape", *["tab"] * 6, "3", "i", "q", "s", "escape"]
TOUR += ["tab", "enter", "q", "4", *["tab"] * 7, "5", "enter", "escape", "?", "q", "!", "q", ":", "escape"]
ODD = "[/x]t[s]\x1b]0;hi\x07\x9b漢\\"


async def test_odd_text_is_shown_literally_and_no_escape_code_gets_out(tmp_path):
    name = "[/x]t[s]漢"
    parameters = (
        f"name = {json.dumps(ODD)}\n[parameters]\n'{name}' = {{ type = 'choice', values = {json.dumps([ODD, 'b'])} }}"
    )
    command = r"printf '[red]\033]0;x\007[/x]\n' >&2; exit 3 # " + ODD
    path = write_experiment(tmp_path, command, parameters=parameters, kpis=f"'{name}' = {{ goal = 'min' }}")
    done = {"setting": {name: "b"}, "kpis": {name: 1, ODD: 2}, "host": ODD}
    record(path, {"setting": {name: ODD}, "state": "failed", "cause": "crash", "detail": ODD}, done)
    async with seated(path) as user:
        await user.press("2", "T")
        await user.see("failed")
        await user.press("L")
        await user.see("[red][/x]")
        await user.press("q", "3", "tab", "m", "tab")
        for key in TOUR:
            await user.press(key)
            await user.pilot.pause()
            assert all(printable(line) == line for line in user.text.split("\n"))
            if key in "123":
                await user.see(name)


@pytest.mark.parametrize("size", [(40, 12), (10, 3)])
async def test_every_screen_survives_a_small_window_and_a_resize(tuned, size):
    async with seated(tuned) as user:
        await user.pilot.resize_terminal(*size)
        for key in TOUR:
            await user.press(key)
            await user.pilot.pause()
        assert "too small" in user.text or size[1] < 5
        await user.pilot.resize_terminal(160, 50)
        await user.open("Jobs", "*")
        await user.see("best cost -33.3%", "job 7: best", "i info")


async def test_digits_change_tab_except_in_a_field(tuned):
    async with seated(tuned) as user:
        await user.press("3", "/", "1")
        await user.see("[3 Jobs]", "filter: 1")
        await user.press("escape", "5", "enter", "2")
        await user.see("[5 Predict]", "a 2 ")
        await user.press("escape", "2")
        await user.see("[2 Setup]")
        await user.press("]", "[", "?")
        await user.see("Run one trial job")


async def test_the_palette_runs_any_action_by_its_name_and_a_stray_key_says_where_it_works(tuned):
    async with seated(tuned) as user:
        await user.press(":", *"add host")
        await user.see("a Hosts: Add a host")
        await user.press("enter")
        await user.see("New host", "[2 Setup]")
        await user.press("escape", "ctrl+p", *"budget extend", "enter")
        await user.see("12 used so far")
        await user.press("escape", "1", "X")
        await user.see("X does nothing in Overview. In Jobs: Cancel every running job")
        await user.press("8")
        await user.see("There is no tab 8")


@pytest.mark.parametrize(
    ("environment", "is_ascii"),
    [
        ({"LC_ALL": "C", "LANG": "en_US.UTF-8"}, True),
        ({"LANG": "de_DE.ISO-8859-1"}, True),
        ({"LC_ALL": "", "LC_CTYPE": "sv_SE.utf8", "LANG": "C"}, False),
        ({}, False),
    ],
)
def test_the_locale_says_whether_to_draw_in_ascii(environment, is_ascii):
    assert lacks_unicode(environment) == is_ascii


async def test_columns_out_of_view_slide_in_and_far_rows_are_reached(tmp_path):
    path = write_experiment(tmp_path)
    kpis = {"cost": 1} | {f"measure{n}": 1000 + n for n in range(30)}
    record(path, *({"setting": {"a": 1, "b": 1}, "kpis": kpis} for _ in range(500)))
    async with seated(path) as user:
        await user.open("KPIs", *["right"] * 40, "end")
        await user.see("1,029", "500 of 500")
        assert user.job_ids()[-1] == 1


async def test_numbers_line_up_at_their_decimal_points(tmp_path):
    path = write_experiment(tmp_path)
    record(path, *({"setting": {"a": 1, "b": b}, "kpis": {"cost": cost}} for b, cost in ((1, 700), (2, 77.25))))
    async with seated(path) as user:
        await user.open("Jobs")
        await user.see("[3 Jobs]", "job state", "77.25")
        rows = [line for line in user.text.split("\n") if " done " in line][:2]
        assert rows[0].index("77.25") == rows[1].index("700") + 1


def test_the_first_screen_loads_nothing_heavy(tuned):
    script = f"""
import asyncio, pathlib, sys
from rusa_tui.ui.app import RusaApp
async def main():
    async with RusaApp(pathlib.Path({str(tuned)!r})).run_test() as pilot:
        await pilot.press("2", "3", "tab")
asyncio.run(main())
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "paramiko", "rusa_tui.driver.loop"} & set(loaded)


def test_no_line_break_turns_not_validated_into_validated():
    for width in range(14, 26):
        assert any("not validated" in line.plain for line in wrapped([plain("cost -4.2%; not validated")], width))


NUMBERS = st.floats(-1e299, 1e299) | st.integers(-3, 3)


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=6), NUMBERS, st.booleans(), st.booleans())
def test_a_chart_of_any_values_fits_and_shows_a_point(points, bound, log, minutes):
    series = [
        Series("bound", [(bound, bound)], "", "╌", "level"),
        Series("", points, kind="line"),
        Series("", points, "", "•"),
    ]
    chart = Chart()
    chart._figure = Figure(Axis("x", log=log), Axis("y", minutes=minutes), series)
    lines = chart.draw(60, 14)
    assert len(lines) == 14
    assert all(line.cell_len <= 60 for line in lines)
    assert any("•" in line.plain for line in lines)


def test_a_point_stands_at_its_labels():
    chart = Chart()
    chart._figure = Figure(Axis("x"), Axis("y"), [Series("", [(0, 0), (50, 2e12), (100, 4e12)], "", "•")])
    lines = [line.plain for line in chart.draw(80, 14)]
    (row,) = (line for line in lines if line.startswith(" 2,000,000,000,000┤"))
    assert abs(row.index("•") - (lines[-3].index("┬") + lines[-3].rindex("┬")) / 2) <= 1
