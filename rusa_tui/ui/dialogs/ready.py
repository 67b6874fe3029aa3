"""A job's setting, ready to use: its command line, and the files that the command reads."""

from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.driver.hosts.job_command import command_line, job_files
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import verdict
from rusa_tui.ui.dialogs.paths import PathForm
from rusa_tui.ui.dialogs.question import confirm
from rusa_tui.ui.dialogs.reader import Reader
from rusa_tui.ui.operations import operation
from rusa_tui.ui.style import ACCENT, STRONG, plain
from rusa_tui.ui.widgets.keys import key


class Ready(Reader):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "copy", "Copy the command line, if the terminal allows it", "copy the command"),
        key("w", "write", "Write command.sh, parameters.json and the filled templates", "write files"),
    ]

    def __init__(self, tuning: Tuning, job: Job) -> None:
        experiment, setting = tuning.experiment, tuning.results.setting(job)
        experiment.check_job()
        self._command = command_line(experiment, setting, job.id).strip()
        self._files = {"command.sh": f"#!/bin/sh\n{self._command}\n".encode()} | job_files(experiment, setting, job.id)
        self._folder, self._job = experiment.folder, job
        width = max(map(len, setting), default=0)
        lines = [
            verdict(tuning.results, job),
            Text(),
            plain("Command line", STRONG),
            *(plain(line.expandtabs(4), ACCENT) for line in self._command.split("\n")),
            Text(),
            plain("Setting", STRONG),
            *(plain(f"{name:<{width}}  {experiment.space[name].spell(value)}") for name, value in setting.items()),
        ]
        super().__init__(f"The setting of job {job.id}", lines)

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(self._command)
        self.notify("Sent to the terminal's clipboard. If it does not allow that, w writes a file.")

    @operation
    async def action_write(self) -> None:
        hint = f"Gets {', '.join(self._files)}."
        form = PathForm("Write the setting", "folder", hint, f"setting-{self._job.id}", self._folder, verb="write")
        if not await self.app.push_screen_wait(form):
            return
        folder = form.path
        old = [name for name in self._files if (folder / name).exists()]
        if not old or await confirm(self.app, "Replace them?", f"{folder} already holds {', '.join(old)}."):
            self._write(folder)
            self.notify(f"Wrote {', '.join(self._files)} to {folder}.")

    def _write(self, folder: Path) -> None:
        try:
            for name, content in self._files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        except OSError as error:
            raise RusaError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from None
