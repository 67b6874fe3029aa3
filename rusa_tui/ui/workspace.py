"""The screen of an open experiment: the headline, the tabs, one pane and the keys."""

import asyncio
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import Screen

from rusa_tui.analysis.caveats import unread_jobs
from rusa_tui.driver import in_thread
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.headline import headline, notices
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.pane import Pane, PredictionWanted
from rusa_tui.ui.style import CURSOR, GOOD, KEY, NOTICE, QUIET, STRONG, plain
from rusa_tui.ui.widgets.keys import footer, key
from rusa_tui.ui.widgets.lines import Line, Prose
from rusa_tui.ui.widgets.scrolling import MOVES

PANES = ("Params", "Goals", "Hosts", "Jobs", "KPIs", "Plots", "Effects", "Predict")
_POLL_SECONDS = 0.25
_HANDOVER_SECONDS = 5
_RUN = key("r", "run", "Start the run, or pause it; running jobs go on", "run/pause")
_LAST = [key("question_mark", "help", "List the keys", "help"), key("q,ctrl+c", "app.quit", "Quit", "quit")]


def pane_class(title: str) -> type[Pane]:
    """The other panes' code is loaded only after the first screen is up."""
    pane: type[Pane] = getattr(import_module(f"rusa_tui.ui.panes.{title.lower()}"), title.capitalize())
    return pane


