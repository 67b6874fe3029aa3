"""The screen of an open experiment, and the keys that work in all of its panes."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen

from rusa_tui.analysis.caveats import unread_jobs
from rusa_tui.analysis.validation import cases_due
from rusa_tui.driver import in_thread
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.headline import notices
from rusa_tui.ui.next_step import next_step
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.pane import ActionWanted, Pane, PredictionWanted
from rusa_tui.ui.style import plain
from rusa_tui.ui.tabs import TAB_OF, TABS, pane_class
from rusa_tui.ui.typeahead import keys_held
from rusa_tui.ui.widgets.keys import footer, key, keys_of
from rusa_tui.ui.widgets.refresh import after_refresh
from rusa_tui.ui.widgets.scrolling import MOVES
from rusa_tui.ui.window import Window

_POLL_SECONDS = 0.25
_HANDOVER_SECONDS = 5
_LAST = [key("question_mark", "help", "List the keys", "help"), key("q,ctrl+c", "app.quit", "Quit", "quit")]
_TURN = key("tab", "turn(1)", "Go to the tab's next pane", "next pane")


class Workspace(Screen[None]):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        key("r", "run", "Start the run, or pause it; running jobs go on", "run"),
        key("v", "validate", "Validate the best setting against the defaults on unseen cases", "validate"),
        key("u", "use_best", "Use the best setting: show it, copy it or write it to files", "use best"),
        key("E", "export", "Export an .html report, or the jobs as .csv, .xlsx or .json", "export"),
        key("b", "budget", "Change the budget in jobs or hours, to extend a run"),
        key("n", "guide", "Set the experiment up step by step"),
        key("H", "hosts", "Open Hosts, at the first one that is in trouble"),
        *(key(str(number), f"tab('{tab}')", f"Open {tab}") for number, tab in enumerate(TABS, start=1)),
        key("right_square_bracket", "next_tab(1)", "Open the next tab"),
        key("left_square_bracket", "next_tab(-1)", "Open the tab before"),
        _TURN,
        key("shift+tab", "turn(-1)", "Go to the pane before"),
        key("plus", "enlarge", "Give the pane the whole screen, or take that back"),
        key("exclamation_mark", "notices", "Read every notice in full"),
        key("o", "app.start_over", "Open another experiment"),
        key("colon,ctrl+p", "palette", "Find any action by its name"),
        *_LAST,
    ]

    def __init__(self, tuning: Tuning, *, start: bool = False, notes: Sequence[str] | None = None) -> None:
        """With the `notes` of an outline that was saved just now, the set-up goes on."""
        super().__init__()
        self.tuning, self._starts, self._notes = tuning, start, notes
        self._window = Window(tuning, self._draw_footer)
        self._area = self._window.area
        self._seen: tuple[object, ...] = ()
        self._experiment = tuning.experiment
        self._second = 0
        self._run_turn = asyncio.Lock()  # a second r, while the run is starting, pauses it
        self._is_taken_back = asyncio.Event()

    async def until_taken_back(self) -> None:
        """While a background run changes hands, nobody drives it: leaving just then would stop it unasked."""
        with keys_held(self.app), suppress(TimeoutError):
            async with asyncio.timeout(_HANDOVER_SECONDS):
                await self._is_taken_back.wait()

    @property
    def pane(self) -> Pane:
        return self._area.pane

    def compose(self) -> ComposeResult:
        yield self._window

    def on_mount(self) -> None:
        self.poll()
        self.set_focus(self.pane.main)
        self.set_interval(_POLL_SECONDS, self.poll)
        after_refresh(self, lambda: self._take_back(self._starts))
        self.set_timer(_POLL_SECONDS, self._load_panes)
        if self._notes is not None:
            self.action_guide("", self._notes)

    def poll(self) -> None:
        """Show what has changed: in the file, in the journal, or on the clock."""
        tuning = self.tuning
        tuning.refresh()
        before, self._seen = self._seen, (tuning.results, tuning.status.driver, tuning.problem)
        second, self._second = self._second, int(time.time())
        if before != self._seen:
            self._window.show()
        elif second != self._second and tuning.results.active:
            self._window.tick()
        if tuning.experiment is not self._experiment:
            self._experiment = tuning.experiment
            if not tuning.status.driver and unread_jobs(tuning.results):
                self._take_back(False)

    def on_acted(self) -> None:
        self.poll()
        self._window.footer.redraw()

    @on(events.DescendantFocus)
    @on(events.ScreenSuspend)
    @on(events.ScreenResume)
    def _show_keys(self) -> None:
        self._window.footer.redraw()

    def on_resize(self) -> None:
        """A window that was too small hid the pane, which lost the focus by that."""
        after_refresh(self, self._focus_pane)

    def _focus_pane(self) -> None:
        if self.focused is None:
            self.set_focus(self.pane.main, scroll_visible=False)

    def on_key(self, event: events.Key) -> None:
        known = keys_of([*self.BINDINGS, *self.pane.bindings(), *MOVES])
        if event.is_printable and event.key not in known and not self.pane.is_typing():
            from rusa_tui.ui.actions import refusal

            self.notify(refusal(event.key, self._area.title))

    def on_paste(self, event: events.Paste) -> None:
        if not self.pane.is_typing() and not self.tuning.experiment.job.command.strip():
            self.action_guide(event.text)

    async def on_action_wanted(self, message: ActionWanted) -> None:
        await self._window.open(message.title)
        if message.action:
            await self.app.run_action(message.action, self.pane)

    async def on_prediction_wanted(self, message: PredictionWanted) -> None:
        await self._window.open("Predict")
        self.pane.take(message.setting, message.instance)  # type: ignore[attr-defined]

    async def action_tab(self, tab: str) -> None:
        await self._window.open(self._area.latest_in(tab))

    def action_hosts(self) -> None:
        self.post_message(ActionWanted("Hosts", "find_trouble"))

    async def action_next_tab(self, steps: int) -> None:
        await self.action_tab(_neighbour(list(TABS), self._area.tab, steps))

    async def action_turn(self, steps: int) -> None:
        """In a tab of one pane, on to the next tab."""
        titles = list(TABS[self._area.tab])
        if len(titles) == 1:
            await self.action_next_tab(steps)
        else:
            await self._window.open(_neighbour(titles, self._area.title, steps))

    def action_enlarge(self) -> None:
        self._area.is_enlarged = not self._area.is_enlarged
        self._area.show_detail()

    @operation
    async def action_run(self) -> None:
        await self.until_taken_back()
        async with self._run_turn:
            await (self._pause() if self.tuning.launching else self._start())

    @operation
    async def action_validate(self) -> None:
        from rusa_tui.ui.forms.validation import validate

        await self.until_taken_back()
        await validate(self.app, self.tuning)

    @operation
    async def action_use_best(self) -> None:
        from rusa_tui.ui.dialogs.ready import use_best

        await use_best(self.app, self.tuning)

    @operation
    async def action_guide(self, pasted: str = "", notes: Sequence[str] | None = None) -> None:
        from rusa_tui.ui.guide.steps import guide

        if await guide(self.app, self.tuning, pasted, notes):
            self.post_message(ActionWanted("Overview"))
            async with self._run_turn:
                await self._start()
        elif notes is not None:
            self.post_message(ActionWanted("Parameters"))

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
        hint = "End the name in .html for a report to read, or in .csv, .xlsx or .json for a table of the jobs."
        form = PathForm("Export", "file", hint, f"{experiment.path.stem}.html", experiment.folder, verb="export")
        if not await self.app.push_screen_wait(form):
            return
        if not form.path.is_file() or await confirm(self.app, "Replace it?", f"{form.path} already exists."):
            self.notify(f"Writing {form.path.name}…", timeout=120)
            await self._export(form.path)

    def action_notices(self) -> None:
        from rusa_tui.ui.dialogs.pager import Pager

        lines = [line for notice in notices(self.tuning) for line in (notice, Text())]
        self.app.push_screen(Pager("Notices", lines or [plain("There are no notices.")]))

    def action_help(self) -> None:
        from rusa_tui.ui.dialogs.help import Help

        groups = {self._area.title: self.pane.bindings(), "Everywhere": self.BINDINGS, "In a table or a page": MOVES}
        self.app.push_screen(Help(groups, self.pane.MARKS))

    @operation
    async def action_palette(self) -> None:
        from rusa_tui.ui.actions import all_actions, field_actions
        from rusa_tui.ui.palette import Palette

        actions = [*all_actions(self.BINDINGS, self._area.title), *field_actions(self.tuning)]
        if (index := await self.app.push_screen_wait(Palette(actions))) is None:
            return
        if title := actions[index].pane:
            self.post_message(ActionWanted(title, actions[index].action))
        else:
            self.call_later(self.app.run_action, actions[index].action, self)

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
        await in_thread(lambda: list(map(pane_class, TAB_OF)))

    async def _start(self) -> None:
        tuning, budget = self.tuning, self.tuning.experiment.search.jobs
        if tuning.results.spent >= budget and not tuning.watch and not cases_due(tuning.results):
            whose = "The" if tuning.results.budget == budget else "--jobs held for one run only. The file's"
            raise RusaError(f"{whose} budget of {counted(budget, 'job')} is spent. Press b to raise it.")
        if tuning.results.budget != budget:
            self.notify(f"The budget is the file's again: {counted(budget, 'job')}. Press b to change it.")
        try:
            await tuning.start()
        except InputError as error:
            is_draft = tuning.experiment.obstacles()
            raise RusaError(f"It cannot run yet. {next_step(tuning).plain if is_draft else error}") from None

    async def _pause(self) -> None:
        await self.tuning.pause()
        running = len(self.tuning.results.active)
        self.notify(f"Paused: no new job starts. {counted(running, 'job')} still running." if running else "Paused.")

    async def _export(self, path: Path) -> None:
        from rusa_tui.exchange.exports import export

        results = self.tuning.results
        await in_thread(lambda: export(results, path))
        self.notify(f"Wrote {path}.")

    def _draw_footer(self, width: int) -> Text:
        if not self.is_active:  # a dialog has its own keys
            return Text()
        if self.pane.is_typing():
            return footer(self.pane.TYPING_KEYS, width)
        run, *others = (it for it in self.BINDINGS[:4] if isinstance(it, Binding))
        run = key(run.key, run.action, run.tooltip, "pause") if self.tuning.status.state == "running" else run
        if self._area.tab == "Overview":
            return footer([run, *others, *self.pane.footer_keys(), *_LAST], width, keep=len(_LAST))
        last = [_TURN, *_LAST] if len(TABS[self._area.tab]) > 1 else _LAST
        return footer([*self.pane.footer_keys(), run, *others, *last], width, keep=len(last))


def _neighbour(names: list[str], name: str, steps: int) -> str:
    return names[(names.index(name) + steps) % len(names)]
