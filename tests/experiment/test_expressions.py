from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.experiment.expressions import parse_expression
from rusa_tui.formats.errors import InputError

SETTING = {"flight": 600, "duty": 660, "rules.pen": 3, "odd name": 0.1, "mode": "fast", "deep": True, "level": "2"}


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("flight > duty - '1:30'", True),
        ("flight > duty - 0:30", False),
        ("rules.pen * 2 + 1 == 7 and not rules.pen % 2 == 0", True),
        ("`odd name` + 0.2 == 0.3", True),
        ("mode in ['fast', 'exact'] and deep", True),
        ("mode not in ['fast'] or deep == false", False),
        ("level == 2 and level < 10", True),
        ("1 < rules.pen < 3", False),
        ("-rules.pen < -2", True),
        ("flight / 0 > 1", False),
        *((text, False) for text in ("off", "off == 1", "off != 1", "off + 1 < 9", "off in [1]", "off not in [1]")),
        ("not off", True),
    ],
)
def test_meaning(text, truth):
    assert parse_expression(text).holds(SETTING) is truth


@pytest.mark.parametrize(
    "text", ["__import__('os').system('x')", "a = 1", "a ** 9", "a[0]", "a and", "(a", "a b", "lambda: 1"]
)
def test_what_is_not_in_the_language_is_refused(text):
    with pytest.raises(InputError):
        parse_expression(text)


def test_depth_is_limited_but_length_is_not():
    assert parse_expression("(" * 50 + "deep" + ")" * 50).holds(SETTING)
    assert parse_expression(" + ".join(["1"] * 5000) + " == 5000").holds({})
    for text in ("(" * 51 + "deep" + ")" * 51, "not " * 5000 + "deep", "-" * 5000 + "1"):
        with pytest.raises(InputError, match="50 deep"):
            parse_expression(text)


WORDS = "flight mode deep off 1 0 1e308 '1:30' 'x' ( ) [ ] , + - * / % == != < >= in not and or"


@given(st.lists(st.sampled_from(WORDS.split()), max_size=9).map(" ".join) | st.text())
def test_any_text_gives_a_truth_or_our_own_error(text):
    with suppress(InputError):
        assert parse_expression(text).holds(SETTING) in (True, False)
