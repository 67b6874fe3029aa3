"""Writing a demo's folder, or finding that it holds the same demo already."""

import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

import platformdirs

from rusa_tui.exchange.demo.inputs import BUNDLED_TIMETABLE, cut_weeks, fingerprint, read_tables, solve_baseline
from rusa_tui.exchange.demo.texts import pairing_text, rostering_text, shell_word, weekly_pairing_text
from rusa_tui.experiment.editing import Edit
from rusa_tui.experiment.file import parse_experiment, state_folder
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.saving import replace_file
from rusa_tui.formats.text import read_text

KINDS = ("pairing", "rostering")
JOBS = {"pairing": 40, "rostering": 60}
BUNDLED_DAYS = {"pairing": 7, "rostering": 28}  # each gives a job of a second or two
_MARK = "# Written by `rusa demo {kind}` for input {input}. This line lets that command resume it.\n"


def write_demo(
    kind: str,
    folder: Path | None = None,
    *,
    jobs: int | None = None,
    timetable: Path | None = None,
    days: int | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Path:
    """The demo's experiment file. A new one may cost a solve of the timetable; the same one again is only resumed."""
    if kind not in KINDS:
        raise InputError(f"There is no demo {quoted(kind)}. {suggest(kind, KINDS)}")
    for flag, count in (("--jobs", jobs), ("--days", days)):
        if count is not None and not 1 <= count <= limits.JOBS:
            raise InputError(f"{flag}: {count} is out of range. Give a number from 1 to {limits.JOBS}.")
    given = timetable
    warnings: list[str] = []
    if timetable is None:
        timetable, days = BUNDLED_TIMETABLE, days or BUNDLED_DAYS[kind]
    try:
        tables = read_tables(timetable)
        identity = fingerprint(tables, days)
        mark = _MARK.format(kind=kind, input=identity)
        path = (folder or platformdirs.user_data_path("rusa") / "demos" / f"{kind}-{identity}") / "experiment.toml"
        if os.path.lexists(path):
            _resume(path, mark, jobs)
            return path
        if state_folder(path).exists():
            raise InputError(
                f"{state_folder(path)}: holds an earlier experiment's jobs. Remove it, or use another --dir."
            )

        # The inputs are copies, so that the demo outlives the timetable that it was made from.
        jobs, weeks = jobs or JOBS[kind], cut_weeks(given, days, warnings) if kind == "pairing" else {}
        if len(weeks) > 1:
            holder = f"weeks-{identity}" if os.path.lexists(path.parent / "weeks") else "weeks"
            for number, files in weeks.items():
                _write_files(path.parent / holder / number, files)
            text = weekly_pairing_text([f"{holder}/{number}" for number in weeks], jobs)
        else:
            baseline, inputs = solve_baseline(timetable, days, warnings), f"timetable-{identity}"
            is_pairing = kind == "pairing"
            _write_files(path.parent / inputs, tables if is_pairing else tables | {"pairings.txt": baseline.pairings})
            text = pairing_text(inputs, baseline, jobs) if is_pairing else rostering_text(inputs, jobs)
        replace_file(path, (mark + text).encode())
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be used ({error.strerror}). Check the path.") from None
    for warning in dict.fromkeys(warnings):
        warn(warning)
    return path


def _write_files(folder: Path, files: dict[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _resume(path: Path, mark: str, jobs: int | None) -> None:
    """Keep the user's edits, and change only the budget and an interpreter that has since moved."""
    text = read_text(path, limits.EXPERIMENT_FILE_BYTES)
    if mark.strip() not in text:
        other = "another demo, timetable or number of days" if "Written by `rusa demo" in text else "your own work"
        raise InputError(f"{path}: is already there, for {other}, and is left as it is. Give --dir another folder.")
    experiment = parse_experiment(text, path)
    edit = Edit(experiment)
    if jobs is not None and jobs != experiment.search.jobs:
        edit.set(("search", "jobs"), jobs)
    python = re.match(r"(/[^\s']+|'[^']+') -m rusa_tui\.crew ", experiment.job.command)
    if python and not any(host.ssh for host in experiment.hosts) and not Path(python[1].strip("'")).exists():
        edit.set(("job", "command"), shell_word(sys.executable) + experiment.job.command.removeprefix(python[1]))
    edit.save()
