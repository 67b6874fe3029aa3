"""A setting's KPI against the baseline's, with 90% intervals where jobs were repeated."""

import math
from dataclasses import dataclass
from statistics import fmean, variance

from rusa_tui.analysis.paired import student
from rusa_tui.analysis.results import Outcome
from rusa_tui.experiment.kpis import Kpi

_ROUNDING = 1e-9  # scores go through logarithms, so two that are equal may differ by such a share


@dataclass(frozen=True)
class Gain:
    change: float  # the setting's value less the baseline's
    share: float | None  # of the baseline's size; None where that is 0
    margin: float | None  # half the 90% interval of `change`, where both were repeated
    share_interval: tuple[float, float] | None  # infinite while the baseline's own interval includes 0

    def describe(self, kpi: Kpi) -> str:
        """Such as `-4.4%`, `-4.4% ± 0.6%`, or where one side is much the longer, `-70.0% (-81% to -40%)`."""
        if self.share is None:
            spread = "" if self.margin is None else f" ± {kpi.show(self.margin)}"
            return f"{'+' if self.change >= 0 else ''}{kpi.show(self.change)}{spread}"
        decimals = 2 if 0 < abs(self.share) < 0.001 else 1
        share = f"{self.share:+.{decimals}%}"
        if self.share_interval is None:
            return share
        low, high = self.share_interval
        if not math.isfinite(high - low):
            return f"{share} (too few runs)"
        shorter, longer = sorted([abs(self.share - low), abs(high - self.share)])
        if longer - shorter < max(0.25 * shorter, 0.02):
            return f"{share} ± {longer:.{decimals}%}"
        return f"{share} ({low:+.0%} to {high:+.0%})"


def gain(outcome: Outcome, baseline: Outcome | None, kpi: str) -> Gain | None:
    """What the search's own jobs show, which is not validated. None unless like is compared with like."""
    if baseline is None or kpi not in baseline.kpis or kpi not in outcome.kpis or kpi in outcome.words:
        return None
    if outcome.unchecked_table != baseline.unchecked_table:
        return None
    if outcome.is_score and not {job.instance for job in outcome.jobs} & {job.instance for job in baseline.jobs}:
        return None
    if not outcome.is_today or not baseline.is_today:
        return None
    change, size = outcome.kpis[kpi] - baseline.kpis[kpi], abs(baseline.kpis[kpi])
    if outcome.is_score and abs(change) < _ROUNDING * size:
        change = 0.0
    groups = [outcome.samples(kpi), baseline.samples(kpi)]
    half = None if outcome is baseline else _welch_margin(groups)
    interval = _share_interval(*groups) if size and half is not None else None
    return Gain(change, change / size if size else None, half, interval)


def margin(outcome: Outcome, kpi: str) -> float | None:
    """Half the 90% interval of a repeated setting's mean."""
    return _welch_margin([outcome.samples(kpi)])


def describe_value(outcome: Outcome, kpi: Kpi) -> str:
    half = margin(outcome, kpi.name)
    return kpi.show(outcome.kpis[kpi.name]) + ("" if half is None else f" ± {kpi.show(float(f'{half:.3g}'))}")


def _welch_margin(groups: list[list[float]]) -> float | None:
    if any(len(samples) < 2 or max(map(abs, samples)) > 1e150 for samples in groups):
        return None
    squares = list(map(_squared_error, groups))
    return _welch_quantile(groups, squares) * math.sqrt(sum(squares))


def _share_interval(ours: list[float], theirs: list[float]) -> tuple[float, float]:
    """Fieller's, since the baseline that a share is divided by is itself uncertain."""
    base = fmean(theirs)
    if abs(base) <= 1e-50 * max(map(abs, ours + theirs)):
        return -math.inf, math.inf
    ratio = fmean(ours) / base
    own, other = (_squared_error([sample / base for sample in samples]) for samples in (ours, theirs))
    quantile = _welch_quantile([ours, theirs], [own, ratio**2 * other])
    firmness = 1 - quantile**2 * other
    if firmness <= 0:
        return -math.inf, math.inf
    reach = quantile * math.sqrt(own * firmness + other * ratio**2)
    low, high = sorted(((ratio + side) / firmness - 1) * math.copysign(1, base) for side in (-reach, reach))
    return low, high


def _squared_error(samples: list[float]) -> float:
    return variance(samples) / len(samples)


def _welch_quantile(groups: list[list[float]], squares: list[float]) -> float:
    total = sum(squares)
    if not total:
        return 0.0
    freedom = 1 / sum(
        (square / total) ** 2 / (len(samples) - 1) for square, samples in zip(squares, groups, strict=True)
    )
    return student(max(1, int(freedom + 1e-9)))
