"""The middle of the workspace: the open tab's panes, and the details beside or under them."""

from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.geometry import Region
from textual.widget import Widget

from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.panes.pane import WIDE, Pane
from rusa_tui.ui.style import wrapped
from rusa_tui.ui.tabs import TAB_OF, TABS, pane_class
from rusa_tui.ui.widgets.chart import Chart, Figure
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.lines import Panel, fitted
from rusa_tui.ui.widgets.tiles import Places, Tiles, columns, rows

_PICTURE_ROWS = 14  # the fewest that a picture is worth
_LEAST_ROWS = 5  # of a pane that is not folded


class PaneArea(Tiles):
    def __init__(self, tuning: Tuning, title: str) -> None:
        super().__init__()
        self.tuning, self.title = tuning, title
        self.is_enlarged = False
        self._panes: dict[str, Pane] = {}
        self._latest = {"Setup": "Parameters"}  # the pane that each tab opens on
        self._stale: set[str] = set()  # the panes that do not yet show the latest change
        self._lines: Sequence[Text] = []
        self._has_figure = False
        self._was_wide = self.app.size.width >= WIDE
        self._details = Panel(lambda: Frame(self.pane.detail_title()), lambda *size: fitted(self._lines, *size))
        self._picture = Chart(is_brief=True)
        self._picture.can_focus = False
        self._make(title)

    @property
    def pane(self) -> Pane:
        return self._panes[self.title]

    @property
    def tab(self) -> str:
        return TAB_OF[self.title]

    def latest_in(self, tab: str) -> str:
        return self._latest.get(tab, next(iter(TABS[tab])))

    def pane_at(self, widget: Widget | None) -> str | None:
        """The title of the pane that holds the widget, unless that is the open one."""
        around = widget.ancestors_with_self if widget else []
        return next((title for title, pane in self._panes.items() if pane in around and pane is not self.pane), None)

    def compose(self) -> ComposeResult:
        yield from (self.pane, self._details, self._picture)

    async def open(self, title: str) -> None:
        if new := [self._make(name) for name in _shown_with(title) if name not in self._panes]:
            await self.mount_all(new)
        self.title = self._latest[TAB_OF[title]] = title
        for name in _shown_with(title):
            self._panes[name].set_current(name == title)
        self._show_stale()
        self.pane.tick()
        self.show_detail()
        self.screen.set_focus(self.pane.main, scroll_visible=False)

    def show(self) -> None:
        """The experiment has changed."""
        self._stale = set(self._panes)
        self._show_stale()

    def show_detail(self) -> None:
        is_beside = self._has_details_beside()
        self._lines = self.pane.describe_fully() if is_beside else self.pane.describe()
        figure = self.pane.figure() if is_beside else ""
        self._has_figure = isinstance(figure, Figure)
        if self._has_figure:
            self._picture.show(figure)
        if self._details in self.retile():
            self._details.redraw()

    def on_resize(self) -> None:
        if self._was_wide != (is_wide := self.app.size.width >= WIDE):  # the tables choose their columns by it
            self._was_wide = is_wide
            self.show()
        self.show_detail()

    def place(self, area: Region) -> Places:
        if self.is_enlarged:
            return {self.pane: area}
        if self._has_details_beside():
            area, side = columns(area, None, self.pane.detail_columns(area.width))
            return {**self._place_stack(area), **self._place_side(side)}
        names = _shown_with(self.title)
        lines = self.pane.detail_rows(area.width - 4)
        lines = min(lines, (area.height - len(names)) // 2 - 2)
        area, under = rows(area, None, lines + 2 if lines > 0 else 0)
        return {**self._place_stack(area), self._details: under}

    def _place_stack(self, area: Region) -> Places:
        """The current pane comes first. Where that leaves too little, the others are folded to a line each."""
        panes = [self._panes[name] for name in _shown_with(self.title)]
        wanted, own = [pane.rows_wanted() + 2 for pane in panes], panes.index(self.pane)
        room = area.height - _LEAST_ROWS * (len(panes) - 1)
        heights: list[int | None]
        if sum(wanted) <= area.height:
            heights = [*_shared(area.height, wanted)]
        elif len(panes) > 1 and room >= min(wanted[own], 3 * _LEAST_ROWS):
            heights = [*_shared(area.height - min(room, wanted.pop(own)), wanted)]
            heights.insert(own, None)
        else:
            heights = [None if pane is self.pane else 1 for pane in panes]
        return dict(zip(panes, rows(area, *heights), strict=True))

    def _place_side(self, side: Region) -> dict[Widget, Region]:
        if not self._has_figure:
            return {self._details: side}
        needed = len(wrapped(self._lines[: side.height], side.width - 4)) + 2
        height = max(side.height // 3, min(needed, side.height - _PICTURE_ROWS))
        return dict(zip((self._details, self._picture), rows(side, height, None), strict=True))

    def _has_details_beside(self) -> bool:
        return self.pane.HAS_DETAILS_BESIDE and self.app.size.width >= WIDE

    def _make(self, title: str) -> Pane:
        pane = self._panes[title] = pane_class(title)(self.tuning)
        pane.show_detail = lambda: self.show_detail() if pane is self.pane else None
        self._stale.add(title)
        return pane

    def _show_stale(self) -> None:
        for name in _shown_with(self.title):
            if name in self._stale:
                self._stale.discard(name)
                self._panes[name].show()
        self.retile()


def _shown_with(title: str) -> list[str]:
    return list(TABS["Setup"]) if TAB_OF[title] == "Setup" else [title]


def _shared(total: int, wanted: list[int]) -> list[int]:
    """Heights that add up to `total`. The tallest give way first, and spare rows are shared out in proportion."""
    most = next(most for most in range(total, -1, -1) if sum(min(it, most) for it in wanted) <= total)
    heights = [min(it, most) for it in wanted]
    heights = [total * height // sum(heights) for height in heights]
    for index in sorted(range(len(wanted)), key=lambda index: -wanted[index])[: total - sum(heights)]:
        heights[index] += 1
    return heights
