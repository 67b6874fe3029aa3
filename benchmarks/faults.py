"""Tunings over SSH under random faults: no job may be lost, run twice or recorded wrongly, and no run need a person.

python -m benchmarks.faults [--faults 1000] [--gap 7] [--seed 1] [--keep FOLDER] [SITE...]

The sites run side by side, each with its own daemons, and faults overlap. It needs root.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.fragile_run import FragileRun
from benchmarks.queues import SCHEDULERS
from benchmarks.remote_runs import RecordedRun, host_table, keep_user_folders_in
from benchmarks.saboteur import LinkSaboteur, SiteSaboteur, unreliable_commands
from tests.operating import wait_until
from tests.servers.daemons import run, scratch
from tests.servers.relay import relay_to
from tests.servers.sshd import private_sshd
from tests.servers.stand_ins import Custom

BRIEF_FAULTS = ("driver killed", "link cut", "link frozen", "sshd restarted", "driver killed on a frozen link")
# How often each strikes. Those that stop a site for minutes are rare, or it would run no jobs to be struck.
ANYWHERE = dict.fromkeys(BRIEF_FAULTS, 3) | {
    "link frozen for good": 1,
    "login refused": 2,
    "upload purged": 1,
    "workdir away": 1,
    "disk full": 1,
    "licence server away": 1,
    "job suspended": 4,
}
IN_A_QUEUE = ANYWHERE | {
    "job removed": 3,
    "node dies": 1,
    "partition drained": 2,
    "scheduler stalled": 2,
    "list fails": 2,
    "submit limit reached": 2,
    "submit accepted with an error": 3,
}
RETRY = "retry = 'licence unavailable'"
SLOTS = 8


class Site(NamedTuple):
    scheduler: str | None
    client: str
    faults: dict[str, int]
    job: str = RETRY
    is_custom: bool = False


SITES = {
    "direct": Site(None, "paramiko", ANYWHERE | {"job killed": 3}, job=""),
    "slurm": Site("slurm", "paramiko", IN_A_QUEUE | {"job preempted": 2}),
    "gridengine": Site("gridengine", "openssh", IN_A_QUEUE),
    "custom": Site("slurm", "openssh", IN_A_QUEUE | {"job preempted": 2}, is_custom=True),
}


def tune_under_faults(folder, jobs, faults, seed, durations):
    """A short tuning under faults of the link alone, one at a time. Return its tally, and the faults that struck."""
    chance, struck = random.Random(seed), Counter()
    moments = sorted(chance.randint(1, jobs * 9 // 10) for _ in faults)
    with private_sshd() as sshd, relay_to(sshd.port) as relay:
        hosts = host_table(sshd, sshd.config_through(relay), slots=5)
        tuning = RecordedRun(folder, hosts, *durations, jobs=jobs, strategy="nnqf", seed=seed)
        saboteur = LinkSaboteur(tuning, sshd, relay, chance)

        def is_over():
            return saboteur.driver.poll() is not None

        try:
            for moment, fault in zip(moments, chance.sample(faults, len(faults)), strict=True):
                wait_until(lambda moment=moment: len(tuning.events("start")) >= moment or is_over(), 300)
                time.sleep(chance.uniform(0, 0.4))
                if not is_over() and saboteur.strike(fault):
                    struck[fault] += 1
            assert saboteur.driver.wait(300) == 0, tuning.output()
        finally:
            saboteur.driver.kill()
            saboteur.driver.wait()
    assert "Traceback" not in tuning.output(), tuning.output().partition("Traceback")[2][:4000]
    return tuning.tally(), struck


def bad_night(folder, site, count, gap, seed):
    """Strike until `count` faults have found their mark, let the run end, and return its audit and the faults."""
    with ExitStack() as stack:
        tuning, saboteur = _set_up(stack, folder, site, random.Random(f"{seed} {folder.name} strikes"))
        wait_until(lambda: tuning.events("end") and any(job["state"] == "done" for job in tuning.jobs()), 300)
        struck = _strike(saboteur, site.faults, count, gap, random.Random(f"{seed} {folder.name}"))
        saboteur.attend()
        tuning.set_budget()
        saboteur.driver_killed()  # so that the budget is read
        try:
            is_stuck = saboteur.driver.wait(900) != 0
        except subprocess.TimeoutExpired:
            is_stuck = True
        troubles = saboteur.early_exits + is_stuck + tuning.output().count("Traceback")
        return tuning.audit(saboteur.blows, saboteur.suspensions, troubles), struck


def _set_up(stack, folder, site, chance):
    workdir = folder / "workdir"
    workdir.mkdir(parents=True)
    (folder / "site").mkdir()
    run("mount", "-t", "tmpfs", "-o", "size=200m", "scratch", workdir)
    stack.callback(run, "umount", "--lazy", workdir)
    stack.callback(shutil.copytree, workdir, folder / "job folders", ignore=lambda _, names: _pipes(names))
    keys, environment, scheduler = {"queue": site.scheduler or "direct"}, None, None
    if site.scheduler:
        scheduler = stack.enter_context(SCHEDULERS[site.scheduler](SLOTS))
        environment = scheduler.environment | {"PATH": unreliable_commands(folder / "site", scheduler)}
    if site.is_custom:
        keys = {"queue": "custom", **Custom(scheduler).commands()}
    sshd = stack.enter_context(private_sshd(environment))
    relay = stack.enter_context(relay_to(sshd.port))
    keys |= {"slots": SLOTS + 2 * bool(scheduler), "client": site.client, "workdir": str(workdir)}
    hosts = host_table(sshd, sshd.config_through(relay), **keys)
    tuning = FragileRun(folder, hosts, "srun" if site.scheduler == "slurm" else "", site.job)
    saboteur = SiteSaboteur(tuning, sshd, relay, chance, scheduler)
    stack.callback(lambda: (saboteur.driver.kill(), saboteur.driver.wait()))
    return tuning, saboteur


def _pipes(names):
    return [name for name in names if name.endswith(".pipe")]


def _strike(saboteur, weights, count, gap, chance):
    strikes = []

    def is_miss(strike):
        return strike.done() and not strike.result()

    with ThreadPoolExecutor(32) as threads:
        while True:
            saboteur.attend()
            if sum(not is_miss(strike) for _, strike in strikes) < count:
                [fault] = chance.choices(list(weights), list(weights.values()))
                strikes.append((fault, threads.submit(saboteur.strike, fault)))
            elif all(strike.done() for _, strike in strikes):
                return Counter(fault for fault, strike in strikes if strike.result())
            time.sleep(chance.expovariate(1 / gap))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=list(SITES))
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--gap", type=float, default=7, help="mean seconds between the faults of one site")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder for the journals and job folders")
    options = parser.parse_args()
    if not os.environ.get("RUSA_OWN_MOUNTS"):  # so that nothing else sees its disks come and go
        command = ["unshare", "--mount", sys.executable, "-m", __spec__.name, *sys.argv[1:]]
        os.execvpe("unshare", command, os.environ | {"RUSA_OWN_MOUNTS": "yes"})
    began, count = time.monotonic(), -(-options.faults // len(options.sites))
    with scratch("faults") as temporary, ThreadPoolExecutor() as threads:
        folder = options.keep.absolute() if options.keep else temporary
        keep_user_folders_in(folder)
        nights = {
            name: threads.submit(bad_night, folder / name, SITES[name], count, options.gap, options.seed)
            for name in options.sites
        }
        audits, total = [], Counter()
        for name, night in nights.items():
            if error := night.exception():  # of the benchmark itself; the other sites' audits are still worth having
                traceback.print_exception(error)
                continue
            audit, struck = night.result()
            audits.append(audit)
            total += struck
            print(f"{name}: {struck.total()} faults, {audit}", *audit.findings, sep="\n    ", flush=True)
    print(f"{total.total()} faults in {(time.monotonic() - began) / 60:.0f} minutes: {dict(total.most_common())}")
    sys.exit(len(audits) < len(nights) or not all(audit.is_clean for audit in audits))


if __name__ == "__main__":
    main()
