"""One simulated night, from a seed: an experiment, its hosts, the faults, and a driver that is killed now and then."""

import asyncio
import random
import tempfile
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from unittest.mock import patch

from rusa_tui.driver.model.client import ModelClient, Proposal
from rusa_tui.driver.tuning import Tuning
from tests.simulation.clock import virtual_time
from tests.simulation.faults import FAULTS
from tests.simulation.link import linked_to
from tests.simulation.rules import broken_rules
from tests.simulation.site import NO_LICENCE, TIMEOUT, Site

_LONGEST_CALM = 4 * 3600  # after the last fault, within which the run must end
# At the driver's own pace, most of the work would be steps and polls that find nothing new.
_TICK_SECONDS, _POLLS_A_JOB = 20, 8
_REFUSALS = ("login refused", "queue drained", "disk full")


@dataclass
class Night:
    seed: int
    faults: Counter = field(default_factory=Counter)
    tally: Counter = field(default_factory=Counter)
    broken: list = field(default_factory=list)
    story: list = field(default_factory=list)  # (seconds, what happened)


def simulate(seed):
    """The same seed gives the same night."""
    rng, values = random.Random(seed), count(1000 * seed + 1)
    sites = {name: Site(name, rng.random() < 0.7, rng) for name in ("a", "b")[: rng.randint(1, 2)]}

    async def propose(client, wanted):
        client.told = client._opened.results
        jobs = [{"setting": {"x": next(values)}, "instance": None, "seed": 0, "cap": None} for _ in range(wanted)]
        return Proposal(jobs, [{}] * wanted, 10, [], [])

    with (
        tempfile.TemporaryDirectory(prefix="rusa-night-") as folder,
        virtual_time() as loop,
        linked_to(sites),
        patch.object(ModelClient, "ask", propose),
        patch("rusa_tui.driver.loop._TICK_SECONDS", _TICK_SECONDS),
        patch("rusa_tui.driver.hosts.poll_timing._POLLS_A_JOB", _POLLS_A_JOB),
        patch("rusa_tui.journal.lock.DriverLock._write", lambda _: None),
        patch("rusa_tui.journal.lock.DriverLock._rival", lambda _: None),
        patch("rusa_tui.driver.ownership.log_fault", traceback.print_exc),
        patch("os.fsync", lambda _: None),
    ):
        path = _write_experiment(Path(folder), sites, rng)
        return loop.run_until_complete(_pass_night(Night(seed), path, sites, rng))


def _write_experiment(folder, sites, rng):
    hosts = "".join(
        f'[[hosts]]\nssh = "{name}"\nslots = {rng.randint(1, 8)}\nqueue = "{"slurm" if site.has_queue else "direct"}"\n'
        for name, site in sites.items()
    )
    (folder / "data").write_text("input")
    (folder / "night.toml").write_text(f"""
parameters.x = {{ type = "int", min = 0, max = 1_000_000_000_000 }}
kpis.cost = {{ goal = "min" }}
search.jobs = {rng.randint(15, 40)}
[job]
command = "solve {{job}} {{x}}"
upload = ["data"]
timeout = "{TIMEOUT}s"
{f'retry = "{NO_LICENCE}"' if rng.random() < 0.5 else ""}
{hosts}""")
    return folder / "night.toml"


async def _pass_night(night, path, sites, rng):
    began, apart = time.time(), rng.choice([2, 4, 10, 30])  # seconds between faults, on average
    tuning, started_at = await _start(path), time.time()
    names, weights = [*FAULTS, "driver killed"], [*(weight for _, weight in FAULTS.values()), 1.5]
    left, last_fault = rng.randint(100, 400), began  # then the night is calm, and the run must end
    while time.time() - last_fault < _LONGEST_CALM and not await tuning.wait(
        rng.expovariate(1 / apart) if left else 600
    ):
        [fault], site = rng.choices(names, weights), rng.choice(list(sites.values()))
        # A host that has never worked, or that refuses while the operator is starting the run, is rightly paused.
        has_worked = any(job.host == site.name for job in tuning.results.done)
        if not left or not has_worked or (fault in _REFUSALS and time.time() - started_at < 70):
            continue
        if fault != "driver killed" and not FAULTS[fault][0](site):
            continue
        night.faults[fault] += 1
        night.story.append((time.time() - began, f"{site.name}: {fault}"))
        left, last_fault = left - 1, time.time()
        if fault == "driver killed":
            await tuning.close()
            await asyncio.sleep(600 ** rng.random())
            while any(site.has(refusal) for site in sites.values() for refusal in _REFUSALS):
                await asyncio.sleep(10)
            tuning, started_at = await _start(path), time.time()
    night.broken = list(broken_rules(tuning, list(sites.values()), night.tally))
    for job in tuning.results.jobs:
        told = f"job {job.id} on {job.host}, sent at {(job.sent_at or began) - began:.1f}, {job.state}: {job.reason}"
        night.story.append(((job.ended_at or time.time()) - began, told))
    for run in (run for site in sites.values() for run in site.ledger):
        told = f"{run.site.name}: the solver starts for job {run.folder.job}; {run.harm or 'unharmed'}"
        night.story.append((run.began - began, told))
    night.story.sort()
    await tuning.close()
    return night


async def _start(path):
    tuning = Tuning(path, None, "terminal")
    await tuning.start()
    return tuning
