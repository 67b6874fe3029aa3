"""A form over one table of the experiment file. It writes only the keys that the operator changed."""

import csv
import datetime
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import ChangedOutside, Edit, value_at
from rusa_tui.experiment.toml.fields import as_time, at
from rusa_tui.experiment.toml.statements import Place
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.values import Value, format_time, format_value, parse_number
from rusa_tui.ui.dialogs.form import Field, Form, Texts

_NO_YES = ("no", "yes")
Values = dict[str, Any]


def as_typed(raw: object) -> str:
    """A value of the file, as one would type it."""
    if isinstance(raw, list):
        return ", ".join(_list_item(as_typed(item)) for item in raw)
    if isinstance(raw, datetime.time):
        return format_time(as_time(raw))
    return format_value(raw) if isinstance(raw, Value) else "" if raw is None else str(raw)


@dataclass(frozen=True)
class Key(Field):
    """The field for one key of the file: `read` turns typed text into its value, and `write` does the reverse."""

    read: Callable[[str], object] = str.strip  # never given an empty text, which removes the key
    write: Callable[[Any], str] = as_typed


def yes_no(key: str, hint: str, **options: Any) -> Key:
    return Key(
        key,
        hint,
        choices=_NO_YES,
        read=lambda text: text == "yes" or None,
        write=lambda on: _NO_YES[bool(on)],
        **options,
    )


def number(key: str, hint: str, blank: str = "", **options: Any) -> Key:
    return Key(key, hint, blank=blank, read=parse_number, **options)


def read_list(text: str) -> list[str]:
    """Split at commas, or at semicolons for those who write decimal commas. Quotes keep an item whole."""
    mark = ";" if ";" in text and '"' not in text else ","
    items = next(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), [])
    return [item.strip() for item in items if item.strip()]


def read_numbers(text: str) -> list[int | float]:
    return list(map(parse_number, read_list(text)))


def read_lines(text: str) -> list[str]:
    return [line.strip() for line in text.split("\n") if line.strip()]


def save(tuning: Tuning, change: Callable[[Edit], None]) -> None:
    """Change the file as the app last read it."""
    tuning.check_may_change()
    edit = Edit(tuning.experiment)
    change(edit)
    try:
        edit.save()
    except ChangedOutside:
        tuning.refresh()
        if tuning.problem and not tuning.fault:
            raise RusaError(f"Nothing was saved. First correct the file in an editor: {tuning.problem}") from None
        raise
    tuning.refresh()


class TableForm(Form):
    def __init__(
        self, tuning: Tuning, heading: str, place: Place, keys: Sequence[Key], *, is_new: bool = False, text: str = ""
    ) -> None:
        """A key's own `value` is what its field shows where the table has none."""
        tuning.check_may_change()
        self.tuning, self.place, self.is_new = tuning, place, is_new
        self.table: Mapping[str, Any] = {} if is_new else value_at(tuning.experiment.tables, place) or {}
        self._keys = [
            replace(
                key, value=key.write(self.table[key.key]) if key.key in self.table else key.value or key.write(None)
            )
            for key in keys
        ]
        super().__init__(heading, self._keys, self._save, text=text)

    def read(self, texts: Texts) -> Values:
        """The new value of each key that changed; None removes it."""
        values: Values = {}
        for key in self._keys:
            text = texts.get(key.key, "")
            if key.key not in texts or self.is_changed(key, texts):
                with at(key.key):
                    values[key.key] = self.read_key(key, texts) if text.strip() else None
        return values

    def is_changed(self, key: Key, texts: Texts) -> bool:
        return texts[key.key] != key.value

    def read_key(self, key: Key, texts: Texts) -> object:
        return key.read(texts[key.key])

    def apply(self, edit: Edit, values: Values) -> None:
        edit.update(self.place, values)

    def _save(self, texts: Texts) -> None:
        values = self.read(texts)
        self.tuning.refresh()
        now = value_at(self.tuning.experiment.tables, self.place) or {}
        watched = values if len(self.place) < 2 else {*now, *self.table}  # an entry's keys depend on each other
        if not self.is_new and any(now.get(name) != self.table.get(name) for name in watched):
            raise ChangedOutside("This was changed in the file while the form was open. Close it, and open it again.")
        try:
            save(self.tuning, lambda edit: self.apply(edit, values))
        except InputError as error:
            raise self.locate(error, texts) from None

    def locate(self, error: InputError, texts: Texts) -> InputError:
        """The error with the field that it is about as its place."""
        ours = tuple(str(key + 1) if isinstance(key, int) else key for key in self.place)
        if error.place[: len(ours)] == ours and len(error.place) > len(ours):
            return InputError(error.problem, place=error.place[len(ours) :][:1])
        return InputError(f"{'.'.join(error.place)}: {error.problem}") if error.place else error


def _list_item(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;"') else text
