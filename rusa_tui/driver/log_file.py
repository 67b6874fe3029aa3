"""Where a driver with no terminal, and its worker, write what they would have printed."""

import os
import traceback
from pathlib import Path

import platformdirs

_LARGEST = 5_000_000


def log_path() -> Path:
    return platformdirs.user_log_path("rusa") / "rusa.log"


def open_log() -> int:
    """A descriptor to append to; one that discards, if there can be no log."""
    path = log_path()
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _LARGEST:
            path.replace(path.with_suffix(".old"))
        return os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
    except OSError:
        return os.open(os.devnull, os.O_WRONLY)


def log_fault() -> None:
    """The traceback of the exception that is being handled."""
    with os.fdopen(open_log(), "w") as log:
        traceback.print_exc(file=log)
