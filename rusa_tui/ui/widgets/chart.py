"""A plot in characters. Series differ in their marks, and not in colour alone.

It is drawn here, since a plot widget would load NumPy and send the whole picture for every new point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest
from typing import Literal

from rich.cells import cell_len
from rich.text import Text

from rusa_tui.ui.style import CURSOR, QUIET, STRONG, joined, plain, shorten, wrapped
from rusa_tui.ui.widgets.axes import Axis, Scale
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.lines import Lines

Point = tuple[float, float]
_BRAILLE = 0x2800
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))  # by column, then row


@dataclass(frozen=True)
class Series:
    label: str
    points: Sequence[Point]
    style: str = ""
    mark: str = ""  # empty: a fine line
    # A band's points come in pairs, low and high. A level uses a point's y, and an upright its x.
    kind: Literal["points", "line", "band", "level", "upright"] = "points"


@dataclass(frozen=True)
class Figure:
    x: Axis
    y: Axis
    series: Sequence[Series]  # the later lie on top
    selected: Point | None = None
    title: str = ""  # for the frame, where the axis's title says too little


class Chart(Lines, can_focus=True):
    def __init__(self, *, is_brief: bool = False, title: str = "") -> None:
        """A brief chart has its title and legend in its frame, and its labels in its axis."""
        super().__init__()
        self._figure: Figure | str = ""
        self._is_brief = is_brief
        if is_brief:
            self.frame = lambda: self._brief_frame(title)

    def _brief_frame(self, title: str) -> Frame:
        figure = self._figure
        if isinstance(figure, str):
            return Frame(title)
        entries = _entries(figure)
        while joined(entries).cell_len > self.size.width - 6 and entries:
            entries.pop()
        return Frame(figure.title or f"{figure.y.title} by {figure.x.title}", note=joined(entries))

    def show(self, figure: Figure | str) -> None:
        """Text says why there is no figure, and what to do."""
        self._figure = figure
        self.redraw()

    def draw(self, width: int, height: int) -> list[Text]:
        figure = self._figure
        if isinstance(figure, str):
            return [Text()] * (height > 4) + [Text("  ") + line for line in wrapped([plain(figure)], width - 4)]
        top = [] if self._is_brief else _legend(figure, width)
        rows = height - len(top) - (1 if self._is_brief else 3)
        xs, ys = _extent(figure, 0), _extent(figure, 1)
        if rows < 2 or width < 24 or not xs or not ys:
            return [plain(" There is no room for the plot." if xs and ys else " There is nothing to plot.", QUIET)]
        y_scale = Scale(figure.y, ys)
        ticks = y_scale.ticks(max(3, rows // 2))
        margin = min(max((cell_len(label) for _, label in ticks), default=0), width // 3) + 1
        canvas = _Canvas(Scale(figure.x, xs), y_scale, width - margin - 2, rows)
        for series in figure.series:
            canvas.add(series)
        if figure.selected:
            canvas.select(figure.selected)
        labels = {canvas.cell((xs[0], value))[1]: shorten(plain(label).plain, margin - 1) for value, label in ticks}
        lines = [
            Text.assemble(" " * (margin - cell_len(label)), label, ("┤" if label else "│", QUIET), line)
            for label, line in ((labels.get(row, ""), line) for row, line in enumerate(canvas.lines()))
        ]
        axis, labels_below, title = _x_axis(canvas, margin, width)
        return [*lines, _merged(axis, labels_below)] if self._is_brief else [*top, *lines, axis, labels_below, title]


class _Canvas:
    """The plot's grid of cells, each with a mark and a style. Fine lines are drawn in Braille dots."""

    def __init__(self, x: Scale, y: Scale, columns: int, rows: int) -> None:
        self.x, self.y, self.columns, self.rows = x, y, columns, rows
        self._cells: dict[tuple[int, int], tuple[str, str]] = {}

    def cell(self, point: Point) -> tuple[int, int]:
        x, y = self._dot(point)
        return x // 2, y // 4

    def add(self, series: Series) -> None:
        ink = (series.mark, series.style)
        if series.kind == "line":
            for dot in self._trace(series.points):
                self._ink(dot, series)
        elif series.kind == "band":
            lows, highs = (dict(self._trace(series.points[start::2])) for start in (0, 1))
            for x in lows.keys() & highs.keys():
                self._cells |= {(x // 2, row): ink for row in range(highs[x] // 4, lows[x] // 4 + 1)}
        else:
            for column, row in set(map(self.cell, series.points)):
                columns = range(self.columns) if series.kind == "level" else [column]
                rows = range(self.rows) if series.kind == "upright" else [row]
                self._cells |= {(x, y): ink for x in columns for y in rows}

    def select(self, point: Point) -> None:
        cell = self.cell(point)
        self._cells[cell] = (self._cells.get(cell, ("•", ""))[0], f"{STRONG} {CURSOR}")

    def lines(self) -> Iterator[Text]:
        for row in range(self.rows):
            cells = (self._cells.get((column, row), (" ", "")) for column in range(self.columns))
            runs = groupby(cells, key=lambda cell: cell[1])
            yield Text.assemble(*(("".join(mark for mark, _ in run), style) for style, run in runs))

    def _dot(self, point: Point) -> tuple[int, int]:
        """A cell holds two dots by four."""
        x, y = min(max(self.x.share(point[0]), -0.1), 1.1), min(max(self.y.share(point[1]), -0.2), 1.2)
        return round(x * (2 * self.columns - 1)), round((1 - y) * (4 * self.rows - 1))

    def _trace(self, points: Sequence[Point]) -> Iterator[tuple[int, int]]:
        dots = [dot for dot, _ in groupby(map(self._dot, points))]
        yield from dots[:1]
        for (x, y), (to_x, to_y) in pairwise(dots):
            length = max(abs(to_x - x), abs(to_y - y))
            for step in range(1, length + 1):
                yield x + round((to_x - x) * step / length), y + round((to_y - y) * step / length)

    def _ink(self, dot: tuple[int, int], series: Series) -> None:
        cell, mark = (dot[0] // 2, dot[1] // 4), series.mark
        if not mark:
            under = ord(self._cells.get(cell, (" ", ""))[0])
            mark = chr((under if _BRAILLE <= under < _BRAILLE + 256 else _BRAILLE) | _DOTS[dot[0] % 2][dot[1] % 4])
        self._cells[cell] = (mark, series.style)


def _extent(figure: Figure, coordinate: int) -> list[float]:
    """The least and greatest value. A bound counts only where it would not squeeze the data into a corner."""
    data = [p[coordinate] for s in figure.series if s.kind not in ("level", "upright") for p in s.points]
    if not data:
        return []
    low, high = min(data), max(data)
    reach = 2 * (high - low) or float("inf")
    rules = [p[coordinate] for s in figure.series if s.kind == ("upright", "level")[coordinate] for p in s.points]
    near = [value for value in rules if low - reach <= value <= high + reach]
    return [min([low, *near]), max([high, *near])]


def _entries(figure: Figure) -> list[Text]:
    shown = (series for series in reversed(figure.series) if series.label and series.points)
    return [Text.assemble((series.mark or "⠤", series.style), " ", plain(series.label, QUIET)) for series in shown]


def _legend(figure: Figure, width: int) -> list[Text]:
    lines = [Text.assemble(" ", plain(figure.y.title, STRONG))]
    for entry in _entries(figure):
        if lines[-1].cell_len + entry.cell_len + 2 > width:
            lines.append(Text(" ") + entry)
        else:
            lines[-1] = joined([lines[-1], entry])
    return lines


def _merged(axis: Text, labels: Text) -> Text:
    """The axis with its labels written into it."""
    if labels.cell_len != len(labels):  # wide letters cannot be set in cell by cell
        return labels
    line = Text()
    for under, over in zip_longest(axis.plain, labels.plain, fillvalue=" "):
        line.append(*((under, QUIET) if over == " " else (over, "")))
    return line


def _x_axis(canvas: _Canvas, margin: int, width: int) -> list[Text]:
    scale = canvas.x
    longest = max((cell_len(label) for _, label in scale.ticks(5)), default=1)
    room = max(4, canvas.columns // len(scale.axis.names) - 1) if scale.axis.names else width
    line, labels = ["─"] * canvas.columns, ""
    for value, text in scale.ticks(canvas.columns // (longest + 4)):
        column, label = canvas.cell((value, canvas.y.low))[0], shorten(plain(text).plain, room)
        start = min(margin + 1 + column - cell_len(label) // 2, width - cell_len(label))
        if start > cell_len(labels) and 0 <= column < canvas.columns:
            line[column], labels = "┬", labels + " " * (start - cell_len(labels)) + label
    title = plain(scale.axis.title + (" (log)" if scale.axis.log else ""), STRONG)
    indent = " " * max(0, margin + (canvas.columns - title.cell_len) // 2)
    return [Text(" " * margin + "└" + "".join(line), QUIET), Text(labels), Text(indent) + title]
