"""A user of the app: pressing keys, and reading what is on the screen."""

import asyncio
import os
import time
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key

from rusa_tui.experiment.file import load_experiment, state_folder
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal
from rusa_tui.ui.app import RusaApp
from rusa_tui.ui.tabs import TAB_OF, TABS

PATIENCE = float(os.environ.get("RUSA_PATIENCE", "60"))  # seconds; lower it to see a failure sooner


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot
        self.keys_pressed = 0

    @property
    def results(self):
        return self.app.tuning.results

    @property
    def states(self):
        return [job.state for job in self.results.jobs]

    @property
    def text(self):
        return "\n".join(strip.text.rstrip() for strip in self.app.screen._compositor.render_strips())

    @property
    def words(self):
        """The text without the frames' sides, and with one space for any run of them."""
        return " ".join(self.text.replace("│", " ").split())

    async def press(self, *keys):
        """In one burst, as they come over a slow link."""
        self.keys_pressed += len(keys)
        for key in keys:
            event = events.Key(_character_to_key(key), key) if len(key) == 1 else events.Key(key, None)
            event.set_sender(self.app)
            await self.app.on_event(event)
        if self.app.is_running:
            await self.until(lambda: not self.app.key_queue.events._unfinished_tasks or self.app._exit)

    async def open(self, title, *keys):
        """The pane with this title, by its tab's digit and then Tab."""
        await self.press(str(list(TABS).index(TAB_OF[title]) + 1))
        while title != self.app.screen.pane.TITLE:
            await self.press("tab")
        await self.pilot.pause()  # a table scrolls by what it last drew
        await self.press(*keys)

    async def paste(self, text):
        event = events.Paste(text)
        event.set_sender(self.app)
        await self.app.on_event(event)
        await self.press()

    async def fill(self, *texts):
        """Type into one field after another, and submit. An empty text leaves its field as it is."""
        await self.press(*[key for text in texts for key in (*text, "tab")][:-1], "enter")

    async def until(self, condition, seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline and not self.app._exception, self.text
            await asyncio.sleep(0.02)

    async def see(self, *texts):
        await self.until(lambda: all(text in self.words for text in texts))

    async def see_no(self, text):
        await self.until(lambda: text not in self.words)

    def job_ids(self):
        """The rows of a job table, from the top."""
        lines = self.text.partition("\n╰")[0].split("\n")[2:]
        firsts = [line.lstrip("│ ★◆●×").partition(" ")[0] for line in lines]
        return [int(first) for first in firsts if first.isdigit()]


@asynccontextmanager
async def seated(path, size=(80, 24), **options):
    app = RusaApp(path, **options)
    try:
        async with app.run_test(size=size) as pilot:
            user = User(app, pilot)
            await user.see("q quit")
            yield user
    finally:
        if app.tuning:
            await app.tuning.close()


def record(path, *jobs):
    """Finished jobs, straight into the journal."""
    state_folder(path).mkdir(exist_ok=True)
    Journal(read_history(state_folder(path))).write({"origin": "search", "state": "done", **job} for job in jobs)


def reloaded(path):
    return load_experiment(path, draft=True)
