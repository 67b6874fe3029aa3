"""Replacing a user's file whole, or not at all."""

import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def replace_file(path: Path, data: bytes, last_check: Callable[[], None] = lambda: None) -> None:
    """It keeps the file's permissions, and any link to it. `last_check` may raise to keep the old file."""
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
