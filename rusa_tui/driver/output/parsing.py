"""Finding the lines of a solver's text that state a value."""

import json
import re
from collections import Counter, deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from rusa_tui.driver.output.printed_values import Figure, read_figure
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable

if TYPE_CHECKING:
    from regex import Match

PATTERN_SECONDS = 3.0
# Colours and cursor moves, titles and links, and the character-set switch that `tput sgr0` sends.
_ESCAPE_CODE = re.compile(r"\x1b(?:\[[0-?]{0,60}[ -/]?[@-~]|\][^\x07\x1b\n]{0,2000}(?:\x07|\x1b\\)|[()][0-~]|[78=>])")
_LEVEL = r"(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR)"
_WHEN = r"(?:\d{4}[-/]\d\d[-/]\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:?\d\d)?"
_TIME_OR_LEVEL = (
    rf"\[(?:{_WHEN}(?: {_LEVEL} +[\w:]+)?|(?i:{_LEVEL})| *\d+\.\d+ ?s?) *\]:?|\[ Info:|{_LEVEL}:[\w.]+:"
    rf"|(?:{_WHEN}|{_LEVEL}):?(?= )"
    r"|[IWE]\d{4} [\d:.]+ +\d+ [\w.-]+:\d+\]"  # glog and Abseil
    r"|[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \S+ [\w.-]+\[\d+\]:"  # syslog
)
# A thread's or a logger's name. A plain word counts only before a level, or CBC's `Result - ` would be one.
_SOURCE = rf"\[[\w.:-]{{1,60}}\]:?|\w{{1,60}}(?:[.:][\w<>$]{{1,60}}){{1,9}}(?= +[-|] )|\w{{1,60}}(?= [-|] {_LEVEL} )"
_GAP = r"(?: +[-|](?= ))? ?"
# What a logger puts before each line.
_STAMP = rf"(?:{_TIME_OR_LEVEL}){_GAP}(?: ?(?:{_TIME_OR_LEVEL}|{_SOURCE}){_GAP}){{0,4}}"
_STAMPED = re.compile(rf"\n{_STAMP}")
_SEPARATOR = r"(?:=>|:=|==?|:(?!:)|\uff1a)"
_VALUE_LINE = re.compile(rf"([^:=\uff1a]{{1,200}}+){_SEPARATOR}(.*)")
_FIELD_NAME = re.compile(rf"(?<![\w.])([^\W\d][\w.-]{{0,40}}(?: [^\W\d]{{1,40}}){{0,3}})[\"']? ?{_SEPARATOR} ?\S+")
_SHORT_REMARK = re.compile(r"[\s\"')\],;]*(?:[^\s\d:=]{1,12}\s*)?(?:\([^()]*\)\s*)*\.?")
_NO_KPI = re.compile(r"\b(?:date|timestamp|version|pid)$|\d\.\d+(?:e|s\b|$)|^.{81}")
_TIME_OF_DAY = re.compile(r"\b(?:start|began|begin|end|finish|current|local|now)(?:ed)?\b|\b(?:at|on)$")
_MOST_NAMES = 2000  # of a log with a new name on every line, only the last are looked at
_SERIES = 4  # so many names that differ only in their digits are a table's rows, such as `step 17`


class Stated(NamedTuple):
    """A value as the solver spelled it, and the line that it stood on."""

    spelling: str
    line: str


def clean(text: str) -> str:
    """Without the colour codes that a solver may wrap its figures in, and with a backspace as a new line."""
    text = _ESCAPE_CODE.sub("", text) if "\x1b" in text else text
    text = re.sub("\x08+", "\n", text) if "\x08" in text else text
    return text.replace("\0", "") if "\0" in text else text


def without_stamps(text: str) -> str:
    return _STAMPED.sub("\n", f"\n{text}")[1:]


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def last_value(text: str, name: str) -> Stated | None:
    """The last `name: value` or `name = value` line, whatever its value. The name's own case goes before another."""
    if folded(name).split()[0] not in text.casefold():
        return None
    lines = f"\n{text}"
    last = exact = None
    for last in _line_of(name).finditer(lines):
        exact = last if last[1] == name else exact
    match = exact or last
    return Stated(match[2].strip(), match[0].strip()) if match else None


def last_field(text: str, name: str) -> Stated | None:
    """The last value of that name among several on a line, as in `step=9 cost=7` or `{"step": 9, "cost": 7}`."""
    words = r"[^\S\n]+".join(map(re.escape, name.split()))
    field = re.compile(rf"(?:[,;|{{]|[:=] ?\S{{1,40}} )[^\S\n]{{0,40}}([\"']?){words}\1 ?{_SEPARATOR}", re.IGNORECASE)
    if folded(name).split()[0] not in text.casefold() or not (last := deque(field.finditer(text), maxlen=1)):
        return None
    before, after = text[: last[0].end()].rpartition("\n")[2], text[last[0].end() :].partition("\n")[0]
    return Stated(after.strip(), before + after)


