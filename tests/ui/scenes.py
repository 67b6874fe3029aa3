"""A made-up tuning over eight weeks, at three moments: under way, finished, and in trouble."""

import math
import random
import time
from contextlib import contextmanager
from unittest.mock import patch

from rusa_tui.driver.hosts.connections import place_record
from rusa_tui.driver.model.client import Earning, Estimate, Forecast, Trust
from rusa_tui.experiment.file import state_folder
from rusa_tui.journal.lock import DriverLock
from tests.ui.user import record, reloaded

NOW = 1_800_000_000
FILE = """\
name = "pairing-weeks"

[parameters]
max_duty_time = { type = "time", min = "11:00", max = "13:00", step = "0:10", default = "12:00" }
deadhead_penalty = { type = "int", min = 100, max = 20000, log = true, default = 500 }
search_depth = { type = "int", min = 1, max = 9, default = 3 }
pricing = { type = "choice", values = ["fast", "exact"], default = "fast" }
presolve = { type = "bool", default = true }

[kpis]
"total cost" = { goal = "min" }
"deadhead time" = { type = "time", max = "+5%" }

[instances]
train = ["weeks/week-1[1-5].csv"]
test = ["weeks/week-1[6-8].csv"]

[job]
command = "pair {instance} {args}"
timeout = "3h"
progress = 'Solution \\d+: cost (\\S+)'

[[hosts]]
slots = 2

[[hosts]]
ssh = "calc1.invalid"
slots = 3

[search]
jobs = 60
prune = true
"""
DEFAULTS = {"max_duty_time": 720, "deadhead_penalty": 500, "search_depth": 3, "pricing": "fast", "presolve": True}
BEST = DEFAULTS | {"max_duty_time": 760, "deadhead_penalty": 1100, "pricing": "exact"}
TRAIN, TEST = range(11, 16), range(16, 19)


def true_kpis(setting, week=13, noise=0):
    duty, penalty = setting["max_duty_time"] - 720, math.log(setting["deadhead_penalty"] / 1100)
    share = 1 - 0.0007 * duty + 0.012 * penalty**2 - 0.008 * (setting["pricing"] == "exact") + noise
    return {
        "total cost": round((2_000_000 + 170_000 * (week - 11)) * share),
        "deadhead time": round(2700 * (1 + 0.0012 * duty - 0.03 * penalty)),
        "trips": 300 + week - duty // 20,
    }


class KnowingModel:
    """Stands in for the model's worker, whose digits differ between machines and change with the search."""

    async def predict(self, setting, kpis, instance=None):
        return Forecast({name: Estimate(it, 0.992 * it, 1.008 * it) for name, it in true_kpis(setting).items()}, [])

    async def effect(self, kpi, parameter, around):
        settings = [around | {parameter: minutes} for minutes in range(660, 790, 10)]
        return [(it[parameter], (await self.predict(it, [kpi])).kpis[kpi]) for it in settings]

    async def earnings(self, setting):
        shares = {"max_duty_time": -0.028, "pricing": -0.008, "deadhead_penalty": -0.007}
        return [Earning(name, it, it - 0.004, it + 0.004, ran=name == "pricing") for name, it in shares.items()]

    async def importance(self, kpi):
        return dict(zip(DEFAULTS, (0.7, 0.27, 0, 0.03, 0), strict=True))

    async def trust(self, kpi):
        return Trust(0.97, 0.9, 28)

    async def close(self):
        pass


def finished_job(setting, week, **fields):
    rng = random.Random(repr((setting, week)))
    kpis = true_kpis(setting, week, rng.gauss(0, 0.004))
    cost = kpis["total cost"]
    return {
        "setting": setting,
        "instance": f"weeks/week-{week}.csv",
        "seed": 0,
        "host": "calc1.invalid",
        "kpis": kpis,
        "times": ["deadhead time"],
        "predicted": {"total cost": cost * rng.gauss(1, 0.01)},
        "started_at": NOW - 90_000,
        "ended_at": NOW - 90_000 + rng.randint(3000, 4500),
        "exit_code": 0,
        "costs": [[300 * n, round(cost * (1 + 0.2 / n - 0.02))] for n in range(1, 11)],
        "solutions": 10,
        **fields,
    }


def searched(count):
    rng = random.Random(1)
    jobs = [finished_job(DEFAULTS, week, origin="baseline") for week in TRAIN]
    for number in range(count - 10):
        numbers = {"max_duty_time": rng.randrange(660, 790, 10), "deadhead_penalty": round(10 ** rng.uniform(2, 3.7))}
        others = {"search_depth": rng.randint(1, 9), "pricing": rng.choice(["fast", "exact"])}
        jobs.append(finished_job(DEFAULTS | numbers | others, rng.choice(TRAIN), batch=1 + number // 5))
    jobs[-4:-4] = [finished_job(BEST, week, batch=jobs[-5]["batch"]) for week in TRAIN]
    return jobs


def failed(job, detail):
    return job | {"state": "failed", "cause": "crash", "detail": detail, "kpis": {}, "costs": [], "exit_code": 139}


def pruned(job):
    cut = {"ended_at": job["started_at"] + 700, "costs": job["costs"][:2], "solutions": 2, "exit_code": None}
    return job | cut | {"state": "failed", "cause": "pruned", "detail": "9% above them at 0:10", "kpis": {}}


def running(path, number, week, minutes):
    """On this machine, with a log to follow."""
    log = state_folder(path) / "jobs" / f"job-{number}" / ".rusa" / "stdout"
    log.parent.mkdir(parents=True)
    log.write_text("".join(f"Solution {n}: cost {2_900_000 - 9137 * n}\n" for n in range(1, 21)))
    return {
        "state": "running",
        "setting": BEST | {"search_depth": number},
        "instance": f"weeks/week-{week}.csv",
        "host": "local",
        "place": place_record(reloaded(path).hosts[0]),
        "folder": f"job-{number}",
        "batch": 7,
        "sent_at": NOW - 60 * minutes,
        "started_at": NOW - 60 * minutes,
    }


@contextmanager
def scene(folder, name):
    """The file, with the clock stopped. Where a run is under way, a driver that does nothing holds the lock."""
    (folder / "weeks").mkdir(parents=True)
    for week in (*TRAIN, *TEST):
        (folder / "weeks" / f"week-{week}.csv").write_text(str(week))
    path = folder / "weeks.toml"
    path.write_text(FILE)
    with patch("time.time", lambda: NOW), patch("time.localtime", time.gmtime):
        if name == "finished":
            pairs = [(setting, week) for week in TEST for setting in (DEFAULTS, BEST)]
            record(path, *searched(60), *(finished_job(*it, origin="validation", pair=it[1]) for it in pairs))
        if name in ("new", "finished"):
            yield path
            return
        jobs, hosts = searched(36), {}
        jobs[-2] = failed(jobs[-2], "exit status 139 (crashed)")
        jobs[-10], jobs[-3] = pruned(jobs[-10]), pruned(jobs[-3])
        if name == "trouble":
            jobs = [*jobs[:5], *(failed(job, "exit status 1. It last said: no licence") for job in jobs[5:9])]
            hosts = {"calc1.invalid": {"state": "silent", "reason": "it has not answered for 0:12 (timed out)"}}
        record(path, *jobs, running(path, 1, 12, 41), running(path, 2, 14, 7))
        with DriverLock(state_folder(path)) as lock:
            lock.publish(launching=True, hosts=hosts)
            yield path
