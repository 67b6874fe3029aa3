"""An experiment whose jobs keep their own record, for the benchmarks and tests of hosts and queues."""

import json
import os
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.operating import write_experiment

RUSA = str(Path(sys.executable).with_name("rusa"))
PARAMETERS = """
[parameters]
a = { type = "int", min = 1, max = 1000 }
b = { type = "int", min = 1, max = 1000 }
"""


def cost_of(setting):
    return (setting["a"] - 300) ** 2 + (setting["b"] - 700) ** 2


def host_table(sshd=None, config=None, **keys):
    if sshd:
        keys = {"ssh": sshd.alias, "ssh_config": str(config or sshd.config), **keys}
    return "[[hosts]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


@dataclass(frozen=True)
class Tally:
    done: int
    lost: int
    other: int
    run_twice: int
    """Jobs that started more than once, or settings that ran to their end more than once."""
    missing: int
    """Jobs that ran to their end, and whose result is not in the journal."""
    wrong: int


class RecordedRun:
    """Each job lasts between `shortest` and `longest` seconds, by a hash of its number."""

    def __init__(self, folder, hosts, shortest, longest, job="", **search):
        low, span = int(shortest * 1000), int((longest - shortest) * 1000) + 1
        note = f"{{job}} {{a}},{{b}} $(date +%s.%N) >>{folder}/record"
        command = (
            f"echo start {note}; sleep $(({low} + {{job}} * 2654435761 % 4294967296 * {span} / 4294967296))e-3 "
            "|| exit; "  # Slurm signals one process at a time, so the shell may outlive its sleep.
            f"echo cost: $((({{a}} - 300) * ({{a}} - 300) + ({{b}} - 700) * ({{b}} - 700))); echo end {note}"
        )
        self._write(folder, command, job, hosts, **search)

    def _write(self, folder, command, job, hosts, **search):
        self.path = write_experiment(folder, command, parameters=PARAMETERS, job=job, hosts=hosts, **search)
        self._record = folder / "record"
        self._record.touch()

    def start(self):
        with (self.path.parent / "output").open("a") as output:
            return subprocess.Popen([RUSA, "run", self.path], stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    @contextmanager
    def driver(self):
        with self.start() as process:
            try:
                yield process
            finally:
                process.kill()

    def output(self):
        return (self.path.parent / "output").read_text()

    def events(self, kind):
        """(job, setting, time) for each "start" or "end"."""
        lines = (line.split() for line in self._record.read_text().split("\n")[:-1])
        return [(int(job), setting, float(time)) for event, job, setting, time in lines if event == kind]

    def jobs(self):
        status = subprocess.run([RUSA, "status", self.path, "--json"], capture_output=True, check=True).stdout
        return json.loads(status)["jobs"]

    def tally(self):
        jobs = self.jobs()
        done = {job["id"]: job for job in jobs if job["state"] == "done"}
        lost = sum(job["state"] == "lost" for job in jobs)
        ends = {job: setting for job, setting, _ in self.events("end")}
        counts = Counter(job for job, _, _ in self.events("start")) + Counter(ends.values())

        def is_right(job):
            return ends.get(job["id"]) == "{a},{b}".format(**job["setting"]) and job["kpis"]["cost"] == cost_of(
                job["setting"]
            )

        return Tally(
            done=len(done),
            lost=lost,
            other=len(jobs) - len(done) - lost,
            run_twice=sum(count > 1 for count in counts.values()),
            missing=len(ends.keys() - done.keys()),
            wrong=sum(not is_right(job) for job in done.values()),
        )


def keep_user_folders_in(folder):
    """So that a benchmark leaves nothing among the recent experiments, and takes no defaults for hosts."""
    for kind in ("CONFIG", "DATA", "STATE", "CACHE"):
        os.environ[f"XDG_{kind}_HOME"] = str(folder / kind.lower())
