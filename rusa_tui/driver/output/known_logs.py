"""The solvers whose logs are known: one data file for each, in `logs/` here and in the user's own folder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import platformdirs

from rusa_tui.experiment.statuses import ANSWER, BOUND, GAP, OBJECTIVE, STATUS, Status
from rusa_tui.experiment.toml.fields import (
    Fields,
    as_filled_text,
    as_pattern,
    as_table,
    at,
    list_of,
    one_of,
    whole_between,
)
from rusa_tui.experiment.toml.parsing import in_file, parse_toml
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable, read_text

T = TypeVar("T")
Patterns = tuple[str, ...]
_SHIPPED = Path(__file__).with_name("logs")


@dataclass(frozen=True)
class KnownLog:
    """How one solver's log is recognised and read."""

    name: str
    marks: tuple[str, ...]  # plain text, of which one is enough to recognise the log
    starts: Patterns  # a line that begins a solve; only the last solve is read
    statuses: Mapping[Status, Patterns]
    kpis: Mapping[str, Patterns]
    other_lines: Patterns  # the solver's own closing lines, which are no KPIs
    success: tuple[int, ...]
    gap_base: str

    @property
    def names(self) -> set[str]:
        """The KPIs that it may give."""
        derived = (BOUND, GAP) if OBJECTIVE in self.kpis else ()
        return {*self.kpis, *derived, *((STATUS, ANSWER) if self.statuses else ())}

    @property
    def patterns(self) -> list[str]:
        groups = (*self.statuses.values(), *self.kpis.values(), self.other_lines)
        return [pattern for group in groups for pattern in group]


def users_folder() -> Path:
    return platformdirs.user_config_path("rusa") / "logs"


def known_logs() -> tuple[list[KnownLog], list[str]]:
    """The user's logs first, and what is wrong with those of their files that cannot be used.

    A user's file replaces the shipped one of the same name.
    """
    files = {path.name.lower(): path for path in _files_in(users_folder())}
    logs, problems = [], []
    for path in [*files.values(), *(path for path in _files_in(_SHIPPED) if path.name not in files)]:
        try:
            status = path.stat()
            logs.append(_load(path, status.st_mtime_ns, status.st_size))
        except OSError as error:
            problems.append(printable(f"{path}: cannot be read ({error.strerror}). Check the file."))
        except InputError as error:
            problems.append(printable(str(error)))
            if path.parent != _SHIPPED and (shipped := _SHIPPED / path.name.lower()).exists():
                logs.append(_load(shipped))
    return logs, problems


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() == ".toml")
    except OSError:
        return []


@lru_cache(maxsize=200)
def _load(path: Path, *_version: int) -> KnownLog:
    text = read_text(path, limits.KNOWN_LOG_BYTES)
    with in_file(path, text):
        return _parse(parse_toml(text), _as_patterns if path.parent != _SHIPPED else _one_or_more(as_filled_text))


def _parse(table: object, as_patterns: Callable[[object], Patterns]) -> KnownLog:
    """Shipped patterns are not compiled here, as most are never needed."""
    fields = Fields(table, ("name", "marks", "starts", "success", "gap_base", "other_lines", STATUS, "kpis"))
    with at(STATUS):
        words = Fields(fields.table.get(STATUS, {}), list(Status))
        statuses = {Status(word): words.get(word, as_patterns) or () for word in words.table}
    with at("kpis"):
        named = Fields(kpis := as_table(fields.table.get("kpis", {})), kpis)
        for name in kpis:
            if name in (STATUS, ANSWER) or not name.strip() or printable(name) != name:
                raise InputError("cannot be the name of a KPI here. Choose another.", place=(name,))
        patterns = {name: named.get(name, as_patterns) or () for name in kpis}
    if not statuses and not patterns:
        raise InputError("says nothing to read. Add a [status] or a [kpis] table.")
    return KnownLog(
        name=printable(fields.require("name", as_filled_text, '"My solver"')),
        marks=fields.require("marks", _one_or_more(as_filled_text), '["My solver, version"]'),
        starts=fields.get("starts", as_patterns) or (),
        statuses=statuses,
        kpis=patterns,
        other_lines=fields.get("other_lines", as_patterns) or (),
        success=fields.get("success", list_of(whole_between(0, 255))) or (0,),
        gap_base=fields.get("gap_base", one_of("objective", "bound", "smaller")) or "objective",
    )


def _one_or_more(read: Callable[[object], T]) -> Callable[[object], tuple[T, ...]]:
    def read_all(raw: object) -> tuple[T, ...]:
        if raw == []:
            raise InputError("is empty. Fill it in, or remove the key.")
        return list_of(read)(raw if isinstance(raw, list) else [raw])

    return read_all


_as_patterns = _one_or_more(as_pattern)
