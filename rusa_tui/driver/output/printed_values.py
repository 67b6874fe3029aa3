"""Reading one value as a program printed it: `700 (optimal)`, `1.5D+03`, `np.float64(7.0)`, `1m30s`, `00:01:29`.

What could mean two numbers is refused, so that a value is right or the job fails.
"""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable
from rusa_tui.formats.units import convert, is_duration, unit_named
from rusa_tui.formats.values import AmbiguousNumber, parse_exact_time, parse_number

_LONGEST = 1000  # `%f` prints a float in at most 317 characters
_TYPOGRAPHY = str.maketrans("\u2212\u2013\uff0d\uff0b\u00a0\u202f\u2009\u2019\uff0e\u066b\u066c", "---+   '..'")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_CURRENCY = r"(?:(?:US|[ACR])?[$€£¥₹₩₽]|EUR|USD|GBP|CHF|SEK|NOK|DKK|JPY|CNY|INR|CAD|AUD|kr\.?)"
# How languages print a boxed number: NumPy, PyTorch, Python's Decimal, Rust, Java, Swift, Haskell, R, a list of one.
_BOX = re.compile(
    r"(?:(?:np\.|numpy\.)?(?:u?int|float)\d*|tensor|array|Array|tf\.Tensor|Decimal|Some|Ok|Optional\w*)[(\[]"
    r"|Just \(?|\[1\] +(?=\S)|\[ *(?=[^\s,]+ *\])|[\"'`]|\*\*(?=[^*])"
)
_CLOCK = re.compile(r"[-+]?(?:\d+(?: days?,? |[-.]|d ?)(?=\d\d?:\d\d:))?\d+:\d\d(?::\d\d)?(?:[.,]\d+)?")
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-zµμ]+)(?:,? (?:and )?)?")
_ISO_DURATION = re.compile(r"PT((?:[\d.]+[HMS])+)\b")
_HEXADECIMAL = re.compile(r"[-+]?0[xX][\da-fA-F]+(\.[\da-fA-F]*)?([pP][-+]?\d+)?(?!\w)")
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d{1,3}(?: \d{3}(?!\d))+|\d+|(?=[.,]\d))(?:[.,'_]\d+)*(?:\.(?![.\d]))?)"
    r"(?:(?:[eEdDqQ]|\*\^| ?[x×*·] ?10(?:\^|\*\*))(?P<power>[-+]?\d+)"
    r"|(?: [ED](?=[-+]\d\d)|[ED] (?=\d\d\b))(?P<spaced>[-+]?\d+)"  # older Fortran
    r"| ?[x×*·] ?10(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?<=\.\d)f(?P<single>-?\d+)|(?<=\d{4})(?P<bare>[-+][1-3]\d\d)(?!\d))?"
)
_INDIAN = re.compile(r"[-+]?[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d+)?")
_POWERS = {"k": 3, "K": 3, "M": 6, "G": 9, "thousand": 3, "million": 6, "mio": 6, "mln": 6, "billion": 9, "bn": 9}
_SCALE = re.compile(
    rf"(?:([kKMG])| (k)| ?((?i:thousand|million|mio|mln|billion|bn))s?| ([kM])(?={_CURRENCY}))(?={_CURRENCY}|\W|$)"
)
_WORD = re.compile(r"\s*[(\[]?([^\W\d_]+)(?![\w/])")
# After a number, these make it part of something else: a date, a version, a sum, a range, a list, a change, a hash,
# Windows' 1.#INF, a trailing minus, a scale that may also be a unit, or a remark that takes the number back.
_DOUBTFUL = re.compile(
    r"[.,:'_]?\d|\.?#|\.\.+ ?[-+]?\d|[-+]$|[eE][-+]?$|[-+] |[-+/][a-zA-Z]*[-/]\d|[^\W\d]+\d|[⁰¹²³⁴⁵⁶⁷⁸⁹⁻½¼¾万億亿千]"
    r"|\s*(?:[-+*/^x×%~=]|//|\*\*|-+>|=>|→|to\b)\s*[-+(]?\.?\d"
    r"|[,;]? ?[-+]?\.?\d|[,;]?\s+[-+]?\.?\d[^a-zA-Z]*$|\s?[KMGT]\b|\s?(?:trillion|lakh|crore|[AaPp][Mm])\b"
    r"|\W*(?i:infeasible|invalid|failed|not found|no (?:feasible |integer )?solution(?: found)?)\W*$"
)
_POINT_IS_DECIMAL = re.compile(r"[-+]?(?:[\d,]*\.(?:\d{1,2}|\d{4,})|0\.\d+|\d+(?:,\d{3}){2,})")
_COMMA_IS_DECIMAL = re.compile(r"[-+]?(?:[\d. ]*,(?:\d{1,2}|\d{4,})|0,\d+)")


class Figure(NamedTuple):
    """A value that was read."""

    value: float
    is_time: bool = False  # it was printed as on a clock, and is in minutes
    unit: str | None = None  # one of those that can be converted
    remark: str = ""  # what followed the number, its unit included


def read_figure(spelling: str, decimal_mark: str | None = None, hint: str | None = None) -> Figure:
    """`decimal_mark` is the operator's word. `hint` only settles a comma that could be read both ways."""
    text = _unboxed(spelling)
    try:
        figure = _clock(text) or _duration(text) or _number(text, decimal_mark, hint)
    except AmbiguousNumber:
        problem = 'which reads two ways; give the KPI decimal_mark = "." or ","'
        raise InputError(f"is {cited(spelling)}, {problem}") from None
    except (ValueError, OverflowError):
        figure = None
    if figure is None or _DOUBTFUL.match(figure.remark):
        raise InputError(f"is {cited(spelling)}, not a finite number or a time" if spelling.strip() else "is empty")
    if not abs(figure.value) < 1e300:
        raise InputError(f"is {cited(spelling)}, too large to work with")
    return figure


def decimal_mark_of(spellings: Collection[str]) -> str | None:
    """What the other figures of one output say about `1,234`, if they agree."""
    numbers = [match["digits"] for spelling in spellings if (match := _NUMBER.match(spelling))]
    point, comma = (any(map(form.fullmatch, numbers)) for form in (_POINT_IS_DECIMAL, _COMMA_IS_DECIMAL))
    return None if point == comma else "." if point else ","


def cited(text: str) -> str:
    """A solver's words, as a message quotes them."""
    line = printable(text.strip())
    return f"'{line if len(line) <= 120 else line[:117] + '...'}'"


def _unboxed(spelling: str) -> str:
    text = spelling.strip()[:_LONGEST]
    if not text.isascii():
        text = re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), text.translate(_TYPOGRAPHY))
    while box := _BOX.match(text):
        text = text[box.end() :]
    return re.sub(rf"^[~≈]? ?([-+]?) ?(?:{_CURRENCY} ?)?", r"\1", text)


