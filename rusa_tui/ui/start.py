"""The screen before an experiment is open: recent ones, those in this folder, a new one, a demo."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.geometry import Region
from textual.message import Message
from textual.screen import Screen

from rusa_tui.driver import in_thread
from rusa_tui.experiment.file import load_experiment, state_folder
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.journal.lock import find_driver
from rusa_tui.journal.reader import JOURNAL_NAME
from rusa_tui.ui.operations import operation
from rusa_tui.ui.recent import forget, known_experiments
from rusa_tui.ui.style import ACCENT, KEY, QUIET, STRONG, plain, wrapped
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import footer, key, keys_of
from rusa_tui.ui.widgets.lines import Line, Prose
from rusa_tui.ui.widgets.refresh import after_refresh
from rusa_tui.ui.widgets.scrolling import MOVES
from rusa_tui.ui.widgets.table import Column, Table
from rusa_tui.ui.widgets.tiles import Places, Tiles, rows
from rusa_tui.ui.widgets.too_small import TooSmall

_PURPOSE = "RUSA finds the parameter values with which your solver does best, in about 100 runs."
_OFFERS = {
    "n": "Make a new experiment. Or just paste the line that runs your solver.",
    "o": "Open an experiment file.",
    "d": "Watch a demo, in which RUSA tunes a real crew optimizer.",
}
_DEMOS = {"pairing": "pairing: build crew trips by column generation", "rostering": "rostering: assign them to crew"}


@dataclass
class Chosen(Message):
    path: Path
    start: bool = False
    notes: Sequence[str] | None = None  # of an outline that was saved just now, whose set-up is to go on


class _Layout(Tiles):
    def __init__(self, table: Table[Path], keys: Line) -> None:
        super().__init__()
        offers = [Text.assemble((f" {name}  ", KEY), offer) for name, offer in _OFFERS.items()]
        self._welcome = Prose(Text(), plain(_PURPOSE), Text(), *offers)
        self._welcome.frame = lambda: Frame("RUSA", style=ACCENT)
        self._table, self._keys, self._too_small = table, keys, TooSmall()
        table.frame = lambda: Frame("Experiments", position=table.position())

    def compose(self) -> ComposeResult:
        yield from (self._welcome, self._table, self._keys, self._too_small)

    def place(self, area: Region) -> Places:
        if not TooSmall.fits(area.size):
            return {self._too_small: area}
        height = len(wrapped(self._welcome.lines, area.width - 4)) + 3
        return dict(zip((self._welcome, self._table, self._keys), rows(area, height, None, 1), strict=True))


class Start(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "choose", "Open the selected experiment", "open"),
        key("n", "new", "Make a new experiment, from a pasted line or a preset", "new"),
        key("o", "other", "Open any experiment file", "open a file"),
        key("d", "demo", "Tune one of the bundled optimizers", "demo"),
        key("x,delete", "forget", "Take the experiment off the recent list; its files stay", "forget"),
        key("question_mark", "help", "List the keys", "help"),
        key("q,ctrl+c", "app.quit", "Quit", "quit"),
    ]

    def __init__(self, *, watch: bool) -> None:
        super().__init__()
        self._watches = watch
        self._table: Table[Path] = Table(str)
        self._is_writing_demo = False

    def compose(self) -> ComposeResult:
        yield _Layout(self._table, Line(lambda width: Text(" ") + footer(self.BINDINGS, width - 2, keep=2)))

    def on_paste(self, event: events.Paste) -> None:
        self.action_new(event.text)

    def on_key(self, event: events.Key) -> None:
        """A letter that is no key here begins a line that is typed, or pasted by a terminal that does not say so."""
        moves = ("j", "k", "g", "G") if self._table.rows else ()
        if event.is_printable and event.key not in (*keys_of(self.BINDINGS), *moves, "space"):
            event.stop()
            self.action_new(event.character or "")

    def on_resize(self) -> None:
        after_refresh(self, lambda: self.set_focus(self._table))

    def on_mount(self) -> None:
        self._show()

    def action_help(self) -> None:
        from rusa_tui.ui.dialogs.help import Help

        self.app.push_screen(Help({"Start": self.BINDINGS, "In a table or a page": MOVES}))

    def action_choose(self) -> None:
        if self._table.selected:
            self.post_message(Chosen(self._table.selected))
        else:
            self.action_new()

    def action_forget(self) -> None:
        if self._table.selected:
            forget(self._table.selected)
            self._show()

    @operation
    async def action_other(self) -> None:
        from rusa_tui.ui.dialogs.paths import PathForm

        def check(path: Path) -> None:
            try:
                load_experiment(path, draft=True)
            except InputError as error:
                raise RusaError(str(error)) from None

        form = PathForm("Open an experiment", "file", "A .toml file.", "", Path(), verb="open", check=check)
        if await self.app.push_screen_wait(form):
            self.post_message(Chosen(form.path))

    @operation
    async def action_new(self, pasted: str = "") -> None:
        from rusa_tui.ui.guide.solver import draft

        self._check_may_write()
        if outline := await draft(self.app, pasted):
            outline.save()
            self.post_message(Chosen(outline.path, notes=outline.notes if outline.tables["job"] else None))

    @operation
    async def action_demo(self) -> None:
        from rusa_tui.ui.dialogs.picker import Picker

        self._check_may_write()
        index = None if self._is_writing_demo else await self.app.push_screen_wait(Picker("Demo", [*_DEMOS.values()]))
        if index is not None:
            self.notify("Solving the baseline, to set the demo's bounds…", timeout=120)
            self._is_writing_demo = True
            try:
                path = await in_thread(lambda: _write_demo([*_DEMOS][index]))
            finally:
                self._is_writing_demo = False
            self.post_message(Chosen(path, start=True))

    def _check_may_write(self) -> None:
        if self._watches:
            raise RusaError("This view only watches. Start RUSA without --watch to make an experiment.")

    def _show(self) -> None:
        facts = {path: _last_run(path) for path in known_experiments()}
        columns: list[Column[Path]] = [
            Column("experiment", lambda path: plain(path.name, STRONG)),
            Column("last run", facts.__getitem__),
            Column("folder", lambda path: plain(_folder_text(path.parent), QUIET)),
        ]
        self._table.show(columns, list(facts), "Experiments that you open, and those in this folder, are listed here.")


def _write_demo(kind: str) -> Path:
    from rusa_tui.exchange.demo import write_demo

    return write_demo(kind)


def _last_run(path: Path) -> Text:
    try:
        changed = (state_folder(path) / JOURNAL_NAME).stat().st_mtime
    except OSError:
        return plain("never", QUIET)
    is_driven = find_driver(state_folder(path)) is not None
    return (
        plain("running now", ACCENT) if is_driven else plain(time.strftime("%Y-%m-%d %H:%M", time.localtime(changed)))
    )


def _folder_text(folder: Path) -> str:
    home = Path.home()
    return str("~" / folder.relative_to(home) if folder.is_relative_to(home) else folder)
