"""CPU time and peak memory of reading one job's KPIs from a large log, beside those of another version of RUSA.

python -m benchmarks.large_log [--megabytes 1000] [--against SOURCE_FOLDER] [--rows N...]

The other version is a checkout, such as one made by `git worktree add ../released COMMIT`. Each reading runs in a
process of its own, and its CPU time includes that of the shell that serves the file.
"""

import argparse
import asyncio
import importlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

FOLDER = "rusa-benchmark-1"
OUTPUT = ".rusa/stdout"
ROWS = "".join(
    f"Cbc0010I After {n} nodes, 7 on tree, 8984 best solution, best possible 7640 ({n / 100:.2f} seconds)\n"
    for n in range(10_000)
)
CHATTER = "".join(f"iteration {n}: trial cost {n * 7 % 1000}, moves = {n % 13}, accepted\n" for n in range(10_000))
STAMPED = "".join(f"2026-01-02 12:00:01,250 - solver - INFO - {line}" for line in CHATTER.splitlines(keepends=True))
BANNER = "Welcome to the CBC MILP Solver\n"
SUMMARY = "Result - Optimal solution found\n\nObjective value:  700.000\nTotal time (CPU seconds):  0.5\n"
# The start, the repeated middle and the end of each log, and the KPI that is asked for.
CASES: dict[str, tuple[str, str, str, str, dict[str, str]]] = {
    "KPI on the first line": ("cost: 700\n", ROWS, "", "cost", {}),
    "the same, its word on every line": ("cost: 700\n", CHATTER, "", "cost", {}),
    "the same, behind a logger's stamp": ("cost: 700\n", STAMPED, "", "cost", {}),
    "by a pattern, on the first line": ("best is 700\n", ROWS, "", "cost", {"pattern": r"^best is (\S+)"}),
    "KPI missing": ("", CHATTER, "", "objective", {}),
    "KPI missing, in a known log": (BANNER, ROWS, "", "objective", {}),
    "KPI on the last line": ("", CHATTER, "cost: 700\n", "cost", {}),
    "at the end of a known log": (BANNER, ROWS, SUMMARY, "Objective value", {}),
}


def _reader() -> Any:
    """Of the version in the current folder, which may be the first release."""
    if Path("rusa_tui/driver/harvest.py").exists():
        return importlib.import_module("rusa_tui.driver.harvest").harvest
    return importlib.import_module("rusa_tui.driver.output.kpi_reader").read_kpis


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


async def _read(workdir: str, case: str) -> tuple[float, float | None]:
    """The CPU time used before the reading began, and the KPI."""
    from adapters.machine import Machine
    from adapters.requests_and_reports import Place

    read_kpis = _reader()
    name, keys = CASES[case][3:]
    kpis = importlib.import_module("rusa_tui.experiment.kpis").parse_kpis({name: {"goal": "min", **keys}})
    importlib.import_module("regex")  # loaded once in a run, not for each job
    machine = Machine(Place(None, "direct", workdir), None)  # type: ignore[arg-type]
    before = _cpu_seconds()
    verdict = (await read_kpis(machine, FOLDER, kpis)).verdict(kpis, (), 1.0)
    await machine.close()
    return before, verdict["kpis"].get(name)


def _measure(workdir: str, case: str) -> None:
    before, value = asyncio.run(_read(workdir, case))
    with suppress(ChildProcessError):  # a shell's time is counted only once it has been waited for
        while True:
            os.wait()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([_cpu_seconds() - before, peak, value]))


def _run(source: Path, workdir: str, case: str) -> Any:
    code = "import runpy, sys; runpy.run_path(sys.argv.pop(1), run_name='__main__')"
    command = [sys.executable, "-c", code, str(Path(__file__).resolve()), "--measure", workdir, case]
    return json.loads(subprocess.check_output(command, cwd=source))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--rows", type=int, nargs="+", default=range(1, len(CASES) + 1), help="of the table")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        _measure(*options.measure)
        return
    print("| Log | CPU s | Peak MB | Other: CPU s | Other: peak MB | Ratio |\n|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as workdir:
        path = Path(workdir, FOLDER, OUTPUT)
        path.parent.mkdir(parents=True)
        for case in (list(CASES)[row - 1] for row in options.rows):
            start, middle, end, _, _ = CASES[case]
            with path.open("w") as log:
                log.writelines([start, *[middle] * (options.megabytes * 10**6 // len(middle)), end])
            seconds, peak, value = _run(Path(__file__).resolve().parents[1], workdir, case)
            assert value == (None if "missing" in case else 700), value
            cells = [case, f"{seconds:.2f}", f"{peak:.0f}"]
            if options.against:
                other_seconds, other_peak, _ = _run(options.against, workdir, case)
                cells += [f"{other_seconds:.2f}", f"{other_peak:.0f}", f"{seconds / other_seconds:.2f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
