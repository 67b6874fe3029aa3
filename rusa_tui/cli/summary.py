"""The results in plain lines, for `run` and `status`."""

import time

from rusa_tui.analysis.gain import describe_value, gain
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.status import Status
from rusa_tui.cli.console import columns
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job


def headline(status: Status, bar_width: int = 0) -> str:
    results = status.results
    filled = min(bar_width, bar_width * results.spent // results.budget)
    parts = [status.state, f"{'█' * filled}{'░' * (bar_width - filled)} {results.describe_budget()}".strip()]
    if left := status.seconds_left(time.time()):
        parts.append(f"{format_duration(left)} left")
    if results.best and len(results.goals) > 1:
        parts.append(f"{counted(len(results.best), 'job')} on the Pareto front")
    elif results.best:
        [goal], [best] = results.goals, results.best
        change = None if best is results.baseline else gain(best, results.baseline, goal.name)
        parts += [f"best {goal.show(best.kpis[goal.name])}", change.describe(goal) if change else ""]
    return "  ".join(filter(None, parts))


def job_line(results: Results, job: Job) -> str:
    seconds = job.duration(time.time())
    took = "" if seconds is None else f" after {format_duration(seconds)}"
    start = f"job {job.id} {job.state}{f' on {job.host}' if job.host else ''}{took}"
    if job.state != "done":
        return f"{start}: {job.reason}"
    goals = [f"{goal.name} {goal.show(job.kpis[goal.name])}" for goal in results.goals if goal.name in job.kpis]
    remarks = [results.describe_origin(job)] * (job.origin in ("baseline", "confirm")) + results.breaches(job.kpis)
    remarks += ["best so far"] * (job.id in results.best_ids)
    return f"{start}: {', '.join(goals)}" + (f" ({'; '.join(remarks)})" if remarks else "")


def best_lines(results: Results) -> list[str]:
    if len(results.best) > 1:
        return _front_lines(results)
    if results.best:
        return _single_best_lines(results.best[0], results)
    if results.nearest:
        return [f"No job is feasible. {results.describe_nearest()}", *_table(results.nearest, results)]
    return ["No job is feasible." if results.done else "No job has given a result."]


def _single_best_lines(outcome: Outcome, results: Results) -> list[str]:
    heading, baseline = f"Best: job {outcome.job.id}", results.baseline
    if runs := outcome.describe_runs():
        heading += f", as the {runs} with its 90% interval" if len(outcome.runs) > 1 else f", by {runs}"
    if outcome is baseline:
        heading += ", which is the baseline"
    elif baseline:
        heading += f", against the baseline (job {baseline.job.id})"
    lines = [heading, *_table(outcome, results)]
    if baseline and (broken := results.breaches(baseline.kpis)):
        lines.append(f"The baseline breaks a bound: {'; '.join(broken)}.")
    return lines


def _table(outcome: Outcome, results: Results) -> list[str]:
    baseline = None if results.baseline is outcome else results.baseline
    rows = [["", f"job {outcome.job.id}", "baseline" if baseline else "", "change" if baseline else ""]]
    for kpi in results.chosen:
        change = gain(outcome, baseline, kpi.name)
        compared = [describe_value(baseline, kpi), change.describe(kpi)] if baseline and change else ["", ""]
        rows.append([kpi.name, describe_value(outcome, kpi), *compared])
    rows.append([""] * 4)
    for name, value in outcome.setting.items():
        spell = results.experiment.space[name].spell
        rows.append(
            [name, spell(value), spell(baseline.setting[name]) if baseline and name in baseline.setting else "", ""]
        )
    return [f"  {line}".rstrip() for line in columns(rows)]


def _front_lines(results: Results) -> list[str]:
    goals, tuned = results.goals, results.experiment.space.tuned
    rows = [["job", *(goal.name for goal in goals), *(parameter.name for parameter in tuned)]]
    listed = [(str(outcome.job.id), outcome) for outcome in results.best]
    for label, outcome in listed + ([("baseline", results.baseline)] if results.baseline else []):
        values = [describe_value(outcome, goal) if goal.name in outcome.kpis else "-" for goal in goals]
        rows.append([label, *values, *(p.show(outcome.setting.get(p.name)) for p in tuned)])
    return [f"Best: {len(results.best)} jobs on the Pareto front", *(f"  {line}" for line in columns(rows, left=()))]
