"""The experiments to offer: recent ones, and those in this folder. No trouble with the list is ever an error."""

import json
from contextlib import suppress
from itertools import islice
from pathlib import Path

import platformdirs

from rusa_tui.formats.saving import replace_file

_MOST_REMEMBERED = 30


def known_experiments() -> list[Path]:
    here = [path.absolute() for path in islice(sorted(Path().glob("*.toml")), 100) if _looks_like_one(path)]
    return [path for path in dict.fromkeys([*recent_experiments(), *here]) if _is_file(path)]


def recent_experiments() -> list[Path]:
    """The experiments that were opened before, the latest first."""
    try:
        paths = json.loads(_file().read_bytes())
    except (OSError, ValueError, RecursionError):
        return []
    return [Path(path) for path in paths if isinstance(path, str)][:_MOST_REMEMBERED] if isinstance(paths, list) else []


def remember(path: Path) -> None:
    _write([path.absolute(), *recent_experiments()])


def forget(path: Path) -> None:
    _write([other for other in recent_experiments() if other != path.absolute()])


def _file() -> Path:
    return platformdirs.user_state_path("rusa") / "recent.json"


def _write(paths: list[Path]) -> None:
    with suppress(OSError):
        _file().parent.mkdir(parents=True, exist_ok=True)
        replace_file(_file(), json.dumps(list(dict.fromkeys(map(str, paths)))[:_MOST_REMEMBERED]).encode())


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _looks_like_one(path: Path) -> bool:
    try:
        return path.is_file() and path.stat().st_size < 1e6 and b"[parameters" in path.read_bytes().replace(b"\0", b"")
    except OSError:
        return False
