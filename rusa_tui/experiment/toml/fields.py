"""Reading one table of the experiment file, with errors that name the key."""

import datetime
import numbers
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import parse_time

T = TypeVar("T")
_LARGEST_WHOLE = 2**53  # beyond it the search's floats would skip whole numbers


@contextmanager
def at(*place: str) -> Iterator[None]:
    """Say where, in errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, place=(*place, *error.place)) from None


class Fields:
    """A table whose keys must all be known."""

    def __init__(self, table: object, known: Collection[str]) -> None:
        self.table = as_table(table)
        for key in self.table:
            if key not in known:
                raise InputError(f"unknown key. {suggest(str(key), known)}", place=(str(key),))

    def get(self, key: str, read: Callable[[Any], T]) -> T | None:
        if self.table.get(key) is None:
            return None
        with at(key):
            return read(self.table[key])

    def require(self, key: str, read: Callable[[Any], T], example: str) -> T:
        value = self.get(key, read)
        if value is None:
            raise InputError(f"'{key}' is missing. Add it, such as {key} = {example}.")
        return value


def read_entries(table: object, read: Callable[[str, object], T], limit: int) -> dict[str, T]:
    """The parameters or the KPIs, by name."""
    entries: dict[str, T] = {}
    for name, entry in _named_tables(table):
        if len(entries) == limit:
            raise InputError(f"there are more than the limit of {limit}. Remove some.")
        with at(name):
            if name in entries:
                raise InputError("is given twice. Remove one.")
            entries[name] = read(name, entry)
    return entries


def _named_tables(table: object, prefix: str = "") -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each entry by its whole name: TOML reads `rules.penalty = {...}` as a table within a table."""
    for key, entry in as_table(table).items():
        name = f"{prefix}{key}"
        with at(name):
            if not isinstance(key, str) or not key.strip() or printable(key) != key or name.count(".") > 50:
                raise InputError("is not a usable name. Choose a short one of printable characters.")
            inner = {k: v for k, v in as_table(entry).items() if isinstance(v, Mapping)}
        if len(inner) < len(entry) or not entry:
            yield name, {k: v for k, v in entry.items() if k not in inner}
        yield from _named_tables(inner, f"{name}.")


def as_table(raw: object) -> Mapping[str, Any]:
    if not isinstance(raw, Mapping):
        raise InputError(f"{quoted(raw)} is not a table. Write {{ key = value, ... }}.")
    return raw


def as_text(raw: object) -> str:
    if not isinstance(raw, str):
        raise InputError(f"{quoted(raw)} is not text. Put it in quotes.")
    if "\0" in raw:
        raise InputError("holds a NUL character, which no command can carry. Remove it.")
    return raw


def as_filled_text(raw: object) -> str:
    if not as_text(raw).strip():
        raise InputError("is empty. Fill it in, or remove the key.")
    return as_text(raw)


def as_bool(raw: object) -> bool:
    if not isinstance(raw, bool):
        raise InputError(f"{quoted(raw)} is neither true nor false. Write one of those, without quotes.")
    return raw


def as_float(raw: object) -> float:
    if isinstance(raw, bool) or not isinstance(raw, numbers.Real):
        raise InputError(f"{quoted(raw)} is not a number. Write one such as 12 or 0.5, without quotes.")
    if not (raw < 1e300 and -raw < 1e300):  # type: ignore[operator]
        raise InputError("is not a finite number. Write one such as 12 or 0.5.")
    return float(raw)


def as_int(raw: object) -> int:
    number = as_float(raw)
    if abs(number) >= _LARGEST_WHOLE:
        raise InputError(f"{quoted(raw)} is not a whole number of up to 15 digits. Write a smaller one.")
    if not number.is_integer():
        raise InputError(f"{quoted(raw)} is not a whole number. Write one such as {round(number)}.")
    return int(number)


def as_time(raw: object) -> int:
    if isinstance(raw, datetime.time):  # TOML's own 08:30:00
        return parse_time(raw.strftime("%H:%M:%S"))
    if isinstance(raw, str):
        return parse_time(raw)
    with suppress(InputError):
        return as_int(raw)
    raise InputError(f'{quoted(raw)} is not a time. Write hours and minutes, such as "8:30".')


def as_job_file(raw: object) -> str:
    """The name of a file inside a job's folder."""
    path = PurePosixPath(as_filled_text(raw))
    if path.is_absolute() or ".." in path.parts or not path.parts or "\n" in str(path):
        raise InputError(f"{quoted(raw)} is not inside the job's folder. Use a relative name without '..'.")
    return str(path)


def as_pattern(raw: object) -> str:
    import regex  # slow to load, and most experiments have no pattern

    try:
        regex.compile(as_filled_text(raw))
    except (regex.error, RecursionError, OverflowError) as error:
        raise InputError(f"is not a regular expression ({error}). Correct it.") from None
    return str(raw)


def as_path(raw: object, folder: Path) -> Path:
    try:
        return folder / Path(as_filled_text(raw)).expanduser()
    except RuntimeError:
        raise InputError(f"{raw} starts in the home of an unknown user. Write the path in full.") from None


def whole_between(low: int, high: int) -> Callable[[object], int]:
    def read(raw: object) -> int:
        if not low <= as_int(raw) <= high:
            raise InputError(f"{quoted(raw)} is out of range. Choose from {low} to {high}.")
        return as_int(raw)

    return read


def float_from(low: float) -> Callable[[object], float]:
    def read(raw: object) -> float:
        if as_float(raw) < low:
            raise InputError(f"{quoted(raw)} is too small. Choose {low:g} or more.")
        return as_float(raw)

    return read


def one_of(*words: str) -> Callable[[object], str]:
    def read(raw: object) -> str:
        if raw not in words:
            raise InputError(f"{quoted(raw)} is not known. {suggest(str(raw), words)}")
        return str(raw)

    return read


def list_of(read: Callable[[Any], T]) -> Callable[[object], tuple[T, ...]]:
    def read_all(raw: object) -> tuple[T, ...]:
        if not isinstance(raw, list | tuple):
            raise InputError(f"{quoted(raw)} is not a list. Put it in square brackets.")
        return tuple(read(item) for item in raw)

    return read_all
