"""The `[instances]` table: the inputs to tune on, and those kept for the test."""

import glob
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rusa_tui.experiment.toml.fields import Fields, as_bool, as_filled_text, as_path, at, list_of, one_of
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted

SCORES = ("relative", "total")


@dataclass(frozen=True)
class Instance:
    """One input of the solver."""

    name: str  # as listed, with a glob's wildcards filled in
    path: Path | None = None  # the file or folder here; None for a word or a path that the hosts know


@dataclass(frozen=True)
class Instances:
    """The entries as written. They are looked up on the disk when first needed, and then kept."""

    folder: Path = Path()
    train_entries: tuple[str, ...] = ()
    test_entries: tuple[str, ...] = ()
    upload: bool = True
    score: str = "relative"

    def __bool__(self) -> bool:
        return bool(self.train_entries)

    @cached_property
    def train(self) -> list[Instance]:
        return self.expand(self.train_entries)

    @cached_property
    def test(self) -> list[Instance]:
        return self.expand(self.test_entries)

    def named(self, name: str) -> Instance:
        """The instance that a job names, whether or not it is still listed."""
        return Instance(name, as_path(name, self.folder) if self.upload else None)

    def expand(self, entries: tuple[str, ...]) -> list[Instance]:
        """Each instance once, in the order of the entries. An entry that matches nothing gives none."""
        found: dict[object, Instance] = {}
        for entry in entries:
            for instance in map(self.named, self._matches(entry)):
                found.setdefault(_identity(instance), instance)
        return list(found.values())

    def check(self) -> None:
        """Raise unless every entry is there, and the test instances are apart from the others."""
        for key, entries in (("train", self.train_entries), ("test", self.test_entries)):
            with at("instances", key):
                self.check_entries(entries)
        with at("instances"):
            if len(self.train) + len(self.test) > limits.INSTANCES:
                raise InputError(f"there are more than the limit of {limits.INSTANCES}. List fewer.")
        trained = set(map(_identity, self.train))
        if both := next((instance for instance in self.test if _identity(instance) in trained), None):
            problem = f"{both.name} is in train too, so it would not be an unseen case. List it in only one of them."
            raise InputError(problem, place=("instances", "test"))

    def check_entries(self, entries: tuple[str, ...]) -> None:
        for entry in entries:
            if next(self._matches(entry), None) is None:
                problem = "matches no file" if glob.has_magic(entry) else "does not exist"
                raise InputError(f"{quoted(entry)} {problem}. Check the path, which starts in {self.folder}.")

    def _matches(self, entry: str) -> Iterator[str]:
        if not self.upload or os.path.exists(as_path(entry, self.folder)):  # noqa: PTH110 (it never raises)
            yield entry
        elif glob.has_magic(entry):
            pattern = os.path.expanduser(entry)  # noqa: PTH111
            yield from sorted(glob.glob(pattern, root_dir=self.folder, recursive=True))  # noqa: PTH207


def _identity(instance: Instance) -> object:
    return instance.name if instance.path is None else os.path.realpath(instance.path)


def parse_instances(table: object, folder: Path) -> Instances:
    if table is None:
        return Instances(folder)
    with at("instances"):
        fields = Fields(table, ("train", "test", "upload", "score"))
        train = fields.require("train", _as_entries, '["weeks/*.csv"]')
        if not train:
            raise InputError('is empty. List the inputs to tune on, such as ["weeks/*.csv"].', place=("train",))
        test, score = fields.get("test", _as_entries) or (), fields.get("score", one_of(*SCORES)) or "relative"
        return Instances(folder, train, test, fields.get("upload", as_bool) is not False, score)


def _as_entries(raw: object) -> tuple[str, ...]:
    return list_of(as_filled_text)([raw] if isinstance(raw, str) else raw)
