"""Keeping a line's relative paths working in a job's own folder, which is not where the line was typed."""

import glob
import os
import shlex
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from rusa_tui.experiment.command.placeholders import as_plain_text


@dataclass(frozen=True)
class Origin:
    """The folder where the user typed, seen from the experiment file's folder."""

    cwd: Path
    folder: Path
    dir: str = "{dir}"

    def inside(self, path: str | Path) -> str | None:
        """The path from the experiment's folder, if it lies within. Links at its end are not followed."""
        whole = self.absolute(path)
        for folder, there in ((self.folder, whole), (self.folder.resolve(), whole.parent.resolve() / whole.name)):
            if there.is_relative_to(folder):
                return there.relative_to(folder).as_posix()
        return None

    def absolute(self, path: str | Path) -> Path:
        return Path(os.path.normpath(self.cwd / path))

    def entry(self, path: str | Path) -> str:
        """As the experiment file lists it."""
        return self.inside(path) or str(self.absolute(path))

    def word(self, path: str | Path) -> str:
        """As the command names it."""
        inside = self.inside(path)
        if inside is None:
            return as_plain_text(shlex.quote(str(self.absolute(path))))
        return self.dir if inside == "." else f"{self.dir}/{as_plain_text(shlex.quote(inside))}"


@dataclass
class Files:
    """The relative paths that a line needs."""

    origin: Origin
    named: list[str] = field(default_factory=list)  # inputs that the command names in full
    linked: list[str] = field(default_factory=list)  # inputs that get a link in the job's folder
    outputs: list[str] = field(default_factory=list)  # written in the job's folder

    def matches(self, pattern: str) -> list[str]:
        return sorted(glob.glob(pattern, root_dir=self.origin.cwd))  # noqa: PTH207

    def exists(self, path: str) -> bool:
        return os.path.exists(self.origin.cwd / path)  # noqa: PTH110 (it never raises)

    def preparation(self) -> str:
        """What the command must do first in the job's folder."""
        linked = list(dict.fromkeys(self.linked))
        paths = map(PurePosixPath, self.outputs)
        folders = dict.fromkeys(p if os.path.isdir(self.origin.cwd / p) else p.parent for p in paths)  # noqa: PTH112
        made = [str(p) for p in folders if p.parts and p.parts[0] not in ("..", *linked) and self.exists(str(p))]
        steps = [f"ln -s {' '.join(map(self.origin.word, linked))} . 2>/dev/null; "] if linked else []
        return "".join([*steps, *([f"mkdir -p -- {as_plain_text(shlex.join(made))}; "] if made else [])])

    def uploads(self, unless: Collection[str] = ()) -> list[str]:
        """The inputs in the experiment's folder, without those in a folder that is itself listed."""
        inside = (self.origin.inside(path) for path in self.named + self.linked if path not in unless)
        names = {name for name in inside if name and name != "." and "\n" not in name}
        return sorted(name for name in names if not names.intersection(map(str, PurePosixPath(name).parents)))

    def outside(self) -> list[str]:
        return [path for path in dict.fromkeys(self.named + self.linked) if self.origin.inside(path) is None]
