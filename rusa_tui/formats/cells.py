"""What one cell of a table may hold, and how spreadsheets spell times, clock times and dates in it."""

import datetime as dt
import re
from contextlib import suppress

from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import format_time, parse_exact_time, parse_time

Cell = str | int | float | dt.date | dt.time | dt.timedelta  # all but text come from a workbook; empty is ""

_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?)?\s*(?:([ap])\.?m\.?)?(?:z|\+00:00)?", re.I | re.A
)
_DATE_AND_CLOCK = re.compile(r"(.{6,40}?)(?:,?\s+|T)(\d\d?:\d\d.{0,20})", re.ASCII)
_DAYS_AND_TIME = re.compile(r"(\d{1,5}) days?,? (\d\d?:.*)", re.ASCII)
_DIGIT_DATE = re.compile(r"(\d{1,4})[-/. ] ?(\d\d?)[-/. ] ?(\d{1,4})\.?|(\d{4})(\d\d)(\d\d)", re.ASCII)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_EXCEL_DAY_ZERO = dt.datetime(1899, 12, 31)
_EXCEL_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,](\d{1,20}))?", re.ASCII)  # 1954 to 2119, with its format lost


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.time | dt.timedelta):
        return format_time(read_minutes(cell))
    return str(cell)


def read_minutes(cell: Cell) -> int:
    """A length of time. A bare whole number is minutes, as in JSON."""
    if isinstance(cell, dt.datetime) and cell.year == 1900:  # 44:35 in a cell whose format wraps at 24 hours
        cell = cell - _EXCEL_DAY_ZERO
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, dt.timedelta):
        minutes = (round(abs(cell.total_seconds())) + 30) // 60
        return -minutes if cell.days < 0 else minutes
    text = cell_text(cell)
    if whole := re.fullmatch(r"([-+]?\d{1,12})(?:\.0)?", text, re.ASCII):
        return int(whole[1])
    if days := _DAYS_AND_TIME.fullmatch(text):
        return int(days[1]) * 1440 + parse_time(days[2])
    return read_clock(text) if text[-2:].lower() in ("am", "pm") else parse_time(text)


def read_exact_minutes(cell: Cell) -> float:
    """As `read_minutes`, with the seconds kept."""
    if isinstance(cell, dt.datetime) and cell.year == 1900:
        cell = cell - _EXCEL_DAY_ZERO
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(_EXCEL_DAY_ZERO, cell, tzinfo=None) - _EXCEL_DAY_ZERO
    if isinstance(cell, dt.timedelta):
        whole, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return whole + seconds / 60 if seconds else int(whole)
    with suppress(InputError):
        return parse_exact_time(cell_text(cell))
    return read_minutes(cell)


def read_clock(cell: Cell) -> int:
    """Minutes after midnight, from `8:30`, `08:30:00`, `8:30 PM`, `0830` or a date with its time."""
    if isinstance(cell, dt.datetime):
        cell = cell - _EXCEL_DAY_ZERO if cell.year == 1900 else cell.time()
    if isinstance(cell, float) and 0 < cell < 1:  # a workbook's fraction of a day
        return round(cell * 1440)
    text = f"{cell:04}" if type(cell) is int else cell_text(cell)
    if serial := _EXCEL_SERIAL.fullmatch(text):
        return round(float(f"0.{serial[2] or 0}") * 1440)
    if both := _DATE_AND_CLOCK.fullmatch(text):
        text = both[2]
    if (match := _CLOCK.fullmatch(text)) and (match[2] or match[4]):
        hours, half = int(match[1]), (match[4] or "").lower()
        if not half or 1 <= hours <= 12:
            hours = hours % 12 + 12 * (half == "p") if half else hours
            minutes = hours * 60 + int(match[2] or 0) + (int(match[3] or 0) >= 30)
            if minutes <= 1440:
                return minutes
    raise InputError(f"{quoted(cell_text(cell))} is not a time of day. Write one such as 14:30.")


def date_readings(cell: Cell) -> tuple[dt.date | None, dt.date | None]:
    """The date with the day first, and with the month first. They are equal where the spelling leaves no doubt."""
    if isinstance(cell, dt.date):
        date = cell.date() if isinstance(cell, dt.datetime) else cell
        return date, date
    text = cell_text(cell)
    if both := _DATE_AND_CLOCK.fullmatch(text):
        text = both[1]
    if serial := _EXCEL_SERIAL.fullmatch(text):
        return date_readings(_EXCEL_DAY_ZERO + dt.timedelta(days=int(serial[1]) - 1))
    if digits := _DIGIT_DATE.fullmatch(text):
        first, second, last = filter(None, digits.groups())
        if len(first) == 4:
            return (_date(first, int(second), last),) * 2
        day_first = _date(last, int(second), first)
        # Nobody writes the month first with points between.
        return day_first, day_first if "." in text else _date(last, int(first), second)
    return (_date_with_month_name(text),) * 2


def _date_with_month_name(text: str) -> dt.date | None:
    words = [word for word in re.findall(r"[a-z]+", text[:40].lower()) if len(word) >= 3]
    months = [number for number, name in enumerate(_MONTHS, 1) if any(map(name.startswith, words))]
    numbers = re.findall(r"[0-9]+", text)
    if len(text) > 40 or len(months) != 1 or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, months[0], day)


def _date(year: str, month: int, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return dt.date(century + int(year), month, int(day))
    except ValueError:
        return None
