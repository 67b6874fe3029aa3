"""How the goal has improved job by job, and how long the rest will take."""

from bisect import insort
from dataclasses import dataclass
from statistics import fmean

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.scoring import is_feasible


@dataclass(frozen=True, slots=True)
class Step:
    job: int
    best: float
    mean_of_five: float | None  # None until five settings are feasible


def progress(results: Results, goal: Kpi) -> list[Step]:
    """A step for each feasible setting. A repeated one counts once, with its mean, at its first job.

    Where reruns have ruled out a lucky run, a last step leads from that to the best.
    """
    chosen = results.experiment.chosen
    top: list[float] = []
    steps = []
    for outcome in results.outcomes.values():
        if is_feasible(outcome.kpis, chosen):
            insort(top, outcome.kpis[goal.name], key=lambda value: goal.sign * value)
            del top[5:]
            steps.append(Step(outcome.job.id, top[0], fmean(top) if len(top) == 5 else None))
    if steps and (best := results.best_for(goal).kpis[goal.name]) != steps[-1].best:
        steps.append(Step(results.done[-1].id, best, steps[-1].mean_of_five))
    return steps


def cost_kpi(results: Results) -> Kpi:
    """The cost that `[job] progress` follows, which need not be a goal. It is a time if it ends at a KPI that is."""
    job = next((job for job in reversed(results.done) if job.costs), None)
    alike = (kpi for name, kpi in results.kpis.items() if job and job.kpis.get(name) == job.costs[-1][1])
    return Kpi("cost", time=next((kpi.time for kpi in alike), False))


def seconds_left(results: Results, now: float) -> float | None:
    """An estimate from the usual duration; None before any job is done."""
    usual, experiment = results.usual_duration, results.experiment
    if usual is None:
        return None
    ages = [(job.duration(now) or 0) if job.state == "running" else 0 for job in results.active]
    under_way = [max(0.0, usual - age) for age in ages]
    to_start = max(0, results.budget - results.spent - len(ages))
    lanes = min(experiment.parallel, sum(host.slots for host in experiment.hosts))
    return max([(sum(under_way) + to_start * usual) / lanes, *under_way, usual if to_start else 0])
