"""What every study has in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from benchmarks.studies.tuning import METHODS, Row, Trace


@dataclass(frozen=True)
class Study:
    name: str
    problem: str  # differs wherever the input does
    parameters: Row
    kpis: Row
    solve: Callable[[Row], Row | None]
    judge: Callable[[Trace, str], dict[str, float]]  # a tuning's figures, from its jobs and its method
    score: str | None = None  # the figure by which methods are ranked; higher is better
    methods: Sequence[str] = tuple(METHODS)
    shares_tuning_with: str | None = None
