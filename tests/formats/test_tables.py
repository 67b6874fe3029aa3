import csv
import datetime as dt
import io
import subprocess
import sys
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.formats.errors import InputError
from rusa_tui.formats.tables import read_table

READERS = {
    "från": "text",
    "date": "date",
    "leaves": "clock",
    "block time": "time",
    "cost": "number",
    "seats": "integer",
}
CLEAN = "från,date,leaves,block time,cost,seats\nUmeå,2024-01-31,08:30,44:35,2762307.5,1200\nMalmö,2024-02-01,14:05,1:05,1.125,80\n"  # noqa: E501
LEGS = [
    ["Umeå", dt.date(2024, 1, 31), 510, 2675, 2762307.5, 1200],
    ["Malmö", dt.date(2024, 2, 1), 845, 65, 1.125, 80],
]
SWEDISH = CLEAN.replace(",", ";").replace(".", ",")


def saved(folder, content, name="legs.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def legs(path):
    table = read_table(path, expect=READERS)
    return [[getattr(table.require(name), reader)(row) for name, reader in READERS.items()] for row in table.rows]


def column(folder, reader, *cells, delimiter=","):
    text = f"n{delimiter}x\n" + "".join(f'{n}{delimiter}"{cell}"\n' for n, cell in enumerate(cells))
    table = read_table(saved(folder, text))
    return [getattr(table.require("x"), reader)(row) for row in table.rows]


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows": SWEDISH.replace("\n", "\r\n").encode("cp1252"),
    "Macintosh": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "DOS": CLEAN.encode("cp850") + b"\x1a",
    "sep line": f"sep=;\n{SWEDISH}",
    "spaces in thousands": SWEDISH.replace("2762307", "2\xa0762\xa0307").replace("1200", "1 200"),
    "points in thousands": SWEDISH.replace("2762307", "2.762.307").replace("1200", "1.200"),
    "commas in thousands": CLEAN.replace("2762307.5", '"2,762,307.5"').replace("1200", '"1,200"'),
    "case and spaces": CLEAN.replace("från", "# FRÅN").replace("block time", "Block_Time").replace(",", " , "),
    "decomposed accents": CLEAN.replace("från", "fra\u030an"),
    "title": f"Legs, week 5; by cost\nExported,today\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n  \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("Malmö", CLEAN.split("\n")[0] + "\n# February\nMalmö"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "padded with NUL": CLEAN.replace("Umeå", "Umeå\0\0"),
    "seconds": CLEAN.replace("44:35", "44:35:00").replace("08:30", "8:30:00 AM").replace("14:05", "2:05 pm"),
    "day first": CLEAN.replace("2024-01-31", "31/01/2024").replace("2024-02-01", "01/02/2024"),
    "month first": CLEAN.replace("2024-01-31", "1/31/24").replace("2024-02-01", "2/1/24"),
    "month names": CLEAN.replace("2024-01-31", "31JAN24").replace("2024-02-01", '"February 1, 2024"'),
    "other dates": CLEAN.replace("2024-01-31", "45322").replace("2024-02-01", "01.02.2024").replace("08:30", "0830"),
    "date with time": CLEAN.replace("2024-01-31,08:30", "2024-01-31T08:30:00,2024-01-31 08:30"),
    "serial with time": SWEDISH.replace("2024-01-31;08:30", "45322,3541666667;45322.3541666667"),
    "pandas": CLEAN.replace("44:35", "1 days 20:35:00").replace("1:05", "65").replace("1200", "1200.0"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, name):
    assert legs(saved(tmp_path, VARIANTS[name])) == LEGS


@pytest.mark.parametrize("long_format", ["[h]:mm", "h:mm"])
def test_a_workbook_reads_the_same_with_its_own_cells_and_a_cover_sheet(tmp_path, long_format):
    book = openpyxl.Workbook()
    book.active.append(["Cover", "cost", "of", "the", "week", "in", "short"])
    sheet = book.create_sheet()
    sheet.append(["Week 5"])
    sheet.append([None, *READERS])
    sheet.append([None, "Umeå ", dt.datetime(2024, 1, 31), dt.time(8, 30), 2675 / 1440, 2762307.5, 1200.0])
    sheet.append([])
    sheet.append([None, "Malmö", "2024-02-01", 845 / 1440, dt.time(1, 5), 1.125, "80"])
    sheet["E3"].number_format = long_format
    book.save(tmp_path / "misnamed.csv")
    assert legs(tmp_path / "misnamed.csv") == LEGS


@pytest.mark.parametrize(
    ("reader", "cells", "delimiter", "expected"),
    [
        ("number", ["1,234", "0,5"], ",", [1.234, 0.5]),
        ("number", ["1,234", "0.5"], ",", [1234, 0.5]),
        ("number", ["1,234", "1,234,567"], ",", [1234, 1234567]),
        ("number", ["1.234", "0.5"], ";", [1.234, 0.5]),
        ("number", ["1.234"], ",", [1.234]),
        ("number", ["1,234"], ";", [1.234]),
        ("integer", ["1,000", "1,234"], ",", [1000, 1234]),
        ("time", ["-0:30", "9:00:00 PM", "0:00:30"], ",", [-30, 1260, 1]),
        ("clock", ["12:05 AM", "12:05 PM", "24:00", "8h15"], ",", [5, 725, 1440, 495]),
    ],
)
def test_the_whole_column_settles_a_cell(tmp_path, reader, cells, delimiter, expected):
    assert column(tmp_path, reader, *cells, delimiter=delimiter) == expected


@pytest.mark.parametrize(
    ("reader", "cells", "delimiter", "message"),
    [
        ("number", ["1,234"], ",", "may mean 1234 or 1.234"),
        ("number", ["1.234"], ";", "may mean 1234 or 1.234"),
        ("number", ["1.234", "0,5", "0.5"], ";", "may mean 1234 or 1.234"),
        ("integer", ["1,000"], ",", "may mean 1000 or 1.000"),
        ("integer", ["2.5"], ",", "not a whole number"),
        ("number", ["inf"], ",", "not a number"),
        ("number", [""], ",", "is empty"),
        ("time", ["0.375"], ",", "not a time"),
        ("clock", ["25:00"], ",", "not a time of day"),
        ("date", ["01/02/2024", "02/02/2024"], ",", "day or the month first, and no other date"),
        ("date", ["01/02/2024", "13/02/2024", "02/13/2024"], ",", "the other dates disagree"),
        ("date", ["2024-02-30"], ",", "not a date"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_place(tmp_path, reader, cells, delimiter, message):
    with pytest.raises(InputError, match=rf"legs.csv, line 2, column 'x': .*{message}"):
        column(tmp_path, reader, *cells, delimiter=delimiter)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        (CLEAN.replace("1.125", "1,125"), "line 3: has 7 cells where the header has 6"),
        (CLEAN.replace("Umeå", '"Umeå'), "line 2: a quote is never closed"),
        (CLEAN.replace("seats", "cost"), "2 columns are named 'cost'"),
        (CLEAN.replace("seats", "pax"), "has no column 'seats'; it has från, date"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls workbook"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (b"\x1f\x8b\x08\x00\x01\x02\x03\x04abcdefgh", "neither text nor a workbook"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        legs(saved(tmp_path, content))


def test_a_list_in_another_column_does_not_turn_decimals_into_thousands(tmp_path):
    table = read_table(saved(tmp_path, 'cuts,cost\n"1,2",1.234\n'))
    with pytest.raises(InputError, match=r"may mean 1234 or 1\.234"):
        table.require("cost").number(table.rows[0])


def test_a_workbook_is_measured_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 50_000_001)
    with pytest.raises(InputError, match="unpacks to more than the limit of 50 MB"):
        read_table(tmp_path / "big.xlsx")


def test_too_many_rows_are_refused(tmp_path):
    assert len(read_table(saved(tmp_path, CLEAN), max_rows=2).rows) == 2
    with pytest.raises(InputError, match="more rows than the limit of 1"):
        read_table(saved(tmp_path, CLEAN), max_rows=1)


def test_text_files_load_no_heavy_library(tmp_path):
    script = "import sys, pathlib, rusa_tui.formats.tables as t; t.read_table(pathlib.Path(sys.argv[1])); print(*sys.modules)"  # noqa: E501
    loaded = subprocess.check_output([sys.executable, "-c", script, saved(tmp_path, CLEAN)], text=True).split()
    assert not {"openpyxl", "numpy", "charset_normalizer"} & set(loaded)


@given(st.binary(max_size=60) | st.text('ab019,;."\t\n:/-eT pm#', max_size=60).map(str.encode))
def test_any_file_gives_values_or_our_error(tmp_path, data):
    with suppress(InputError):
        table = read_table(saved(tmp_path, b"a,b\n" + data), expect=["a"])
        for row in table.rows:
            for found in table.columns:
                assert isinstance(found.text(row), str)
                for reader in (found.number, found.integer, found.time, found.clock, found.date):
                    with suppress(InputError):
                        assert reader(row) is not None


WORDS = st.text(st.characters(exclude_categories=["Cs", "Cc"], include_characters="\n\t", exclude_characters="`"))


@given(
    st.lists(st.tuples(st.floats(allow_nan=False, allow_infinity=False), WORDS.map(str.strip), st.dates()), max_size=5),
    st.sampled_from(",\t"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_what_is_written_is_read_back(tmp_path, rows, delimiter, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("number", "text", "date"), *rows])
    table = read_table(saved(tmp_path, text.getvalue().encode(encoding)), expect=["number", "text", "date"])
    number, word, date = table.columns
    assert [(number.number(row), word.text(row), date.date(row)) for row in table.rows] == rows
