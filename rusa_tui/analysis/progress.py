"""How the goal has improved job by job, and how long the rest will take."""

from bisect import insort
from dataclasses import dataclass
from statistics import fmean

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import cases_due, usual_pair_count
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.scoring import is_feasible

_LEAST_CASES = 3


@dataclass(frozen=True, slots=True)
class Step:
    job: int
    best: float
    mean_of_five: float | None  # None until five settings are feasible


def progress(results: Results, goal: Kpi) -> list[Step]:
    """A step for each feasible setting. A repeated one counts once, with its mean, at its first job.

    Where reruns have ruled out a lucky run, a last step leads from that to the best.
    """
    if results.experiment.has_cases:
        return _incumbents(results, goal)
    chosen = results.bounds()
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


def _incumbents(results: Results, goal: Kpi) -> list[Step]:
    """Today's scores of the settings that have met enough cases to be trusted, each at the job that gave it those."""
    if not results.best:
        return []
    best = results.best_for(goal)
    enough = min(len(best.jobs), _LEAST_CASES)
    steps: list[Step] = []
    trusted = [o for o in results.contenders if len(o.jobs) >= enough or o is results.baseline]
    for outcome in sorted(trusted, key=lambda o: (o is not results.baseline, o.jobs[:enough][-1].id)):
        value, job = outcome.kpis.get(goal.name), outcome.jobs[: 1 if outcome is results.baseline else enough][-1]
        is_possible = value is not None and goal.sign * value >= goal.sign * best.kpis[goal.name]
        if value is not None and is_possible and (not steps or goal.sign * value < goal.sign * steps[-1].best):
            steps.append(Step(max([job.id, *(step.job for step in steps[-1:])]), value, None))
    return [*steps, Step(results.done[-1].id, best.kpis[goal.name], None)]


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
    searching = sum(job.uses_budget for job in results.active)
    to_start = 0 if results.is_search_over else max(0, results.affordable - results.spent - searching)
    to_start += sum(job.origin == "validation" and not job.active for job in results.open)
    to_start += 2 * (len(cases_due(results)) if results.is_search_over else usual_pair_count(results))
    return max([(sum(under_way) + to_start * usual) / experiment.jobs_at_once, *under_way, usual if to_start else 0])
