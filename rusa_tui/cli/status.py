"""`rusa status`. It takes no lock, and never makes the driver wait."""

import json
import time
from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.cli.console import columns, rusa_command, say
from rusa_tui.cli.summary import best_lines, headline
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.journal.lock import find_driver
from rusa_tui.journal.reader import read_history


def print_status(path: Path, *, as_json: bool) -> None:
    experiment = load_experiment(path, draft=True)
    driver = find_driver(experiment.state_folder)  # first, so that a run which ends meanwhile never looks abandoned
    status = Status(Results(experiment, read_history(experiment.state_folder)), driver)
    if as_json:
        print(json.dumps(status.as_json()))
        return
    lines = [*_job_lines(status), ""] if status.results.jobs else []
    lines += [f"{experiment.name}  {headline(status)}" + (f"  ({status.reason})" if status.reason else "")]
    lines += [f"Driven by {driver.describe()}."] if driver else []
    lines += [*status.troubles(), *status.notes(), *map(str, [] if driver else experiment.obstacles())]
    start = f"No job has run. Start with: {rusa_command('run', path)}"
    say(*lines, *(best_lines(status.results) if status.results.jobs else [start]))


def _job_lines(status: Status) -> list[str]:
    results, goals, now = status.results, status.results.goals, time.time()
    instance = ["instance"] * any(job.instance for job in results.jobs)
    rows = [["job", "batch", "state", "host", *instance, "time", *(goal.name for goal in goals), ""]]
    for job in map(status.live, results.jobs):
        took = "" if (seconds := job.duration(now)) is None else format_duration(seconds)
        remarks = ["best"] * (job.id in results.best_ids)
        remarks += [results.describe_origin(job)] + ["excluded"] * job.excluded
        if job.state == "done":
            remarks += results.job_breaches(job) + ["outside today's ranges or rules"] * (not results.in_range(job))
        elif job.active and job.solutions:
            remarks.append(f"{counted(job.solutions, 'solution')} so far")
        values = [
            goal.show(job.kpis[goal.name]) if job.state == "done" and goal.name in job.kpis else "" for goal in goals
        ]
        state = "stopped" if job.was_stopped_early else job.state
        cells = [str(job.id), str(job.batch), state, job.host or "", *[job.instance or ""] * len(instance), took]
        rows.append([*cells, *values, "; ".join(filter(None, [*remarks, job.reason]))])
    return columns(rows, left=(2, 3, 3 + len(instance), len(rows[0]) - 1))
