"""Noticing that a KPI differs by host, as a run time does, and by what factor.

There are two kinds of evidence, both on a log scale. The same job run on two hosts shows the difference directly.
The hosts' other jobs show it on average, since a job's host has nothing to do with its setting.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from rusa_tui.experiment.kpis import WALL_TIME, Kpi, KpiValues
from rusa_tui.journal.records import Job

_TIME_WORDS = re.compile(r"time|sec(ond)?s?\b|cpu|elapsed|duration", re.IGNORECASE)
_REPEAT_NOISE = 0.1  # a guess, on the high side, at how far one job's time varies on one host
_LEAST_EFFECT = 0.05
_LEAST_JOBS = 3  # on each host, before their means are compared
_SUSPECT, _SHOWN = 4.0, 3.0  # standard errors; high, since the question is asked again after every job


@dataclass(frozen=True)
class HostSpeeds:
    """How the hosts differ from the `reference` host."""

    reference: str | None = None
    factors: Mapping[tuple[str, str], float] = field(default_factory=dict)  # by host and KPI
    suspects: Sequence[tuple[str, str]] = ()  # they seem to differ, but no job has run on both hosts yet

    def factor(self, job: Job, kpi: str) -> float:
        return self.factors.get((job.host or "", kpi), 1.0)

    def corrected(self, job: Job) -> KpiValues:
        """The job's KPIs as the reference host would have given them."""
        if not self.factors:
            return job.kpis
        return {name: value if (f := self.factor(job, name)) == 1 else value / f for name, value in job.kpis.items()}


class _Evidence(NamedTuple):
    effect: float
    error: float


def is_run_time(kpi: Kpi) -> bool:
    """Whether a goal is likely to depend on its host's speed. A solver's own timer is known only by its name."""
    return kpi.name == WALL_TIME or (kpi.goal == "min" and not kpi.time and bool(_TIME_WORDS.search(kpi.name)))


def host_speeds(
    jobs: Sequence[Job], kpis: Sequence[Kpi], reference: str | None, key: Callable[[Job], Hashable]
) -> HostSpeeds:
    """From finished jobs. `key` is equal for jobs of one setting."""
    by_host: defaultdict[str, list[Job]] = defaultdict(list)
    for job in jobs:
        if job.host:
            by_host[job.host].append(job)
    ours = by_host.pop(reference or "", [])
    factors, suspects = {}, []
    for kpi in kpis:
        for host, theirs in by_host.items():
            if any(job.kpis.get(kpi.name, 0) <= 0 for job in ours + theirs):
                continue
            average = _on_average(_logs(ours, theirs, kpi.name, lambda job: job.instance))
            direct = _directly(_logs(ours, theirs, kpi.name, lambda job: (key(job), job.instance, job.seed)))
            if direct is None and average and _exceeds(average, _SUSPECT):
                suspects.append((host, kpi.name))
                effect = average.effect if is_run_time(kpi) else 0
            else:
                effect = _shown_effect(direct, average)
            if effect:
                factors[host, kpi.name] = float(f"{math.exp(effect):.3g}")
    return HostSpeeds(reference, factors, suspects)


_Groups = list[tuple[list[float], list[float]]]  # each group's values on the reference host, and on the other


def _logs(ours: Sequence[Job], theirs: Sequence[Job], kpi: str, group: Callable[[Job], Hashable]) -> _Groups:
    groups: defaultdict[Hashable, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for side, jobs in enumerate((ours, theirs)):
        for job in jobs:
            groups[group(job)][side].append(math.log(job.kpis[kpi]))
    return [sides for sides in groups.values() if all(sides)]


def _difference(groups: _Groups, noise: float) -> _Evidence:
    weights = [len(ours) * len(theirs) / (len(ours) + len(theirs)) for ours, theirs in groups]
    effect = fmean([fmean(theirs) - fmean(ours) for ours, theirs in groups], weights)
    return _Evidence(effect, noise / math.sqrt(sum(weights)))


def _directly(groups: _Groups) -> _Evidence | None:
    return _difference(groups, _REPEAT_NOISE) if groups else None


def _on_average(groups: _Groups) -> _Evidence | None:
    freedom = sum(len(ours) + len(theirs) - 1 for ours, theirs in groups) - 1
    if any(sum(len(sides[side]) for sides in groups) < _LEAST_JOBS for side in (0, 1)) or freedom < 2:
        return None
    effect, squares = _difference(groups, 1).effect, 0.0
    for ours, theirs in groups:
        mean = fmean(alike := [*ours, *(value - effect for value in theirs)])
        squares += sum((value - mean) ** 2 for value in alike)
    widening = 1 + 4 / freedom  # about what Student's t adds this far out
    return _difference(groups, max(1e-6, widening * math.sqrt(squares / freedom)))


def _shown_effect(direct: _Evidence | None, average: _Evidence | None) -> float:
    """Averages can differ by chance, so the job that ran on both hosts must bear them out."""
    if direct is None:
        return 0.0
    both = [direct, average] if average else [direct]
    weights = [evidence.error**-2 for evidence in both]
    pooled = _Evidence(fmean([evidence.effect for evidence in both], weights), sum(weights) ** -0.5)
    return pooled.effect if _exceeds(pooled, _SHOWN) and direct.effect / pooled.effect > 0.5 else 0.0


def _exceeds(evidence: _Evidence, errors: float) -> bool:
    return abs(evidence.effect) >= max(_LEAST_EFFECT, errors * evidence.error)
