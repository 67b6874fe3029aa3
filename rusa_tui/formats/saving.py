"""Writing a user's file without losing what was there."""

import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rusa_tui.formats.errors import InputError


def create_file(path: Path, text: str) -> None:
    """A new file, and its folder. An existing one is never overwritten."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if isinstance(error, FileExistsError) and path.parent.is_dir():
            raise InputError(f"{path}: already exists. Choose another name, or remove it first.") from None
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def replace_file(path: Path, data: bytes, last_check: Callable[[], None] = lambda: None) -> None:
    """Whole or not at all, keeping its permissions and any link to it. `last_check` may raise to keep the old file."""
    target = path.resolve()
    draft = target.with_name(f".rusa-{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                status = target.stat()
                with suppress(OSError):  # only a member of the group may
                    os.fchown(file.fileno(), -1, status.st_gid)
                os.fchmod(file.fileno(), status.st_mode & 0o7777)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        last_check()
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
