"""What more jobs are likely to gain, judged by what the second half of the search gained."""

from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.progress import progress
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.search_options import WIDE

# The rule is measured in benchmarks/more_jobs.py. A long list of options pays late, so there it needs more jobs.
_LEAST_JOBS, _LEAST_JOBS_WITH_MANY = 50, 100
_LEAST_SHOWN = 0.0001


def describe_more_jobs(results: Results) -> str:
    """Empty unless the search is over, and is of the kind for which the rule was measured."""
    experiment = results.experiment
    is_measured = experiment.search.strategy == "auto" and len(results.goals) == 1 and not experiment.has_cases
    if not is_measured or not results.is_search_over or results.exhausted:
        return ""
    jobs = [job.id for job in results.jobs if job.uses_budget and not job.open]
    if len(jobs) < (_LEAST_JOBS if len(experiment.space.tuned) < WIDE else _LEAST_JOBS_WITH_MANY):
        return ""
    (goal,), half = results.goals, len(jobs) // 2
    steps = progress(results, goal)
    if not (earlier := [step.best for step in steps if step.job < jobs[-half]]):
        return ""
    if goal.sign * steps[-1].best >= goal.sign * earlier[-1]:
        return f"The last {half} jobs found nothing better, so another {len(jobs)} would probably gain little."
    size = _size(goal, earlier[-1], steps[-1].best)
    return f"The last {half} jobs improved {goal.name} by {size}. Another {len(jobs)} would probably gain less."


def _size(goal: Kpi, before: float, after: float) -> str:
    if before * after <= 0:
        return goal.show(abs(after - before))
    share = abs(after / before - 1)
    return describe_share(share)[1:] if share >= _LEAST_SHOWN else f"under {_LEAST_SHOWN:.2%}"
