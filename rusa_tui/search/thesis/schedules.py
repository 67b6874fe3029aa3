"""The weights σ and σ_c through a search (thesis 4.2.1 and 4.2.2)."""

from collections.abc import Sequence

# Each entry of a schedule gets an equal share of the jobs, so these are 20, 15, 25, 25 and 15%.
SIGMA = (0.0,) * 4 + (5.0,) * 3 + (10.0,) * 5 + (20.0,) * 5 + (50.0,) * 3
SIGMA_C = (0.0, 0.0, 2.0, 2.0, 2.0, 4.0, 4.0, 7.0, 7.0, 10.0)


def weight_at(schedule: Sequence[float], job: int, jobs: int) -> float:
    """The weight for `job`, counted from 0, of the `jobs` that follow the initial design. Later jobs keep the last."""
    if job >= jobs:
        return schedule[-1]
    return schedule[(2 * max(job, 0) + 1) * len(schedule) // (2 * jobs)]
