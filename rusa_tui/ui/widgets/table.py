"""A table that asks only for the cells in view, so ten thousand rows cost what twenty do."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rich.cells import cell_len
from rich.text import Text
from textual import events
from textual.geometry import Region
from textual.message import Message

from rusa_tui.ui.style import ACCENT, CURSOR, QUIET, STRONG, plain, shorten, wrapped
from rusa_tui.ui.widgets.scrolling import Scrolling

Row = TypeVar("Row")
_KEPT_CELLS = 5000
_GAP = 2  # with one space, neighbouring numbers read as one
_SHORT_TITLE = 10  # is never folded


@dataclass(frozen=True)
class Column(Generic[Row]):
    title: str
    cell: Callable[[Row], Text | str]
    right: bool = False  # a number: aligned to the right, and left out rather than cut
    decimal: bool = False  # its numbers line up at their decimal points
    prose: bool = False  # cut at its end, where a name is cut in the middle
    least: int = 0
    most: int = 48
    order: Callable[[Row], Any] | None = None  # what it sorts by; None sorts last


@dataclass
class _Extent:
    """The width of a column's cells so far. It only grows, so that the columns stand still under scrolling."""

    head: int = 0
    tail: int = 0  # from the decimal point on

    @property
    def width(self) -> int:
        return self.head + self.tail


