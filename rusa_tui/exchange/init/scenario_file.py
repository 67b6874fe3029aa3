"""The text of an irace scenario. It is R, of which assignments of constants are read, and nothing is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rusa_tui.exchange.spaces.r_syntax import constant_value, split_arguments
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable

_TEXT = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'"""
_PIECE = re.compile(rf"{_TEXT}|#[^\n]*|[^\"'#;\n(){{}}]+|.", re.DOTALL)
_ASSIGNMENT = re.compile(r"([A-Za-z.][\w.]*)\s*(?:=|<-)\s*(.*)", re.DOTALL)
_CALL = re.compile(r"(c|file\.path|paste0)\s*\((.*)", re.DOTALL)
_TRUTHS = {"TRUE": "1", "T": "1", "FALSE": "0", "F": "0"}


class Assignment(NamedTuple):
    line: int
    values: list[str]  # as in R, a single value is a list of one


@dataclass
class Scenario:
    """A scenario's options. Each is taken out as it is carried over, so that those left can be named."""

    options: dict[str, Assignment] = field(default_factory=dict)
    unread: list[tuple[int, str, str]] = field(default_factory=list)  # the line, the name it sets, and its text

    def take_all(self, name: str) -> list[str]:
        return self.options.pop(name).values if name in self.options else []

    def take(self, name: str) -> str:
        return next(iter(self.take_all(name)), "")

    def take_number(self, name: str) -> float:
        """0 where it is not set, as in irace."""
        line, text = self.options[name].line if name in self.options else 0, self.take(name)
        number = constant_value(_TRUTHS.get(text.upper(), text or "0"))
        if number is None or float(number) < 0:
            raise InputError(f"line {line}: {name} is not a number of 0 or more. Correct it.")
        return float(number)

    def is_code(self, name: str) -> bool:
        return any(name == unread for _, unread, _ in self.unread)


def parse_scenario(text: str) -> Scenario:
    scenario = Scenario()
    for line, statement in _statements(text.replace("\xa0", " ")):
        assignment = _ASSIGNMENT.fullmatch(statement)
        values = assignment and _values(assignment[2], scenario)
        if assignment and values is not None:
            scenario.options[assignment[1]] = Assignment(line, values)
        else:
            name = assignment[1] if assignment else ""
            scenario.options.pop(name, None)
            scenario.unread.append((line, name, printable(statement[:80])))
    return scenario


def _statements(text: str) -> Iterator[tuple[int, str]]:
    statement, start, line, depth = "", 1, 1, 0
    for piece in _PIECE.findall(f"{text}\n"):
        line += piece.count("\n")
        depth += (piece in ("(", "{")) - (piece in (")", "}"))
        if piece in (";", "\n") and depth <= 0 and not statement.rstrip().endswith(("=", "<-")):
            if statement.strip():
                yield start, statement.strip()
            statement, start, depth = "", line, 0
        elif not piece.startswith("#"):
            statement += piece
    if statement.strip():
        yield start, statement.strip()


def _values(text: str, scenario: Scenario) -> list[str] | None:
    """None for what only R could work out."""
    if re.fullmatch(_TEXT, text, re.DOTALL):
        return [re.sub(r"\\(.)", r"\1", text[1:-1])]
    if text in scenario.options:
        return scenario.options[text].values
    if run := re.fullmatch(r"(\d{1,9}):(\d{1,9})", text):
        numbers = range(int(run[1]), int(run[2]) + 1)
        return list(map(str, numbers)) if 0 < len(numbers) <= limits.INSTANCES else None
    if call := _CALL.fullmatch(text):
        return _call_values(call[1], call[2], scenario)
    if text.upper() in _TRUTHS:
        return [_TRUTHS[text.upper()]]
    if text in ("NULL", "NA"):
        return []
    number = constant_value(text) if len(text) < 200 else None
    return None if number is None else [number.removesuffix(".0")]


def _call_values(function: str, rest: str, scenario: Scenario) -> list[str] | None:
    try:
        arguments, after = split_arguments(rest)
    except InputError:
        return None
    parts = [_values(argument, scenario) for argument in arguments]
    values = [value for part in parts for value in part or ()]
    if after or None in parts or sum(map(len, values)) > limits.EXPERIMENT_FILE_BYTES:
        return None
    if function == "c":
        return values
    return [("/" if function == "file.path" else "").join(values)] if len(values) == len(parts) else None
