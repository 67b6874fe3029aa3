"""The bundled optimizers' CPU time, memory and cost, each as a whole process at its defaults.

    python -m benchmarks.crew [FOLDER] [--runs 3]

FOLDER holds the public timetables gerad1/, gerad4/ and huawei/; without it, only the bundled one is solved.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rusa_tui.crew.pairing.rules import Rules, evaluate
from rusa_tui.crew.pairings_file import read_pairings
from rusa_tui.crew.timetable import read_legs
from rusa_tui.exchange.demo.inputs import BUNDLED_TIMETABLE


def measure(*arguments: object) -> tuple[float, float, str]:
    """CPU seconds, peak megabytes and output of one Python process."""
    command, environment = [sys.executable, *map(str, arguments)], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output


def cases(folder: Path | None, pairings: Path) -> Iterator[tuple[str, list[object]]]:
    yield "bundled, 7 days (a demo job)", ["pairing", BUNDLED_TIMETABLE, "--days", 7]
    yield "bundled, 28 days", ["pairing", BUNDLED_TIMETABLE, "--out", pairings]
    yield "its rosters (a demo job)", ["rostering", pairings, "--timetable", BUNDLED_TIMETABLE]
    if folder:
        yield "huawei A", ["pairing", folder / "huawei/A-Flight.csv", "--bases", "NKX"]
        yield "gerad1, 7 days", ["pairing", folder / "gerad1", "--days", 7]
        yield "gerad1, the month", ["pairing", folder / "gerad1", "--out", pairings]
        yield "its rosters", ["rostering", pairings, "--timetable", folder / "gerad1"]
        yield "gerad4, 7 days", ["pairing", folder / "gerad4", "--days", 7]


def published_cost(timetable: Path) -> float:
    legs = read_legs(timetable)
    return evaluate(list(read_pairings(timetable / "initialSolution.in", legs).values()), len(legs), Rules()).cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--runs", type=int, default=3, help="of each problem")
    options = parser.parse_args()
    folder = options.folder
    start_up = min(measure("-c", "import scipy.optimize")[0] for _ in range(3))
    print(f"Starting Python and loading SciPy takes {start_up:.2f} s.\n")
    print("| Problem | Size | CPU, s | Start-ups | Memory, MB | Cost | Left over |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, arguments in cases(folder, Path(scratch, "pairings.txt")):
            runs = [measure("-m", "rusa_tui.crew", *arguments) for _ in range(max(1, options.runs))]
            times, sizes, outputs = zip(*runs, strict=True)
            seconds, megabytes = statistics.median(times), max(sizes)
            title, *lines = outputs[0].splitlines()
            kpis = dict(line.split(": ") for line in lines)
            cost = float(kpis.get("total rule cost") or kpis["cost"])
            size, left = " ".join(title.split()[1:3]), kpis.get("open legs") or kpis["unassigned trips"]
            cpu = f"{seconds:.1f} ({min(times):.1f} to {max(times):.1f})"
            figures = f"{cpu} | {seconds / start_up:.1f} | {megabytes:.0f} | {cost:,.0f}"
            print(f"| {name} | {size} | {figures} | {left} |", flush=True)
    if folder:
        print(f"\nThe published pairings of gerad1 cost {published_cost(folder / 'gerad1'):,.0f}.")


if __name__ == "__main__":
    main()
