"""Instances as they are typed on the command line."""

import glob
import os
from pathlib import Path

from rusa_tui.experiment.file import Experiment
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError


def instance_names(experiment: Experiment, entries: list[str]) -> list[str]:
    """From paths as the shell has them, or as the file would list them, to the names that jobs go by."""
    instances = experiment.instances
    if entries and not instances:
        raise InputError(f"{experiment.path}: has no [instances], so its command takes none. Add that table first.")
    if not instances.upload:
        return list(dict.fromkeys(entries))
    entries = [_from_folder(entry, experiment.folder) for entry in entries]
    instances.check_entries(tuple(entries))
    listed = {os.path.realpath(it.path): it.name for it in [*instances.train, *instances.test] if it.path}
    names = [listed.get(os.path.realpath(it.path or ""), it.name) for it in instances.expand(tuple(entries))]
    if len(names) > limits.INSTANCES:
        raise InputError(f"There are more instances than the limit of {limits.INSTANCES}. Name fewer.")
    return names


def _from_folder(entry: str, folder: Path) -> str:
    if not (os.path.lexists(entry) or next(glob.iglob(entry), None)):  # noqa: PTH207
        return entry
    path = Path(entry).absolute()
    return str(path.relative_to(folder) if path.is_relative_to(folder) and ".." not in path.parts else path)