def field_names(line: str) -> list[str]:
    """The names on a line that states several values."""
    return [match[1] for match in _FIELD_NAME.finditer(without_stamps(line[:2000]))]


@lru_cache(maxsize=1000)
def _line_of(name: str) -> re.Pattern[str]:
    words = r"[^\S\n]+".join(map(re.escape, name.split()))
    # Giving back a part of a stamp is slow, and only a name such as `[main] cost` needs it.
    stamp = _STAMP if re.match(rf"{_TIME_OR_LEVEL}|{_SOURCE}", f"{name} ") else f"(?>{_STAMP})"
    return re.compile(rf"\n[^\S\n]*+(?:{stamp} *+|\.+ *+)?[\"']?((?i:{words}))[\"']?(?:[^\S\n]|\.)*+{_SEPARATOR}(.*)")


def value_lines(text: str) -> dict[str, Stated]:
    """Each name's last `name: value` or `name = value` line, the latest last."""
    found: dict[str, tuple[str, str]] = {}
    for line in reversed(without_stamps(text).split("\n")):
        if (":" in line or "=" in line or "\uff1a" in line) and (match := _VALUE_LINE.match(line)):
            name, value = match.groups()
            if not (name[-1].isdigit() and value[:1].isdigit() and line[len(name)] == ":"):  # inside a time of day
                found.setdefault(name.strip(), (value, line))
                if len(found) == _MOST_NAMES:
                    break
    return {_plain_name(name): Stated(value.strip(), line.strip()) for name, (value, line) in reversed(found.items())}


def _plain_name(name: str) -> str:
    name = name[1:-1] if len(name) > 2 and name[0] == name[-1] == '"' else name
    name = name.lstrip(". ") if name.startswith("..") else name
    return printable(name.rstrip(". ") if name.endswith("..") else name)


def unasked_figures(lines: Mapping[str, Stated], hint: str | None) -> Iterator[tuple[str, Figure]]:
    """Those lines that look like a result: a name, and a number with at most a unit and a remark in brackets."""
    for name, stated in lines.items():
        if any(map(str.isalpha, name)) and not _NO_KPI.search(words := folded(name.replace("_", " "))):
            with suppress(InputError):
                figure = read_figure(stated.spelling, hint=hint)
                is_label = "0x" in stated.spelling or (figure.is_time and _TIME_OF_DAY.search(words))
                if _SHORT_REMARK.fullmatch(figure.remark[:200]) and not is_label:
                    yield name, figure


def series_in(names: Collection[str]) -> set[str]:
    """The names that are rows of a table, and no KPIs."""
    stems = {name: re.sub(r"\s*\d+", "0", name) for name in names}
    counts = Counter(stems.values())
    return {name for name, stem in stems.items() if counts[stem] >= _SERIES}


def json_values(text: str) -> dict[str, str]:
    """The values in a JSON object, as spelled. A nested name is joined with dots."""
    try:
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
        if not isinstance(document, dict):
            raise ValueError("it holds no object")
        return dict(_flatten(document, ""))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})") from None


def matches(pattern: str, text: str) -> tuple[int, str | None]:
    """How often the pattern matches, and the last match's first group. TimeoutError if it backtracks without end."""
    count, last = last_match(pattern, text)
    return count, None if last is None else group_of(last)


def last_match(pattern: str, text: str) -> "tuple[int, Match[str] | None]":
    import regex

    count, last = 0, None
    allowed = PATTERN_SECONDS * (1 + len(text) / 1e6)
    for match in regex.finditer(pattern, text, flags=regex.MULTILINE, concurrent=True, timeout=allowed):
        count, last = count + 1, match
    return count, last


def group_of(match: "Match[str]") -> str:
    return next((group for group in match.groups() if group is not None), match[0])


def line_of(match: "Match[str]", text: str) -> str:
    """The whole lines that the match lies on."""
    end = text.find("\n", max(match.start(), match.end() - 1))
    return text[text.rfind("\n", 0, match.start()) + 1 : None if end < 0 else end].strip()


def _flatten(table: Mapping[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif key.strip():
            spelling = "a list" if isinstance(value, list) else "null" if value is None else value
            yield printable(f"{prefix}{key}"[:200]), str(int(spelling) if isinstance(spelling, bool) else spelling)
