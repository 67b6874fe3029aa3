"""What `prune` saves on the bundled optimizers: each demo is tuned by the real driver, with it and without.

The clock is virtual. The optimizer solves each job in this process, and its log is then played back to the driver,
with about an hour for each second of CPU time. A busy neighbour can halve a core's speed, so that time is measured
against a fixed loop before and after each solve.
"""

import argparse
import contextlib
import json
import math
import random
import re
import shelve
import shlex
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, mean
from unittest.mock import patch

from adapters.folder.workdir import WorkdirGuard
from adapters.requests_and_reports import OUTPUT, Piece, Report
from rusa_tui.analysis.spending import solver_seconds, stopped_jobs
from rusa_tui.analysis.verdict import verdict
from rusa_tui.crew import cli
from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.driver.model import worker
from rusa_tui.driver.scheduling.stops import is_spared
from rusa_tui.driver.tuning import Tuning
from rusa_tui.exchange.demo.folder import KINDS, write_demo
from rusa_tui.exchange.demo.inputs import BUNDLED_TIMETABLE
from rusa_tui.experiment.editing import Edit
from rusa_tui.experiment.file import load_experiment
from tests.simulation.clock import virtual_time

LOOP_SECONDS = 50  # what the fixed loop takes on the virtual clock
POLL_SECONDS = 60
FRESH_SEEDS = range(900_001, 900_025)  # on which the advice is judged, where seeds matter


class Solver:
    """Gives the log of a command as (seconds, text). Each command is solved once, so both tunings see the same."""

    def __init__(self, logs):
        self._logs = logs

    def log_of(self, command):
        words = shlex.split(command.replace("\\\n", " "))
        words = words[words.index("rusa_tui.crew") + 1 :]
        key = " ".join(Path(word).name for word in words)
        if key not in self._logs:
            before = _time_loop()
            self._log, self._began = [], time.process_time()
            with contextlib.redirect_stdout(self):
                assert cli.main(words) == 0
            stretch = LOOP_SECONDS / mean([before, _time_loop()])
            self._logs[key] = [(stretch * at, text) for at, text in self._log]
        return self._logs[key]

    def write(self, text):
        self._log.append((time.process_time() - self._began, text))

    def flush(self):
        pass


class SlowStarter:
    """Made up, with the rostering optimizer's options. The best settings are hot, and lag for most of their run.

    They save 8.7% on the defaults, and the best that starts quickly saves 2%.
    """

    def log_of(self, command):
        flags = dict(re.findall(r"--([\w-]+) (\S+)", command))
        rng = random.Random(repr([flags[name] for name in sorted(flags) if name != "timetable"]))
        heat = int(flags["temperature"])
        size = int(flags["rebuild-size"]) if flags["rebuild"] == "true" else 9
        final = 0.08 * min(1, ((heat - 25) / 40) ** 2) - 0.15 * math.exp(-(((heat - 88) / 12) ** 2))
        final += 0.2 * (flags["swaps"] != "true") + 0.1 * (flags["longest-first"] != "true") + 0.02 * abs(size - 3)
        final += rng.gauss(0, 0.02)
        start = 0.5 + 0.45 / (1 + math.exp((72 - heat) / 5))
        logs = [final + (1 - step / 10) ** 0.7 * (start + rng.gauss(0, 0.03)) for step in range(1, 11)]
        lines = [(150 * step, f"Solution {step}: cost {1000 * math.exp(it):.2f}\n") for step, it in enumerate(logs, 1)]
        return [*lines, (1500, f"cost: {1000 * math.exp(final):.2f}\n")]


def _time_loop():
    began = time.process_time()
    sum(len(sorted([number % 7, number % 5, number % 3])) for number in range(60_000))
    return time.process_time() - began


class PlayedHost:
    """In the place of `Machine`."""

    def __init__(self, solver):
        self.workdir, self._solver, self._jobs, self._cancelled = WorkdirGuard("here"), solver, {}, set()

    async def connect(self, *_):
        return True

    close = sweep = remove = download = connect

    async def launch(self, order):
        self._jobs[order.name] = time.time(), self._solver.log_of(order.command)

    async def cancel(self, name):
        self._cancelled.add(name)

    async def poll(self, jobs):
        return {name: self._report(name, part) for name, part in jobs.items()}

    async def read(self, name, slices):
        return [self._piece(name, part) for part in slices]

    def _report(self, name, part):
        began, log = self._jobs[name]
        if name in self._cancelled:
            return Report("lost")
        if time.time() - began >= log[-1][0]:
            return Report("ended", 0, log[-1][0])
        return Report("running", elapsed=time.time() - began, followed=part and self._piece(name, part))

    def _piece(self, name, part):
        if part.file != OUTPUT:
            return None
        began, log = self._jobs[name]
        data = "".join(text for at, text in log if at <= time.time() - began).encode()
        start = max(0, len(data) + part.start) if part.start < 0 else min(part.start, len(data))
        return Piece(data[start : start + part.size], start, len(data))