class Workspace(Screen[None]):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        key("1", "open('Params')", "Open a pane", key_display="1 to 8"),
        *(Binding(str(number), f"open('{title}')") for number, title in enumerate(PANES[1:], start=2)),
        key("left_square_bracket", "turn(-1)", "Open the pane before"),
        key("right_square_bracket", "turn(1)", "Open the next pane"),
        _RUN,
        key("b", "budget", "Change the budget, to extend a run"),
        key("E", "export", "Export the results as .csv, .xlsx, .json or an .html report"),
        key("exclamation_mark", "notices", "Read every notice in full"),
        key("o", "app.start_over", "Open another experiment"),
        *_LAST,
        Binding("tab,shift+tab", "nothing"),
    ]

    def __init__(self, tuning: Tuning, *, start: bool = False) -> None:
        super().__init__()
        self.tuning, self._starts = tuning, start
        self._title = "Jobs" if start or tuning.watch or tuning.results.jobs else "Params"
        self._panes = {self._title: pane_class(self._title)(tuning)}
        self._headline = Line(lambda width: headline(tuning, width))
        self._tabs = Line(self._draw_tabs, id="tabs")
        self._notice = Prose(id="notice")
        self._footer = Line(self._draw_footer, id="footer")
        self._seen: tuple[object, ...] = ()
        self._experiment = tuning.experiment
        self._current: set[str] = set()  # the panes that show what was last seen
        self._notices: list[Text] = []
        self._second = 0
        self._run_turn = asyncio.Lock()  # a second r, while the run is starting, pauses it
        self._is_taken_back = asyncio.Event()

    async def until_taken_back(self) -> None:
        """While a background run changes hands, nobody drives it: leaving just then would stop it unasked."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_HANDOVER_SECONDS):
                await self._is_taken_back.wait()

    @property
    def pane(self) -> Pane:
        return self._panes[self._title]

    def compose(self) -> ComposeResult:
        yield from (self._headline, self._tabs, self._notice, Container(self.pane, id="panes"), self._footer)

    def on_mount(self) -> None:
        self.poll()
        self.set_focus(self.pane.main)
        self.set_interval(_POLL_SECONDS, self.poll)
        self.call_after_refresh(self._take_back, self._starts)
        self.set_timer(_POLL_SECONDS, self._load_panes)

    def poll(self) -> None:
        """Show what has changed: in the file, in the journal, or on the clock."""
        tuning = self.tuning
        tuning.refresh()
        before, self._seen = self._seen, (tuning.results, tuning.status.driver, tuning.problem)
        second, self._second = self._second, int(time.time())
        if before != self._seen:
            self._current.clear()
            self._show_pane()
            self._notices = notices(tuning)
            self._show_notice()
            self._headline.redraw()
            self._footer.redraw()
        elif second != self._second and tuning.results.active:
            self.pane.tick()
            self._headline.redraw()
        if tuning.experiment is not self._experiment:
            self._experiment = tuning.experiment
            if not tuning.status.driver and unread_jobs(tuning.results):
                self._take_back(False)

    def on_acted(self) -> None:
        self.poll()
        self._footer.redraw()

    def on_descendant_focus(self) -> None:
        self._footer.redraw()

    def on_resize(self) -> None:
        self.set_class(self.size.height >= 36, "tall")
        self._show_notice()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._tabs:
            before = self._draw_tabs(self.size.width).plain[: event.x + 2]
            self.call_later(self.action_open, PANES[max(0, sum(map(str.isdigit, before)) - 1)])

    async def on_prediction_wanted(self, message: PredictionWanted) -> None:
        await self.action_open("Predict")
        self.pane.take(message.setting)  # type: ignore[attr-defined]

    async def action_open(self, title: str) -> None:
        self.pane.display = False
        if title not in self._panes:
            self._panes[title] = pane_class(title)(self.tuning)
        self._title = title
        with self.app.batch_update():
            if not self.pane.is_mounted:
                await self.query_one("#panes").mount(self.pane)
            self.pane.display = True
            self._show_pane()
            self.pane.tick()
            self.set_focus(self.pane.main, scroll_visible=False)
        self._show_notice()
        self._tabs.redraw()
        self._footer.redraw()

    async def action_turn(self, steps: int) -> None:
        await self.action_open(PANES[(PANES.index(self._title) + steps) % len(PANES)])

    def action_nothing(self) -> None:
        """Tab moves no focus here, so that it never lands in a field."""

    @operation
    async def action_run(self) -> None:
        await self.until_taken_back()
        async with self._run_turn:
            await (self._pause() if self.tuning.launching else self._start())

    @operation
    async def action_budget(self) -> None:
        from rusa_tui.ui.forms.search import budget_form

        if await self.app.push_screen_wait(budget_form(self.tuning)) and not self.tuning.launching:
            self.notify(f"The budget is {counted(self.tuning.experiment.search.jobs, 'job')}. Press r to run.")

    @operation
    async def action_export(self) -> None:
        from rusa_tui.ui.dialogs.paths import PathForm
        from rusa_tui.ui.dialogs.question import confirm

        experiment = self.tuning.experiment
        hint = "End it in .csv, .xlsx, .json, or .html for the report."
        form = PathForm("Export", "file", hint, f"{experiment.path.stem}.csv", experiment.folder, verb="export")
        if not await self.app.push_screen_wait(form):
            return
        if not form.path.is_file() or await confirm(self.app, "Replace it?", f"{form.path} already exists."):
            self.notify(f"Writing {form.path.name}…")
            await self._export(form.path)

    def action_notices(self) -> None:
        from rusa_tui.ui.dialogs.reader import Reader

        lines = [line for notice in notices(self.tuning) for line in (notice, Text())]
        self.app.push_screen(Reader("Notices", lines or [plain("There is nothing to tell.")]))

    def action_help(self) -> None:
        from rusa_tui.ui.dialogs.help import Help

        groups = {self._title: self.pane.BINDINGS, "Everywhere": self.BINDINGS, "In a table or a page": MOVES}
        self.app.push_screen(Help(groups, self.pane.MARKS))

    @operation
    async def _take_back(self, start: bool) -> None:
        try:
            await self.tuning.take_back()
        finally:
            self._is_taken_back.set()
        async with self._run_turn:
            if start and not self.tuning.launching:
                await self._start()

    @operation
    async def _load_panes(self) -> None:
        await in_thread(lambda: list(map(pane_class, PANES)))

    async def _start(self) -> None:
        tuning, budget = self.tuning, self.tuning.experiment.search.jobs
        if tuning.results.spent >= budget and not tuning.watch:
            whose = "The" if tuning.results.budget == budget else "--jobs held for one run only. The file's"
            raise RusaError(f"{whose} budget of {counted(budget, 'job')} is spent. Press b to raise it.")
        if tuning.results.budget != budget:
            self.notify(f"The budget is the file's again: {counted(budget, 'job')}. Press b to change it.")
        try:
            await tuning.start()
        except InputError as error:
            obstacle = next((notice.plain for notice in notices(tuning) if notice.plain.startswith("Next")), error)
            raise RusaError(f"It cannot run yet. {obstacle}") from None

    async def _pause(self) -> None:
        await self.tuning.pause()
        running = len(self.tuning.results.active)
        self.notify(f"Paused: no new job starts. {counted(running, 'job')} still running." if running else "Paused.")

    async def _export(self, path: Path) -> None:
        from rusa_tui.exchange.exports import export

        results = self.tuning.results
        await in_thread(lambda: export(results, path))
        self.notify(f"Wrote {path}.")

    def _show_pane(self) -> None:
        if self._title not in self._current and self.pane.is_mounted:
            self._current.add(self._title)
            self.pane.show()

    def _show_notice(self) -> None:
        found = list(self._notices)
        if self._title == "Jobs" and self.tuning.status.state == "finished" and self.tuning.results.best:
            found.append(plain("Finished. 5 then u gives the best setting, E exports, and b raises the budget.", GOOD))
        if 0 < self.size.width < 60 or 0 < self.size.height < 16:
            found.insert(0, plain("Small window: RUSA is made for 80x24.", NOTICE))
        more = Text.assemble(("!", KEY), (f" +{len(found) - 1}  ", QUIET)) if found[1:] else Text()
        self._notice.show(*(Text.assemble(more, first) for first in found[:1]))

    def _draw_tabs(self, width: int) -> Text:
        line = Text()
        for number, title in enumerate(PANES, start=1):
            if title == self._title:
                line.append(f"[{number} {title}]", f"{STRONG} {CURSOR}")
            else:
                line.append(f" {number}", KEY).append(f" {title} " if width >= 76 else " ")
        return line

    def _draw_footer(self, width: int) -> Text:
        if self.pane.is_typing():
            return footer(self.pane.TYPING_KEYS, width)
        return footer([_RUN, *self.pane.footer_keys(), *_LAST], width, keep=len(_LAST))
