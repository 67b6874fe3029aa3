"""The one reader of tables, for imports, timetables and crew lists: CSV, TSV and xlsx as people save them.

table = read_table(path, expect=["from", "origin", "date"])
origin, date = table.require("from", "origin"), table.require("date")
legs = [(origin.text(row), date.date(row)) for row in table.rows]
"""

import datetime as dt
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeVar

from rusa_tui.formats.cells import Cell, cell_text, date_readings, read_clock, read_exact_minutes, read_minutes
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.sheets import Row, Sheet, read_sheets
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import AmbiguousNumber, parse_number

__all__ = ["Column", "Row", "Table", "first_rows", "fold", "read_table", "tables_in"]

T = TypeVar("T")
_SUFFIXES = (".csv", ".tsv", ".xlsx")
_HEADER_WITHIN = 50  # filled rows
_DOUBTFUL = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d{1,15}(\.\d{1,30})?", re.ASCII)
_WITH_MARKS = re.compile(r"[-+\u2212]?[\d.,][\d.,\s']{1,40}(?:[eE][-+]?\d+)?")


def fold(name: str) -> str:
    """A name without what people vary: case, spaces, underscores, and a `#` in front."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


class Column:
    """Reads its cell of a row. Every error names the file, the line and the column."""

    def __init__(self, table: "Table", index: int, name: str) -> None:
        self.table, self.index, self.name = table, index, name

    def cell(self, row: Row) -> Cell:
        return row.cells[self.index] if self.index < len(row.cells) else ""

    def filled(self, row: Row) -> bool:
        return self.cell(row) != ""

    def text(self, row: Row) -> str:
        """The only reader that accepts an empty cell."""
        return cell_text(self.cell(row))

    def number(self, row: Row) -> int | float:
        return self._read(row, self._number)

    def integer(self, row: Row) -> int:
        return self._read(row, self._integer)

    def time(self, row: Row) -> int:
        """A length of time in minutes."""
        return self._read(row, read_minutes)

    def exact_time(self, row: Row) -> float:
        """A length of time in minutes, with its seconds."""
        return self._read(row, read_exact_minutes)

    def clock(self, row: Row) -> int:
        """Minutes after midnight."""
        return self._read(row, read_clock)

    def date(self, row: Row) -> dt.date:
        return self._read(row, self._date)

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.table.path}, {self.table.row_word} {row.line}, column {quoted(self.name)}: {problem}")

    def _read(self, row: Row, read: Callable[[Cell], T]) -> T:
        if not self.filled(row):
            raise self.error(row, "the cell is empty. Fill it in, or remove the row.")
        try:
            return read(self.cell(row))
        except InputError as error:
            raise self.error(row, error.problem) from None

    def _cells(self) -> set[Cell]:
        return {self.cell(row) for row in self.table.rows}

    def _number(self, cell: Cell) -> int | float:
        if isinstance(cell, int | float) and abs(cell) < math.inf:
            return cell + 0  # a workbook's TRUE counts as 1
        text = cell_text(cell)
        if plain := _PLAIN.fullmatch(text):  # nearly every cell, so worth a short cut
            return float(text) if plain[1] else int(text)
        doubtful = _DOUBTFUL.fullmatch(text)
        if not doubtful:
            return parse_number(text)
        marks = self.decimal_marks or self.table.decimal_marks
        # A 1,2 in some other column may be a list or a version: too little to overturn the delimiter's custom.
        is_custom = doubtful[1] == {",": ".", ";": ","}.get(self.table.delimiter or "")
        if len(marks) == 1 and (self.decimal_marks or doubtful[1] in marks or not is_custom):
            return parse_number(text, min(marks))
        # With no other number to go by: semicolons go with decimal commas, and all else with points.
        if not marks and doubtful[1] == ("," if self.table.delimiter == ";" else "."):
            return parse_number(text, doubtful[1])
        whole, fraction = text.replace(doubtful[1], ""), text.replace(",", ".")
        raise AmbiguousNumber(f"{quoted(text)} may mean {whole} or {fraction}. Write {whole} or {fraction}0.")

    def _integer(self, cell: Cell) -> int:
        try:
            number = self._number(cell)
        except AmbiguousNumber:
            if cell_text(cell).endswith("000") and not self._groups_thousands:
                raise
            number = parse_number(re.sub("[.,]", "", cell_text(cell)))
        if number != int(number):
            raise InputError(f"{quoted(cell_text(cell))} is not a whole number. Write one such as 12.")
        return int(number)

    @cached_property
    def _groups_thousands(self) -> bool:
        """In a column of whole numbers, one 1,234 shows what 1,000 means."""
        return any(_DOUBTFUL.fullmatch(text) and text[-3:] != "000" for text in map(cell_text, self._cells()))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that this column's unambiguous numbers prove."""
        return {mark for cell in self._cells() if isinstance(cell, str) and (mark := _decimal_mark(cell))}

    def _date(self, cell: Cell) -> dt.date:
        day_first, month_first = date_readings(cell)
        if day_first != month_first:
            orders = self.date_orders or self.table.date_orders
            if len(orders) != 1:
                cause = "the other dates disagree" if orders else "no other date settles it"
                raise InputError(
                    f"{quoted(cell)} may have the day or the month first, and {cause}. Write dates as 2024-01-31."
                )
            day_first = day_first if "day" in orders else month_first
        if day_first is None:
            raise InputError(f"{quoted(cell_text(cell))} is not a date. Write one such as 2024-01-31.")
        return day_first

    @cached_property
    def date_orders(self) -> set[str]:
        """Which of day and month this column's dates prove to come first."""
        readings = map(date_readings, self._cells())
        return {"day" if day else "month" for day, month in readings if (day is None) != (month is None)}


