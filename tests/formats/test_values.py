import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.formats import values
from rusa_tui.formats.errors import InputError


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("2 762 307", 2762307),
        ("2,762,307.5", 2762307.5),
        ("2.762.307,5", 2762307.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
    ],
)
def test_numbers_as_people_write_them(text, number):
    assert values.parse_number(text) == number


@pytest.mark.parametrize("text", ["", "1,234", "1 2", "1.2.3", "nan", "1e999", "0x10", "1,23,456"])
def test_what_is_no_one_number_is_refused(text):
    with pytest.raises(InputError):
        values.parse_number(text)


@pytest.mark.parametrize(
    ("number", "shown"),
    [
        (2762307, "2,762,307"),
        (0.012345678, "0.0123457"),
        (-0.0, "0"),
        (1200.0, "1,200"),
        (3e-9, "3e-09"),
        (-100000, "-100,000"),
    ],
)
def test_numbers_for_the_eye(number, shown):
    assert values.show_number(number) == shown


def test_times_and_durations():
    assert [values.parse_time(text) for text in ("44:35", "-0:30", "44:35:00")] == [2675, -30, 2675]
    assert [values.parse_duration(text) for text in ("90s", "45m", "1h30m")] == [90, 2700, 5400]


@given(st.integers(-(10**9), 10**9))
def test_a_time_is_read_back(minutes):
    assert values.parse_time(values.format_time(minutes)) == minutes


@given(st.floats(-1e200, 1e200))
def test_a_float_is_read_back_and_has_no_exponent(number):
    assert "e" not in values.format_float(number)
    assert values.parse_number(values.format_float(number)) == number


@given(st.text(alphabet="019.,:-+e hm_'") | st.text())
def test_any_text_gives_a_finite_value_or_our_own_error(text):
    for parse in (values.parse_number, values.parse_time, values.parse_duration, values.parse_bool):
        with suppress(InputError):
            assert math.isfinite(parse(text))
