"""Running a pasted line once, as a job would run it, to learn its exit status, its KPIs and the files that it uses."""

import math
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rusa_tui.driver.hosts.job_command import command_line, job_files
from rusa_tui.driver.output.kpi_reader import KPI_FILE
from rusa_tui.driver.output.parsing import json_values
from rusa_tui.driver.output.printed_values import read_figure
from rusa_tui.driver.output.survey import survey_file
from rusa_tui.exchange.init.line import LineOutline
from rusa_tui.exchange.init.trial_advice import WORK_NOTE, Trial, advise
from rusa_tui.experiment.job_options import SETTING_FILE
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.text import decode, printable, read_text

_MOST_FILES = 20_000  # looked at in one folder
_PATIENCE = 20  # a guessed setting may never end, but a slower host must not run into the limit
# A guard starts before the line, and kills their process group once its input ends: with the trial, or when RUSA is
# killed or loses its terminal.
_GUARDED = 'exec 3<&0 </dev/null; ({ read -r spare <&3; kill -s KILL 0; } >/dev/null 2>&1 &); exec sh -c "$1" 3<&-'
_LONG_AGO = 10**18  # nanoseconds: the year 2001


def run_trial(outline: LineOutline, stop: threading.Event | None = None) -> Trial:
    """Run the line on this machine, and put what that shows into the outline. RusaError if it does not work."""
    with tempfile.TemporaryDirectory(prefix="rusa-trial-", ignore_cleanup_errors=True) as scratch:
        folder, output, errors = (Path(scratch, name) for name in ("job", "output", "errors"))
        folder.mkdir()
        experiment = outline.experiment()
        setting = experiment.space.baseline() or {}
        (folder / SETTING_FILE).write_bytes(job_files(experiment, setting)[SETTING_FILE])
        links = _link_unnamed_files(outline, folder)
        began = _next_file_time(Path(scratch, "clock"))
        status, seconds = _run(command_line(experiment, setting), folder, output, errors, stop or threading.Event())
        survey = survey_file(output, errors)
        trial = Trial(
            status, {WALL_TIME: seconds, **survey.values, **_kpi_file(folder)}, _last_lines(errors), survey.keys
        )
        advice = advise(trial, outline.options)
        if not advice.works:
            raise RusaError(_failure(status, trial.errors or _last_lines(output)))
        if advice.kpis.keys() == {WALL_TIME} and (ending := _last_lines(output) or trial.errors):
            advice.notes.append(f"Check that the line worked. It ended: {ending}")  # some solvers fail with status 0
        if WORK_NOTE in advice.notes:
            how = 'To do so, replace the line for wall_time under [kpis] with: work = { goal = "min" }'
            advice.notes.insert(advice.notes.index(WORK_NOTE) + 1, how)
        opened = [name for name in links if _was_followed(folder / name)]
        _classify_files(outline, opened, range(began, _next_file_time(Path(scratch, "clock"))))
    advice.apply(outline)
    if "instances" not in outline.tables:  # another instance may take far longer
        outline.tables["job"]["timeout"] = f"{math.ceil(_PATIENCE * seconds / 60)}m"
        outline.comments["job", "timeout"] = f"at least {_PATIENCE} times what the trial took"
    return trial


def _link_unnamed_files(outline: LineOutline, folder: Path) -> list[str]:
    """Link all that is in the user's folder. Following a link sets its access time, which shows what the solver uses.

    Where the file system keeps no access times nothing is linked, so that the trial fails as a job would.
    """
    taken = {KPI_FILE, SETTING_FILE, *outline.files.linked, *(Path(path).parts[0] for path in outline.files.outputs)}
    names = [entry.name for entry in islice(outline.cwd.iterdir(), _MOST_FILES) if entry.name not in taken]
    probe = folder.with_name("probe")
    _link(probe, folder)
    if not (probe.exists() and _was_followed(probe)):
        return []
    for name in names:
        _link(folder / name, outline.cwd / name)
    return names


def _link(link: Path, target: Path) -> None:
    link.symlink_to(target)
    os.utime(link, ns=(_LONG_AGO, _LONG_AGO), follow_symlinks=False)


def _was_followed(link: Path) -> bool:
    return link.is_symlink() and link.lstat().st_atime_ns != _LONG_AGO


def _next_file_time(clock: Path) -> int:
    """A time of change that is later than that of every file written so far. Files are stamped by a coarse clock."""
    time.sleep(0.02)
    clock.touch()
    return clock.stat().st_mtime_ns


def _classify_files(outline: LineOutline, opened: list[str], during: range) -> None:
    """An output is written in each job's own folder. It is no upload, since its changes would look like new input."""
    paths = [*outline.files.named, *outline.files.linked, *opened]
    changes = {path: [stamp in during for stamp in _change_times(outline.cwd / path)] for path in paths}
    written = [path for path in paths if changes[path] and all(changes[path]) and not _has_folders(outline.cwd / path)]
    shared = [path for path in paths if any(changes[path]) and path not in written]
    opened = [name for name in opened if name not in written]
    outline.write_command(opened, written, shared)
    if opened:
        outline.notes.append(f"The solver uses {', '.join(opened[:8])}, which the line does not name. Jobs get a link.")
    if shared:
        outline.notes.append(
            f"The solver writes in {', '.join(shared[:8])}, which all jobs share. Give each job a place of its own "
            "before you run several at a time."
        )


def _has_folders(path: Path) -> bool:
    return any(entry.is_dir() for entry in path.glob("*"))


def _change_times(path: Path) -> Iterator[int]:
    files = (file for file in islice(path.rglob("*"), _MOST_FILES) if "__pycache__" not in file.parts)
    for file in files if path.is_dir() else [path]:
        with suppress(OSError):
            if file.is_file():
                yield file.stat().st_mtime_ns


def _run(command: str, folder: Path, output: Path, errors: Path, stop: threading.Event) -> tuple[int, float]:
    """The exit status as the shell gives it, and the seconds that it took."""
    began = time.monotonic()
    with output.open("wb") as out, errors.open("wb") as err:
        arguments = ["sh", "-c", _GUARDED, "rusa-trial", command]
        process = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.PIPE, stdout=out, stderr=err, start_new_session=True
        )
    with process:
        while not stop.is_set():
            with suppress(subprocess.TimeoutExpired):
                status = process.wait(0.1)
                return status if status >= 0 else 128 - status, time.monotonic() - began
        raise RusaError("The trial was stopped.")


def _kpi_file(folder: Path) -> dict[str, float]:
    values = {}
    with suppress(InputError):
        for name, spelling in json_values(read_text(folder / KPI_FILE, limits.EXPERIMENT_FILE_BYTES)).items():
            with suppress(InputError):
                values[name] = read_figure(spelling).value
    return values


def _last_lines(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4000))
        lines = [line.strip() for line in decode(file.read()).split("\n") if line.strip()]
    return printable(" | ".join(lines[-3:]))[-300:]


def _failure(status: int, ending: str) -> str:
    return (
        f"The line exited with status {status} and gave no result, so no experiment was written. "
        f"{f'It ended: {ending}' if ending else 'It printed nothing.'}\n"
        "It runs under sh, in a new folder. If it must run in a certain one, start it with 'cd FOLDER &&'."
    )
