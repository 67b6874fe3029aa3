"""A space on its way to an experiment file, with a note of everything that did not make it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rusa_tui.experiment.parameters import Parameter, parse_parameter
from rusa_tui.experiment.space import parse_space
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import Value, format_value, parse_number

_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#])*+""")
_LONGEST_LINE = 20_000


class Line(NamedTuple):
    number: int
    text: str
    comment: str
    file: str = ""  # where it is not the space's own


@dataclass
class Draft:
    format: str
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)  # as the experiment file will spell them
    parameters: dict[str, Parameter] = field(default_factory=dict)  # the same, read, without their conditions
    lines: dict[str, Line] = field(default_factory=dict)
    ordinal: set[str] = field(default_factory=set)
    forbid: list[str] = field(default_factory=list)
    _notes: list[tuple[str, int, str]] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        notes = sorted(dict.fromkeys(self._notes), key=lambda note: note[:2])
        return [f"{file} line {number}: {text}".lstrip() for file, number, text in notes]

    def note(self, line: Line, text: str) -> None:
        self._notes.append((line.file, line.number, printable(text)))

    @contextmanager
    def attempt(self, line: Line, consequence: str) -> Iterator[None]:
        """An error inside becomes a note, so that one odd line does not cost the whole space."""
        try:
            yield
        except InputError as error:
            self.note(line, f"{consequence}: {str(error).split('. ')[0].rstrip('.')}. It read: {line.text[:200]}")
        if len(self.parameters) > limits.PARAMETERS:
            raise InputError(f"there are more parameters than the limit of {limits.PARAMETERS}. Remove some.")

    def add(self, line: Line, name: str, table: dict[str, Any], default: str | None = None) -> None:
        if name in self.parameters:
            raise InputError(f"{name} is given twice")
        if printable(name) != name or not all(name.split(".")) or len(name) > 100:
            raise InputError(f"{quoted(name)} is not a usable name")
        if table.get("log") and table["min"] <= 0:
            del table["log"]
            self.note(line, f"{name} is on a plain scale, since a log scale needs a min above 0")
        parameter = parse_parameter(name, table)
        if default is not None and parameter.fixed is None:
            with self.attempt(line, f"{name} has no default"):
                table["default"] = parameter.read_allowed(default)
        self.tables[name], self.parameters[name], self.lines[name] = table, parameter, line

    def mark_ordinal(self, name: str) -> None:
        self.ordinal.add(name)
        if len(self.parameters[name].choices) > 2:
            self.tables[name]["ordered"] = True

    def drop_forbidden_defaults(self) -> None:
        """The defaults run first, so they must not add up to a forbidden setting."""
        space = parse_space(self.tables, self.forbid)
        baseline = space.baseline()
        rule = None if baseline is None else space.forbidden_by(baseline)
        if rule and (name := next((name for name in rule.names if "default" in self.tables[name]), None)):
            del self.tables[name]["default"]
            self.note(self.lines[name], f"{name} has no default, since the defaults are forbidden by {rule.text}")


def split_lines(text: str, file: str = "") -> list[Line]:
    """The lines that say something."""
    lines = []
    for number, whole in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        code = _BEFORE_COMMENT.match(whole[:_LONGEST_LINE])
        assert code is not None
        if code[0].strip():
            lines.append(Line(number, code[0].strip(), whole[code.end() : _LONGEST_LINE].strip("# \t"), file))
    return lines


def range_table(whole: bool, low: float, high: float, log: bool) -> dict[str, Any]:
    kind = "int" if whole else "float"
    low, high = (int(bound) if whole and bound == int(bound) else float(bound) for bound in (low, high))
    if low == high:
        return {"type": kind, "fixed": low}
    return {"type": kind, "min": low, "max": high} | ({"log": True} if log else {})


def choice_table(words: list[str]) -> dict[str, Any]:
    """Numbers become numbers only if the solver would still get each as it was spelled."""
    words = list(dict.fromkeys(words))
    numbers = [_spelled_back(word) for word in words]
    values: list[Value | None] = [*words] if None in numbers or len(set(numbers)) < len(words) else [*numbers]
    return {"type": "choice", "fixed": values[0]} if len(values) == 1 else {"type": "choice", "values": values}


def _spelled_back(word: str) -> float | None:
    with suppress(InputError):
        number = parse_number(word)
        if abs(number) < 1e15 and word == format_value(number):
            return number
    return None
