"""A setting, ready to use: its command line, and the files that the command reads."""

import shlex
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.app import App
from textual.binding import BindingType

from rusa_tui.analysis.advice import keeps_defaults
from rusa_tui.analysis.verdict import Verdict
from rusa_tui.driver.hosts.job_command import command_line, job_files
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.command.placeholders import Filler, placeholders_in
from rusa_tui.experiment.file import Experiment
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.values import Setting
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.pager import Pager
from rusa_tui.ui.dialogs.paths import PathForm
from rusa_tui.ui.dialogs.question import confirm
from rusa_tui.ui.findings import change_lines
from rusa_tui.ui.operations import operation
from rusa_tui.ui.result_text import job_summary, recommendation
from rusa_tui.ui.style import ACCENT, BAD, STRONG, labelled, plain
from rusa_tui.ui.widgets.keys import key

_REJECTED = "Validation did not show this setting to be better, so keep the defaults."
_ARGUMENT = "<the script's argument>"  # odd, so that the command gets it through a variable


class Usable:
    """One job's setting as a command and as files."""

    def __init__(self, tuning: Tuning, job: Job) -> None:
        experiment, setting = tuning.experiment, tuning.results.setting(job)
        experiment.check_job()
        self.command = command_line(experiment, setting, job.id).strip()
        script = _script(experiment, setting, job.id).encode(errors="surrogateescape")
        self._files = {"command.sh": script} | job_files(experiment, setting, job.id)
        self._folder, self._job = experiment.folder, job
        self.is_rejected = keeps_defaults(Verdict(tuning.results, tuning.results.outcome_of(job)))

    def copy(self, app: App[Any]) -> None:
        app.copy_to_clipboard(self.command)
        advice = _REJECTED if self.is_rejected else "If nothing arrives, w writes a file."
        app.notify(f"The command line was sent to your terminal's clipboard. {advice}")

    async def write(self, app: App[Any]) -> None:
        if self.is_rejected and not await confirm(app, "Write it all the same?", _REJECTED):
            return
        hint = f"This folder gets {', '.join(self._files)}."
        form = PathForm("Write the setting", "folder", hint, f"setting-{self._job.id}", self._folder, verb="write")
        if not await app.push_screen_wait(form):
            return
        folder = form.path
        old = [name for name in self._files if (folder / name).exists()]
        if not old or await confirm(app, "Replace them?", f"{folder} already holds {', '.join(old)}."):
            self._write(folder)
            app.notify(f"Wrote {', '.join(self._files)} to {folder}.")

    def _write(self, folder: Path) -> None:
        try:
            for name, content in self._files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        except OSError as error:
            raise RusaError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from None


def _script(experiment: Experiment, setting: Setting, job: int) -> str:
    """The text of command.sh. It takes the instance as its argument, since the setting is for inputs to come."""
    command, first = experiment.job.command, next(iter(experiment.instances.train), None)
    if first is None or "instance" not in placeholders_in(command, experiment.space):
        return f"#!/bin/sh\n{command_line(experiment, setting, job).strip()}\n"
    path = str(first.path or first.name)
    filled = Filler(experiment.space, setting, job, experiment.search.seed, str(experiment.folder), _ARGUMENT)
    line = filled.command(command).replace(shlex.quote(_ARGUMENT), f"${{1:-{shlex.quote(path)}}}", 1)
    return f"#!/bin/sh\n# Usage: sh command.sh [INSTANCE]\n{line.replace(_ARGUMENT, path).strip()}\n"


class Ready(Pager):
    """The page that shows a job's setting, with keys to copy its command or write its files."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "copy", "Copy the command line, if the terminal allows it", "copy the command"),
        key("w", "write", "Write command.sh, parameters.json and the filled templates", "write files"),
    ]

    def __init__(self, tuning: Tuning, job: Job) -> None:
        self._usable = Usable(tuning, job)
        results, experiment = tuning.results, tuning.experiment
        found = Verdict(results, results.outcome_of(job))
        is_best = any(found.outcome is best for best in results.best)
        warning = [plain(_REJECTED, f"{STRONG} {BAD}"), Text()] * self._usable.is_rejected
        lead = plain(found.sentence) if is_best else job_summary(results, job)
        values = {name: experiment.space[name].spell(value) for name, value in results.setting(job).items()}
        groups = {
            "Changes from the defaults": change_lines(found.changed),
            "Command line, on the first instance" if experiment.instances else "Command line": [
                plain(line.expandtabs(4), ACCENT) for line in self._usable.command.split("\n")
            ],
            "The whole setting": labelled(values),
        }
        lines = [line for title, group in groups.items() if group for line in (Text(), plain(title, STRONG), *group)]
        super().__init__(f"The setting of job {job.id}", [*warning, lead, *lines])

    def action_copy(self) -> None:
        self._usable.copy(self.app)

    @operation
    async def action_write(self) -> None:
        await self._usable.write(self.app)


async def use_job(app: App[Any], tuning: Tuning, job: Job | None) -> None:
    if job is None:
        raise RusaError("No job is selected.")
    await app.push_screen_wait(Ready(tuning, job))


async def use_best(app: App[Any], tuning: Tuning) -> None:
    await use_job(app, tuning, _recommended(tuning).outcome.job)


def usable_best(tuning: Tuning) -> Usable:
    """The recommended setting, for the keys that do not show the verdict first. A rejected one is refused."""
    found = _recommended(tuning)
    if keeps_defaults(found):
        raise RusaError(f"{_REJECTED} u shows it all the same.")
    return Usable(tuning, found.outcome.job)


def _recommended(tuning: Tuning) -> Verdict:
    if found := recommendation(tuning.results):
        return found
    if tuning.results.nearest:
        raise RusaError("No job meets every bound, so none is best. In Jobs, U gives any job's setting.")
    raise RusaError("There is no best setting until there is a goal and a job has finished.")
