"""Changing the experiment file from the app: its comments, order and encoding stay, and so does anyone else's edit."""

import codecs
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rusa_tui.experiment.file import Experiment, parse_experiment
from rusa_tui.experiment.toml.statements import Place, changed, spell, spell_key, split_statements
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.saving import replace_file
from rusa_tui.formats.text import decode, detect_encoding, read_bytes


class ChangedOutside(RusaError):
    """Saving would overwrite an edit that the operator has not seen."""


class Edit:
    """Changes to one version of the file. Nothing is written before `save`."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._statements = split_statements(experiment.text)
        self._tables: dict[str, Any] = dict(experiment.tables)  # what the text must come to mean

    def set(self, place: Place, value: object) -> None:
        """None removes the key, or the whole table."""
        if value is None and value_at(self._tables, place) is None:
            return
        self._tables = changed(self._tables, place, value)
        for index, statement in enumerate(self._statements):
            holds_it = statement.equals and place[: len(statement.place)] == statement.place
            if holds_it and (value is not None or place != statement.place):
                self._statements[index] = statement.with_value(place[len(statement.place) :], value)
                return
        self._remove(place)
        if value is not None:
            self._insert(place, value)
        elif len(place) > 2 and value_at(self._tables, place[:-1]) == {} and not self._under(place[:-1]):
            self._insert(place[:-1], {})  # its last dotted key has gone, but the table has not

    def update(self, place: Place, values: Mapping[str, object]) -> None:
        """Set some keys of a table, which need not exist yet."""
        if value_at(self._tables, place) is None and len(place) > 1:
            self.set(place, {key: value for key, value in values.items() if value is not None})
            return
        for key, value in sorted(values.items(), key=lambda pair: pair[1] is None):
            self.set((*place, key), value)

    def remove_entry(self, place: Place) -> None:
        """A parameter or a KPI. Removing `rules` leaves `rules.penalty`, which TOML keeps inside it."""
        entry = value_at(self._tables, place) or {}
        own = [key for key, value in entry.items() if not isinstance(value, Mapping)]
        if len(own) < len(entry):
            self.update(place, dict.fromkeys(own))
            return
        while len(place) > 2 and len(value_at(self._tables, place[:-1])) == 1:
            place = place[:-1]  # an emptied `rules` would be read as an entry of its own
        self.set(place, None)

    def rename_entry(self, place: Place, name: str) -> None:
        entry, renamed = value_at(self._tables, place), (place[0], name)
        own = {key: value for key, value in entry.items() if not isinstance(value, Mapping)}
        index = self._under(place)[:1]
        first = self._statements[index[0]] if index else None
        if first is None or own != entry or first.section != place[:1] or first.place != place:
            self.remove_entry(place)
            self.update(renamed, own)
            return
        key = spell_key([name])
        equals = " " * max(1, len(first.key) + first.equals.index("=") - len(key)) + "= "
        self._statements[index[0]] = replace(first, key=key, equals=equals, place=renamed)
        self._tables = changed(self._tables, renamed, own)
        self.remove_entry(place)

    def check(self) -> Experiment:
        """The experiment as it would be."""
        text, path = "".join(map(str, self._statements)), self._experiment.path
        with suppress(tomllib.TOMLDecodeError):
            if _meaning(tomllib.loads(text)) == _meaning(self._tables):
                if len(text.encode()) > limits.EXPERIMENT_FILE_BYTES:
                    raise InputError(f"{path}: would be larger than the limit. Make the change smaller.")
                return parse_experiment(text, path)
        raise InputError(f"{path}: is laid out so that this change cannot be made safely. Make it in an editor.")

    def save(self) -> Experiment:
        edited, path = self.check(), self._experiment.path
        data = read_bytes(path, limits.EXPERIMENT_FILE_BYTES)
        if decode(data) != self._experiment.text:
            raise ChangedOutside(f"{path.name} was changed outside the app, so nothing was saved. Look, and try again.")
        if edited.text != self._experiment.text:
            _replace(path, data, _encode_like(data, edited.text))
        return edited

    def _under(self, place: Place) -> list[int]:
        return [index for index, statement in enumerate(self._statements) if statement.is_under(place)]

    def _remove(self, place: Place) -> None:
        if gone := self._under(place):
            statements, first, last = self._statements, gone[0], gone[-1]
            if last + 1 < len(statements) and str(statements[first - 1]) == str(statements[last + 1]) == "\n":
                gone.append(last + 1)
            self._statements = split_statements("".join(str(s) for i, s in enumerate(statements) if i not in gone))

    def _insert(self, place: Place, value: object) -> None:
        index, text = self._addition(place, value)
        texts = list(map(str, self._statements))
        if text.startswith("[") and index and texts[index - 1] != "\n":
            text = f"\n{text}"
        self._statements = split_statements("".join([*texts[:index], text, *texts[index:]]))

    def _addition(self, place: Place, value: object) -> tuple[int, str]:
        """Where the new text goes, and the text, in the style of its neighbours."""
        statements, parent = self._statements, place[:-1]
        family = self._under(parent)
        # The statements after which a key of `parent` may stand.
        anchors = [i for i in family if parent[: len(statements[i].section)] == statements[i].section]
        is_headed = family and not anchors[1:] and family[-1] not in anchors and len(place) == 2
        if isinstance(value, Mapping) and (is_headed or not parent or isinstance(place[-1], int)):
            header = f"[[{spell_key(parent)}]]" if isinstance(place[-1], int) else f"[{spell_key(place)}]"
            lines = "".join(f"{spell_key([key])} = {spell(item)}\n" for key, item in value.items())
            return family[-1] + 1 if family and parent else len(statements), f"{header}\n{lines}"
        if anchors:
            above = statements[anchors[-1]]
            key = spell_key(place[len(above.section) :])
            if above.equals.startswith("  "):  # the equals signs are lined up
                key = key.ljust(len(above.key) + above.equals.index("=") - 1)
            return anchors[-1] + 1, f"{above.before if above.equals else ''}{key} = {spell(value)}\n"
        line = f"{spell_key(place[-1:])} = {spell(value)}\n"
        if parent:
            return len(statements), f"[{spell_key(parent)}]\n{line}"
        first = next((index for index, s in enumerate(statements) if s.is_header), len(statements))
        while first and statements[first - 1].is_comment:
            first -= 1
        return first, f"{line}\n"


def value_at(tables: Any, place: Place) -> Any:
    """None where there is nothing."""
    try:
        for key in place:
            tables = tables[key]
    except (LookupError, TypeError):
        return None
    return tables


def place_of(experiment: Experiment, table: str, name: str) -> Place:
    """Where the parameter or KPI stands, since `a.b` may be one key or two; else where a new one would."""

    def places(entries: Mapping[str, Any], rest: str) -> Iterator[Place]:
        for key, entry in entries.items():
            if isinstance(entry, Mapping) and key == rest:
                yield (key,)
            elif isinstance(entry, Mapping) and rest.startswith(f"{key}."):
                yield from ((key, *inner) for inner in places(entry, rest[len(key) + 1 :]))

    return (table, *next(places(experiment.tables.get(table, {}), name), (name,)))


def _meaning(tables: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in tables.items() if value not in ({}, [])}


def _encode_like(old: bytes, text: str) -> bytes:
    encoding = detect_encoding(old)
    written = old.decode(encoding, "replace")
    if 2 * written.count("\r\n") > written.count("\n"):
        text = text.replace("\n", "\r\n")
    if encoding in ("utf-16", "utf-32"):
        is_big = old.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
        return f"\ufeff{text}".encode(f"{encoding}-{'be' if is_big else 'le'}")
    data = text.encode(encoding, "replace")
    return data if decode(data) == text.replace("\r\n", "\n") else text.encode()  # a code page may lack a new letter


def _replace(path: Path, old: bytes, new: bytes) -> None:
    def check_unchanged() -> None:
        if path.read_bytes() != old:
            raise ChangedOutside(f"{path.name} was changed outside the app just now, so nothing was saved. Try again.")

    if not os.access(path, os.W_OK):
        raise RusaError(f"{path}: is read-only, so nothing was saved. Check its permissions.")
    try:
        replace_file(path, new, check_unchanged)
    except OSError as error:
        raise RusaError(f"{path}: cannot be written ({error.strerror}). Check its room and permissions.") from None
