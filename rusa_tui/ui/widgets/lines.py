"""A widget drawn as lines of text, which sends the terminal only the characters that changed."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from rusa_tui.ui.style import CONSOLE, wrapped
from rusa_tui.ui.widgets.frame import Frame

_NEAR = 12  # changes closer than this cost less to send together


class Lines(Widget):
    """Subclasses write `draw`, and call `redraw` whenever its answer may have changed."""

    ALLOW_SELECT = False
    MARGIN: ClassVar[int] = 0  # columns between a frame and the text

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.frame: Callable[[], Frame] | None = None  # gives the border to draw around the lines
        self._strips: list[Strip] = []
        self._rendered: dict[tuple[object, ...], Strip] = {}  # most lines are as they were, though they may move
        self._drawn_at = (0, 0)

    def draw(self, width: int, height: int) -> Sequence[Text]:
        raise NotImplementedError

    @property
    def room(self) -> Size:
        """The size that `draw` gets."""
        width, height = self.size
        return Size(max(0, width - 2 - 2 * self.MARGIN), max(0, height - 2)) if self.frame else self.size

    def redraw(self) -> None:
        if self._drawn_at != self.size or not self.size:
            self._drawn_at = (0, 0)
            self.refresh()
            return
        before, self._strips = self._strips, self._drawn()
        changed = [
            (old, new, y) for y, (old, new) in enumerate(zip(before, self._strips, strict=True)) if old is not new
        ]
        if regions := [region for change in changed for region in _changes(*change)]:
            self.refresh(*regions)

    def watch_has_focus(self, _has_focus: bool) -> None:
        """No style depends on the focus, so none is worked out again."""

    def render_line(self, y: int) -> Strip:
        if self._drawn_at != self.size:
            self._drawn_at, self._strips = self.size, self._drawn()
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width, Style())

    def _drawn(self) -> list[Strip]:
        (width, height), room = self.size, self.room
        lines = [*(self.draw(*room) if room else ()), *[Text()] * room.height][: room.height]
        rows: list[tuple[Text, str | None]] = [(line, None) for line in lines]
        if self.frame:
            frame = self.frame()
            inside = [(line, frame.style) for line in lines]
            rows = [(frame.top(width), None), *inside, (frame.bottom(width), None)]
            if height < 2:
                rows = [(frame.folded(width), None)] * height
        keys = [(width, sides, line.plain, line.style, *line.spans) for line, sides in rows]
        known = self._rendered
        self._rendered = {key: known.get(key) or self._strip(*row, width) for key, row in zip(keys, rows, strict=True)}
        return [self._rendered[key] for key in keys]

    def _strip(self, line: Text, sides: str | None, width: int) -> Strip:
        """`sides` is the style of the frame's sides, for a line that lies between them."""
        if sides is None:
            return Strip(_segments(line, width), width).simplify()
        style, margin = Style.parse(sides), " " * self.MARGIN
        inside = _segments(line, max(0, width - 2 - 2 * self.MARGIN))
        return Strip([Segment(f"│{margin}", style), *inside, Segment(f"{margin}│", style)], width).simplify()


class Line(Lines):
    """One line, from a function of the width."""

    def __init__(self, source: Callable[[int], Text], *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._source = source

    def draw(self, width: int, height: int) -> list[Text]:
        return [self._source(width)]


class Panel(Lines):
    """A frame around lines that a function of the width and height gives."""

    MARGIN = 1

    def __init__(self, frame: Callable[[], Frame], source: Callable[[int, int], Sequence[Text]]) -> None:
        super().__init__()
        self.frame, self._source = frame, source

    def draw(self, width: int, height: int) -> Sequence[Text]:
        return self._source(width, height)


class Prose(Lines):
    """Wrapped text, as tall as it needs to be unless the stylesheet says otherwise."""

    MARGIN = 1

    def __init__(self, *lines: Text, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines = lines

    def show(self, *lines: Text) -> None:
        before, self.lines = self.lines, lines
        width = self.size.width
        self.redraw()
        is_auto = self.styles.height is not None and self.styles.height.is_auto
        if is_auto and (not width or len(wrapped(before, width)) != len(wrapped(lines, width))):
            self.refresh(layout=True)

    def get_content_height(self, container: object, viewport: object, width: int) -> int:
        return len(wrapped(self.lines, width))

    def draw(self, width: int, height: int) -> list[Text]:
        return fitted(self.lines, width, height)


def fitted(lines: Sequence[Text], width: int, height: int) -> list[Text]:
    """Wrapped to the width. Where they are too many for the height, the last says so."""
    lines = wrapped(lines[: height + 1], width)
    if 0 < height < len(lines):
        last = lines[height - 1].copy()
        last.rstrip()
        last.truncate(max(0, width - 2))
        return [*lines[: height - 1], last + " …"]
    return lines


def _segments(line: Text, width: int) -> list[Segment]:
    if line.cell_len > width:
        line = line.copy()
        line.truncate(width, overflow="ellipsis")
    whole = Text.assemble(line, " " * (width - line.cell_len), end="")
    return [Segment(text, style or Style()) for text, style, _ in whole.render(CONSOLE)]


def _changes(old: Strip, new: Strip, y: int) -> list[Region]:
    if old.text != new.text and sum(map(str.__ne__, old.text, new.text)) > new.cell_length // 4:
        return [Region(0, y, new.cell_length, 1)]
    before, after = ([(letter, segment.style) for segment in strip for letter in segment.text] for strip in (old, new))
    if not len(before) == len(after) == cell_len(new.text):  # some letters are not one cell wide
        return [Region(0, y, new.cell_length, 1)]
    spans: list[list[int]] = []
    for x, (was, now) in enumerate(zip(before, after, strict=True)):
        if was != now:
            if not spans or x - spans[-1][1] > _NEAR:
                spans.append([x, x])
            spans[-1][1] = x + 1
    return [Region(start, y, end - start, 1) for start, end in spans]
