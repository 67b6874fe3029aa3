"""A goal job by job, against the baseline: what the app's overview and the report draw."""

from dataclasses import dataclass
from enum import StrEnum

from rusa_tui.analysis.comparison import job_change
from rusa_tui.analysis.progress import progress
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.journal.records import Job

_MOST_JOBS = 1000  # the latest; more cannot be told apart in a picture
Point = tuple[float, float]


class Standing(StrEnum):
    """What a job is marked as. The values are the legend's words."""

    OFF_SCALE = "far worse"
    INFEASIBLE = "breaks a bound"
    FEASIBLE = "job"
    VALIDATION = "validation"


@dataclass(frozen=True)
class JobPoints:
    """Each point is a job's number and its value. Where `is_share`, that is its change from the baseline."""

    is_share: bool
    jobs: dict[Standing, list[Point]]
    best: list[Point]  # the best so far, wherever it changed, and at the last job


def job_points(results: Results, goal: Kpi) -> JobPoints:
    baseline = results.baseline.kpis.get(goal.name) if results.baseline else None
    jobs = [job for job in results.jobs[-_MOST_JOBS:] if job.has_result]
    best = _best_so_far(results, goal, jobs)
    if baseline:
        values = [(job, job_change(results, job, goal.name)) for job in jobs]
        best = [(number, (value - baseline) / abs(baseline)) for number, value in best]
        best = best if best and results.is_comparable(results.best_for(goal).job) else []
    else:
        values = [(job, job.kpis.get(goal.name)) for job in jobs if results.counts(job)]
    known = [(job, value) for job, value in values if value is not None]
    limit = _worst_shown([goal.sign * value for _, value in known]) if baseline else None
    points: dict[Standing, list[Point]] = {standing: [] for standing in Standing}
    for job, value in known:
        if limit is not None and goal.sign * value > limit:
            points[Standing.OFF_SCALE].append((job.id, goal.sign * limit))
        else:
            points[_standing(results, job)].append((job.id, value))
    return JobPoints(bool(baseline), points, best)


def _best_so_far(results: Results, goal: Kpi, jobs: list[Job]) -> list[Point]:
    if not results.best or not jobs:
        return []
    if len(results.jobs) > _MOST_JOBS:
        best = results.best_for(goal)
        return [(number, best.kpis[goal.name]) for number in (max(best.job.id, jobs[0].id), jobs[-1].id)]
    points: list[Point] = []
    for step in progress(results, goal):
        if not points or step.best != points[-1][1]:
            points.append((step.job, step.best))
    return [*points, (max(results.done[-1].id, points[-1][0]), points[-1][1])] if points else []


def _standing(results: Results, job: Job) -> Standing:
    if not results.feasible(job):
        return Standing.INFEASIBLE
    return Standing.VALIDATION if job.origin == "validation" else Standing.FEASIBLE


def _worst_shown(losses: list[float]) -> float | None:
    """A few very bad jobs would squeeze the gain into one line. Lower is better here."""
    if len(losses) < 5 or min(losses) >= 0:
        return None
    return max(-2 * min(losses), sorted(losses)[len(losses) // 2])
