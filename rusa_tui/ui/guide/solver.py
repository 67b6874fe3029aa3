"""The first two steps, which need no file yet: the command line or a preset, and the instances."""

import glob
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

from textual.app import App

from rusa_tui.driver import in_thread
from rusa_tui.exchange.init import Outline, outline_preset, presets, read_line
from rusa_tui.exchange.init.instance_list import add_instances
from rusa_tui.experiment.file import state_folder
from rusa_tui.experiment.toml.fields import at
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.dialogs.form import Field, Form, Texts
from rusa_tui.ui.forms.table_form import read_list
from rusa_tui.ui.guide.step import heading
from rusa_tui.ui.typeahead import keys_held

_NO_PRESET = "none"
_ABOUT_SOLVER = (
    "Paste a command line that runs your solver today. Its numeric and on/off options become the parameters to tune."
)
_ABOUT_INSTANCES = (
    "Which inputs should the setting be good for? RUSA tunes on most of them, "
    "and keeps about a third unseen to validate the gain."
)
_PROGRAM_ENDINGS = (".sh", ".py", ".jar", ".pl", ".rb", ".jl", ".R", ".exe")
_MOST_LOOKED_AT = 2000


async def draft(app: App[Any], pasted: str = "", path: Path | None = None) -> Outline | None:
    """The outline of an experiment, not yet saved; None if the operator leaves. Without `path` it asks for a name."""
    texts: Texts = {"command": pasted.strip(), "preset": _NO_PRESET, "file": _free_name()}
    while answer := await app.push_screen_wait(_solver_form(texts, path)):
        texts = {**texts, **answer}
        target = path or _with_suffix(texts["file"])
        if texts["preset"] == _NO_PRESET and not texts["command"].strip():
            return Outline(
                target, "A RUSA experiment.", {"parameters": {}, "kpis": {}, "job": {}, "search": {"jobs": 100}}
            )
        if outline := await _with_instances(app, texts, target):
            return outline
    return None


def _solver_form(texts: Texts, path: Path | None) -> Form:
    known = presets()

    def check(typed: Texts) -> None:
        target = path or _new_file(typed["file"])
        if preset := next((it for it in known if it.name == typed["preset"]), None):
            if not preset.installed:
                raise InputError(f"{preset.title} is not on the PATH. {preset.install}", place=("preset",))
        elif typed["command"].strip():
            with at("command"):
                read_line(typed["command"], target)

    fields = [
        Field(
            "command",
            "Such as: minisat -var-decay=0.95 -rinc=2 week1.cnf\nLeave it empty to fill everything in by hand.",
            texts["command"],
            lines=True,
            when=lambda typed: typed["preset"] == _NO_PRESET,
        ),
        Field(
            "preset",
            "In place of a command: a solver whose options RUSA knows, to tune for run time.",
            texts["preset"],
            choices=(_NO_PRESET, *(it.name for it in known)),
        ),
        Field("file", "The experiment is saved in this file, and its results in a folder beside it.", texts["file"]),
    ]
    form = Form("", fields[: 2 if path else 3], check, verb="next step", text=_ABOUT_SOLVER)
    form.as_step(heading("Solver"), "cancel")
    return form.starting_at("command" if texts["preset"] == _NO_PRESET else "preset")


async def _with_instances(app: App[Any], texts: Texts, path: Path) -> Outline | None:
    preset = next((it for it in presets() if it.name == texts["preset"]), None)
    guess = next(_globs_ending(preset.endings) if preset else _globs_like(texts["command"]), "")

    def check(typed: Texts) -> None:
        patterns = read_list(typed["instances"])
        if preset is None:
            read_line(texts["command"], path, instances=patterns).experiment()
        elif patterns:
            add_instances(Outline(path, ""), patterns, Path.cwd(), tuple(preset.endings))
        else:
            raise RusaError(
                f"{preset.title} needs {preset.inputs} to tune on. Name them, such as inputs/*{preset.endings[0]}"
            )

    found = f"{guess} matches {counted(len(_matches(guess)), 'file')}. " if guess else ""
    hint = f"{found}Give files, folders or globs, with commas between them."
    field = Field("instances", hint, guess, blank="" if preset else "none: tune on the command as it is")
    form = Form("", [field], check, verb="next step", text=_ABOUT_INSTANCES).as_step(heading("Instances"))
    if (typed := await app.push_screen_wait(form)) is None:
        return None
    patterns = read_list(typed["instances"])
    if preset is None:
        return read_line(texts["command"], path, instances=patterns)
    with keys_held(app):
        return await in_thread(lambda: outline_preset(preset.name, path, patterns))


def _globs_like(line: str) -> Iterator[str]:
    """For each input that the line names, from its end: the files beside it that end as it does."""
    with suppress(ValueError, OSError):
        for word in reversed(shlex.split(line)[1:]):
            file = Path(word.rpartition("=")[2].lstrip("<"))
            if file.suffix and file.suffix not in _PROGRAM_ENDINGS and file.is_file():
                pattern = str(Path(glob.escape(str(file.parent)), f"*{file.suffix}"))
                if len(_matches(pattern)) > 1:
                    yield pattern


def _globs_ending(endings: Sequence[str]) -> Iterator[str]:
    patterns = (f"{folder}*{ending}" for folder in ("", "*/") for ending in endings)
    return (pattern for pattern in patterns if _matches(pattern))


def _matches(pattern: str) -> list[str]:
    return list(islice(glob.iglob(pattern), _MOST_LOOKED_AT))  # noqa: PTH207


def _free_name() -> str:
    names = (f"tune{f'-{number}' * (number > 1)}.toml" for number in count(1))
    return next(name for name in names if not _taken(Path(name)))


def _taken(path: Path) -> Path | None:
    return next((it for it in (path, state_folder(path)) if it.exists()), None)


def _with_suffix(text: str) -> Path:
    path = Path(text.strip()).expanduser()
    return path if path.suffix == ".toml" else Path(f"{path}.toml")


def _new_file(text: str) -> Path:
    with at("file"):
        try:
            path = _with_suffix(text)
            taken, has_folder = _taken(path), path.absolute().parent.is_dir()
        except (OSError, RuntimeError, ValueError):
            raise InputError("That name cannot be used. Choose another.") from None
        if taken:
            raise InputError(f"{taken.name} already exists. Choose another name.")
        if not text.strip() or not has_folder:
            raise InputError("Type a name in a folder that exists, such as tune.toml.")
    return path
