"""PBS and LSF as stand-in commands, and a real scheduler behind `queue = "custom"`."""

import json
import os
import shlex
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.operating import wait_until
from tests.servers.daemons import run, scratch, write_script

PROGRAM = [sys.executable, "-IS", str(Path(__file__).with_name("stand_in_commands.py"))]


class _StandIn:
    def __init__(self, folder):
        self._folder = folder
        for command in self.commands:
            write_script(folder / "bin" / command, f'exec {shlex.join([*PROGRAM, str(folder), command])} "$@"')
        self.environment = {"PATH": f"{folder}/bin:{os.environ['PATH']}"}

    def _live(self):
        jobs = (json.loads(path.read_text()) for path in self._folder.glob("*.json"))
        return [job for job in jobs if job["state"] != "over"]

    def jobs(self):
        return [job["name"] for job in self._live()]

    def minutes_of(self, name):
        return next(job["seconds"] for job in self._live() if job["name"] == name) / 60

    def remove(self, name):
        run(*PROGRAM, self._folder, "control", "remove", name)

    def release(self, name):
        run(*PROGRAM, self._folder, "control", "release", name)

    def suspend(self, name):
        run(*PROGRAM, self._folder, "control", "suspend", name)

    def resume(self, name):
        run(*PROGRAM, self._folder, "control", "resume", name)


class Pbs(_StandIn):
    queue, commands = "pbs", ("qsub", "qselect", "qstat", "qdel")
    submitter, lister, ten_minutes, one_second = "qsub", "qselect", "-l walltime=0:10:00", "-l walltime=0:00:01"
    full = "qsub: would exceed queue workq per-user limit"
    hold = ("-h",)
    bad_options = ("-q nowhere",)


class Lsf(_StandIn):
    queue, commands = "lsf", ("bsub", "bjobs", "bkill")
    submitter, lister, ten_minutes, one_second = "bsub", "bjobs", "-W 10", "-W 0.02"
    full = "User <me>: Pending job threshold reached. Job not submitted."
    hold = ("-H",)
    bad_options = ("-q nowhere",)


@contextmanager
def stand_in(kind):
    with scratch(kind.queue) as folder:
        scheduler = kind(folder)
        try:
            yield scheduler
        finally:
            for name in scheduler.jobs():
                scheduler.remove(name)
            wait_until(lambda: not scheduler.jobs())


class Custom:
    """A real scheduler, which RUSA knows only by three commands."""

    queue = "custom"

    def __init__(self, scheduler):
        self._scheduler = scheduler

    def __getattr__(self, name):
        return getattr(self._scheduler, name)

    def commands(self, options=()):
        more = " ".join(options)
        if self._scheduler.queue == "slurm":
            submit = f"sbatch {more} --parsable -J {{name}} {{script}}"
            return {"submit": submit, "list": "squeue --me -h -o %i", "cancel": "scancel {id}"}
        submit = f'qsub {more} -terse -cwd -N {{name}} "{{script}}"'
        return {"submit": submit, "list": "qstat", "cancel": "qdel {id}"}
