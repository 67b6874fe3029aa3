"""How numbers, times and durations are read and written."""

import math
import re
from decimal import Decimal

from rusa_tui.formats.errors import InputError, quoted

Value = int | float | bool | str
Setting = dict[str, Value]

_TIME = re.compile(r"([-+]?)(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_EXACT_TIME = re.compile(
    r"([-+]?)(?:(\d{1,6})(?: days?,? |[-.]|d ?)(?=\d\d?:\d\d:))?(\d{1,9}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,12})?",
    re.ASCII,
)
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED_NUMBER = re.compile(r"([-+]?[1-9]\d{0,2}([ ',._])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_COMMA_DECIMAL = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?", re.ASCII)
_ONE_MARK_THREE_DIGITS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_DURATION = re.compile(r"(?:\d+(?:\.\d+)?\s*[smhd]\s*)+", re.ASCII)
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class AmbiguousNumber(InputError):
    """A number such as 1,234, whose comma may group thousands or start the decimals."""


def parse_time(text: str) -> int:
    """Minutes, from `H:MM`; `H:MM:SS`, as spreadsheets write it, is rounded to the minute."""
    match = _TIME.fullmatch(text.translate(_TYPOGRAPHY).strip())
    if not match:
        raise InputError(f"{quoted(text)} is not a time. Write hours and minutes, such as 8:30.")
    sign, hours, minutes, seconds = match.groups()
    total = int(hours) * 60 + int(minutes) + (int(seconds or 0) >= 30)
    return -total if sign == "-" else total


def parse_exact_time(text: str) -> float:
    """Minutes, with the seconds kept: from `H:MM`, `H:MM:SS`, `2 days, 1:00:00.5`, or a stopwatch's `M:SS.ff`."""
    match = _EXACT_TIME.fullmatch(text.translate(_TYPOGRAPHY).strip())
    if not match:
        raise InputError(f"{quoted(text)} is not a time. Write hours and minutes, such as 8:30.")
    sign, days, hours, minutes, seconds, fraction = match.groups()
    if fraction and seconds is None:
        hours, minutes, seconds = "0", hours, minutes
    whole = (int(days or 0) * 24 + int(hours)) * 60 + int(minutes)
    rest = float((seconds or "0") + (fraction or "").replace(",", "."))
    total = whole + rest / 60 if rest else whole
    return -total if sign == "-" else total


def format_exact_time(minutes: float) -> str:
    """`H:MM`, or `H:MM:SS` to the millisecond where the minutes are not whole."""
    whole, thousandths = divmod(round(abs(minutes) * 60_000), 1000)
    if whole % 60 == thousandths == 0:
        return format_time(minutes)
    fraction = f".{thousandths:03}".rstrip("0") if thousandths else ""
    return f"{'-' if minutes < 0 else ''}{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"


def show_time(minutes: float) -> str:
    """A time for the eye. Seconds are shown under ten minutes, and under a day if they were plainly measured."""
    seconds = abs(minutes) * 60
    if seconds < 86400 and abs(seconds - round(seconds, 3)) < 1e-7:
        return format_exact_time(minutes)
    return format_exact_time(round(minutes * 60) / 60) if seconds < 600 else format_time(minutes)


def format_time(minutes: float) -> str:
    whole = round(minutes)
    return f"{'-' if whole < 0 else ''}{abs(whole) // 60}:{abs(whole) % 60:02}"


def parse_number(text: str, decimal_mark: str | None = None) -> int | float:
    """A finite number as people and solvers write it: `2 762 307`, `1,5`, `1,234.5`, `3e-4`.

    `decimal_mark` settles `1,234` and `1.234`. Without it a point is a decimal point, and the comma is refused.
    """
    spelling = text.translate(_TYPOGRAPHY).strip()
    if doubtful := _ONE_MARK_THREE_DIGITS.fullmatch(spelling):
        mark = doubtful[1]
        if mark == "," and decimal_mark is None:
            whole, fraction = spelling.replace(",", ""), spelling.replace(",", ".")
            raise AmbiguousNumber(f"{quoted(text)} may mean {whole} or {fraction}. Write it as one of those.")
        spelling = spelling.replace(mark, "." if mark == (decimal_mark or ".") else "")
    elif grouped := _GROUPED_NUMBER.fullmatch(spelling):
        spelling = grouped[1].replace(grouped[2], "") + (f".{grouped[3]}" if grouped[3] else "")
    elif _COMMA_DECIMAL.fullmatch(spelling):
        spelling = spelling.replace(",", ".")
    if len(spelling) > 400 or not _PLAIN_NUMBER.fullmatch(spelling) or not math.isfinite(float(spelling)):
        raise InputError(f"{quoted(text)} is not a number. Write one such as 12 or 0.5.")
    return int(spelling) if spelling.lstrip("+-").isdigit() else float(spelling)


def parse_bool(text: str) -> bool:
    truth = _TRUTHS.get(text.strip().casefold())
    if truth is None:
        raise InputError(f"{quoted(text)} is neither true nor false. Write one of those.")
    return truth


def parse_duration(text: str) -> float:
    """Seconds, from `90s`, `45m`, `3h`, `2d` or `1h30m`."""
    spelling = text.strip().lower()
    if len(spelling) > 40 or not _DURATION.fullmatch(spelling):
        raise InputError(f'{quoted(text)} is not a duration. Write a number and its unit: "90s", "45m" or "3h".')
    return sum(float(count) * _SECONDS_IN[unit] for count, unit in re.findall(r"([\d.]+)\s*([smhd])", spelling))


def format_duration(seconds: float) -> str:
    """Time passed or left: `H:MM`, or seconds while that would say nothing."""
    return f"{max(0, round(seconds))}s" if seconds < 100 else format_time(seconds / 60)


def format_float(number: float) -> str:
    """The shortest spelling that reads back exactly, with no exponent."""
    text = format(Decimal(repr(float(number) + 0.0)), "f")
    return text if "." in text else f"{text}.0"


def format_value(value: Value) -> str:
    """As a file spells it where nothing says more, such as that it is a time."""
    if isinstance(value, str):
        return value
    return format_float(value) if isinstance(value, float) else str(value).lower()


def show_number(number: float) -> str:
    """A number for the eye: six significant digits, or every digit of its whole part, in groups of three."""
    if number and not 1e-4 <= abs(number) < 1e15:
        return f"{number:.6g}"
    decimals = max(0, 5 - math.floor(math.log10(abs(number)))) if number else 0
    text = f"{number + 0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text.replace("-0", "0")
