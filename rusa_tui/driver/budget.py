"""How the budget of jobs is shared between the search and the reruns of `confirm`."""

from rusa_tui.analysis.results import Results

_MOST_LEADERS = 3


def reserved_jobs(results: Results) -> int:
    """The end of the budget that is kept for reruns."""
    repeats, baseline = results.experiment.search.confirm, results.experiment.space.baseline() is not None
    return min(repeats * (leader_count(results) + baseline), results.budget // 2) if repeats else 0


def leader_count(results: Results) -> int:
    """Two where three would take over a third of the budget."""
    affordable = results.budget // (3 * results.experiment.search.confirm)
    return max(2, min(_MOST_LEADERS, affordable - (results.experiment.space.baseline() is not None)))
