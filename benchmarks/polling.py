"""What watching jobs over SSH costs, and how full the slots are kept.

python -m benchmarks.polling [poll] [slots] [upload] [idle] [scheduler]
"""

import asyncio
import ctypes
import os
import struct
import sys
import time
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from adapters.machine import Machine
from adapters.requests_and_reports import OUTPUT, Order, Place, Slice
from benchmarks.remote_runs import RecordedRun, host_table, keep_user_folders_in
from tests.operating import rusa, wait_until
from tests.servers.daemons import descendants, scratch, write_script
from tests.servers.relay import relay_to
from tests.servers.slurm import private_slurm
from tests.servers.sshd import private_sshd

DELAY = 1.0
IN_CLOSE_NOWRITE, IN_OPEN = 0x10, 0x20


def poll(folder):
    """Round trips are counted by the time that a delay on the link adds."""

    async def least_time(machine, jobs):
        times = []
        for _ in range(7):
            began = time.perf_counter()
            reports = await machine.poll(jobs)
            times.append(time.perf_counter() - began)
            assert {report.phase for report in reports.values()} == {"running"}
        return min(times)

    async def measure(sshd, relay):
        machine = Machine(Place(sshd.alias, "direct", str(folder), ssh_config=str(sshd.config_through(relay))), None)
        names = [f"rusa-bench-{os.getpid()}-{number}" for number in range(500)]
        os.mkfifo(folder / "gate")
        gate = os.open(folder / "gate", os.O_RDWR)
        try:
            await asyncio.gather(*(machine.launch(Order(name, "echo begun; cat ../gate", {})) for name in names))
            for count in (5, 500):
                for label, part in (("", None), (" with logs", Slice(OUTPUT, 6, 1 << 16))):
                    jobs = dict.fromkeys(names[:count], part)
                    relay.delay = 0
                    quick = await least_time(machine, jobs)
                    relay.delay = DELAY
                    trips = (await least_time(machine, jobs) - quick) / DELAY
                    print(f"poll of {count} running jobs{label}: {quick * 1000:.0f} ms, {trips:.1f} round trips")
            print(f"connections: {relay.connections}")
        finally:
            os.close(gate)
            await machine.close()

    with private_sshd() as sshd, relay_to(sshd.port) as relay:
        asyncio.run(measure(sshd, relay))


def slots(folder):
    """By the jobs' own clocks, from the first start to the last."""
    with private_sshd() as sshd:
        run = RecordedRun(folder, host_table(sshd, slots=8), 2, 6, jobs=100)
        with run.driver() as driver:
            assert driver.wait(900) == 0, run.output()
    starts, ends = ({job: at for job, _, at in run.events(kind)} for kind in ("start", "end"))
    first, last = min(starts.values()), max(starts.values())
    busy = sum(min(ends[job], last) - start for job, start in starts.items())
    print(f"slots busy: {busy / (8 * (last - first)):.1%} over {last - first:.0f} s")


def upload(folder):
    """Forty jobs with an upload of 1 GB. Its copy on the host is touched half-way, so that it must be read."""
    with (folder / "big").open("wb") as big:
        for _ in range(1024):
            big.write(os.urandom(1 << 20))
    with private_sshd() as sshd:
        hosts = host_table(sshd, slots=1, workdir=str(folder / "host"))
        run = RecordedRun(folder, hosts, 0.5, 0.5, job='upload = ["big"]', jobs=40, strategy="fill")
        with run.driver() as driver:
            wait_until(lambda: run.events("start"), 900)
            [copy] = folder.glob("host/uploads-*/big")
            with _openings(folder / "big") as here, _openings(copy) as there:
                wait_until(lambda: len(run.events("start")) >= 20, 300)
                print(f"jobs 1 to 20: the upload was opened {here()} times here and {there()} times on the host")
                os.utime(copy)
                assert driver.wait(300) == 0, run.output()
                print(f"jobs 21 to 40, after a touch: {here()} times here and {there()} times on the host")
    print(run.tally())


@contextmanager
def _openings(file):
    """A function that counts how often any process has opened the file since its last call."""
    libc = ctypes.CDLL(None)
    with os.fdopen(libc.inotify_init1(os.O_NONBLOCK), "rb", buffering=0) as events:
        # Equal events in a row are merged, so the closings must come between them.
        assert libc.inotify_add_watch(events.fileno(), bytes(file), IN_OPEN | IN_CLOSE_NOWRITE) > 0
        yield lambda: sum(mask == IN_OPEN for _, mask, _, _ in struct.iter_unpack("iIII", events.read(1 << 16) or b""))


def _cpu_seconds(pid):
    fields = (Path(f"/proc/{one}/stat").read_text().rpartition(") ")[2].split() for one in (pid, *descendants(pid)))
    return sum(int(ticks) for stat in fields for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")


def _watch_long_jobs(folder, hosts, counter):
    """How fast `counter(driver)` grows in each minute after five long jobs have started."""
    run = RecordedRun(folder, hosts, 900, 900, job="progress = 'cost (\\S+)'")
    with run.driver() as driver:
        try:
            wait_until(lambda: len(run.events("start")) == 5)
            readings = [counter(driver)]
            for _ in range(3):
                time.sleep(60)
                readings.append(counter(driver))
        finally:
            rusa("stop", run.path, "--cancel")
    return [after - before for before, after in pairwise(readings)]


def idle(folder):
    with private_sshd() as sshd:
        used = _watch_long_jobs(folder, host_table(sshd, slots=5), lambda driver: _cpu_seconds(driver.pid))
    print("idle driver and its children, share of a core by minute:", *(f"{seconds / 60:.2%}" for seconds in used))


def scheduler(folder):
    write_script(folder / "bin" / "squeue", f'echo >>{folder}/asked; PATH=${{PATH#*:}} exec squeue "$@"')
    (folder / "asked").touch()
    with private_slurm() as slurm:
        path = f"{folder}/bin:{slurm.environment['PATH']}"  # its commands step into the daemons' network
        with private_sshd(slurm.environment | {"PATH": path}) as sshd:
            hosts = host_table(sshd, slots=5, queue="slurm")
            calls = _watch_long_jobs(folder, hosts, lambda _: (folder / "asked").stat().st_size)
    print("calls of squeue by minute:", *calls)


def main():
    parts = {part.__name__: part for part in (poll, slots, upload, idle, scheduler)}
    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    for name in sys.argv[1:] or parts:
        with scratch("polling") as folder:
            keep_user_folders_in(folder)
            parts[name](folder)


if __name__ == "__main__":
    main()
