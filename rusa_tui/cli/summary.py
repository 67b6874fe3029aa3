"""The results in plain lines, for `run` and `status`."""

import time

from rusa_tui.analysis.comparison import job_change
from rusa_tui.analysis.gain import describe_value, gain
from rusa_tui.analysis.more_jobs import describe_more_jobs
from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.spending import describe_spending
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.validation import cases_due, usual_pair_count
from rusa_tui.analysis.verdict import Finding, Verdict, verdict
from rusa_tui.cli.console import columns, rusa_command, wrapped
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job


def headline(status: Status, bar_width: int = 0) -> str:
    results = status.results
    filled = min(bar_width, bar_width * results.spent // results.affordable)
    parts = [status.state, f"{'█' * filled}{'░' * (bar_width - filled)} {results.describe_budget()}".strip()]
    if left := status.seconds_left(time.time()):
        parts.append(f"{format_duration(left)} left")
    if results.best and len(results.goals) > 1:
        parts.append(f"{counted(len(results.best), 'job')} on the Pareto front")
    elif results.best:
        [goal], [best] = results.goals, results.best
        change = None if best is results.baseline else gain(best, results.baseline, goal.name)
        found = Verdict(results, best)
        stated = found.change[goal.name].describe() if found.validated and goal.name in found.change else ""
        stated = stated or (change.describe(goal) if change else "")
        mark = f"({found.mark})" if stated or best.imported else ""
        if stated and found.label != "best":
            parts.append(f"{found.label} {stated}" + f" {mark}" * (not found.validated))
        elif len(results.training) == 1:
            parts += [f"best {goal.show(best.kpis[goal.name])}", f"{stated} {mark}".strip()]
        elif best is results.baseline or stated:  # the score itself jumps whenever a larger instance first runs
            parts.append("the defaults lead" if best is results.baseline else f"best {stated} {mark}")
    return "  ".join(filter(None, parts))


def job_line(results: Results, job: Job) -> str:
    seconds = job.duration(time.time())
    took = "" if seconds is None else f" after {format_duration(seconds)}"
    case = f" ({job.instance})" if job.instance else ""
    state = "ended early" if job.was_stopped_early else job.state
    start = f"job {job.id}{case} {state}{f' on {job.host}' if job.host else ''}{took}"
    if job.state != "done":
        return f"{start}: {job.reason}"
    goals = [f"{goal.name} {goal.show(job.kpis[goal.name])}" for goal in results.goals if goal.name in job.kpis]
    remarks = [results.describe_origin(job)] * (job.origin in ("baseline", "confirm", "validation"))
    if job.instance and results.goals and (share := job_change(results, job, results.goals[0].name)) is not None:
        remarks.append(describe_share(share))
    remarks += results.job_breaches(job)
    remarks += ["best so far"] * (job.id in results.best_ids)
    return f"{start}: {', '.join(goals)}" + (f" ({'; '.join(remarks)})" if remarks else "")


def best_lines(results: Results) -> list[str]:
    """The best setting, and then the verdict."""
    closing = [describe_spending(results), describe_more_jobs(results)]
    if found := verdict(results):
        closing += [*wrapped(found.sentence), validation_hint(found)]
    closing = list(filter(None, closing))
    return _setting_lines(results) + (["", *closing] if closing else [])


def validation_hint(found: Verdict) -> str:
    """What to do about a gain that is not validated; empty where nothing can or need be done."""
    results, experiment = found.results, found.results.experiment
    if found.finding is Finding.UNCLEAR and found.change and all(it.low is None for it in found.change.values()):
        again = rusa_command("validate", experiment.path)
        return f"One case gives no interval, so it can show no gain. Try more inputs with '{again} INSTANCE...'."
    change = found.change.get(results.goals[0].name) if found.finding is Finding.UNCLEAR else None
    if change and len(results.goals) == 1 and (change.low or 0) < 0 < (change.high or 0):
        return "The difference may be chance, so keep the defaults. More jobs or more test cases may show a gain."
    if found.validated or found.is_baseline or experiment.space.baseline() is None or results.active:
        return ""
    if cases_due(results) and usual_pair_count(results) and not found.pairs_to_come and not results.is_search_over:
        return "The run will end by validating its advice."
    if experiment.instances.test or experiment.uses_seed or found.pairs_to_come:
        return f"Validate it with '{rusa_command('validate', experiment.path)}'."
    if experiment.instances:
        return f"Validate it on other inputs with '{rusa_command('validate', experiment.path)} INSTANCE...'."
    return "To have advice validated on unseen inputs, list them under [instances]."


def _setting_lines(results: Results) -> list[str]:
    if len(results.best) > 1:
        return _front_lines(results)
    if results.best:
        return _single_best_lines(results.best[0], results)
    if results.nearest:
        return [f"No job is feasible. {results.describe_nearest()}", *_table(results.nearest, results)]
    if results.priors and not results.done:
        return ["No job has given a result on today's input."]
    return ["No job is feasible." if results.done else "No job has given a result."]


def _single_best_lines(outcome: Outcome, results: Results) -> list[str]:
    heading, baseline = f"Best: job {outcome.job.id}", results.baseline
    if outcome.imported:
        heading += ", which is imported and never ran here"
    if (runs := outcome.describe_runs()) and outcome.is_score:
        heading += f", by its score from {runs}"
    elif runs:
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
    if baseline and outcome.is_score:
        rows[0][-1] = "in the search"
    for kpi in results.chosen:
        change = gain(outcome, baseline, kpi.name)
        theirs = describe_value(baseline, kpi) if baseline and kpi.name in baseline.kpis else ""
        compared = [theirs, change.describe(kpi) if change else ""]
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
