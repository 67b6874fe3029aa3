"""The files on this machine that every job may read: the uploads, and those that the command or a template names."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rusa_tui.experiment.file import Experiment

_MOST_WORDS = 2000
_MOST_FILES = 1000  # of one folder; their digests are kept in the journal
_DIR = re.compile(r"\{(?:rusa\.)?dir\}")
# A word of the shell, with the > that would make it an output.
_WORD = re.compile(r"""(>\s*)?((?:"[^"\n]{0,500}"|'[^'\n]{0,500}'|[^\s"';&|<>()`]){1,500})""")
_QUOTED_WORD = re.compile(r"""(>\s*)?([^\s"';&|<>()`]{1,500})""")
_NOT_FILES = ("/dev", "/proc", "/sys")


def input_files(experiment: Experiment) -> dict[str, Path]:
    """By the name that messages give them. Some may turn out to be outputs. Instances are followed on their own."""
    folder, instances = experiment.folder, experiment.instances
    skipped = {experiment.state_folder, experiment.path.absolute(), *experiment.job.templates.values()}
    skipped |= {instance.path for instance in [*instances.train, *instances.test] if instance.path}
    found = {}
    for root in dict.fromkeys([*experiment.job.upload.values(), *_named(experiment)]):
        with suppress(OSError, ValueError):
            for path in islice(files_in(root, skipped), _MOST_FILES):
                found[str(path.relative_to(folder) if path.is_relative_to(folder) else path)] = path
    return found


def files_in(root: Path, skipped: set[Path]) -> Iterator[Path]:
    """Less what editors and Python leave beside them."""
    if root in skipped:
        return
    if root.is_file():
        yield root
    elif root.is_dir():
        for path in sorted(root.iterdir()):
            is_litter = path.name.startswith((".", "#", "__pycache__")) or path.name.endswith("~")
            if not is_litter and not (path.is_symlink() and path.is_dir()):
                yield from files_in(path, skipped)


def _named(experiment: Experiment) -> Iterator[Path]:
    folder = experiment.folder
    for text in experiment.job_texts():
        words = [
            match.groups() for pattern in (_WORD, _QUOTED_WORD) for match in islice(pattern.finditer(text), _MOST_WORDS)
        ]
        spelt = [(bool(arrow), re.sub("[\"']", "", word)) for arrow, word in words]
        outputs = {word for is_output, word in spelt if is_output}
        enters_folder = any(_DIR.fullmatch(word.rstrip("/")) for _, word in spelt)  # as in `cd {dir}`
        for word in dict.fromkeys(word for _, word in spelt if word not in outputs):
            for part in dict.fromkeys([word, word.rpartition("=")[2]]):
                path = os.path.expanduser(_DIR.sub(lambda _: str(folder), part))  # noqa: PTH111 (it never raises)
                if (path.startswith("/") or enters_folder) and _may_be_input(folder / path, folder):
                    yield Path(os.path.normpath(folder / path))


def _may_be_input(path: Path, folder: Path) -> bool:
    """Elsewhere, a folder may be as large as /tmp, and a program is updated with the system."""
    normal = Path(os.path.normpath(path))
    try:
        if normal.is_relative_to(os.path.normpath(folder)):
            return normal != Path(os.path.normpath(folder)) and path.exists()
        return path.is_file() and not os.access(path, os.X_OK) and not any(map(normal.is_relative_to, _NOT_FILES))
    except (OSError, ValueError):
        return False
