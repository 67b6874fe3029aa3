"""An experiment file that is not yet written: its tables, with comments and notes for the operator."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rusa_tui.exchange.starter import HOSTS_EXAMPLE
from rusa_tui.experiment.file import Experiment, parse_experiment
from rusa_tui.experiment.toml.statements import spell, spell_key
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.saving import create_file
from rusa_tui.formats.text import printable

_WIDTH = 116


@dataclass
class Outline:
    """An experiment file that is not yet written."""

    path: Path
    heading: str
    tables: dict[str, Any] = field(default_factory=dict)
    comments: dict[tuple[str, ...], str] = field(default_factory=dict)  # by table, or by table and key
    notes: list[str] = field(default_factory=list)  # shown, and kept at the top of the file
    is_ready: bool = True  # false where a note says what must be done before it runs

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    def placeholder(self, name: str) -> str:
        """One of RUSA's own placeholders, spelled so that no parameter of the same name takes its place."""
        return f"{{rusa.{name}}}" if name in self.tables.get("parameters", {}) else f"{{{name}}}"

    def text(self) -> str:
        return "\n".join(self._lines()) + "\n"

    def experiment(self) -> Experiment:
        text = self.text()
        try:
            size = len(text.encode())
        except UnicodeEncodeError:
            raise InputError(
                f"{self.path}: cannot hold a name that is not valid UTF-8. Rename the file or folder that has one."
            ) from None
        if size > limits.EXPERIMENT_FILE_BYTES:
            raise InputError(f"{self.path}: would be larger than the limit of 1 MB. Give fewer instances.")
        return parse_experiment(text, self.path)

    def save(self) -> None:
        create_file(self.path, self.experiment().text)

    def _lines(self) -> Iterator[str]:
        yield from _comment(self.heading)
        if self.notes:
            yield "#"
        for note in self.notes:
            yield from _comment(f"- {note}", "  ")
        if self.tables.get("forbid"):
            yield from ("", self._pair((), "forbid", self.tables["forbid"]))
        for name in ("parameters", "kpis", "instances", "job", "search"):
            if name == "search":
                yield from ("", HOSTS_EXAMPLE.rstrip())
            if name in self.tables:
                yield from ("", f"[{name}]{self._remark((name,))}")
                yield from (self._pair((name,), key, value) for key, value in self.tables[name].items())

    def _pair(self, table: tuple[str, ...], key: str, value: object) -> str:
        start, remark = f"{spell_key([key])} = ", self._remark((*table, key))
        if isinstance(value, list) and len(start + spell(value)) > _WIDTH:
            return "\n".join([f"{start}[{remark}", *(f"    {spell(item)}," for item in value), "]"])
        if isinstance(value, Mapping):
            value = {name: item for name, item in value.items() if item is not None}
        return start + spell(value) + remark

    def _remark(self, place: tuple[str, ...]) -> str:
        return f"  # {printable(self.comments[place])}" if self.comments.get(place) else ""


def _comment(text: str, indent: str = "") -> list[str]:
    lines = textwrap.wrap(
        printable(text), _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [f"# {line}" for line in lines]


def check_can_be_written(path: Path) -> None:
    """Raise at once what saving would raise after a trial of hours."""
    if path.exists() or path.is_symlink():
        raise InputError(f"{path}: already exists. Choose another name, or remove it first.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot be written in {folder}. Choose another place.")
