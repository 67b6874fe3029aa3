"""One driver at a time: its lock, what it tells watchers, and how it is asked to stop."""

import errno
import fcntl
import json
import os
import secrets
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

from rusa_tui.formats.errors import RusaError

HEARTBEAT_SECONDS = 15
STALE_SECONDS = 90  # a shared folder may not share its locks, so a driver on another machine counts this long

Mode = Literal["terminal", "app", "background"]
Request = Literal["stop", "cancel", "handover"]


@dataclass(frozen=True)
class Presence:
    """What the driver knows and the journal does not need."""

    token: str = ""
    machine: str = ""
    pid: int = 0
    mode: Mode = "terminal"
    launching: bool = False
    notes: list[str] = field(default_factory=list)
    hosts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # name -> state, reason
    live: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # job id -> solutions, costs, reason

    def describe(self) -> str:
        where = {"terminal": "a terminal", "app": "the app", "background": "the background"}[self.mode]
        return f"process {self.pid} on {self.machine}, in {where}" if self.pid else "another process"


class AlreadyDriven(RusaError):
    def __init__(self, folder: Path, holder: Presence) -> None:
        super().__init__(
            f"{folder}: is already driven by {holder.describe()}. "
            "Watch it with 'rusa --watch', or end it with 'rusa stop'."
        )
        self.holder = holder


class DriverLock:
    """The kernel releases it when the process ends, however that happens."""

    def __init__(self, folder: Path, mode: Mode = "terminal") -> None:
        self.folder = folder
        self.presence = Presence(secrets.token_hex(8), socket.gethostname(), os.getpid(), mode)
        self._published_at = 0.0
        try:
            folder.mkdir(mode=0o755, exist_ok=True)
            self._descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise RusaError(
                f"{folder}: cannot be written ({error.strerror}). Check its room and permissions."
            ) from None
        try:
            self._take()
        except AlreadyDriven:
            os.close(self._descriptor)
            raise
        self._write()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def release(self) -> None:
        with suppress(OSError):
            if not self._rival():
                (self.folder / "driver.json").unlink()
            (self.folder / "request").unlink()
        os.close(self._descriptor)

    def publish(self, **fields: Any) -> None:
        """Tell watchers of a change, or that the driver lives."""
        presence = replace(self.presence, **fields)
        if presence == self.presence and time.monotonic() - self._published_at < HEARTBEAT_SECONDS:
            return
        if rival := self._rival():  # it took over while this process was frozen
            raise AlreadyDriven(self.folder, rival)
        self.presence = presence
        self._write()

    def take_request(self) -> str | None:
        with suppress(OSError, ValueError):
            token, request = (self.folder / "request").read_text().split()
            (self.folder / "request").unlink()
            return request if token == self.presence.token else None
        return None

    def _take(self) -> None:
        for _ in range(20):  # a watcher's probe holds the lock for an instant
            locked = _try_lock(self._descriptor, fcntl.LOCK_EX)
            if locked is not False:
                break
            time.sleep(0.025)
        holder = _read_presence(self.folder)
        if locked is False or (holder and _lives_unlocked(self.folder, holder, locks_work=bool(locked))):
            raise AlreadyDriven(self.folder, holder or Presence())

    def _rival(self) -> Presence | None:
        other = _read_presence(self.folder)
        is_rival = other and other.token != self.presence.token and _lives_unlocked(self.folder, other, locks_work=True)
        return other if is_rival else None

    def _write(self) -> None:
        self._published_at = time.monotonic()
        with suppress(OSError):  # a full disk is the journal's to report
            _replace(self.folder / "driver.json", json.dumps(asdict(self.presence)))


def find_driver(folder: Path) -> Presence | None:
    """The live driver, if there is one."""
    holder = _read_presence(folder)
    if holder is None:
        return None
    try:
        with (folder / "lock").open("rb") as file:
            locked = _try_lock(file.fileno(), fcntl.LOCK_SH)
    except OSError:
        locked = None
    return holder if locked is False or _lives_unlocked(folder, holder, locks_work=bool(locked)) else None


async def ask_to_end(folder: Path, holder: Presence, request: Request, patience: float) -> bool:
    """Whether the driver ended within so many seconds. It is asked through a file, as it may be on another machine."""
    import asyncio  # slow to load, and `rusa status` needs none

    try:
        _replace(folder / "request", f"{holder.token} {request}")
    except OSError as error:
        raise RusaError(f"{folder}: cannot be written ({error.strerror}). End {holder.describe()} yourself.") from None
    for _ in range(round(patience / 0.05)):
        await asyncio.sleep(0.05)
        if (now := find_driver(folder)) is None or now.token != holder.token:
            return True
    return False


def _try_lock(descriptor: int, kind: int) -> bool | None:
    """None where the file system has no locks."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _lives_unlocked(folder: Path, holder: Presence, *, locks_work: bool) -> bool:
    is_here = holder.machine == socket.gethostname()
    if is_here and locks_work:
        return False
    try:
        if is_here:
            os.kill(holder.pid, 0)
        return time.time() - (folder / "driver.json").stat().st_mtime < STALE_SECONDS
    except OSError:
        return False


def _read_presence(folder: Path) -> Presence | None:
    try:
        return Presence(**json.loads((folder / "driver.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f"{path.name}.{os.getpid()}.new")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644), "w") as file:
            file.write(text)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
