"""A widget drawn as lines of text, which sends the terminal only the characters that changed."""

from collections.abc import Callable, Sequence

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from rusa_tui.ui.style import CONSOLE, wrapped

_NEAR = 12  # changes closer than this cost less to send together


class Lines(Widget):
    """Subclasses write `draw`, and call `redraw` whenever its answer may have changed."""

    ALLOW_SELECT = False

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._strips: list[Strip] = []
        self._rendered: dict[tuple[object, ...], Strip] = {}  # most lines are as they were, though they may move
        self._drawn_at = (0, 0)

    def draw(self, width: int, height: int) -> Sequence[Text]:
        raise NotImplementedError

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
        width, height = self.size
        lines = [*self.draw(width, height), *[Text()] * height][:height]
        keys = [(width, line.plain, line.style, *line.spans) for line in lines]
        known = self._rendered
        self._rendered = {key: known.get(key) or _strip(line, width) for key, line in zip(keys, lines, strict=True)}
        return [self._rendered[key] for key in keys]


class Line(Lines):
    """One line, from a function of the width."""

    def __init__(self, source: Callable[[int], Text], *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._source = source

    def draw(self, width: int, height: int) -> list[Text]:
        return [self._source(width)]


class Prose(Lines):
    """Wrapped text, as tall as it needs to be unless the stylesheet says otherwise."""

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
        lines = wrapped(self.lines, width)
        if 0 < height < len(lines):
            last = lines[height - 1].copy()
            last.rstrip()
            last.truncate(width - 2)
            return [*lines[: height - 1], last + " …"]
        return lines


def _strip(line: Text, width: int) -> Strip:
    if line.cell_len > width:
        line = line.copy()
        line.truncate(width, overflow="ellipsis")
    whole = Text.assemble(line, " " * (width - line.cell_len), end="")
    return Strip([Segment(text, style or Style()) for text, style, _ in whole.render(CONSOLE)], width).simplify()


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
