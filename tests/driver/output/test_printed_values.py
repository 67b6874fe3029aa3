"""Reading one value, in the spellings of real programs."""

import math
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.printed_values import read_figure
from rusa_tui.driver.output.survey import survey_output
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import format_exact_time, parse_exact_time

READ = {
    700: "700.|+700|0700|700L|700.0f|700n|7e2|7.0D+02|0.7d3|7.0Q2|7.0f2|0.7E 03|7.0 E+02|7*^2|7 x 10^2|7×10²"
    "|0x2bc|0x1.5ep+9|７００|٧٠٠"
    "|[1] 700|[700.]|Some(700)|Optional[700]|Just 700|np.float64(700.0)|tensor(700., device='cuda:0')"
    "|Decimal('700')"
    '|"700"|**700**|$700|700€|EUR 700|~700|700 ± 3|700 +/- 3|700, time: 3|700;|700 (3 solutions)|0.7k|700%|700/s'
    "|700    73.6 per second|700 [optimal]|700 # a comment|700 - optimal|700...|700 km|700 m",
    1234567.5: "1,234,567.5|1.234.567,5|1 234 567,5|1\u202f234\u202f567,5|1'234'567.5|1_234_567.5|12,34,567.5"
    "|1.2345675 million|1.2345675M|1,2345675E+06|€ 1.234.567,50",
    -0.5: "-.5|\u22120,5|-5e-1|-$0.50|-5.0E-001|Just (-0.5)",
    1.5e-103: "0.15000-102",
    90.5: "1m30.5s|0h 1m 30.5s|1 minute, 30.5 seconds|PT1M30.5S|1 min 30 s 500 ms|90.5s",
    1.5: "0:01:30|1:30.00|00:01:30.000",
    1563: "26:03|1 day, 2:03:00|1-02:03:00|1.02:03:00",
}
NO_NUMBER = (  # noqa: SIM905
    "nan|-nan(ind)|NaN|inf|-Infinity|∞|1.#INF|-1.#IND00|1.#QNAN|1e999|1.7976931348623157e308|N/A|NA|None|null|nil"
    "|undefined|nothing|********|-|--|?||%f|{cost}|<none>|[]|0 (no solution found)|0 infeasible"
).split("|")
DOUBTFUL = (  # noqa: SIM905
    "2026-01-02|01/02/2026|12-Jan-2026|2.10.8|3/4|3//4|700 -> 650|700 => 650|700-800|700..800|700 to 800|700 12"
    "|700  650|700, 650|[700, 650]|(700)|700-|1e|1.5e+|2^10|3 + 4|1+2j|4e80885f|3fa9c|2.5 M|1,234|12:75|8:30 PM|7万"
    "|1.5B"
).split("|")


@pytest.mark.parametrize("value", READ)
def test_each_languages_spelling_is_read(value):
    spellings = READ[value].split("|")
    assert {spelling: read_figure(spelling).value for spelling in spellings} == dict.fromkeys(spellings, value)


@pytest.mark.parametrize("spelling", NO_NUMBER + DOUBTFUL)
def test_what_is_no_number_or_may_be_two_is_refused(spelling):
    with pytest.raises(InputError):
        read_figure(spelling)


def _grouped(thousands, mark):
    return lambda number: f"{number:,.2f}".translate(str.maketrans({",": thousands, ".": mark}))


SPELLERS = [
    repr,
    "{:.2f}".format,
    "{:+.16e}".format,
    "{:.16E}".format,
    lambda number: f"{number:.16E}".replace("E", "D"),
    lambda number: f"{number:.16e}".replace(".", ","),
    lambda number: f"{number:.16e}".replace("e", " × 10^"),
    lambda number: f"{number:.2f}".replace("-", "\u2212"),
    float.hex,
    *(_grouped(*marks) for marks in (",.", ".,", " ,", " .", "\u00a0,", "'.", "_.")),
]
FRAMES = ["{}", "{} EUR", "{}s", "{} %", "{} (optimal)", "{}, gap: 3", "np.float64({})", '"{}"', "\x1b[1;32m{}\x1b[0m"]
numbers = st.integers(-(10**14), 10**14).map(lambda cents: cents / 100)
printed = st.tuples(numbers, st.sampled_from(SPELLERS), st.sampled_from(FRAMES))
separators = st.sampled_from([": ", ":", " = ", "=", "\t:\t", " => "])


def last_cost(text):
    return read_figure(parsing.last_value(parsing.clean(text), "cost").spelling).value


@given(printed, separators)
def test_a_number_in_any_covered_spelling_is_read_back(printed, separator):
    number, spell, frame = printed
    if spell is float.hex and frame == "{}s":
        frame = "{} s"
    assert last_cost(f"cost{separator}{frame.format(spell(number))}\n") == number


@given(st.floats(-1e200, 1e200) | st.integers(-(10**18), 10**18))
def test_every_digit_is_kept(number):
    assert last_cost(f"cost = {number}") == number


EARLIER = 918273.5
lasts = (
    st.sampled_from(NO_NUMBER + DOUBTFUL)
    | st.text(" :=,.-+eEdx0456()[]*#%/\t")
    | st.text(st.characters(exclude_characters="\n"))
)


@given(lasts, separators)
def test_no_last_line_yields_an_earlier_lines_value(last, separator):
    text = f"cost: {EARLIER}\ncost{separator}{last}\ndone\n"
    assert survey_output(text).values.get("cost") != EARLIER
    try:
        value = last_cost(text)
    except InputError as error:
        assert str(error).startswith("is ")
    else:
        assert math.isfinite(value)
        assert value != EARLIER


@given(st.integers(0, 10**9))
def test_a_time_is_read_back_to_the_millisecond(milliseconds):
    minutes = read_figure(str(timedelta(milliseconds=milliseconds))).value
    assert round(minutes * 60_000) == milliseconds
    assert parse_exact_time(format_exact_time(minutes)) == minutes
