"""Finding numbers in a solver's text."""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import AmbiguousNumber, parse_number, parse_time

PATTERN_SECONDS = 3.0
_ESCAPE_CODE = re.compile(r"\x1b\[[0-9;?]{0,40}[A-Za-z]")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity|null)", re.IGNORECASE)
_VALUE_LINE = re.compile(
    r"^(.{1,200}?)[:=][^\S\n]{0,200}+"
    r"([-+\u2212]?(?:[\d.,][-+\d.,:'\u2019_eE \u00a0\u202f\u2009]{0,60}|(?i:nan|infinity|inf)))[^\S\n]*+$",
    re.MULTILINE,
)
_POINT_IS_DECIMAL = re.compile(r"[-+]?(?:[\d,]*\.(?:\d{1,2}|\d{4,})|0\.\d+|\d+(?:,\d{3}){2,})")
_COMMA_IS_DECIMAL = re.compile(r"[-+]?(?:[\d. ]*,(?:\d{1,2}|\d{4,})|0,\d+)")


class Figure(NamedTuple):
    value: float
    is_time: bool


def clean(text: str) -> str:
    """Without the colour codes that a solver may wrap its figures in."""
    return _ESCAPE_CODE.sub("", text) if "\x1b" in text else text


def value_lines(text: str, declared: Collection[str] = ()) -> dict[str, str]:
    """The value of each name's last `name: value` or `name = value` line, the latest last."""
    found: dict[str, str] = {}
    for match in _VALUE_LINE.finditer(text):
        name, value = match[1].strip(), match[2].strip()
        is_name = name in declared or (any(map(str.isalpha, name)) and not re.search("[:=]", name))
        if is_name and _is_figure(value):
            name = printable(name)
            found.pop(name, None)
            found[name] = value
    return found


def json_values(text: str) -> dict[str, str]:
    """The figures in a JSON object, as spelled. A nested name is joined with dots."""
    try:
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
        if not isinstance(document, dict):
            raise ValueError("it holds no object")
        return {name: value for name, value in _flatten(document, "") if _is_figure(value)}
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})") from None


def matches(pattern: str, text: str) -> tuple[int, str | None]:
    """How often the pattern matches, and the last match's first group. TimeoutError if it backtracks without end."""
    import regex

    count, last = 0, None
    allowed = PATTERN_SECONDS * (1 + len(text) / 1e6)
    for match in regex.finditer(pattern, text, flags=regex.MULTILINE, concurrent=True, timeout=allowed):
        count, last = count + 1, match
    return count, None if last is None else next((group for group in last.groups() if group is not None), last[0])


def decimal_mark_of(spellings: Collection[str]) -> str | None:
    """What the other figures of one output say about `1,234`, if they agree."""
    point, comma = (any(map(form.fullmatch, spellings)) for form in (_POINT_IS_DECIMAL, _COMMA_IS_DECIMAL))
    return None if point == comma else "." if point else ","


def read_figure(spelling: str, decimal_mark: str | None = None, hint: str | None = None) -> Figure:
    """`decimal_mark` is the operator's word. `hint` only settles a comma that could be read both ways."""
    text = spelling.strip().rstrip(",;)%")
    if _NOT_FINITE.fullmatch(text):
        raise InputError(f"is {text}, not a finite number")
    try:
        if ":" in text:
            return Figure(parse_time(text), True)
        number = parse_number(text, decimal_mark or (hint if "," in text else None))
    except AmbiguousNumber:
        raise InputError(f'is {text}, which reads two ways; give the KPI decimal_mark = "." or ","') from None
    except InputError:
        raise InputError(f"is {quoted(text)}, not a finite number or a time") from None
    if not abs(number) < 1e300:
        raise InputError(f"is {quoted(text)}, too large to work with")
    return Figure(number, False)


def _is_figure(text: str) -> bool:
    """A figure that cannot be used counts too, so that it is not passed over for an earlier one."""
    if text.endswith(","):
        return False
    try:
        parse_time(text) if ":" in text else parse_number(text, ".")
    except InputError:
        return bool(_NOT_FINITE.fullmatch(text)) or _overflows(text)
    return True


def _overflows(text: str) -> bool:
    try:
        return math.isinf(float(text))
    except ValueError:
        return False


def _flatten(table: Mapping[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, str | bool | None) and key.strip():
            spelling = value if isinstance(value, str) else "null" if value is None else str(int(value))
            yield printable(f"{prefix}{key}"[:200]), spelling
