"""Asking an installed solver for the defaults of its options, each solver in its own way."""

import re
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.text import decode

_SECONDS = 60
Tables = Mapping[str, Mapping[str, Any]]  # a preset's parameters, by option


class Answer(NamedTuple):
    """What the solver said of itself. An option that it does not have is absent."""

    version: str
    defaults: dict[str, str]  # as the solver spells them
    is_confirmed: bool = True


def ask_defaults(solver: str, tables: Tables) -> Answer:
    with tempfile.TemporaryDirectory(prefix="rusa-preset-") as scratch:
        return _READERS[solver](tables, Path(scratch))


def _output(command: Sequence[str], folder: Path, typed: str = "") -> str:
    try:
        done = subprocess.run(command, cwd=folder, input=typed.encode(), capture_output=True, timeout=_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        problem = error.strerror if isinstance(error, OSError) else f"no answer in {_SECONDS} seconds"
        raise RusaError(f"{command[0]} cannot be run ({problem}). Check that it is installed whole.") from None
    return decode(done.stdout + done.stderr)


def _version(text: str) -> str:
    found = re.search(r"(?i)version:? *(\d[\w.]*)", text)
    return found[1] if found else ""


def _cbc(tables: Tables, folder: Path) -> Answer:
    """At its prompt, an option's name alone prints its value. A `!` in a value marks where it may be cut short."""
    text = _output(["cbc", "-"], folder, "".join(f"{option}\n" for option in [*tables, "quit"]))
    said = re.findall(r"(\w+) has value (\S+)", text)
    defaults = {option: value.replace("!", "") for option in tables for name, value in said if name.startswith(option)}
    return Answer(_version(text), defaults)


def _scip(tables: Tables, folder: Path) -> Answer:
    text = _output(["scip", "-c", "set save all.set", "-c", "quit"], folder)
    saved = decode((folder / "all.set").read_bytes()) if (folder / "all.set").exists() else ""
    return Answer(_version(text), dict(re.findall(r"(?m)^([\w/]+) = (\S+)", saved)))


def _cadical(tables: Tables, folder: Path) -> Answer:
    listed = re.findall(r"(?m)^ +--(\w+)=.*\[(\S+)\]\s*$", _output(["cadical", "--help"], folder))
    return Answer(_output(["cadical", "--version"], folder).strip()[:40], dict(listed))


def _highs(tables: Tables, folder: Path) -> Answer:
    """It logs each option that is set to anything but its default, so a default is a value that it does not log."""
    (folder / "model.lp").write_text("min\n obj: x\nst\n c: x >= 1\nend\n")

    def log(values: Mapping[str, object]) -> str:
        lines = "".join(f"{option}={value}\n" for option, value in values.items())
        (folder / "probe.opt").write_text(f"{lines}random_seed=7\n")
        return _output(["highs", "--options_file", "probe.opt", "model.lp"], folder)

    defaults = {option: table["expect"] for option, table in tables.items()}
    text = log(defaults)
    while refused := [option for option in defaults if re.search(rf'ERROR.*"{option}"', text)]:
        del defaults[refused[0]]
        text = log(defaults)
    for option in [option for option in defaults if f"Set option {option} " in text]:
        del defaults[option]
        others = ["false", "true"] if tables[option]["type"] == "bool" else tables[option].get("values", [])
        for value in others:
            if f"Set option {option} " not in log({option: value}):
                defaults[option] = str(value)
    version = re.search(r"HiGHS (\d[\w.]*)", text)
    return Answer(version[1] if version else "", defaults if version else {}, "Set option random_seed " in text)


_READERS: dict[str, Callable[[Tables, Path], Answer]] = {
    "cbc": _cbc,
    "highs": _highs,
    "scip": _scip,
    "cadical": _cadical,
}