def _clock(text: str) -> Figure | None:
    match = _CLOCK.match(text)
    return Figure(parse_exact_time(match[0]), True, remark=text[match.end() :]) if match else None


def _duration(text: str) -> Figure | None:
    """Seconds, from one in several parts: `1h 2m 3.5s`, `2 minutes, 5 seconds` or `PT1M30S`."""
    if iso := _ISO_DURATION.match(text):
        text = iso[1].lower() + text[iso.end() :]
    parts: list[float] = []
    end, larger = 0, float("inf")
    while (part := _PART.match(text, end)) and (unit := unit_named(part[2])) and is_duration(unit):
        if (size := convert(1, unit, "s") or 0) >= larger:
            break
        parts.append(float(part[1].replace(",", ".")) * size)
        end, larger = part.end(), size
    if len(parts) < (1 if iso else 2):
        return None
    return Figure(float(f"{sum(parts):.15g}"), unit="s", remark=f" {text[end:]}".rstrip())


def _number(text: str, decimal_mark: str | None, hint: str | None) -> Figure | None:
    if match := _HEXADECIMAL.match(text):
        return Figure(
            float.fromhex(match[0]) if match[1] or match[2] else int(match[0], 16), remark=text[match.end() :]
        )
    if not (match := _NUMBER.match(text)):
        return None
    digits, rest = match["digits"].removesuffix("."), text[match.end() :]
    power = next(filter(None, match.group("power", "spaced", "single", "bare", "raised")), "").translate(_SUPERSCRIPTS)
    if match["bare"] and "." not in digits:  # Fortran drops the E of a long exponent, but never the point
        return None
    if _INDIAN.fullmatch(digits):
        digits = digits.replace(",", "")
    if power and digits.count(",") + digits.count(".") == 1:  # a mantissa has no thousands
        value, power = parse_number(f"{digits.replace(',', '.')}e{power}"), ""
    else:
        value = parse_number(digits, decimal_mark or (hint if "," in digits else None))
    if scale := _SCALE.match(rest):
        word = next(filter(None, scale.groups()))
        power, rest = str(int(power or 0) + _POWERS[word if len(word) == 1 else word.lower()]), rest[scale.end() :]
    if power or (match["digits"].endswith(".") and isinstance(value, int)):
        mantissa, _, own = repr(value).partition("e")
        value = parse_number(f"{mantissa}e{int(power or 0) + int(own or 0)}")
    if re.match(r"[Bb]\b", rest) and value != int(value):  # 1.5B is no count of bytes, and only perhaps billions
        return None
    unit = _WORD.match(rest)
    return Figure(value, unit=unit_named(unit[1]) if unit else None, remark=rest)
