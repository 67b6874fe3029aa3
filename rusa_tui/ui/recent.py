"""The list of recent experiments. It is a convenience, so no trouble with it is ever an error."""

import json
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

LONGEST = 30


def recent_experiments() -> list[Path]:
    """The latest first."""
    try:
        paths = json.loads(_file().read_bytes())
    except (OSError, ValueError, RecursionError):
        return []
    return [Path(path) for path in paths if isinstance(path, str)][:LONGEST] if isinstance(paths, list) else []


def remember(path: Path) -> None:
    _write([path.absolute(), *recent_experiments()])


def forget(path: Path) -> None:
    _write([other for other in recent_experiments() if other != path.absolute()])


def _file() -> Path:
    return platformdirs.user_state_path("rusa") / "recent.json"


def _write(paths: list[Path]) -> None:
    with suppress(OSError):
        _file().parent.mkdir(parents=True, exist_ok=True)
        draft = _file().with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(list(dict.fromkeys(map(str, paths)))[:LONGEST]))
        draft.replace(_file())
