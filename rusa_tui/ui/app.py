"""The app: opening an experiment, and leaving it."""

import asyncio
import gc
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.reactive import Reactive
from textual.screen import Screen

from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.dialogs.prompter import DialogPrompter
from rusa_tui.ui.operations import operation
from rusa_tui.ui.recent import remember
from rusa_tui.ui.start import Chosen, Start
from rusa_tui.ui.style import THEME
from rusa_tui.ui.terminal import ASCII_ONLY, AsciiFilter
from rusa_tui.ui.typeahead import KeyQueue
from rusa_tui.ui.widgets.remark import Remark
from rusa_tui.ui.workspace import Workspace

BACKGROUND = "background"  # the result with which the app asks its caller to drive on
_FILTERS = [AsciiFilter()] if ASCII_ONLY else []
_WAYS_OUT = {
    "b": "go on in the background; open the experiment again to take it back",
    "p": "pause: the running jobs go on, and are collected next time",
    "c": "cancel the running jobs, and lose their work",
}


class RusaApp(App[str | None]):
    """Shows the start screen or a workspace. The caller then closes `tuning`, unless the result is `BACKGROUND`."""

    CSS_PATH = "app.tcss"
    theme = Reactive(THEME, init=False)  # setting it later would parse every stylesheet again
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+q", "quit", priority=True)]

    def __init__(self, path: Path | None, watch: bool = False, start: bool = False) -> None:
        """Raises `InputError` if the file cannot be opened."""
        for name in ("COLUMNS", "LINES"):  # where a shell exports them, Textual would miss every resize
            os.environ.pop(name, None)
        super().__init__(ansi_color=True)
        self.animation_level = "none"
        self._watches, self._starts = watch, start
        self._prompter = DialogPrompter(self)
        self.key_queue = KeyQueue(self, super().on_event)
        self._remark: Remark | None = None
        self._is_asking = False
        self.tuning = None if path is None else self._open(path)

    def on_load(self) -> None:
        # From Python 3.12, Textual makes tasks start inside `create_task`. The driver needs them to start after it.
        asyncio.get_running_loop().set_task_factory(None)

    def on_mount(self) -> None:
        self.run_worker(self.key_queue.run)  # type: ignore[arg-type]
        self.push_screen(self._screen_for(self._starts))

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *_FILTERS]

    def on_ready(self) -> None:
        """The command pauses the collector while it loads. What is loaded stays, so no later pass need look at it."""
        if not gc.isenabled():
            gc.freeze()
            gc.enable()

    def on_unmount(self) -> None:
        self._prompter.close()

    def exit(self, *arguments: Any, **options: Any) -> None:
        self._prompter.close()
        super().exit(*arguments, **options)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            self._clear_remark()
            self.key_queue.put(event)
        else:
            await super().on_event(event)

    def notify(self, message: str, *, severity: str = "information", timeout: float | None = None, **_: Any) -> None:
        """Literal text at the foot of the screen, in place of Textual's toasts, which would cover the table."""
        self._clear_remark()
        is_error = severity == "error"
        self._remark = Remark(message, is_error=is_error, seconds=timeout or (60 if is_error else 6))
        if self.is_running and self.screen.is_attached:
            self.screen.mount(self._remark)

    @operation
    async def on_chosen(self, message: Chosen) -> None:
        if self.tuning is None:
            self.tuning = self._open(message.path)
            self._change_screen(self._screen_for(message.start, message.notes))

    @operation
    async def action_start_over(self) -> None:
        if self.tuning and await self._ask_to_leave({name: way for name, way in _WAYS_OUT.items() if name != "b"}):
            tuning, self.tuning = self.tuning, None
            self._change_screen(self._screen_for(False))
            await tuning.close()

    async def action_quit(self) -> None:
        self._quit()

    @operation
    async def _quit(self) -> None:
        if way := await self._ask_to_leave(_WAYS_OUT):
            self.exit(BACKGROUND if way == "b" else None)

    async def _ask_to_leave(self, ways: dict[str, str]) -> str | None:
        """The key of the way out that was taken; None if the operator stays."""
        from rusa_tui.ui.dialogs.question import Question

        for screen in self.screen_stack:
            if isinstance(screen, Workspace):
                await screen.until_taken_back()
        tuning = self.tuning
        running = sum(job.active or job.urgent for job in tuning.results.open) if tuning else 0
        if tuning is None or not tuning.drives or not (running or tuning.launching):
            return "p"
        if self._is_asking:
            return None
        self._is_asking = True
        jobs = f", with {counted(running, 'job')} on the hosts" if running else ""
        try:
            way = await self.push_screen_wait(Question("Leave?", f"The run is under way{jobs}.", ways))
        finally:
            self._is_asking = False
        if way == "p" and tuning.launching:
            await tuning.pause()
        if way == "c":
            self.notify("Cancelling…", timeout=60)
            if not await tuning.cancel_all():
                raise RusaError("A host has not yet stopped its jobs. Wait, or leave with p: the next run stops them.")
        return way

    def _open(self, path: Path) -> Tuning:
        tuning = Tuning(path, self._prompter, mode="app", watch=self._watches)
        remember(path)
        return tuning

    def _screen_for(self, start: bool, notes: Sequence[str] | None = None) -> Screen[None]:
        return Workspace(self.tuning, start=start, notes=notes) if self.tuning else Start(watch=self._watches)

    def _change_screen(self, screen: Screen[None]) -> None:
        while len(self.screen_stack) > 2:  # Textual's own screen lies under ours
            self.pop_screen()
        self.switch_screen(screen)

    def _clear_remark(self) -> None:
        if self._remark and self._remark.is_attached:
            self._remark.remove()
        self._remark = None
