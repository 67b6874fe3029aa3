"""What `prune` saves on the bundled optimizers, by replaying the progress of recorded tunings.

Each demo is tuned once for each seed with no pruning, and each job's costs are recorded against its CPU time. The same
jobs are then replayed one by one under the rule. The search cannot react to a stopped job here, as it does in a run.
"""

import argparse
import contextlib
import json
import re
import shlex
import tempfile
import time
from pathlib import Path
from statistics import mean

from rusa_tui import Tuner
from rusa_tui.crew import cli
from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.driver.scheduling.pruning import Curve, Pruner, good_count
from rusa_tui.driver.scheduling.stops import is_spared
from rusa_tui.exchange.demo.folder import KINDS, write_demo
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.values import parse_time

POLLS_A_JOB = 40


class TimedOutput:
    def __init__(self):
        self.text, self.points, self._began = "", [], time.process_time()

    @property
    def seconds(self):
        return time.process_time() - self._began

    def write(self, text):
        self.text += text
        if solution := re.match(r"Solution \d+: cost (\S+)", text):
            self.points.append((self.seconds, float(solution[1])))

    def flush(self):
        pass


def solve(experiment, setting):
    words = shlex.split(command_line(experiment, setting).replace("\\\n", " "))
    with contextlib.redirect_stdout(output := TimedOutput()):
        assert cli.main(words[words.index("rusa_tui.crew") + 1 :]) == 0
    stated = dict(line.split(": ") for line in output.text.splitlines() if line.count(": ") == 1)
    kpis = {name: (parse_time if kpi.time else float)(stated[name]) for name, kpi in experiment.kpis.items()}
    return {"points": output.points, "seconds": output.seconds, "kpis": kpis}


def record(experiment, seed, count):
    """On the demo's first instance and one solver seed, five jobs at a time."""
    tuner = Tuner(experiment.tables["parameters"], experiment.tables["kpis"], jobs=count, seed=seed)
    baseline = solve(experiment, experiment.space.baseline())["kpis"]  # it loads the solver's modules, too
    bounds = [kpi.against(baseline[kpi.name]) for kpi in experiment.chosen]
    jobs = []
    while len(jobs) < count and (requests := tuner.ask_jobs(min(5, count - len(jobs)))):
        for request in requests:
            job = solve(experiment, request.setting)
            tuner.tell_job(request, job["kpis"])
            is_feasible = not any(kpi.excess(job["kpis"][kpi.name]) for kpi in bounds)
            jobs.append(job | {"feasible": is_feasible, "goal": job["kpis"][experiment.goals[0].name]})
    return {"baseline": baseline[experiment.goals[0].name], "jobs": jobs}


def replay(jobs):
    """The seconds used, and the jobs that finished."""
    used, finished, step = 0.0, [], mean(job["seconds"] for job in jobs) / POLLS_A_JOB
    for number, job in enumerate(jobs, start=1):
        known = sorted(finished[: max(0, len(finished) - 4)], key=lambda job: (not job["feasible"], job["goal"]))
        good = good_count(sum(job["feasible"] for job in known))
        pruner = Pruner({None: ([Curve(job["points"], job["seconds"]) for job in known], good)}, sign=1)
        polls = () if is_spared(number) else (step * poll for poll in range(1, int(job["seconds"] / step)))
        stop = next((at for at in polls if pruner.hopeless_lag(None, Curve(job["points"], at))), None)
        used += stop or job["seconds"]
        if stop is None:
            finished.append(job)
    return used, finished


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--kinds", nargs="+", default=KINDS)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the recordings for the next time")
    asked = parser.parse_args()
    print("optimizer  seed  stopped  solver time  gain without  gain with")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for seed, kind in ((seed, kind) for seed in asked.seeds for kind in asked.kinds):
            kept = (asked.keep or Path(scratch)) / f"{kind}-{seed}-{asked.jobs}.json"
            if not kept.exists():
                experiment = load_experiment(write_demo(kind, Path(scratch, kind)))
                kept.write_text(json.dumps(record(experiment, seed, asked.jobs)))
            tuning = json.loads(kept.read_text())
            jobs, (used, finished) = tuning["jobs"], replay(tuning["jobs"])
            gains = [
                1 - min(job["goal"] for job in run if job["feasible"]) / tuning["baseline"] for run in (jobs, finished)
            ]
            share = used / sum(job["seconds"] for job in jobs)
            stopped = len(jobs) - len(finished)
            print(f"{kind:10} {seed:4} {stopped:8} {share:12.2f} {gains[0]:13.2%} {gains[1]:10.2%}", flush=True)


if __name__ == "__main__":
    main()
