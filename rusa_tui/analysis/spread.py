"""What values the finished jobs gave for one KPI, and how many met its bounds."""

from dataclasses import dataclass

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi


@dataclass(frozen=True)
class Spread:
    low: float
    high: float
    jobs: int
    within: int  # of those jobs, the ones inside the KPI's bounds


def spread_of(results: Results, kpi: Kpi) -> Spread | None:
    """None while no finished job has given the KPI."""
    values = [job.kpis[kpi.name] for job in results.completed if kpi.name in job.kpis]
    if not values:
        return None
    if kpi.relative:
        jobs = [job for job in results.completed if kpi.name in job.kpis]
        known = [(job.kpis[kpi.name], results.baseline_on(job.instance).get(kpi.name)) for job in jobs]
        within = sum(not (kpi if theirs is None else kpi.against(theirs)).excess(ours) for ours, theirs in known)
    else:
        within = sum(not kpi.excess(value) for value in values) if kpi.bounded else len(values)
    return Spread(min(values), max(values), len(values), within)


def feasible_count(results: Results) -> int:
    return sum(bool(results.feasible(job)) for job in results.done)
