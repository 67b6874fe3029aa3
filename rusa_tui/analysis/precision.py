"""Predictions and scores for the eye: no more digits than they can stand behind, and no fractions of a count."""

import math
from statistics import median

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.journal.records import Job

_LATEST_JOBS = 50


def round_interval(results: Results, kpi: Kpi, value: float, low: float, high: float) -> tuple[float, float, float]:
    """The value, low and high. An interval may be lopsided, so the value goes by its nearer end."""
    is_whole = _is_whole(kpi, _latest(results, kpi))
    doubt = max(min(value - low, high - value), (high - low) / 100)
    value, low, high = (_round(kpi, it, max(doubt, abs(it - value)), is_whole) for it in (value, low, high))
    return value, low, high


def round_recorded(results: Results, kpi: Kpi, predicted: float) -> float:
    """The journal keeps no interval, so this goes by how far predictions have missed, or else how results vary."""
    jobs = _latest(results, kpi)
    misses = [abs(job.predicted[kpi.name] - job.kpis[kpi.name]) for job in jobs if kpi.name in job.predicted]
    if jobs and not misses:
        middle = median(job.kpis[kpi.name] for job in jobs)
        misses = [abs(job.kpis[kpi.name] - middle) for job in jobs]
    doubt = min(median(misses or [0]), abs(predicted))  # one wild miss must not round the rest to 0
    return _round(kpi, predicted, doubt, _is_whole(kpi, jobs))


def describe_chance(chance: float) -> str:
    """A model is never certain."""
    return ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"


def _latest(results: Results, kpi: Kpi) -> list[Job]:
    return [job for job in results.done[-_LATEST_JOBS:] if kpi.name in job.kpis]


def _is_whole(kpi: Kpi, jobs: list[Job]) -> bool:
    return kpi.time or (bool(jobs) and all(job.kpis[kpi.name] % 1 == 0 for job in jobs))


def _round(kpi: Kpi, number: float, doubt: float, is_whole: bool) -> float:
    """To the second digit of the doubt."""
    if not 0 < doubt < math.inf:
        return round(number, 0) if is_whole else number
    decimals = 1 - math.floor(math.log10(doubt))
    if kpi.time and decimals < -1:  # hundreds of minutes are not round on a clock
        return 60 * round(number / 60, 0)
    return round(number, min(0, decimals) if is_whole else decimals)


def round_score(kpi: Kpi, value: float) -> float:
    """A score is a mean of unlike cases, so its fifth digit says nothing, and nor do a time's seconds."""
    if kpi.word(value):
        return value
    return round(value) if abs(value) >= (1 if kpi.time else 1000) else float(f"{value:.4g}")
