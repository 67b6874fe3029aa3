"""irace's parameter file: `name "switch" type (domain) | condition`, then [forbidden] and [global]."""

import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from rusa_tui.exchange.spaces.conditions import rewrite
from rusa_tui.exchange.spaces.draft import Draft, Line, choice_table, range_table
from rusa_tui.exchange.spaces.r_syntax import beyond, bound_interval, constant_value, split_arguments, translate
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import parse_number

_START = re.compile(r"""(\S+)\s+("[^"]*"|'[^']*')\s*([irco])(\s*,\s*log)?\s*\((.*)""", re.IGNORECASE)
_SECTIONS = ("[forbidden]", "[global]")


class _Entry(NamedTuple):
    line: Line
    name: str
    switch: str
    kind: str
    log: bool
    domain: list[str]
    condition: str

    @property
    def dependent(self) -> bool:
        return self.kind in "ir" and not all(map(_is_number, self.domain))


def read_irace(lines: list[Line]) -> Draft:
    draft = Draft("irace")
    sections: dict[str, list[Line]] = {name: [] for name in ("", *_SECTIONS)}
    current = ""
    for line in lines:
        if line.text.lower() in _SECTIONS:
            current = line.text.lower()
        else:
            sections[current].append(line)
    entries = _add_parameters(draft, sections[""])
    for entry in entries:
        _add_rules(draft, entry)
    for line in sections["[forbidden]"]:
        with draft.attempt(line, "a forbidden setting is not forbidden"):
            draft.forbid.append(rewrite(draft, line, translate(line.text)))
    for line in sections["[global]"]:
        with draft.attempt(line, "left out"):
            _apply_digits(draft, line)
    return draft


def _add_parameters(draft: Draft, lines: list[Line]) -> list[_Entry]:
    entries: list[_Entry] = []
    for line in lines:
        with draft.attempt(line, "left out"):
            entries.append(_read_entry(line))
    added = []
    for entry in sorted(entries, key=lambda entry: entry.dependent):  # a bound may name a later parameter
        with draft.attempt(entry.line, f"{entry.name} is left out"):
            _add_parameter(draft, entry)
            added.append(entry)
    added.sort(key=lambda entry: entry.line.number)
    draft.tables = {entry.name: draft.tables[entry.name] for entry in added}
    return added


def _read_entry(line: Line) -> _Entry:
    start = _START.fullmatch(line.text)
    if not start:
        raise InputError('it is not name "switch" type (values)')
    domain, rest = split_arguments(start[5])
    if rest and not rest.startswith("|"):
        raise InputError("only | and a condition may follow the values")
    values = [word[1:-1] if len(word) > 1 and word[0] == word[-1] in "'\"" else word for word in domain if word]
    if start[3].lower() in "ir":
        values = [constant_value(value) or value for value in values]
    return _Entry(line, start[1], start[2][1:-1], start[3].lower(), bool(start[4]), values, rest[1:].strip())


def _add_parameter(draft: Draft, entry: _Entry) -> None:
    if entry.kind in "co":
        table = choice_table(entry.domain)
    elif len(entry.domain) == 2:
        low, high = (bound_interval(bound, draft.parameters)[side] for side, bound in enumerate(entry.domain))
        if entry.kind == "i" and entry.dependent:
            low, high = math.ceil(low), math.floor(high)
        table = range_table(entry.kind == "i", low, high, entry.log)
    else:
        raise InputError("it needs two bounds")
    if entry.kind in "co" and not all(re.fullmatch(r"[^\s'\"\\]+", value) for value in entry.domain):
        # irace hands the switch and the value to a shell, which may make no word of them, or several.
        table["flag"] = [(entry.switch + value).strip() for value in dict.fromkeys(entry.domain)]
    elif entry.switch != f"--{entry.name} ":
        table["switch"] = entry.switch
    draft.add(entry.line, entry.name, table)
    if entry.kind == "o":
        draft.mark_ordinal(entry.name)


def _add_rules(draft: Draft, entry: _Entry) -> None:
    if entry.condition:
        with draft.attempt(entry.line, f"{entry.name} is always active"):
            draft.tables[entry.name]["when"] = rewrite(draft, entry.line, translate(entry.condition))
    for sign, bound in zip("<>", entry.domain, strict=True) if entry.dependent else ():
        if not _is_number(bound):
            with draft.attempt(entry.line, f"{entry.name} has its widest range"):
                draft.forbid.append(rewrite(draft, entry.line, beyond(entry.name, sign, bound, entry.kind == "i")))


def _apply_digits(draft: Draft, line: Line) -> None:
    digits = re.fullmatch(r"digits\s*=\s*([0-9]{1,2})", line.text)
    if not digits:
        raise InputError("we know only digits = N")
    step = Decimal(10) ** -int(digits[1])
    for name, table in draft.tables.items():
        if table["type"] == "float" and "min" in table:
            ends = [Decimal(repr(table[key])) / step for key in ("min", "max")]
            if all(end == int(end) for end in ends) and ends[1] - ends[0] < 10**15:
                table["step"] = float(step)
            else:
                draft.note(line, f"{name} is not rounded to {digits[1]} digits, which do not suit its bounds")


def _is_number(text: str) -> bool:
    with suppress(InputError):
        parse_number(text)
        return True
    return False
