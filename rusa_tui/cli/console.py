"""Printing for the operator on a plain terminal."""

import math
import shlex
import shutil
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress

from rusa_tui.formats.text import printable


def has_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def say(*lines: str) -> None:
    """Output that nobody reads any more must not end a run."""
    with suppress(OSError):
        print(*map(printable, lines), sep="\n", flush=True)


def wrapped(sentence: str) -> list[str]:
    """Broken between words on a terminal. In a file or a pipe it stays one line."""
    if not (sys.stdout and sys.stdout.isatty()):
        return [sentence]
    width = max(20, shutil.get_terminal_size().columns - 1)
    return textwrap.wrap(sentence, width, break_long_words=False, break_on_hyphens=False)


def fits_screen(lines: Sequence[str]) -> bool:
    """Whether the first line is still in view when the prompt is back. A file or a pipe holds any number."""
    if not (sys.stdout and sys.stdout.isatty()):
        return True
    width, height = shutil.get_terminal_size()
    return sum(max(1, math.ceil(len(line) / width)) for line in lines) < height


def complain(message: str) -> None:
    with suppress(OSError):
        print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def columns(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Aligned to the right, but for the columns in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in rows
    ]


def rusa_command(*arguments: object) -> str:
    """A command to suggest, quoted so that it can be pasted."""
    return shlex.join(["rusa", *map(str, arguments)])
