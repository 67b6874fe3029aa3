"""The statistics of paired jobs: the change from the baseline, with its 90% interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

# Student's t at 95% for 1 to 10 degrees of freedom; SciPy would add a second to `rusa status`.
_STUDENT = (6.3138, 2.9200, 2.3534, 2.1318, 2.0150, 1.9432, 1.8946, 1.8595, 1.8331, 1.8125)
_LARGEST_LOG = 700  # its exponential is still a float

Values = tuple[float, float]  # a setting's, and the baseline's on the same case


@dataclass(frozen=True)
class Change:
    """A change from the baseline, as a share of it where `is_share`, with its 90% interval where there is one."""

    value: float
    low: float | None = None
    high: float | None = None
    is_share: bool = True  # else the baseline is 0, and these are plain differences

    @property
    def sign(self) -> int:
        """1 or -1 where the whole interval lies on that side of 0, and else 0."""
        if self.low is None or self.high is None:
            return 0
        return 1 if self.low > 0 else -1 if self.high < 0 else 0

    def show(self, number: float) -> str:
        return describe_share(number) if self.is_share else f"{number:+.3g}"

    def describe(self) -> str:
        """Such as `-4.4% (-5.1% to -3.6%)`."""
        if self.low is None or self.high is None:
            return self.show(self.value)
        return f"{self.show(self.value)} ({self.show(self.low)} to {self.show(self.high)})"


def describe_share(share: float) -> str:
    share = share if round(share, 4) else 0.0  # never -0.00%
    return f"{share:+.{2 if 0 < abs(share) < 0.001 else 1}%}"


def paired_change(groups: Sequence[Sequence[Values]], *, total: bool = False) -> Change | None:
    """The change in the geometric mean; in the plain mean where `total`, or where a value is not positive.

    Each group is one independent unit, such as the pairs on one instance, and weighs as much as any other.
    """
    if not groups:
        return None
    if total or any(value <= 0 for group in groups for values in group for value in values):
        change = _of_means([(fmean(v[0] for v in group), fmean(v[1] for v in group)) for group in groups])
    else:
        logs = [fmean(math.log(ours) - math.log(theirs) for ours, theirs in group) for group in groups]
        change = _mean_change(logs, lambda log: math.expm1(min(log, _LARGEST_LOG)))
    return change if all(math.isfinite(it or 0) for it in (change.value, change.low, change.high)) else None


def _mean_change(values: Sequence[float], as_change: Callable[[float], float]) -> Change:
    mean = fmean(values)
    if len(values) < 2:
        return Change(as_change(mean))
    reach = student(len(values) - 1) * stdev(values) / math.sqrt(len(values))
    return Change(as_change(mean), as_change(mean - reach), as_change(mean + reach))


def _of_means(units: Sequence[Values]) -> Change:
    """A ratio estimate. A few large instances may carry it, so each residual is widened by its leverage (HC3)."""
    largest = max(abs(value) for values in units for value in values) or 1.0
    differences = [ours / largest - theirs / largest for ours, theirs in units]
    sizes = [abs(theirs) / largest for _, theirs in units]
    if not (size := sum(sizes)):
        return replace(_mean_change(differences, lambda mean: mean * largest), is_share=False)
    share, count = sum(differences) / size, len(units)
    if count < 2:
        return Change(share)
    if max(sizes) >= size * (1 - 1e-9):  # all but one are 0, so leverage says nothing
        return _mean_change(differences, lambda mean: mean * count / size)
    residuals = [(change - share * own) / (size - own) for change, own in zip(differences, sizes, strict=True)]
    error = math.hypot(*residuals) * math.sqrt((count - 1) / count)
    effective_count = 1 / sum((own / size) ** 2 for own in sizes)
    reach = student(max(1, round(effective_count) - 1)) * error
    is_positive = all(value >= 0 for values in units for value in values)
    return Change(share, max(share - reach, -1.0 if is_positive else -math.inf), share + reach)


def student(freedom: int) -> float:
    """The 95% quantile of Student's t."""
    if freedom <= len(_STUDENT):
        return _STUDENT[freedom - 1]
    return 1.64485 + 1.5238 / freedom + 1.42 / freedom**2 + 0.983 / freedom**3  # Cornish and Fisher's series


def is_lopsided(more: int, fewer: int) -> bool:
    """The sign test: whether fair coins fall so unevenly less than one time in twenty."""
    count = more + fewer
    return bool(20 * sum(math.comb(count, heads) for heads in range(fewer + 1)) <= 2**count)
