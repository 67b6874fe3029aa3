"""Parsing TOML, and pointing at the line of a mistake."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rusa_tui.formats.errors import InputError

_HINTS = (
    (re.compile("[\u201c\u201d\u2018\u2019]"), "Use straight quotes, not typographic ones."),
    (re.compile("[\u00a0\u202f\u200b]"), "The line holds a no-break or invisible space: type it again."),
    (re.compile(r"^\s*```"), "Remove the lines of backticks that came with the copy."),
    (re.compile(r"=\s*-?\d+:\d\d(?!:)"), 'Put a time in quotes, such as "8:30".'),
    (re.compile(r'"[^"]*\\[^"\\btnfruU]'), "Put text that holds a backslash in 'single quotes'."),
    (re.compile(r"=\s*(?:True|False|TRUE|FALSE)\b"), "Write true and false in small letters."),
    (re.compile(r"=\s*-?\d+[, ]\d"), "Write a number with a decimal point and no spaces, such as 1234.5."),
    (re.compile(r"=\s*(?!true|false)[A-Za-z]"), "Put text in quotes."),
    (re.compile(r"^\s*\w+ +\w[^=]*="), "Put a name that holds a space in quotes."),
)


class FileError(InputError):
    """A mistake whose message starts with its file and line."""


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("has brackets nested too deeply. Simplify it.") from None
    except ValueError as error:
        position = re.search(r"\(at line (\d+)", str(error))
        line = text.split("\n")[int(position[1]) - 1][:2000] if position else ""
        hint = next(
            (hint for pattern, hint in _HINTS if pattern.search(line)), "Check its quotes, commas and brackets."
        )
        if re.search("overwrite|twice|Duplicate", str(error)):
            hint = "A name is given twice: remove one."
        raise InputError(f"is not valid TOML: {error}. {hint}") from None


@contextmanager
def in_file(path: Path, text: str) -> Iterator[None]:
    """Put the file and line before errors raised inside."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        line = _line_of(error.place, text)
        located = FileError(f"{path}{f':{line}' if line else ''}: {error}")
        located.problem, located.place = error.problem, error.place
        raise located from None


def _line_of(place: tuple[str, ...], text: str) -> int | None:
    """tomllib keeps no positions, so find each key of the place after the one before."""
    position = None
    for depth, key in enumerate(place):
        if depth == 1 and place[0] == "hosts":
            starts = [match.start() for match in re.finditer(r"(?m)^[ \t]*\[\[\s*hosts", text)]
            position = starts[int(key) - 1] if int(key) <= len(starts) else position
            continue
        before = r"(?:^|[{,\[.])[ \t]*" if depth else r"^[ \t]*\[*[ \t]*"
        pattern = re.compile(rf"""(?m){before}["']?({re.escape(key)})["']?(?=[ \t]*[=.\]])""")
        for match in pattern.finditer(text, position or 0):
            if not text[text.rfind("\n", 0, match.start(1)) + 1 : match.start(1)].lstrip().startswith("#"):
                position = match.end()
                break
    return None if position is None else text.count("\n", 0, position) + 1
