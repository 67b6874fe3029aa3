"""What more jobs are likely to gain, judged by what the second half of the search gained."""

from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.progress import progress
from rusa_tui.analysis.results import Results

# The rule is measured in benchmarks/more_jobs.py. A long list of options pays late, so there it needs more jobs.
_LEAST_JOBS, _LEAST_JOBS_WITH_MANY, _MANY_PARAMETERS = 50, 100, 16


def describe_more_jobs(results: Results) -> str:
    """Empty unless the search is over, and is of the kind for which the rule was measured."""
    experiment, jobs = results.experiment, [job.id for job in results.jobs if job.uses_budget and not job.open]
    is_measured = experiment.search.strategy == "auto" and len(results.goals) == 1 and not experiment.has_cases
    least = _LEAST_JOBS if len(experiment.space.tuned) < _MANY_PARAMETERS else _LEAST_JOBS_WITH_MANY
    if not is_measured or len(jobs) < least or not results.is_search_over or results.exhausted:
        return ""
    (goal,), half = results.goals, len(jobs) // 2
    steps = progress(results, goal)
    if not (earlier := [step.best for step in steps if step.job < jobs[-half]]):
        return ""
    gained = goal.sign * (earlier[-1] - steps[-1].best)
    if gained <= 0:
        return f"The last {half} jobs found nothing better, so another {len(jobs)} would probably gain little."
    size = describe_share(gained / abs(earlier[-1]))[1:] if earlier[-1] * steps[-1].best > 0 else goal.show(gained)
    return f"The last {half} jobs improved {goal.name} by {size}. Another {len(jobs)} would probably gain less."
