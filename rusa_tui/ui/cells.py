"""How jobs, values and bounds are written, the same in every pane and dialog."""

from collections.abc import Mapping

from rich.text import Text

from rusa_tui.analysis.gain import describe_value, gain
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.space import Space
from rusa_tui.formats.values import Value
from rusa_tui.journal.records import Job
from rusa_tui.ui.style import BAD, GOOD, NOTICE, QUIET, STRONG, joined, plain


def bounds_text(kpi: Kpi) -> str:
    if kpi.min is not None and kpi.max is not None:
        return f"{kpi.show(kpi.min)} to {kpi.show(kpi.max)}"
    if kpi.max is not None:
        return f"≤ {kpi.show(kpi.max)}"
    return "" if kpi.min is None else f"≥ {kpi.show(kpi.min)}"


def kpi_cell(kpi: Kpi, value: float | None, *, padded: bool = True) -> Text:
    """`padded` keeps room for the mark of a broken bound, so that a column's digits line up."""
    if value is None:
        return Text()
    if kpi.excess(value):
        return plain(f"{kpi.show(value)}!", BAD)
    return plain(kpi.show(value) + (" " if padded else ""))


def state_of(job: Job) -> str:
    if job.excluded:
        return "excluded"
    return "stopping" if job.cancelling and job.open else job.state


def setting_text(space: Space, setting: Mapping[str, Value]) -> Text:
    pairs = ((p, setting[p.name]) for p in space if setting.get(p.name, p.fixed) != p.fixed)
    return joined((Text.assemble(plain(f"{p.name}=", QUIET), plain(p.spell(value))) for p, value in pairs), " ")


def is_baseline(results: Results, job: Job) -> bool:
    """Whether gains are stated against this job, or will be. A change of the defaults ends that."""
    if results.baseline:
        return job.id == results.baseline.job.id
    return job.origin == "baseline" and _has_defaults(results, job)


def goal_text(results: Results, outcome: Outcome, goal: Kpi) -> Text:
    """Such as `2 762 307  -4.4%`."""
    change = None if outcome is results.baseline else gain(outcome, results.baseline, goal.name)
    against = plain(change.describe(goal), GOOD if change.change * goal.sign < 0 else "") if change else Text()
    return joined([plain(describe_value(outcome, goal), STRONG), against])


def verdict(results: Results, job: Job) -> Text:
    """One sentence on how the job went, or why it waits."""
    origin = results.describe_origin(job)
    if job.origin == "baseline" and not _has_defaults(results, job):
        origin = "former baseline"
    head = plain(f"job {job.id}{f' ({origin})' if origin else ''}: ", STRONG)
    if job.state != "done":
        told = f"{job.state}: {job.reason}" if job.reason else job.state
        return Text.assemble(head, plain(told, BAD if job.state == "failed" else ""))
    outcome, goals = results.outcome_of(job), results.goals
    runs = f" ({basis})" if (basis := outcome.describe_runs()) else ""
    # A setting is judged by all its runs, which may say otherwise than this one.
    breaches = results.breaches(job.kpis) or [breach + runs for breach in results.breaches(outcome.kpis)]
    parts = [plain(breach, BAD) for breach in breaches]
    if job.excluded:
        parts.insert(0, plain("excluded, so its result does not count", NOTICE))
    elif not results.in_range(job):
        parts.insert(0, plain("outside today's ranges or rules, so it cannot be best", NOTICE))
    is_best = any(outcome is best for best in results.best)
    if is_best or not parts:
        parts.append(plain(("best" if len(goals) == 1 else "on the Pareto front") if is_best else "feasible", GOOD))
        parts += [joined([f"{goal.name}{runs}", goal_text(results, outcome, goal)], " ") for goal in goals]
    return Text.assemble(head, joined(parts, "; "))


def _has_defaults(results: Results, job: Job) -> bool:
    return results.setting(job) == results.experiment.space.baseline()