def tune(path, solver):
    server = worker._Server()

    async def converse(client, name, arguments):
        answer = server.answer({"call": name, "with": arguments, **client._news()})
        return {"answer": json.loads(json.dumps(answer, default=worker._plain))}

    async def run():
        await (tuning := Tuning(path, None, "terminal")).start()
        await tuning.wait(1e7)
        await tuning.close()
        assert tuning.results.spent == tuning.results.budget, tuning.fault
        return tuning.results

    with (
        virtual_time() as loop,
        patch("rusa_tui.driver.hosts.connections.Machine", lambda *_: PlayedHost(solver)),
        patch("rusa_tui.driver.model.client.ModelClient._converse", converse),
        patch("rusa_tui.driver.loop._TICK_SECONDS", POLL_SECONDS),
        patch("rusa_tui.driver.hosts.poll_timing._DIRECT_RANGE", (POLL_SECONDS, POLL_SECONDS)),
        patch("rusa_tui.journal.lock.DriverLock._write", lambda _: None),
        patch("rusa_tui.journal.lock.DriverLock._rival", lambda _: None),
        patch("os.fsync", lambda _: None),
    ):
        return loop.run_until_complete(run())


def true_cost(experiment, setting, solver):
    """On the test instances, or on fresh seeds."""
    names = [instance.name for instance in experiment.instances.test] or [None]
    seeds = FRESH_SEEDS if experiment.search.seeds == "vary" else FRESH_SEEDS[:1]
    lines = (command_line(experiment, setting, instance=name) for name in names)
    commands = (re.sub(r"--seed \S+", f"--seed {seed}", line) for line in lines for seed in seeds)
    logs = ("".join(text for _, text in solver.log_of(command)) for command in commands)
    return mean(float(re.search(rf"(?m)^{experiment.goals[0].name}: (\S+)", log)[1]) for log in logs)


def demo_of(kind, folder):
    if kind == "month":
        return write_demo("pairing", folder, timetable=BUNDLED_TIMETABLE, days=28)
    return write_demo("rostering" if kind == "slow-start" else kind, folder)


def least_seconds(results):
    """The solver time if every job that `prune` may stop had ended at its first cost."""
    firsts = {results.key(job): job for job in reversed(results.jobs)}.values()
    stoppable = [job for job in firsts if job.origin == "search" and job.costs and not is_spared(job.id)]
    return solver_seconds(results) - sum(job.duration(now=0) - job.costs[0][0] for job in stoppable)


def measure(demo, solver, **search):
    """Solver time, the jobs that were stopped, what the advice gains over the defaults, and `least_seconds`."""
    path = demo.with_name("{seed}-{prune}.toml".format(**search))
    path.write_text(demo.read_text())
    edit = Edit(load_experiment(path))
    for key, value in {"parallel": 5, "validate": 0, **search}.items():
        edit.set(("search", key), value)
    edit.save()
    results = tune(path, solver)
    settings = (verdict(results).outcome.setting, results.experiment.space.baseline())
    advised, default = (true_cost(results.experiment, setting, solver) for setting in settings)
    return solver_seconds(results), len(stopped_jobs(results)), 1 - advised / default, least_seconds(results)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(151, 161))
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument(
        "--kinds",
        nargs="+",
        default=[*KINDS, "slow-start"],
        choices=[*KINDS, "slow-start", "month"],
        help="month: pairing, of 28 days",
    )
    parser.add_argument("--keep", type=Path, help="a file that keeps the logs for the next time")
    asked = parser.parse_args()
    print("optimizer  seed  stopped  solver time  least possible  gain without  gain with")
    with (
        tempfile.TemporaryDirectory() as scratch,
        shelve.open(str((asked.keep or Path(scratch, "logs")).absolute())) as logs,
        contextlib.chdir(scratch),
    ):
        for kind in asked.kinds:
            demo, rows = demo_of(kind, Path(scratch, kind)), []
            solver = SlowStarter() if kind == "slow-start" else Solver(logs)
            for seed in asked.seeds:
                full, pruned = (measure(demo, solver, jobs=asked.jobs, seed=seed, prune=on) for on in (False, True))
                rows.append((pruned[1], pruned[0] / full[0], full[3] / full[0], full[2], pruned[2]))
                _show(kind, seed, *rows[-1])
            stopped, shares, least, *gains = zip(*rows, strict=True)
            _show(kind, "mean", mean(stopped), geometric_mean(shares), geometric_mean(least), *map(mean, gains))


def _show(kind, seed, stopped, share, least, without, with_prune):
    times = f"{share:12.2f} {least:15.2f}"
    print(f"{kind:10} {seed:4} {stopped:8.0f} {times} {without:13.2%} {with_prune:10.2%}", flush=True)


if __name__ == "__main__":
    main()
