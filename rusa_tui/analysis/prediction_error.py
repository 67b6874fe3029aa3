"""How far each batch's results fell from what was predicted before it ran (thesis 7.2)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rusa_tui.journal.records import Job


@dataclass(frozen=True)
class Norms:
    """Of one batch's errors. `one` and `two` grow with the size of the batch."""

    one: float
    two: float
    max: float


@dataclass(frozen=True)
class BatchError:
    batch: int
    count: int  # its jobs that have both a prediction and a result
    e1: Norms | None  # each error over its result; None where a result is 0
    e2: Norms | None  # each error over the range of all results; None while they are all equal


def errors_by_batch(jobs: Iterable[Job], kpi: str) -> list[BatchError]:
    """In the order of the batches, leaving out those with nothing to compare."""
    measured = [job for job in jobs if job.has_result and _has(job.kpis.get(kpi))]
    results = [job.kpis[kpi] for job in measured]
    spread = max(results, default=0) - min(results, default=0)
    batches: defaultdict[int, list[Job]] = defaultdict(list)
    for job in measured:
        if _has(job.predicted.get(kpi)):
            batches[job.batch].append(job)
    return [_batch_error(batch, batches[batch], kpi, spread) for batch in sorted(batches)]


def _batch_error(batch: int, jobs: Sequence[Job], kpi: str, spread: float) -> BatchError:
    misses = [abs(job.predicted[kpi] - job.kpis[kpi]) for job in jobs]
    sizes = [abs(job.kpis[kpi]) for job in jobs]
    return BatchError(batch, len(jobs), _norms(misses, sizes), _norms(misses, [spread] * len(jobs)))


def _norms(misses: Sequence[float], scales: Sequence[float]) -> Norms | None:
    if not all(scales):
        return None
    errors = [miss / scale for miss, scale in zip(misses, scales, strict=True)]
    return Norms(sum(errors), math.hypot(*errors), max(errors)) if math.isfinite(sum(errors)) else None


def _has(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
