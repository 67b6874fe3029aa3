"""An irace scenario's training and test instances, as the `[instances]` table."""

import glob
import os
from pathlib import Path
from typing import Any

from rusa_tui.exchange.init.outline import Outline
from rusa_tui.exchange.init.paths import Origin
from rusa_tui.exchange.init.scenario_file import Scenario
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import read_text
from rusa_tui.formats.wording import counted


def add_scenario_instances(outline: Outline, scenario: Scenario, origin: Origin, exec_dir: Path) -> bool:
    """Returns whether the runner must get an instance as several words, as for `a.tsp --time 1`."""
    train, test = (_listed(scenario, kind, origin) for kind in ("train", "test"))
    if not train and (usual := origin.cwd / "Instances").is_dir():  # the default before irace 4
        train = _files_in(usual)
    if not train:
        raise InputError("names no instances. Set trainInstancesDir or trainInstancesFile.")
    if len(train) + len(test) > limits.INSTANCES:
        raise InputError(f"has more instances than the limit of {limits.INSTANCES}. List fewer.")
    words = [entry for entry in train + test if not os.path.exists(origin.absolute(exec_dir / entry))]  # noqa: PTH110
    are_files = not words
    if are_files:
        train, test = ([origin.entry(exec_dir / entry) for entry in entries] for entries in (train, test))
    if both := set(train) & set(test):
        test = [entry for entry in test if entry not in both]
        outline.notes.append(f"The test leaves out {counted(len(both), 'instance')} that the training has too.")
    table: dict[str, Any] = {"train": train, "test": test}
    if are_files:
        table = {key: _as_glob(entries, outline.folder) for key, entries in table.items()}
    else:
        table["upload"] = False
        outline.notes.append(
            f"The instances are passed as they are and not uploaded, since {words[0]} is no file here."
        )
    outline.tables["instances"] = {key: value for key, value in table.items() if value != []}
    if not are_files and any(set(entry) & set("'\"$`\\") for entry in train + test):
        outline.notes.append("Not carried over: quotes and variables in an instance's line are passed as plain text.")
    return not are_files and any(len(entry.split()) > 1 for entry in train + test)


def _listed(scenario: Scenario, kind: str, origin: Origin) -> list[str]:
    """As irace would pass them."""
    given = scenario.take_all("instances" if kind == "train" else "testInstances")
    folder, file = (scenario.take(f"{kind}Instances{what}") for what in ("Dir", "File"))
    root = origin.absolute(os.path.expanduser(folder))  # noqa: PTH111
    if given or not (folder or file):
        return list(dict.fromkeys(given))
    if not file:
        if not (found := _files_in(root)):
            raise InputError(f"{kind}InstancesDir is {root}, where there is no file. Put the instances there.")
        return found
    text = read_text(origin.absolute(os.path.expanduser(file)), limits.TEMPLATE_BYTES)  # noqa: PTH111
    lines = dict.fromkeys(line.partition("#")[0].replace("\xa0", " ").strip() for line in text.split("\n"))
    if not any(lines):
        raise InputError(f"{file} lists no instance. Add one on each line.")
    return [f"{root}/{line}" if folder else line for line in lines if line]


def _files_in(folder: Path) -> list[str]:
    """At any depth, without hidden ones."""
    paths = glob.glob(f"{glob.escape(str(folder))}/**", recursive=True)  # noqa: PTH207
    return sorted(path for path in paths if Path(path).is_file())


def _as_glob(entries: list[str], folder: Path) -> list[str]:
    """One glob where the entries are all that a folder holds, which keeps the file short."""
    pattern = f"{glob.escape(str(Path(entries[0]).parent))}/*" if entries else ""
    return [pattern] if entries and sorted(glob.glob(pattern, root_dir=folder)) == entries else entries  # noqa: PTH207
