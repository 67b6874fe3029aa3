"""Reading the journal. A reader takes no lock, and sees whole records only."""

import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_args

from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.journal import format1
from rusa_tui.journal.causes import Cause, Pause, PauseCause
from rusa_tui.journal.records import InputFile, Job, Origin, Ranking, Run, State

FORMAT = 2
JOURNAL_NAME = "journal.jsonl"


class History:
    """The state that the journal's records add up to. `refresh` reads what was appended since."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL_NAME
        self.version = 0  # rises with every change
        self._forget()

    def _forget(self) -> None:
        self.id: str | None = None
        self.format = FORMAT
        self.jobs: dict[int, Job] = {}
        self.changed: list[int] = []  # the ids of the jobs that have changed, in the order of reading
        self.run = Run()
        self.last_end = 0.0  # when the end of a job was last recorded
        self.size = 0  # bytes, up to the end of the last whole record
        self._line_ends = 0
        self._header = b""
        self._stamp: tuple[int, ...] = ()
        self.version += 1

    def refresh(self) -> bool:
        """Whether anything changed."""
        before = self.version
        try:
            with self.path.open("rb") as file:
                status = os.fstat(file.fileno())
                stamp = (status.st_ino, status.st_size, status.st_mtime_ns)
                if stamp == self._stamp:
                    return False
                if status.st_size < self.size or file.read(len(self._header)) != self._header:
                    self._forget()
                file.seek(self.size)
                self._take(file.read())
                self._stamp = stamp
        except FileNotFoundError:
            if self.id is not None:
                self._forget()
        except OSError as error:
            raise RusaError(
                f"{self.path}: cannot be read ({error.strerror}). Check the folder's permissions."
            ) from None
        return self.version != before

    def _take(self, data: bytes) -> None:
        *lines, rest = data.split(b"\n")
        if rest and _is_json(rest):
            lines, rest = [*lines, rest], b""  # whole but for its line end
        if not lines:
            return
        changes: dict[int, dict[str, Any]] = {}
        journal_id, run, last_end = self.id, self.run, self.last_end
        for line_number, line in enumerate(lines, self._line_ends + 1):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
                if journal_id is None:
                    journal_id, self._header = self._read_header(record), line
                    continue
                record = format1.translate(record) if self.format == 1 else record
                run = run._replace(**_checked(record.get("run", {}), _RUN_CHECKS))
                for change in record.get("jobs", ()):
                    is_new = change["id"] not in changes and change["id"] not in self.jobs
                    if is_new and not {"origin", "setting"} <= change.keys():
                        raise KeyError(change["id"])
                    changes.setdefault(change["id"], {}).update(_checked(change, _JOB_CHECKS))
                    if "ended_at" in change:
                        last_end = changes[change["id"]]["noticed_at"] = float(record.get("at", last_end))
            except InputError:
                raise
            except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
                raise InputError(
                    f"{self.path}:{line_number}: the record is damaged. Restore the file, or delete that line from it."
                ) from None
        for number, fields in changes.items():
            self.jobs[number] = self.jobs[number]._replace(**fields) if number in self.jobs else Job(**fields)
        self.changed += changes
        self.id, self.run, self.last_end = journal_id, run, last_end
        self._line_ends += data.count(b"\n")
        self.size += len(data) - len(rest)
        self.version += 1

    def _read_header(self, record: Mapping[str, Any]) -> str:
        if record["format"] > FORMAT:
            raise InputError(f"{self.path}: has format {record['format']}, from a newer RUSA. Upgrade RUSA to open it.")
        if not record["id"].isalnum():
            raise ValueError
        self.format = record["format"]
        return str(record["id"])


def read_history(folder: Path) -> History:
    history = History(folder)
    history.refresh()
    return history


def _is_json(line: bytes) -> bool:
    try:
        return isinstance(json.loads(line), dict)
    except (ValueError, RecursionError):
        return False


def _checked(fields: dict[str, Any], checks: Mapping[str, Callable[[Any], bool]]) -> dict[str, Any]:
    for key, value in fields.items():
        if not checks[key](value):
            raise ValueError(key)
        if key in _TYPED and value is not None:
            fields[key] = _TYPED[key](value)
    return fields


def _of(*types: type) -> Callable[[Any], bool]:
    return lambda value: type(value) in types or (str in types and isinstance(value, str))


def _table_of(*types: type) -> Callable[[Any], bool]:
    allowed = frozenset(types)
    return lambda table: allowed.issuperset(map(type, table.values()))


def _finite_table(table: Any) -> bool:
    return all(map(math.isfinite, table.values()))


def _pause(pair: Any) -> Pause:
    cause, detail = pair
    return Pause(PauseCause(cause), str(detail))


_TYPED: dict[str, Callable[[Any], Any]] = {
    "cause": Cause,
    "cancelling": Cause,
    "paused": _pause,
    "inputs": lambda table: {
        name: InputFile(digest, since and float(since)) for name, (digest, since) in table.items()
    },
    "out_of_time": tuple,
    "ranking": lambda fields: Ranking([int(job) for job in fields[0]], str(fields[1]), int(fields[2])),
    "paused_hosts": lambda table: {name: _pause(pair) for name, pair in table.items()},
}
_NONE = type(None)
_JOB_CHECKS: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(("id", "batch", "attempt", "setbacks"), _of(int)),
    **dict.fromkeys(("seed", "pair", "replaces", "exit_code", "solutions"), _of(int, _NONE)),
    **dict.fromkeys(
        ("cause", "detail", "host", "folder", "cancelling", "moving_to", "reading", "instance", "content"),
        _of(str, _NONE),
    ),
    **dict.fromkeys(("other_input", "unchecked_table"), _of(str, _NONE)),
    **dict.fromkeys(("excluded", "urgent", "checked", "downloaded", "cleaned"), _of(bool)),
    **dict.fromkeys(("sent_at", "started_at", "ended_at", "cap"), _of(float, int, _NONE)),
    **dict.fromkeys(("kpis", "predicted"), _finite_table),
    **dict.fromkeys(("times", "costs"), _of(list)),
    "units": _table_of(str),
    "origin": get_args(Origin).__contains__,
    "state": get_args(State).__contains__,
    "setting": _table_of(int, float, bool, str),
    "place": _of(dict),
    "fingerprints": _table_of(str),
}
_RUN_CHECKS: dict[str, Callable[[Any], bool]] = {
    "paused": _of(list, tuple, _NONE),
    "paused_hosts": _of(dict),
    "exhausted": _of(str, _NONE),
    "fingerprints": _table_of(str),
    "budget": lambda pair: [type(number) for number in pair] in ([], [int, int]),
    "assumed": _JOB_CHECKS["setting"],
    "inputs": _of(dict),
    "ranking": lambda fields: fields is None or (type(fields) is list and len(fields) == 3),
    "changed_inputs": lambda names: type(names) is list and all(type(name) is str for name in names),
    "started_at": _of(float, int, _NONE),
    "affordable": _of(int, _NONE),
    "out_of_time": lambda pair: [type(word) for word in pair] in ([], [str, str]),
    "judged_up_to": _of(int),
    "disks": _table_of(str),
}
