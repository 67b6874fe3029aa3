"""Opening the app, and what becomes of a run when the app ends."""

import asyncio
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rusa_tui.cli.background import Detacher
from rusa_tui.cli.console import has_terminal, say
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.reader import read_history

_TERMINAL_CHECK_SECONDS = 2


def open_app(path: Path | None, *, watch: bool = False, start: bool = False) -> int:
    if path is not None and (not has_terminal() or not path.is_file()):
        read_history(load_experiment(path).state_folder)  # a mistake in the file says more than the lack of a terminal
    if not has_terminal():
        raise InputError("The app needs a terminal. Without one, use 'rusa run FILE' and 'rusa status FILE'.")
    if path is not None:
        load_experiment(path, draft=True)
    _ignore_lost_terminal()
    gc.disable()  # collecting while Textual loads costs a sixth of the start; the app turns it on again
    return asyncio.run(_show(path, watch, start, Detacher()))


class _Screen(io.FileIO):
    """The terminal's file, which drops what it cannot write."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def _ignore_lost_terminal() -> None:
    """Textual draws on `sys.__stderr__` from a thread. If a write ends that thread, the app and its run freeze."""
    screen = io.BufferedWriter(_Screen(sys.stderr.fileno(), "w", closefd=False))
    sys.__stderr__ = io.TextIOWrapper(screen, sys.stderr.encoding, sys.stderr.errors)  # type: ignore[misc]


async def _when_terminal_is_gone(hang_up: Callable[[], None]) -> None:
    """Under `su` or `setsid` no signal tells of it, and Textual would read its end of file for ever."""
    while os.isatty(0):
        await asyncio.sleep(_TERMINAL_CHECK_SECONDS)
    hang_up()


async def _show(path: Path | None, watch: bool, start: bool, detacher: Detacher) -> int:
    from rusa_tui.ui.app import BACKGROUND, RusaApp

    app = RusaApp(path, watch=watch, start=start)

    def hang_up() -> None:
        detacher.detach()
        app.exit(BACKGROUND)

    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGHUP, hang_up)
    loop.add_signal_handler(signal.SIGTERM, app.exit)
    watch_terminal = asyncio.create_task(_when_terminal_is_gone(hang_up))
    try:
        outcome = await app.run_async()
        watch_terminal.cancel()
        loop.add_signal_handler(signal.SIGHUP, detacher.detach)
        tuning = app.tuning
        # A fault of the screen is no reason to stop a run either.
        if tuning is None or not tuning.drives or (outcome != BACKGROUND and not app.return_code):
            return app.return_code or 0
        from rusa_tui.cli.running import Reporter, background_notice

        tuning.go_to_background()
        say(background_notice(tuning.experiment.path))
        detacher.detach()
        return await Reporter(tuning).follow()
    finally:
        if app.tuning:
            await app.tuning.close()
