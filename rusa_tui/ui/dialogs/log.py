"""The tail of a job's output, followed while the job runs."""

import asyncio
from contextlib import suppress
from typing import ClassVar

from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.pager import Pager
from rusa_tui.ui.result_text import log_lines
from rusa_tui.ui.style import BAD, QUIET, plain, wrapped
from rusa_tui.ui.widgets.keys import key

_FOLLOW_SECONDS = 1.5


class Log(Pager):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("e,tab", "switch", "Switch between the output and the error stream", "output/errors"),
        key("f", "follow", "Follow the end of the log, or stop following", "follow"),
    ]

    def __init__(self, tuning: Tuning, job: Job) -> None:
        super().__init__(f"Job {job.id}", [plain("Reading…", QUIET)], wrap=False)
        self._tuning, self._job = tuning, job
        self._errors = False
        self._is_stream_chosen = False  # until then, a failed job shows its errors if it has any
        self._text: str | None = None
        self.page.follows = True

    def on_mount(self) -> None:
        self._start_reading()

    def place(self) -> str:
        return "following" if self.page.follows and self._job.open else self.page.place

    def action_switch(self) -> None:
        self._errors, self._is_stream_chosen = not self._errors, True
        self._text, self.page.follows = None, True
        self._start_reading()

    def action_follow(self) -> None:
        self.page.follows = not self.page.follows
        self.page.redraw()

    def _start_reading(self) -> None:
        self.run_worker(self._follow, exclusive=True)  # type: ignore[arg-type]

    async def _follow(self) -> None:
        while True:
            self._job = self._tuning.results.by_id.get(self._job.id, self._job)
            # A tail slides as the log grows, which would move the lines under one who has scrolled back.
            if self.page.follows or self._text is None:
                await self._read()
                if not self._job.open:
                    return
            await asyncio.sleep(_FOLLOW_SECONDS)

    async def _read(self) -> None:
        job = self._job
        if job.state == "failed" and not self._is_stream_chosen:
            with suppress(RusaError):
                self._errors = bool((await self._tuning.read_log(job, errors=True)).strip())
        stream = "errors" if self._errors else "output"
        self.query_one("#box").border_title = plain(f"Job {job.id}, {job.state}: {stream}", "bold")
        try:
            text = await self._tuning.read_log(job, errors=self._errors)
        except RusaError as error:
            self._text, self.page.lines = None, wrapped([plain(error, BAD)], self.size.width - 4)
        else:
            if text == self._text:
                return
            self._text, self.page.lines = text, log_lines(text) or [plain(f"The job has written no {stream}.", QUIET)]
        self.page.redraw()
