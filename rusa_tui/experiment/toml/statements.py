"""A TOML text as a list of statements, so that an edit rewrites one and leaves every other character alone.

tomlkit parses the statement under edit. Given a whole file, it regroups dotted names that stand apart.
"""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import tomlkit
from tomlkit.items import Item

from rusa_tui.formats.values import format_float

Place = tuple[str | int, ...]  # keys, and a position in a list such as [[hosts]]

_KEY = r"""(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_START = re.compile(rf"([ \t]*\[*[ \t]*)({_KEY}(?:[ \t]*\.[ \t]*{_KEY})*)([ \t]*=[ \t]*)?")


@dataclass(frozen=True)
class Statement:
    """A `[header]`, a `key = value`, or a line with at most a comment, whose place is empty."""

    rest: str
    before: str = ""
    key: str = ""
    equals: str = ""
    section: Place = ()
    place: Place = ()

    def __str__(self) -> str:
        return self.before + self.key + self.equals + self.rest

    @property
    def is_header(self) -> bool:
        return bool(self.key) and not self.equals

    @property
    def is_comment(self) -> bool:
        return not self.key and bool(self.rest.strip())

    def is_under(self, place: Place) -> bool:
        return bool(self.key) and self.place[: len(place)] == place

    def with_value(self, inner: Place, value: object) -> "Statement":
        """With `value` at `inner` inside its own value; None removes it there."""
        item: Any = tomlkit.parse(f"v = {self.rest}").item("v")
        return replace(self, rest=spell(changed(item, inner, value)) + self.rest[len(item.as_string()) :])


def split_statements(text: str) -> list[Statement]:
    """`text` must be valid TOML."""
    statements = []
    section: Place = ()
    counts: Counter[Place] = Counter()
    lines = iter(f"{line}\n" for line in text.removesuffix("\n").split("\n") if text)
    for line in lines:
        start = _START.match(line)
        if start is None:
            statements.append(Statement(line))
            continue
        keys, rest = _keys(start[2]), line[start.end() :]
        if start[3]:
            statements.append(Statement(_whole(rest, lines), start[1], start[2], start[3], section, section + keys))
            continue
        section = (*keys, counts[keys]) if "[[" in start[1] else keys
        counts[keys] += 1
        statements.append(Statement(rest, start[1], start[2], "", section, section))
    return statements


def changed(holder: Any, place: Place, value: object) -> Any:
    """A copy of a table or list with `value` at `place`; None removes what is there."""
    if not place:
        return value
    key, inner = place[0], place[1:]
    if isinstance(key, int):
        items = list(holder or ())
        item = changed(items[key] if key < len(items) else None, inner, value)
        return items[:key] + ([] if item is None else [item]) + items[key + 1 :]
    table = dict(holder or {})
    table[key] = changed(table.get(key), inner, value)
    return {name: item for name, item in table.items() if item is not None}


def spell(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{spell_key([key])} = {spell(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, Item):
        return value.as_string()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spell, value))}]"
    if isinstance(value, str):
        return _spell_text(value)
    return format_float(value) if isinstance(value, float) else tomlkit.item(value).as_string()


def spell_key(keys: Sequence[str | int]) -> str:
    return ".".join(key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _spell_text(key) for key in map(str, keys))


def _spell_text(text: str) -> str:
    """Literal quotes where they spare the reader backslashes."""
    if text.replace("\n", "").isprintable() and re.search(r'[\\"\n]', text):
        if "\n" not in text and "'" not in text:
            return f"'{text}'"
        if "'''" not in text and not text.endswith("'"):
            return f"'''\n{text}'''" if "\n" in text else f"'''{text}'''"
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _keys(dotted: str) -> Place:
    keys: list[str] = []
    table = tomllib.loads(f"{dotted} = {{}}")
    while table:
        ((key, table),) = table.items()
        keys.append(key)
    return tuple(keys)


def _whole(rest: str, lines: Iterator[str]) -> str:
    """Take lines until the value is complete."""
    last = rest
    while True:
        if last is rest or re.search(r"""\]|'''|\"\"\"""", last):
            try:
                tomllib.loads(f"v = {rest}")
                return rest
            except tomllib.TOMLDecodeError:
                pass
        last = next(lines)
        rest += last
