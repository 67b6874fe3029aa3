import asyncio
import os
import secrets
import time
from contextlib import contextmanager
from pathlib import Path

from adapters.requests_and_reports import OUTPUT, Order, Slice
from tests.servers.daemons import is_alive

FINAL = ("ended", "timeout", "killed", "lost")
# A solver that runs until its test lets it go.
GATED = "until [ -e go ]; do sleep 0.1; done"


class Operator:
    """Gives its answers in turn, and then is away."""

    def __init__(self, *answers, thinking=0.0):
        self.answers = list(answers)
        self.questions = []
        self.thinking = thinking

    async def secret(self, host, prompt):
        self.questions.append(prompt)
        await asyncio.sleep(self.thinking)
        return self.answers.pop(0) if self.answers else None

    trust = secret


def order(command, files=None, **more):
    return Order(f"rusa-test-{secrets.token_hex(4)}", command, files or {}, **more)


async def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while True:
        result = condition()
        if result := (await result if asyncio.iscoroutine(result) else result):
            return result
        assert time.monotonic() < deadline, "waited in vain"
        await asyncio.sleep(0.05)


def tools_without(folder, *names):
    """A folder for PATH, with all of /usr/bin but these."""
    folder.mkdir()
    for entry in os.scandir("/usr/bin"):
        if entry.name not in names:
            (folder / entry.name).symlink_to(entry.path)
    return folder


@contextmanager
def unmounted(folder):
    """A file takes its place, so that even root can neither enter it nor make it anew."""
    away = folder.rename(f"{folder}.away")
    folder.touch()
    try:
        yield
    finally:
        folder.unlink()
        away.rename(folder)


async def report_of(machine, job):
    return (await machine.poll({job.name: None}))[job.name]


async def reaches(machine, job, *phases):
    """Fails at once if the job ends in another way."""

    async def arrived():
        report = await report_of(machine, job)
        assert report.phase in phases or report.phase not in FINAL, report
        return report if report.phase in phases else None

    return await eventually(arrived)


async def text_of(machine, job, file=OUTPUT):
    [piece] = await machine.read(job.name, [Slice(file, 0, 1 << 20)])
    return piece and piece.data.decode()


async def run_job(machine, command, files=None, **more):
    job = order(command, files, **more)
    await machine.launch(job)
    return job, await reaches(machine, job, *FINAL)


# Children of every awkward sort: deaf to TERM, in a group of their own, a daemon, and one with no environment.
SPREADING = """
sh -c 'trap "" TERM; echo $$ >>pids; while :; do sleep 1; done' &
timeout 600 sh -c 'echo $$ >>pids; exec sleep 600' &
(setsid sh -c 'echo $$ >>pids; exec sleep 600' &)
env -i /bin/sh -c 'echo $$ >>pids; exec sleep 600' &
echo $$ >>pids
wait
"""


async def spread(folder: Path):
    """The processes of a SPREADING job, once all are there."""
    await eventually(lambda: (folder / "pids").exists() and len((folder / "pids").read_text().split()) == 5)
    return [int(pid) for pid in (folder / "pids").read_text().split()]


async def all_end(pids):
    await eventually(lambda: not any(map(is_alive, pids)), seconds=30)
