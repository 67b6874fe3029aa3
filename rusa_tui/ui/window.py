"""What the workspace shows, from the top: the headline, the tabs, a notice, the panes, the next step and the keys."""

from collections.abc import Callable, Iterable

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.geometry import Region

from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.headline import headline, notices
from rusa_tui.ui.next_step import next_step
from rusa_tui.ui.pane_area import PaneArea
from rusa_tui.ui.panes.pane import ActionWanted
from rusa_tui.ui.style import ACCENT, CURSOR, KEY, QUIET, STRONG, joined, justified, plain, wrapped
from rusa_tui.ui.tabs import TABS
from rusa_tui.ui.widgets.keys import hint
from rusa_tui.ui.widgets.lines import Line, Prose
from rusa_tui.ui.widgets.tiles import Places, Tiles, rows
from rusa_tui.ui.widgets.too_small import TooSmall


class Window(Tiles):
    def __init__(self, tuning: Tuning, draw_footer: Callable[[int], Text]) -> None:
        super().__init__()
        self.tuning = tuning
        self.area = PaneArea(tuning, "Overview")
        self.footer = Line(lambda width: Text(" ") + draw_footer(width - 2))
        self._headline = Line(lambda width: headline(tuning, width))
        self._tabs = Line(self._draw_tabs)
        self._titles = Line(lambda width: Text(" ") + joined(self._title_labels(width), ""))
        self._notice, self._next = Prose(), Prose()
        self._too_small = TooSmall()

    def compose(self) -> ComposeResult:
        yield from (self._headline, self._tabs, self._titles, self._notice, self.area, self._next, self.footer)
        yield self._too_small

    def place(self, area: Region) -> Places:
        if not TooSmall.fits(area.size):
            return {self._too_small: area}
        tab = self.area.tab
        notice, step = (min(2, len(wrapped(it.lines, area.width - 2))) for it in (self._notice, self._next))
        heights = {
            self._headline: 1,
            self._tabs: 1,
            self._titles: int(len(TABS[tab]) > 1 and tab != "Setup"),
            self._notice: notice if tab in ("Overview", "Setup") else min(1, notice),
            self.area: None,
            self._next: step if tab in ("Overview", "Setup") else 0,
            self.footer: 1,
        }
        places = dict(zip(heights, rows(area, *heights.values()), strict=True))
        return places | {prose: places[prose].shrink((0, 1, 0, 1)) for prose in (self._notice, self._next)}

    def show(self) -> None:
        """The experiment has changed."""
        self.area.show()
        found = notices(self.tuning)
        count = Text.assemble((f"Notice 1 of {len(found)} (", QUIET), ("!", KEY), (" shows all): ", QUIET))
        more = count if found[1:] else Text()
        self._notice.show(*(Text.assemble(more, first) for first in found[:1]))
        self._next.show(Text.assemble(("Next: ", f"{STRONG} {ACCENT}"), next_step(self.tuning)))
        self.retile()
        self._headline.redraw()
        self.footer.redraw()

    def tick(self) -> None:
        self.area.pane.tick()
        self._headline.redraw()

    async def open(self, title: str) -> None:
        with self.app.batch_update():
            await self.area.open(title)
            self.retile()
        for line in (self._tabs, self._titles, self.footer):
            line.redraw()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._tabs and (tab := _clicked(TABS, self._tab_labels(), event.x)):
            self.post_message(ActionWanted(self.area.latest_in(tab)))
        labels = self._title_labels(self.size.width)
        if event.widget is self._titles and (title := _clicked(TABS[self.area.tab], labels, event.x - 1)):
            self.post_message(ActionWanted(title))
        if pane := self.area.pane_at(event.widget):
            self.post_message(ActionWanted(pane))

    def _tab_labels(self) -> list[Text]:
        return [
            plain(f"[{number} {tab}]", f"{STRONG} {ACCENT} {CURSOR}")
            if tab == self.area.tab
            else Text.assemble((f" {number}", KEY), f" {tab} ")
            for number, tab in enumerate(TABS, start=1)
        ]

    def _draw_tabs(self, width: int) -> Text:
        tabs, commands = joined(self._tab_labels(), ""), hint(":", "commands ")
        return justified(tabs, commands, width) if tabs.cell_len + commands.cell_len < width else tabs

    def _title_labels(self, width: int) -> list[Text]:
        """Where they do not all fit, those before the open one are left out."""
        titles, current = list(TABS[self.area.tab]), self.area.title
        labels = [plain(f"[{it}]", f"{STRONG} {ACCENT}") if it == current else plain(f" {it} ", QUIET) for it in titles]
        for index in range(titles.index(current)):
            if sum(label.cell_len for label in labels) >= width:
                labels[index] = Text()
        return labels


def _clicked(names: Iterable[str], labels: Iterable[Text], x: int) -> str | None:
    for name, label in zip(names, labels, strict=True):
        if (x := x - label.cell_len) < 0:
            return name
    return None
