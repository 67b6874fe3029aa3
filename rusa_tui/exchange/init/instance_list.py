"""The `[instances]` table from the paths and globs that the user typed, with a share set aside for the test."""

import glob
import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from rusa_tui.exchange.init.outline import Outline
from rusa_tui.exchange.init.paths import Origin
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted

_MOST_TESTS = 20  # each costs two jobs at the end


def add_instances(outline: Outline, patterns: Sequence[str], cwd: Path, endings: tuple[str, ...] = ()) -> None:
    """With `endings`, instances are files, so a folder stands for those in it that end so."""
    origin = Origin(cwd, outline.folder)
    found: dict[Path, str] = {}
    for pattern in patterns:
        for path in _matches(pattern, cwd, endings):
            found.setdefault(path.resolve(), origin.entry(path))
    if len(found) > limits.INSTANCES:
        raise InputError(f"There are more instances than the limit of {limits.INSTANCES}. Give fewer.")
    names = list(found.values())
    # By a hash of the name: names in order often go by size or kind, and the same files must give the same split.
    shuffled = sorted(names, key=lambda name: hashlib.sha256(os.fsencode(Path(name).name)).digest())
    test = set(shuffled[: min(_MOST_TESTS, (len(names) + 1) // 3)])
    table = outline.tables["instances"] = {"train": [name for name in names if name not in test]}
    if test:
        table["test"] = [name for name in names if name in test]
        outline.comments["instances", "test"] = "set aside to validate the gain, and never used to choose"
    else:
        outline.notes.append("There is one instance, so none is set aside for a test. A gain may hold for it alone.")


def _matches(pattern: str, cwd: Path, endings: tuple[str, ...]) -> list[Path]:
    spelled = os.path.expanduser(pattern)  # noqa: PTH111 (it never raises)
    is_there = pattern and os.path.exists(cwd / spelled)  # noqa: PTH110
    paths = [cwd / n for n in ([spelled] if is_there else sorted(glob.glob(spelled, root_dir=cwd, recursive=True)))]  # noqa: PTH207
    if not paths:
        problem = "matches no file" if glob.has_magic(pattern) else "does not exist"
        raise InputError(f"The instance {quoted(pattern)} {problem}. Check the path, which starts in {cwd}.")
    if not endings:
        return paths
    files = [file for path in paths for file in (_files_in(path, endings) if path.is_dir() else [path])]
    if not files:
        raise InputError(f"{quoted(pattern)} holds no file that ends in {' or '.join(endings)}. Name the files.")
    return files


def _files_in(folder: Path, endings: tuple[str, ...]) -> list[Path]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith("."))
    return [path for path in files if {suffix.lower() for suffix in path.suffixes[-2:]} & set(endings)]