class Table(Scrolling, Generic[Row]):
    class Moved(Message):
        """The cursor is on another row."""

    def __init__(self, key: Callable[[Row], Hashable], *, frozen: int = 1, id: str | None = None) -> None:
        """The cursor stays with its row's `key`. The first `frozen` columns stay in view."""
        super().__init__(id=id)
        self.rows: Sequence[Row] = ()
        self.columns: Sequence[Column[Row]] = ()
        self.cursor = 0
        self.has_cursor = True
        self.is_lit = True  # whether the cursor is drawn
        self.is_steered = False  # whether the operator has moved the cursor
        self._key, self._frozen = key, frozen
        self._empty = ""
        self._top = self._slid = self._header_height = 0
        self._has_more = False
        self._extents: defaultdict[tuple[int, str], _Extent] = defaultdict(_Extent)
        self._cells: dict[tuple[int, int], Text] = {}
        self._lines: dict[int, Text] = {}  # by row, as laid out for `_shape`
        self._shape: tuple[object, ...] = ()
        self._spans: dict[int, tuple[int, int]] = {}

    @property
    def selected(self) -> Row | None:
        return self.rows[self.cursor] if self.rows else None

    def show(self, columns: Sequence[Column[Row]], rows: Sequence[Row], empty: str = "") -> None:
        """`empty` says what to do while there are no rows."""
        selected = self.selected
        if len(columns) != len(self.columns):
            self._slid = 0
        self.columns, self.rows, self._empty = columns, rows, empty
        index = None if selected is None or not self.is_steered else self._index_of(self._key(selected))
        self.cursor = max(0, min(self.cursor, len(rows) - 1)) if index is None else index
        self.reread()

    def reread(self) -> None:
        """Ask for the cells again, since some depend on the time."""
        self._cells, self._lines = {}, {}
        self.redraw()

    def select(self, key: Hashable) -> bool:
        index = self._index_of(key)
        if index is not None:
            self.move_to(index)
        return index is not None

    def move_to(self, index: int) -> None:
        self.cursor = max(0, min(index, len(self.rows) - 1))
        self.is_steered = True
        if len(self._cells) > _KEPT_CELLS:
            self._cells = {}
        self.redraw()
        self.post_message(self.Moved())

    def position(self) -> Text:
        return plain(f"{self.cursor + 1} of {len(self.rows)}", QUIET) if self.rows else Text()

    def cell_region(self, column: int) -> Region:
        """Where that cell of the cursor's row lies within the table."""
        x, width = self._spans.get(column, (0, 0))
        edge = bool(self.frame)
        return Region(x + edge, self._header_height + self.cursor - self._top + edge, width, 1)

    def action_move(self, rows: int) -> None:
        if not self.has_cursor:  # push from the edge of the view, so that it scrolls at once
            self.cursor = self._top + (self.room.height - self._header_height - 1 if rows > 0 else 0)
        self.move_to(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(1, self.room.height - self._header_height - 1))

    def action_end(self, direction: int) -> None:
        self.action_move(direction * len(self.rows))
        self.is_steered = direction > 0

    def action_slide(self, columns: int) -> None:
        if columns < 0 or self._has_more:
            self._slid = max(0, self._slid + columns)
            self.redraw()

    def on_click(self, event: events.Click) -> None:
        line = event.y - self._header_height - bool(self.frame)
        if 0 <= line < min(len(self.rows) - self._top, self.room.height - self._header_height):
            self.move_to(self._top + line)

    def draw(self, width: int, height: int) -> list[Text]:
        if not self.rows:
            paragraphs = wrapped(map(plain, self._empty.split("\n")), width - 4)
            return [Text()] * (height > len(paragraphs) + 1) + [Text("  ") + line for line in paragraphs]
        for _ in range(2):  # the header's height depends on the rows in view, and they on it
            room = max(1, height - self._header_height)
            self._top = max(0, min(max(self._top, self.cursor - room + 1), self.cursor, len(self.rows) - room))
            rows = range(self._top, min(self._top + room, len(self.rows)))
            layout = self._layout(rows, width)
            header = self._header(layout, width)
            self._header_height, assumed = len(header), self._header_height
            if assumed == len(header):
                break
        shape = (width, *layout.items(), *(self._extent(index).tail for index in layout))
        known = self._lines if shape == self._shape else {}
        self._shape = shape
        self._lines = {row: known.get(row) or self._row(row, layout, width) for row in rows}
        is_lit = self.has_cursor and self.is_lit
        return header + [
            Text(it.plain, CURSOR) if is_lit and row == self.cursor else it for row, it in self._lines.items()
        ]

    def _cell(self, row: int, column: int) -> Text:
        if (row, column) not in self._cells:
            cell = self.columns[column].cell(self.rows[row])
            text = self._cells[row, column] = cell if isinstance(cell, Text) else plain(cell)
            extent, tail = self._extent(column), _tail(text) if self.columns[column].decimal else 0
            extent.head, extent.tail = max(extent.head, text.cell_len - tail), max(extent.tail, tail)
        return self._cells[row, column]

    def _extent(self, column: int) -> _Extent:
        return self._extents[column, self.columns[column].title]

    def _row(self, row: int, layout: dict[int, int], width: int) -> Text:
        cells = [self._cell(row, index) for index in layout]
        tails = [self._extent(index).tail for index in layout]
        aligned = [cell + " " * (tail - _tail(cell)) if tail else cell for cell, tail in zip(cells, tails, strict=True)]
        return self._line(layout, aligned, width)

    def _index_of(self, key: Hashable) -> int | None:
        return next((index for index, row in enumerate(self.rows) if self._key(row) == key), None)

    def _layout(self, rows: range, width: int) -> dict[int, int]:
        """The width of each column in view, by its index."""
        layout: dict[int, int] = {}
        room, self._has_more = width - 2, False
        for index, column in enumerate(self.columns):
            if self._frozen <= index < self._frozen + self._slid:
                continue
            for row in rows:
                self._cell(row, index)
            widest = self._extent(index).width
            need = (
                widest if column.right else min(widest, column.most, 3 * width // 5 if index < self._frozen else width)
            )
            need = max(need, column.least, min(_folded_width(column.title), 24))
            if need > room:
                is_cut = not column.right and room >= (4 if column.prose else 10)
                self._has_more = not is_cut or index + 1 < len(self.columns)
                return layout | {index: room} if is_cut else self._widened(layout, room + _GAP)
            layout[index], room = need, room - need - _GAP
        return self._widened(layout, room + _GAP)

    def _widened(self, layout: dict[int, int], room: int) -> dict[int, int]:
        """Spare room unfolds the titles, and then goes to text that was cut."""
        unfolded = {index: max(width, cell_len(self.columns[index].title)) for index, width in layout.items()}
        if (extra := sum(unfolded.values()) - sum(layout.values())) <= room:
            layout, room = unfolded, room - extra
        for index, width in layout.items():
            extra = max(0, min(room, self._extent(index).width - width))
            layout[index], room = width + extra, room - extra
        return layout

    def _header(self, layout: dict[int, int], width: int) -> list[Text]:
        titles = [_fold(plain(self.columns[index].title).plain, room) for index, room in layout.items()]
        lines = [
            self._line(layout, [Text(title[line], STRONG) for title in titles], width)
            for line in (0, 1)
            if any(title[line] for title in titles)
        ]
        if lines:
            lines[-1] = Text.assemble(
                ("‹" if self._slid else " ", ACCENT), lines[-1][1:-1], ("›" if self._has_more else " ", ACCENT)
            )
        return lines

    def _line(self, layout: dict[int, int], cells: Sequence[Text], width: int) -> Text:
        line, x = Text(" "), 1
        for (index, room), cell in zip(layout.items(), cells, strict=True):
            if cell.cell_len > room:
                cell = self._cut(cell, room, self.columns[index])
            padding = " " * (room - cell.cell_len)
            gap = " " * _GAP if x > 1 else ""
            line.append(gap + padding if self.columns[index].right else gap).append_text(cell)
            line.append("" if self.columns[index].right else padding)
            self._spans[index], x = (x + len(gap), room), x + len(gap) + room
        return line.append(" " * (width - x))

    def _cut(self, cell: Text, room: int, column: Column[Row]) -> Text:
        if not column.prose:
            return Text(shorten(cell.plain, room), cell.style)
        cell = cell.copy()
        cell.truncate(room, overflow="ellipsis")
        return cell


def _tail(cell: Text) -> int:
    match = re.search(r"(\.\d+)?%?(\)| over| under)?$", cell.plain)
    return len(match[0]) if match else 0


def _breaks(title: str) -> list[tuple[str, str]]:
    ends = [match.end() for match in re.finditer(r"[ _.-](?=\w)", title)]
    return [("", title), *((title[:end].rstrip(), title[end:]) for end in ends)]


def _folded_width(title: str) -> int:
    folded = min(max(map(cell_len, halves)) for halves in _breaks(title))
    return folded if cell_len(title) > _SHORT_TITLE else cell_len(title)


def _fold(title: str, width: int) -> tuple[str, str]:
    """A title on two lines, the first empty if one will do."""
    if cell_len(title) <= width:
        return "", title
    first, second = min(_breaks(title), key=lambda halves: max(map(cell_len, halves)))
    return (first, second) if max(cell_len(first), cell_len(second)) <= width else (title[:width], title[width:])
