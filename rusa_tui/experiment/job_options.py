"""The `[job]` table: what a job runs, and how it is followed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rusa_tui.experiment.toml.fields import (
    Fields,
    as_filled_text,
    as_job_file,
    as_path,
    as_pattern,
    as_table,
    as_text,
    at,
    list_of,
    one_of,
    whole_between,
)
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import parse_duration

SETTING_FILE = "parameters.json"
_KEYS = (
    *("command", "templates", "upload", "download", "timeout", "on_timeout", "success", "retry"),
    *("progress", "progress_file", "lock_file", "done_file", "cancel"),
)


@dataclass(frozen=True)
class JobOptions:
    command: str = ""
    templates: Mapping[str, Path] = field(default_factory=dict)  # name in the job's folder -> source
    upload: Mapping[str, Path] = field(default_factory=dict)  # name under {dir} -> source
    download: tuple[str, ...] = ()
    timeout: float | None = None  # seconds
    on_timeout: str = "fail"  # or "keep": the KPIs at the limit are the result
    success: tuple[int, ...] = (0,)  # the good exit statuses
    retry: str | None = None  # matches the output of a failure that will pass
    progress: str | None = None
    progress_file: str | None = None
    lock_file: str | None = None
    done_file: str | None = None
    cancel: str | None = None


def parse_job(table: object, folder: Path) -> JobOptions:
    with at("job"):
        fields = Fields(table, _KEYS)
        return JobOptions(
            command=fields.get("command", as_text) or "",
            templates=fields.get("templates", lambda raw: dict(_templates(raw, folder))) or {},
            upload=fields.get("upload", lambda raw: _uploads(raw, folder)) or {},
            download=fields.get("download", list_of(as_job_file)) or (),
            timeout=fields.get("timeout", _as_timeout),
            on_timeout=fields.get("on_timeout", one_of("fail", "keep")) or "fail",
            success=fields.get("success", _as_statuses) or (0,),
            retry=fields.get("retry", _as_retry),
            progress=fields.get("progress", as_pattern),
            progress_file=fields.get("progress_file", as_job_file),
            lock_file=fields.get("lock_file", as_job_file),
            done_file=fields.get("done_file", as_job_file),
            cancel=fields.get("cancel", as_filled_text),
        )


def _templates(raw: object, folder: Path, prefix: str = "") -> Iterator[tuple[str, Path]]:
    for key, source in as_table(raw).items():
        if isinstance(source, Mapping):  # an unquoted rules.txt
            yield from _templates(source, folder, f"{prefix}{key}.")
            continue
        name = as_job_file(prefix + key)
        if name == SETTING_FILE or name.split("/")[0] == ".rusa":
            raise InputError(f"{name} is RUSA's own file in a job's folder. Choose another name.")
        yield name, as_path(source, folder)


def _uploads(raw: object, folder: Path) -> dict[str, Path]:
    uploads: dict[str, Path] = {}
    for written in list_of(as_filled_text)(raw):
        source = as_path(written, folder)
        if folder.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{written} holds the experiment's own jobs and journal. List what the solver needs.")
        inside = source.is_relative_to(folder) and ".." not in source.relative_to(folder).parts
        name = source.relative_to(folder).as_posix() if inside else source.resolve().name
        if uploads.setdefault(as_job_file(name), source) != source:
            raise InputError(f"two files would arrive as {name}. Rename one.")
    return uploads


def _as_statuses(raw: object) -> tuple[int, ...]:
    statuses = list_of(whole_between(0, 255))([raw] if isinstance(raw, int) else raw)
    if not statuses:
        raise InputError("is empty, so every job would fail. List the good exit statuses, such as [0, 10, 20].")
    return statuses


def _as_retry(raw: object) -> str:
    import regex  # slow to load

    if regex.search(pattern := as_pattern(raw), ""):
        raise InputError("matches any output, so no job could ever fail. Write words of the solver's message.")
    return pattern


def _as_timeout(raw: object) -> float:
    seconds = parse_duration(str(raw))
    if seconds <= 0:
        raise InputError("must be longer than nothing. Raise it, or remove it.")
    return seconds
