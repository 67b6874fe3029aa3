"""A demo's timetable, and the one solve that it needs before tuning. The optimizer is run, never imported."""

import hashlib
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.tables import fold, tables_in
from rusa_tui.formats.text import read_bytes

BUNDLED_TIMETABLE = Path(__file__).parents[2] / "crew" / "sample_timetable"
_WARNING = "rusa-crew: warning: "


@dataclass(frozen=True)
class Baseline:
    flags: tuple[str, ...]  # what the optimizer needs beside the timetable and the tuned parameters
    pairings: bytes


def read_tables(timetable: Path) -> dict[str, bytes]:
    """The files of a folder that holds this timetable and nothing else."""
    folder = timetable if timetable.is_dir() else timetable.parent
    tables = {}
    if folder is not timetable:
        tables["legs.xlsx" if timetable.suffix.lower() == ".xlsx" else "legs.csv"] = _read(timetable)
    for file in tables_in(folder):
        if folder is timetable or fold(file.stem) == "listofbases":
            tables[file.name] = _read(file)
    return tables


def fingerprint(tables: dict[str, bytes], days: int | None) -> str:
    digests = sorted(hashlib.sha256(content).hexdigest() for content in tables.values())
    return hashlib.sha256(repr((digests, days)).encode()).hexdigest()[:8]


def solve_baseline(timetable: Path, days: int | None, warnings: list[str]) -> Baseline:
    """Pair the legs at the optimizer's defaults."""
    flags: tuple[str, ...] = ("--days", str(days)) if days else ()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "pairings.txt")
        run = _pair(timetable, out, flags)
        if _lacks_bases(run):
            flags += ("--bases", "busiest")
            run = _pair(timetable, out, flags)
        _check(run, timetable, warnings)
        pairings = out.read_bytes()
    if not pairings:
        raise InputError(f"{timetable}: no legal pairing leaves a base and returns. Give more days, or other bases.")
    return Baseline(flags, pairings)


def cut_weeks(timetable: Path | None, days: int | None, warnings: list[str]) -> dict[str, dict[str, bytes]]:
    """Each whole week's files, by the week's number: of that timetable, or else of the bundled airline."""
    flags = [*(["--days", str(days)] if days else []), *([f"--timetable={timetable}"] if timetable else [])]
    with tempfile.TemporaryDirectory() as scratch:
        run = _run("rusa_tui.crew.weeks", scratch, *flags)
        if _lacks_bases(run):
            run = _run("rusa_tui.crew.weeks", scratch, *flags, "--bases", "busiest")
        _check(run, timetable or BUNDLED_TIMETABLE, warnings)
        return {week.name: read_tables(week) for week in sorted(Path(scratch).iterdir())}


def _lacks_bases(run: subprocess.CompletedProcess[str]) -> bool:
    """`rusa demo` has no flag to name them with."""
    return run.returncode == 2 and "lists no crew base" in run.stderr


def _check(run: subprocess.CompletedProcess[str], timetable: Path, warnings: list[str]) -> None:
    warnings += [line.removeprefix(_WARNING) for line in run.stderr.splitlines() if line.startswith(_WARNING)]
    said = run.stderr.strip().rpartition("\n")[2].removeprefix("rusa-crew: ")
    if run.returncode == 2:
        raise InputError(said)
    if run.returncode:
        raise RusaError(f"The pairing optimizer failed on {timetable}: {said or 'it was killed'}. Try fewer --days.")


def _read(file: Path) -> bytes:
    return read_bytes(file, limits.TABLE_BYTES)


def _pair(timetable: Path, out: Path, flags: tuple[str, ...]) -> subprocess.CompletedProcess[str]:
    return _run("rusa_tui.crew", "pairing", *flags, f"--out={out}", "--", str(timetable))


def _run(module: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
