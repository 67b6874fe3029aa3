"""Colours and literal text. The app draws in the terminal's own palette, so it suits any background."""

from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import starmap, zip_longest

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from rusa_tui.formats.text import printable
from rusa_tui.ui.terminal import spelt_out

THEME = "ansi-dark"  # what the stylesheet leaves of it does not depend on the background

# Yellow and blue are left out: the one cannot be read on white, nor the other on black.
ACCENT, GOOD, BAD, NOTICE = "cyan", "green", "red", "magenta"
QUIET, STRONG, KEY, CURSOR = "dim", "bold", "bold cyan", "reverse"
STATE_STYLES = {
    **dict.fromkeys(("running", "queued"), ACCENT),
    **dict.fromkeys(("planned", "cancelled", "excluded", "idle"), QUIET),
    **dict.fromkeys(("paused", "lost", "silent", "waiting", "stopped"), NOTICE),
    **dict.fromkeys(("finished", "ok"), GOOD),
    "failed": BAD,
}
_TIE = "\ue000"  # stands for a space that must not break; Rich breaks at U+00A0 too
CONSOLE = Console(color_system=None, width=80)  # only lays text out


def plain(text: object, style: str = "") -> Text:
    """One line in which no bracket is markup and no escape code survives. All text that is not ours goes through it."""
    return Text(spelt_out(printable(str(text))), style, end="")


def joined(parts: Iterable[Text | str], separator: str = "  ") -> Text:
    return Text(separator).join(part if isinstance(part, Text) else plain(part) for part in parts if part)


def wrapped(lines: Iterable[Text], width: int) -> list[Text]:
    width = max(width, 1)
    return [part for line in lines for part in (_wrap(line, width) if line.cell_len > width else [line])]


def _wrap(line: Text, width: int) -> list[Text]:
    """A line that began with "validated" would say the opposite, so its "not" stays with it."""
    line = line.copy()
    line.plain = line.plain.replace("not validated", f"not{_TIE}validated")
    parts = list(line.wrap(CONSOLE, width))
    for part in parts:
        part.plain = part.plain.replace(f"not{_TIE}", "not ")
    return parts


def labelled(facts: Mapping[str, Text | str], widest: int = 28) -> list[Text]:
    """A line for each fact that has a value, with the values lined up."""
    labels = {label: plain(label, QUIET) for label, value in facts.items() if value}
    width = min(widest, max((label.cell_len for label in labels.values()), default=0))
    return [joined([label + " " * (width - label.cell_len), facts[name]]) for name, label in labels.items()]


def aligned(table: Sequence[Sequence[Text]], right: Container[int] = (), gap: int = 2) -> list[Text]:
    """Rows of cells as lines. The columns whose positions are in `right` are aligned to the right."""
    widths = [max(cell.cell_len for cell in column) for column in zip_longest(*table, fillvalue=Text())]

    def padded(index: int, cell: Text) -> Text:
        padding = " " * (widths[index] - cell.cell_len)
        return Text.assemble(padding, cell) if index in right else Text.assemble(cell, padding)

    lines = [joined(starmap(padded, enumerate(row)), " " * gap) for row in table]
    for line in lines:
        line.rstrip()
    return lines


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
    return Text.assemble(("■" * filled, ACCENT), ("·" * (width - filled), QUIET))
