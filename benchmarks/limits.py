"""Time and memory of reading and writing files at one size and at ten times that, and the time of each refusal.

python -m benchmarks.limits [--rows N]
"""

import argparse
import random
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.driver.model.observations import build_tuner
from rusa_tui.exchange.exports import export
from rusa_tui.exchange.imports import import_table
from rusa_tui.exchange.starter import convert_space
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal

Work = Callable[[], object]


def new_folder(parent: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=parent))


def saved(parent: Path, name: str, text: str) -> Path:
    path = new_folder(parent) / name
    path.write_text(text)
    return path


def experiment_text(parameters: int = 6, kpis: int = 3, instances: str = "") -> str:
    lines = ["[parameters]"]
    lines += [f'p{n} = {{ type = "float", min = 0, max = 1, default = 0.5 }}' for n in range(parameters)]
    lines += ["[kpis]", 'k0 = { goal = "min" }', *(f"k{n} = {{ max = 9 }}" for n in range(1, kpis))]
    if instances:
        return "\n".join([*lines, "[instances]", instances, "[job]", 'command = "solve {instance} {args}"', ""])
    return "\n".join([*lines, "[job]", 'command = "solve {args}"', ""])


def table_text(rows: int, parameters: int = 6, kpis: int = 3) -> str:
    rng = random.Random(0)
    lines = [",".join([*(f"p{n}" for n in range(parameters)), *(f"k{n}" for n in range(kpis))])]
    for _ in range(rows):
        setting = [round(rng.random(), 6) for _ in range(parameters)]
        results = [round(sum(setting[n : n + 3]) + rng.gauss(0, 0.1), 4) for n in range(kpis)]
        lines.append(",".join(map(str, setting + results)))
    return "\n".join(lines)


def space_text(parameters: int) -> str:
    return "\n".join(f"p{n} [0, 9] [1]i" + (f"\np{n} | p{n - 1} > 0" if n % 5 else "") for n in range(parameters))


def imported(parent: Path, text: str, table: Path) -> Results:
    experiment = load_experiment(saved(parent, "tune.toml", text))
    experiment.state_folder.mkdir()
    journal = Journal(read_history(experiment.state_folder))
    import_table(experiment, journal, table)
    return Results(experiment, journal.history)


def with_instances(parent: Path, count: int) -> Path:
    path = saved(parent, "tune.toml", experiment_text(instances='train = ["*.csv"]'))
    for number in range(count):
        path.with_name(f"{number}.csv").write_text(str(number))
    return path


def search_over(path: Path, jobs: int = 50) -> None:
    experiment = load_experiment(path)
    tuner, rng = build_tuner(Results(experiment, read_history(experiment.state_folder))), random.Random(0)
    for _ in range(jobs // 5):
        for job in tuner.ask_jobs(5):
            tuner.tell_job(job, {f"k{n}": 1 + job.setting[f"p{n}"] + rng.random() / 10 for n in range(3)})


def export_anew(source: Results, out: Path) -> None:
    export(Results(source.experiment, read_history(source.experiment.state_folder)), out)


def workloads(folder: Path, rows: int, factor: int) -> Iterator[tuple[str, Work]]:
    parameters, kpis = 50 * factor, 20 * factor
    wide, narrow = experiment_text(parameters, kpis), experiment_text()
    yield "experiment file: 50 parameters, 20 KPIs", partial(load_experiment, saved(folder, "tune.toml", wide))
    space = saved(folder, "space.pcs", space_text(parameters))
    yield "`init --from`: 50 parameters", lambda: convert_space(space, new_folder(folder) / "tune.toml")
    yield "opening 1,000 instances, and choosing 50 jobs", partial(search_over, with_instances(folder, 1000 * factor))
    table = saved(folder, "wide.csv", table_text(100, parameters, kpis))
    yield "import CSV: 70 columns, 100 rows", partial(imported, folder, wide, table)
    table = saved(folder, "long.csv", table_text(rows * factor))
    yield f"import CSV: {rows:,} rows", partial(imported, folder, narrow, table)
    results = imported(folder, narrow, table)
    for suffix in ("csv", "json", "xlsx", "html"):
        out = new_folder(folder) / f"out.{suffix}"
        yield f"export .{suffix}: {rows:,} jobs", partial(export_anew, results, out)
        if suffix == "xlsx":
            yield f"import .xlsx: {rows:,} rows", partial(imported, folder, narrow, out)


def refusals(folder: Path) -> Iterator[tuple[str, Work]]:
    depth = limits.EXPRESSION_DEPTH + 1
    files = {
        "501 parameters": experiment_text(parameters=limits.PARAMETERS + 1),
        "201 KPIs": experiment_text(kpis=limits.KPIS + 1),
        "an experiment file over 1 MB": experiment_text() + "#" * limits.EXPERIMENT_FILE_BYTES,
        "an expression 51 deep": f'forbid = ["{"(" * depth}p0 > 1{")" * depth}"]\n{experiment_text()}',
    }
    for name, text in files.items():
        yield name, partial(load_experiment, saved(folder, "tune.toml", text))
    yield "10,001 instances", partial(load_experiment, with_instances(folder, limits.INSTANCES + 1))
    packed = new_folder(folder) / "big.xlsx"
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (limits.TABLE_BYTES + 1))
    tables = {
        "a CSV file of 100,001 rows": saved(folder, "long.csv", table_text(limits.JOBS + 1)),
        "a CSV file over 50 MB": saved(folder, "big.csv", " " * (limits.TABLE_BYTES + 1)),
        "a workbook that unpacks to over 50 MB": packed,
    }
    for name, table in tables.items():
        yield name, partial(imported, folder, experiment_text(), table)


def cpu_seconds(work: Work) -> float:
    """The least of up to five runs; a slow one runs once."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 3:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(work: Work) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def refuse(work: Work) -> None:
    try:
        work()
    except InputError:
        return
    raise AssertionError("it was not refused")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1000, help="the smaller table's rows")
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print("| Work, at 1x | CPU s | at 10x | ratio | Peak MB | at 10x | ratio |\n|---|--:|--:|--:|--:|--:|--:|")
        for (name, small), (_, large) in zip(workloads(folder, rows, 1), workloads(folder, rows, 10), strict=True):
            cells = [name]
            for measure, decimals in ((cpu_seconds, 3), (peak_megabytes, 2)):
                one, ten = measure(small), measure(large)
                cells += [f"{one:.{decimals}f}", f"{ten:.{decimals}f}", f"{ten / one:.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)
        print("\n| Refusal of | CPU s |\n|---|--:|")
        for name, work in refusals(folder):
            print(f"| {name} | {cpu_seconds(partial(refuse, work)):.3f} |", flush=True)


if __name__ == "__main__":
    main()
