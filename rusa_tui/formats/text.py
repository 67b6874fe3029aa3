"""The one place where users' bytes become text, and where text is made safe for a terminal."""

import codecs
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from rusa_tui.formats.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950")
_CODE_PAGES = (_WESTERN, "cp1250", "cp1254", "cp1257", "cp850", "mac_roman", *_OTHER_SCRIPTS)
_PIECE_BYTES = 1 << 16
_SAMPLE_BYTES = 100_000
_CONTROLS = (*range(0x20), *range(0x7F, 0xA0), *range(0x202A, 0x202F), *range(0x2066, 0x206A), *range(0xD800, 0xE000))
_UNPRINTABLE = dict.fromkeys(_CONTROLS, "\ufffd") | dict.fromkeys((9, 10, 0x2028, 0x2029), " ")


def detect_encoding(data: bytes, expect: Iterable[str] = ()) -> str:
    """The encoding that the bytes mark or prove, else the code page that spells the `expect` words, else a guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    # Not final: the bytes may be the first part of a longer file.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data, final=False)
    faults = text.count("\ufffd") - data.count("\ufffd".encode())
    if 2 * faults <= len(text) - len(text.encode("ascii", "ignore")):  # a stray byte does not make a code page
        return "utf-8"
    start = data.rfind(b"\n", 0, max(0, text.find("\ufffd"))) + 1
    return _code_page(data[start : start + _SAMPLE_BYTES], {word.casefold() for word in expect if not word.isascii()})


def _code_page(sample: bytes, words: set[str]) -> str:
    if words:
        readings = {page: sample.decode(page, "replace").casefold() for page in _CODE_PAGES}
        found = {page: sum(word in text for word in words) for page, text in readings.items()}
        if any(found.values()):
            return max(found, key=found.__getitem__)
    # Western accents stand alone or in pairs, while another script fills whole words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if 2 * sum(run for run in runs if run > 3) > sum(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=[_WESTERN, *_OTHER_SCRIPTS]).best():
            return best.encoding
    return _WESTERN


def _stray_bytes_as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(_WESTERN, "replace"), error.end


codecs.register_error("rusa-western", _stray_bytes_as_western)


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with `\\n` line ends and no byte-order mark."""
    encoding = encoding or detect_encoding(data)
    text = data.decode(encoding, errors="rusa-western" if encoding.startswith("utf-8") else "replace")
    if "\r" in text:  # far quicker to rule out than a pair of characters
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff")


def read_bytes(path: Path, limit: int) -> bytes:
    """A user's file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            # In pieces, since one read would set aside room for the whole limit; a pipe has no size to ask for.
            pieces = iter(lambda: file.read(_PIECE_BYTES), b"")
            data = b"".join(islice(pieces, limit // _PIECE_BYTES + 1))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB. Make it smaller.")
    return data


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit))


def printable(text: str) -> str:
    """One line with no control character, so that no escape code reaches the terminal."""
    return text.translate(_UNPRINTABLE)
