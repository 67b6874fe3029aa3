"""The rows of a text file or a workbook, before anyone knows which of them is the header."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from rusa_tui.formats import limits
from rusa_tui.formats.cells import Cell
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import decode, detect_encoding, read_bytes

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?[^\w\n]*$', re.IGNORECASE | re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_END = "\0"  # no text holds it, so it comes back as a row of its own unless a quote is left open
_SAVE_AS = "Save it as .xlsx or CSV."
_OTHER_KINDS = {  # by their first bytes; a zip archive also by a name within it
    (b"PK\x03", b"xl/workbook.bin"): "a binary workbook (.xlsb)",
    (b"PK\x03", b"Index/Document.iwa"): "a file of Apple's Numbers",
    (b"<?xml", b"urn:oasis:names:tc:opendocument"): "an OpenDocument file (.fods)",
    (b"<?xml", b"urn:schemas-microsoft-com:office:spreadsheet"): "an XML spreadsheet",
    (b"PAR1\x15", b""): "a Parquet file",
    (b"SQLite format 3\0", b""): "an SQLite database",
}


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """One way to read the file: a workbook's sheet, or the text split at one delimiter."""

    rows: Callable[[], Iterator[Row]]  # without the empty ones
    delimiter: str | None = None


def read_sheets(path: Path, expect: Iterable[str]) -> list[Sheet]:
    """The content decides the kind of file, since names mislead."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if kind := next(
        (kind for (start, within), kind in _OTHER_KINDS.items() if data.startswith(start) and within in data), None
    ):
        raise InputError(f"{path}: is {kind}, which RUSA does not read. {_SAVE_AS}")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old .xls workbook, or has a password. {_SAVE_AS}")
    text = decode(data, detect_encoding(data, expect)).rstrip("\x1a")
    if "\0" in text and re.search(r"[\x01-\x08]", text):
        raise InputError(f"{path}: is neither text nor a workbook. {_SAVE_AS}")
    text = _CODE_FENCE.sub("", text.replace("\0", ""))  # fixed-width exports pad with NUL
    delimiters = _DELIMITERS
    if (declared := _DECLARED_DELIMITER.match(text[:200])) and declared[1] != '"':
        delimiters, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    return [Sheet(partial(_text_rows, path, text, delimiter), delimiter) for delimiter in delimiters]


def _text_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = 1
    try:
        for fields in reader:
            if fields == [_END]:
                return
            if fields and fields[-1].endswith(_END):
                break
            cells: list[Cell] = [field.strip() for field in fields]
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f"{path}, line {line}: a quote is never closed, or a cell is far too long. Correct the line.")


def _workbook_sheets(path: Path, data: bytes) -> list[Sheet]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            is_open_document = "content.xml" in archive.namelist()
        if unpacked <= limits.TABLE_BYTES and not is_open_document:
            import openpyxl

            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            return [Sheet(partial(_workbook_rows, path, sheet)) for sheet in sheets]
    except Exception:  # a damaged workbook can fail in any of zipfile's, XML's and openpyxl's ways
        raise _damaged(path) from None
    if is_open_document:
        raise InputError(f"{path}: is an OpenDocument file (.ods), which RUSA does not read. {_SAVE_AS}")
    raise InputError(f"{path}: unpacks to more than the limit of {limits.TABLE_BYTES / 1e6:g} MB. Make it smaller.")


def _workbook_rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if values.count(None) == len(values):
                continue
            cells = ["" if value is None else value.strip() if isinstance(value, str) else value for value in values]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield Row(line, cells)
    except Exception:
        raise _damaged(path) from None


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: is damaged, or is not an .xlsx workbook. {_SAVE_AS}")
