"""How KPIs move together over the finished jobs."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from rusa_tui.analysis.results import Results


@dataclass(frozen=True)
class Correlation:
    pearson: float
    rank: float  # Spearman's
    jobs: int


def correlation(results: Results, first: str, second: str) -> Correlation | None:
    """None with fewer than three jobs that have both KPIs, or where one never varies."""
    pairs = [(job.kpis[first], job.kpis[second]) for job in results.done if first in job.kpis and second in job.kpis]
    xs, ys = [float(x) for x, _ in pairs], [float(y) for _, y in pairs]
    if len(pairs) < 3 or len(set(xs)) == 1 or len(set(ys)) == 1:
        return None
    return Correlation(_pearson(xs, ys), _pearson(_ranks(xs), _ranks(ys)), len(pairs))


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
