"""Writing the journal: one synced line for each change, under the driver's lock."""

import json
import os
import secrets
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.saving import replace_file
from rusa_tui.journal import format1
from rusa_tui.journal.reader import FORMAT, History
from rusa_tui.journal.records import Job

Change = Mapping[str, Any]  # fields of a `Job`; with an `id` it changes that job, and without one it adds a job


class JournalError(RusaError):
    """A record could not be written, so nothing that depends on it may happen."""


class Journal:
    """Appends to `history`'s file, and keeps `history` up to date. Hold the `DriverLock` meanwhile."""

    def __init__(self, history: History) -> None:
        self.history = history
        history.refresh()
        if history.id is None:
            self._append({"journal": "rusa", "format": FORMAT, "id": secrets.token_hex(4)})
        elif history.format < FORMAT:
            self._upgrade()

    def write(self, changes: Iterable[Change] = (), **run: Any) -> list[Job]:
        """Record all the changes, and the given fields of the `Run`, or none of them."""
        next_id = next(reversed(self.history.jobs), 0) + 1
        numbered = []
        for change in changes:
            numbered.append({"id": next_id, **change})
            next_id += "id" not in change
        if next_id - 1 > limits.JOBS:
            raise InputError(f"an experiment holds at most {limits.JOBS} jobs. Go on in a new one.")
        run = {key: value for key, value in run.items() if value != getattr(self.history.run, key)}
        if numbered or run:
            self._append({key: part for key, part in (("jobs", numbered), ("run", run)) if part})
        return [self.history.jobs[change["id"]] for change in numbered]

    def update(self, job: Job, **fields: Any) -> Job:
        return self.write([{"id": job.id, **fields}])[0]

    def _upgrade(self) -> None:
        """Rewrite an older journal in today's format. It is replaced whole or not at all."""
        path = self.history.path
        try:
            lines = path.read_bytes()[: self.history.size].split(b"\n")
            header, *records = (json.loads(line) for line in lines if line.strip())
            upgraded = [{**header, "format": FORMAT}, *map(format1.translate, records)]
            replace_file(path, "".join(json.dumps(record) + "\n" for record in upgraded).encode())
        except OSError as error:
            raise _unwritable(path, error) from None
        _sync_folder(str(path.parent))
        self.history.refresh()

    def _append(self, record: Mapping[str, Any]) -> None:
        line = json.dumps({**record, "at": round(time.time(), 3)}, allow_nan=False, default=dict).encode() + b"\n"
        path, is_new = self.history.path, self.history.id is None
        if self.history.refresh():
            raise JournalError(f"{path}: was changed or removed by another program. Start the run again.")
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o644)
            try:
                _write_after(descriptor, self.history.size, line)
            finally:
                os.close(descriptor)
            if is_new:
                _sync_folder(str(path.parent))
        except OSError as error:
            raise _unwritable(path, error) from None
        self.history.refresh()


def _unwritable(path: Path, error: OSError) -> JournalError:
    return JournalError(f"{path}: cannot be written ({error.strerror}). Make room, then run again: no job is lost.")


def _write_after(descriptor: int, size: int, line: bytes) -> None:
    """Append behind the last whole record, dropping what a crash or a full disk left of another."""
    if os.fstat(descriptor).st_size > size:
        os.ftruncate(descriptor, size)
    if size and os.pread(descriptor, 1, size - 1) != b"\n":
        line = b"\n" + line
    try:
        while line:
            line = line[os.write(descriptor, line) :]
        os.fsync(descriptor)
    except OSError:
        with suppress(OSError):
            os.ftruncate(descriptor, size)
        raise


def _sync_folder(folder: str) -> None:
    with suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