class Table:
    """The rows below a header, with columns that are found by name."""

    def __init__(self, path: Path, header: Row, rows: list[Row], delimiter: str | None, row_word: str = "line") -> None:
        self.path, self.rows, self.delimiter, self.row_word = path, rows, delimiter, row_word
        self.columns = [Column(self, index, cell_text(cell)) for index, cell in enumerate(header.cells)]
        self._named: dict[str, list[Column]] = {}
        for column in self.columns:
            self._named.setdefault(fold(column.name), []).append(column)

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that the table has. An exact spelling wins over a loose one."""
        for name in names:
            alike = self._named.get(fold(name), [])
            found = [column for column in alike if column.name == name] or alike
            if len(found) > 1:
                raise InputError(f"{self.path}: {len(found)} columns are named {quoted(name)}. Keep one of them.")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> Column:
        if column := self.find(*names):
            return column
        raise InputError(
            f"{self.path}: has no column {quoted(names[0])}; it has {self.list_columns()}. Add or rename one."
        )

    def list_columns(self) -> str:
        names = [printable(column.name[:40]) for column in self.columns if column.name]
        return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")

    @cached_property
    def decimal_marks(self) -> set[str]:
        return set().union(*(column.decimal_marks for column in self.columns))

    @cached_property
    def date_orders(self) -> set[str]:
        return set().union(*(column.date_orders for column in self.columns))


def read_table(path: Path, expect: Iterable[str] = (), max_rows: int | None = None, words: Iterable[str] = ()) -> Table:
    """The header is the row with most of the `expect` names, so titles above it and other sheets do no harm.

    Those names, and any `words` that cells may hold, also settle the code page of a file that is not Unicode.
    """
    expect = list(expect)
    names = {fold(name) for name in expect} - {""}
    candidates = [
        (*found, sheet) for sheet in read_sheets(path, [*expect, *words]) if (found := _find_header(sheet, names))
    ]
    if not candidates:
        raise InputError(f"{path}: holds no table. It needs a row of column names, and rows below it.")
    _, header, sheet = max(candidates, key=lambda candidate: candidate[0])
    rows = list(islice(_body(path, sheet, header), None if max_rows is None else max_rows + 1))
    if max_rows is not None and len(rows) > max_rows:
        raise InputError(f"{path}: has more rows than the limit of {max_rows:,}. Remove some.")
    return Table(path, header, rows, sheet.delimiter)


def first_rows(path: Path) -> Iterator[list[str]]:
    """The rows in which a header is looked for, under each way to split the file. A ragged file is no error here."""
    for sheet in read_sheets(path, ()):
        with suppress(InputError):
            yield from (list(map(cell_text, row.cells)) for row in islice(sheet.rows(), _HEADER_WITHIN))


def tables_in(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    # Editors and spreadsheets keep their lock files beside the real ones.
    return [file for file in files if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~"))]


def _find_header(sheet: Sheet, names: set[str]) -> tuple[tuple[int, int], Row] | None:
    """The likeliest header, with a score to compare it with other sheets'."""
    rows: list[Row] = []
    with suppress(InputError):  # the wrong delimiter may leave a quote open; the right one reports it later
        for row in islice(sheet.rows(), _HEADER_WITHIN):
            rows.append(row)
    if not rows:
        return None
    matches = [len(names.intersection(fold(cell) for cell in row.cells if isinstance(cell, str))) for row in rows]
    widths = [sum(cell != "" for cell in row.cells) for row in rows]
    usual = max(Counter(widths).items(), key=lambda item: (item[1], item[0]))[0]
    index = max(range(len(rows)), key=lambda i: (matches[i], widths[i] >= min(usual, 2), widths[i] >= usual - 1))
    cells = sum(min(width, widths[index]) - 1 for width in widths[index:])  # the right delimiter splits every row
    return (matches[index], cells if sheet.delimiter else 0), rows[index]


def _body(path: Path, sheet: Sheet, header: Row) -> Iterator[Row]:
    width = len(header.cells)
    for row in sheet.rows():
        if row.line <= header.line or row.cells == header.cells:  # files joined end to end repeat the header
            continue
        if width > 1 and str(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[1:]):
            continue
        if sheet.delimiter and any(row.cells[width:]):
            raise InputError(
                f"{path}, line {row.line}: has {len(row.cells)} cells where the header has {width}. "
                f"Put quotes round any cell that holds {sheet.delimiter!r}."
            )
        yield row


def _decimal_mark(text: str) -> str | None:
    if plain := _PLAIN.fullmatch(text):
        return "." if plain[1] else None
    marks = [sign for sign in text if sign in ".,"] if _WITH_MARKS.fullmatch(text) else []
    if not marks or _DOUBTFUL.fullmatch(text):
        return None
    try:
        parse_number(text)
    except InputError:
        return None
    repeated = marks.count(marks[-1]) > 1  # only a mark for thousands comes twice
    return {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
