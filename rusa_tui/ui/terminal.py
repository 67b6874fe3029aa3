"""What the terminal can draw. Where it lacks UTF-8, every character that leaves the app is ASCII."""

import os
import sys
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

# Replaced before a line is laid out, as they grow.
_SPELT_OUT = str.maketrans({"±": "+/-", "→": "->", "≤": "<=", "≥": ">=", "σ": "sigma", "²": "2", "…": "..."})
_ONE_CELL = {
    **dict.fromkeys("╭╮╰╯┌┐└┘├┤┬┴┼", "+"),
    **dict.fromkeys("─╌–—━", "-"),
    **dict.fromkeys("│╎", "|"),
    **dict.fromkeys("█■", "#"),
    **dict.fromkeys("░□·", "."),
    **dict.fromkeys("•∘", "o"),
    **dict.fromkeys("×✗", "x"),
    **dict.fromkeys("›→", ">"),
    **dict.fromkeys("‹←", "<"),
    "★": "*",
    "◆": "B",
    "●": "@",
    "✓": "+",
    "↑": "^",
    "↓": "v",
    "…": "~",
}
_BRAILLE = range(0x2800, 0x2900)
_TOP_DOTS, _MIDDLE_DOTS, _BOTTOM_DOTS = 0x09, 0x36, 0xC0


def lacks_unicode(environment: Mapping[str, str]) -> bool:
    """By the locale's name, which ssh passes on even where the server has no such locale. No name means UTF-8."""
    is_coerced = sys.flags.utf8_mode and environment.get("LC_CTYPE") == "C.UTF-8"  # Python's stand-in for C
    names = ("LC_ALL", "LANG") if is_coerced else ("LC_ALL", "LC_CTYPE", "LANG")
    locale = next(filter(None, map(environment.get, names)), "utf-8")
    return "utf8" not in locale.lower().replace("-", "") or environment.get("TERM", "").startswith("vt")


ASCII_ONLY = lacks_unicode(os.environ)


def spelt_out(text: str) -> str:
    return text.translate(_SPELT_OUT) if ASCII_ONLY else text


class AsciiFilter(LineFilter):
    """Replaces each character by as many ASCII ones as it has cells, so that nothing moves."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [it if it.text.isascii() else Segment("".join(map(_as_ascii, it.text)), it.style) for it in segments]


@lru_cache(maxsize=1024)
def _as_ascii(letter: str) -> str:
    if letter.isascii() or letter in _ONE_CELL:
        return _ONE_CELL.get(letter, letter)
    if ord(letter) in _BRAILLE:
        top, middle, bottom = (ord(letter) & dots for dots in (_TOP_DOTS, _MIDDLE_DOTS, _BOTTOM_DOTS))
        return "|" if top and bottom else "-" if middle else "'" if top else "_"
    bare = unicodedata.normalize("NFD", letter)[0]  # é without its accent
    return (bare if bare.isascii() else "?") * cell_len(letter)
