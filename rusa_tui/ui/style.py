"""Colours and literal text. The app draws in the terminal's own palette, so it suits any background."""

import re
from collections.abc import Iterable

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from rusa_tui.formats.text import printable

THEME = "ansi-dark"  # what the stylesheet leaves of it does not depend on the background

# Yellow and blue are left out: the one cannot be read on white, nor the other on black.
ACCENT, GOOD, BAD, NOTICE = "cyan", "green", "red", "magenta"
QUIET, STRONG, KEY, CURSOR = "dim", "bold", "bold cyan", "reverse"
STATE_STYLES = {
    **dict.fromkeys(("running", "queued"), ACCENT),
    **dict.fromkeys(("planned", "cancelled", "excluded", "idle"), QUIET),
    **dict.fromkeys(("paused", "lost", "silent"), NOTICE),
    **dict.fromkeys(("finished", "ok"), GOOD),
    "failed": BAD,
}
CONSOLE = Console(color_system=None, width=80)  # only lays text out
_GLUE = "\ue000"  # for private use, so no text holds it


def plain(text: object, style: str = "") -> Text:
    """One line in which no bracket is markup and no escape code survives. All text that is not ours goes through it."""
    return Text(printable(str(text)), style, end="")


def joined(parts: Iterable[Text | str], separator: str = "  ") -> Text:
    return Text(separator).join(part if isinstance(part, Text) else plain(part) for part in parts if part)


def wrapped(lines: Iterable[Text], width: int) -> list[Text]:
    return [part for line in lines for part in (_wrap(line, max(width, 1)) if line.cell_len > width else [line])]


def _wrap(line: Text, width: int) -> list[Text]:
    """Never inside 2 762 307, whose first part would read as the number."""
    glued = line.copy()
    glued.plain = re.sub(r"(?<=\d) (?=\d{3}\b)", _GLUE, line.plain)
    parts = list(glued.wrap(CONSOLE, width))
    for part in parts:
        part.plain = part.plain.replace(_GLUE, " ")
    return parts


def shorten(text: str, width: int) -> str:
    """Cut from the middle, since names and paths that are alike differ at their ends."""
    if cell_len(text) <= width:
        return text
    head = max(0, width - 1) // 2
    return set_cell_size(text, head) + "…" + set_cell_size(text[::-1], max(0, width - 1 - head))[::-1]


def justified(left: Text, right: Text, width: int, fill: str = " ") -> Text:
    """One line with `right` at its end; `left` gives way."""
    left = left.copy()
    left.truncate(max(1, width - right.cell_len), overflow="ellipsis")
    return Text.assemble(left, (fill * (width - left.cell_len - right.cell_len), QUIET), right)


def bar(share: float, width: int) -> Text:
    filled = round(min(max(share, 0), 1) * width)
    return Text.assemble(("█" * filled, ACCENT), ("░" * (width - filled), QUIET))
