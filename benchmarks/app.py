"""How quickly the app starts and answers, and how much it sends: the real `rusa` on a pseudo-terminal."""

import argparse
import os
import random
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path
from statistics import median, quantiles

from benchmarks.terminal import Terminal
from rusa_tui.experiment.file import state_folder
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal

RUSA = Path(sys.executable).with_name("rusa")
EMPTY_APP = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self):
        yield Static("quit")
Empty().run()
"""
PARAMETERS = ("flight", "duty", "changes", "penalty", "rest")
KPIS = ("cost", "deadhead", "block", "trips", "open", "wall_time")
EXPERIMENT = """
[parameters]
{parameters}
[kpis]
cost = {{ goal = "min" }}
deadhead = {{ max = 60 }}
[job]
command = 'n=0; while [ $n -lt 600 ]; do echo "Solution $((n += 1)): $((2800000 - 137 * n))"; sleep 1; done'
progress = 'Solution \\d+: (\\S+)'
[search]
jobs = {jobs}
parallel = 5
"""
DOWN, RIGHT, PAGE_DOWN = "\x1b[B", "\x1b[C", "\x1b[6~"
BACK_TAB = "\x1b[Z"
# Every one of them changes the screen. They pass through all five tabs, but not the panes that would start another fit.
KEYS = [
    *("3", DOWN, DOWN, PAGE_DOWN, "*", "g", "\t", DOWN, PAGE_DOWN, DOWN, "g", BACK_TAB),
    *("4", "\t", RIGHT, BACK_TAB, "1", DOWN, "k", "2", "\t", BACK_TAB, "5", DOWN, "k"),
]


def write_experiment(folder: Path, jobs: int) -> Path:
    """With so many finished jobs, each recorded in three steps, as the driver does."""
    folder.mkdir()
    path, rng = folder / "tune.toml", random.Random(0)
    parameters = "\n".join(f'{name} = {{ type = "int", min = 0, max = 1000, default = 500 }}' for name in PARAMETERS)
    path.write_text(EXPERIMENT.format(parameters=parameters, jobs=jobs or 100))
    if jobs:
        state_folder(path).mkdir()
        journal = Journal(read_history(state_folder(path)))
        for batch in range(jobs // 5):
            settings = [{name: rng.randrange(1001) for name in PARAMETERS} for _ in range(5)]
            added = journal.write({"origin": "search", "batch": batch, "setting": it, "seed": 0} for it in settings)
            journal.write({"id": job.id, "state": "running", "host": "calc1", "started_at": 0} for job in added)
            journal.write(
                {"id": job.id, "state": "done", "ended_at": 3600, "kpis": _kpis(job.setting)} for job in added
            )
    return path


def _kpis(setting: dict[str, int]) -> dict[str, float]:
    return {
        name: sum((value - 150 * (place + shift) % 1000) ** 2 for place, value in enumerate(setting.values())) / 1e4
        for shift, name in enumerate(KPIS)
    }


def first_screens(root: Path, repeats: int) -> None:
    empty, large = write_experiment(root / "empty", 0), write_experiment(root / "large", 10_000)
    cases = {
        "an empty Textual app": ([sys.executable, "-c", EMPTY_APP], ["quit"]),
        "the start screen": ([RUSA], ["quit", "demo"]),
        "an experiment with no jobs": ([RUSA, empty], ["quit", "flight"]),
        "10,000 jobs, the overview": ([RUSA, large], ["quit", "Result", "best so far"]),
    }
    runs: dict[str, list[tuple[float, float, float]]] = {name: [] for name in cases}
    for _ in range(repeats + 1):
        for name, (command, texts) in cases.items():
            with Terminal(*command) as terminal:
                terminal.wait_for(*texts)
                seconds, cpu = time.perf_counter() - terminal.started, terminal.cpu_seconds()
                terminal.listen(0.3)
                runs[name].append((seconds, cpu, terminal.peak_megabytes()))
    medians = [[median(column) for column in zip(*rows[1:], strict=True)] for rows in runs.values()]
    for name, (seconds, cpu, megabytes), against in zip(cases, medians, (0, 0, 0, 2), strict=True):
        other = list(cases)[against]
        rounds = [ours[1] / theirs[1] for ours, theirs in zip(runs[name][1:], runs[other][1:], strict=True)]
        ratios = f"{seconds / medians[against][0]:.2f}x, in CPU time {cpu / medians[against][1]:.2f}x"
        spread = f"({min(rounds):.2f} to {max(rounds):.2f})"
        print(f"{name:30} {seconds:5.2f} s  {cpu:5.2f} s of CPU  {megabytes:4.0f} MB  {ratios} {spread} {other}")


def key_times(root: Path, presses: int) -> None:
    path = write_experiment(root / "keys", 1000)
    times: dict[bool, list[tuple[float, float]]] = {False: [], True: []}  # by whether a model was being fitted
    for _ in range(20):
        if min(map(len, times.values())) >= presses:
            break
        with Terminal(RUSA, path) as terminal:  # each start has the models fitted anew
            terminal.wait_for("best so far")
            terminal.send("4\t5")
            terminal.wait_for("predicting")
            terminal.listen(0.3)
            calm = 0
            for key in cycle(KEYS):
                fitted, cpu, start = terminal.workers_cpu_seconds(), terminal.cpu_seconds(), time.perf_counter()
                terminal.send(key)
                terminal.read(5)
                answer = (time.perf_counter() - start, terminal.cpu_seconds() - cpu)
                terminal.settle(0.12)
                is_fitting = terminal.workers_cpu_seconds() > fitted + 0.002
                times[is_fitting].append(answer)
                calm += not is_fitting
                if calm >= len(KEYS) and len(times[False]) >= presses:
                    break
    for is_fitting, answers in times.items():
        wall, cpu = ([1000 * seconds for seconds in column] for column in zip(*answers, strict=True))
        print(
            f"a key, 1,000 jobs{', fitting' if is_fitting else '':13} median {median(wall):.0f} ms, "
            f"95% {quantiles(wall, n=20)[-1]:.0f} ms; in CPU time median {median(cpu):.0f} ms, "
            f"95% {quantiles(cpu, n=20)[-1]:.0f} ms, most {max(cpu):.0f} ms ({len(wall)} keys)"
        )


def first_predictions(root: Path, jobs: int) -> None:
    """With the most parameters allowed. The cost should not grow with the KPIs that are out of view."""
    rng, names = random.Random(0), [f"p{number}" for number in range(500)]
    settings = [{name: rng.randrange(1001) for name in names} for _ in range(jobs)]
    parameters = "\n".join(f'{name} = {{ type = "int", min = 0, max = 1000 }}' for name in names)
    seconds: dict[int, list[float]] = {10: [], 200: []}
    for count in seconds:
        path, kpis = root / f"{count}.toml", ["cost", "deadhead", *(f"kpi{number}" for number in range(count - 2))]
        path.write_text(EXPERIMENT.format(parameters=parameters, jobs=jobs))
        state_folder(path).mkdir()
        sums = [{kpi: it[names[n]] + 0.7 * it[names[n + 1]] for n, kpi in enumerate(kpis)} for it in settings]
        Journal(read_history(state_folder(path))).write(
            {"origin": "search", "state": "done", "setting": setting, "kpis": values}
            for setting, values in zip(settings, sums, strict=True)
        )
    for count in [*seconds] * 6:
        with Terminal(RUSA, root / f"{count}.toml") as terminal:
            terminal.wait_for("quit")
            terminal.send("5")
            terminal.wait_for("predicting")
            terminal.wait_for("99%")  # the chance of meeting a bound
            seconds[count].append(terminal.workers_cpu_seconds())
    usual = {count: median(taken[1:]) for count, taken in seconds.items()}  # the first round compiles SciPy
    for count, taken in usual.items():
        print(f"first prediction, {count:3} KPIs    {taken:.1f} s of CPU  {taken / usual[10]:.2f}x")


def traffic(root: Path, seconds: float) -> None:
    with Terminal(RUSA, write_experiment(root / "traffic", 0)) as terminal:

        def report(name: str, keys: str, settling: float = 2) -> None:
            terminal.send(keys)
            terminal.listen(settling)
            print(f"{name:30} {terminal.listen(seconds) / seconds:5.0f} bytes a second")

        terminal.wait_for("quit")
        report("idle", "")
        report("idle, in a field", "5\r")
        terminal.send("\r3r")
        terminal.wait_for("(2,79")
        report("five jobs running, Jobs", "", 8)
        report("five jobs running, Overview", "1")
        report("five jobs running, Solutions", f"4{BACK_TAB}{BACK_TAB}")
        terminal.send("3Xy")
        terminal.wait_for("cancelled")
        terminal.listen(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("start", "keys", "predict", "traffic"))
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        os.environ |= {f"XDG_{kind}_HOME": str(root / kind) for kind in ("STATE", "CONFIG")}
        os.environ |= {
            "PYTHONPYCACHEPREFIX": str(root / "pyc"),
            "PYTHONDONTWRITEBYTECODE": "",
        }  # compiled, as installed
        for part, measure, amount in (
            ("start", first_screens, 9),
            ("keys", key_times, 120),
            ("predict", first_predictions, 100),
            ("traffic", traffic, 10),
        ):
            if only in (None, part):
                measure(root, amount)


if __name__ == "__main__":
    main()
