"""How KPIs move together over the finished jobs."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from rusa_tui.analysis.results import Results
from rusa_tui.journal.records import Job


@dataclass(frozen=True)
class Correlation:
    pearson: float
    rank: float  # Spearman's
    jobs: int


def correlation(results: Results, first: str, second: str) -> Correlation | None:
    """None with fewer than three jobs that have both KPIs, or where one never varies or is a word."""
    if first in results.word_kpis or second in results.word_kpis:
        return None
    jobs = [job for job in results.done if first in job.kpis and second in job.kpis]
    if len(results.training) > 1:
        counts = Counter(job.instance for job in jobs)
        jobs = [job for job in jobs if counts[job.instance] > 1]
        xs, ys = _within_instances(jobs, first), _within_instances(jobs, second)
    else:
        xs, ys = ([float(job.kpis[name]) for job in jobs] for name in (first, second))
    if len(jobs) < 3 or len(set(xs)) == 1 or len(set(ys)) == 1:
        return None
    return Correlation(_pearson(xs, ys), _pearson(_ranks(xs), _ranks(ys)), len(jobs))


def _within_instances(jobs: Sequence[Job], kpi: str) -> list[float]:
    """Each value against its instance's median, or a large instance would make every KPI rise with every other."""
    values: defaultdict[str | None, list[float]] = defaultdict(list)
    for job in jobs:
        values[job.instance].append(job.kpis[kpi])
    usual = {name: statistics.median_low(own) for name, own in values.items()}
    if all(middle > 0 for middle in usual.values()):
        return [job.kpis[kpi] / usual[job.instance] for job in jobs]
    return [job.kpis[kpi] / 2 - usual[job.instance] / 2 for job in jobs]


def _pearson(xs: Sequence[float], ys: Sequence[float]) -> float:
    x_size, y_size = max(map(abs, xs)), max(map(abs, ys))  # scaled, so that no square overflows
    return max(-1.0, min(1.0, statistics.correlation([x / x_size for x in xs], [y / y_size for y in ys])))


def _ranks(values: Sequence[float]) -> list[float]:
    """Equal values share the mean of their places."""
    rank_of, below = {}, 0
    for value, equals in groupby(sorted(values)):
        count = len(list(equals))
        rank_of[value] = below + (count + 1) / 2
        below += count
    return [rank_of[value] for value in values]
