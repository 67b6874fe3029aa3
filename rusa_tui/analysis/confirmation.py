"""`confirm`: running the leaders and the baseline again with new seeds, at the end of the budget."""

from collections.abc import Iterator
from itertools import islice

from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.experiment.space import setting_key

_MOST_LEADERS = 3


def reserved_jobs(results: Results) -> int:
    """The end of the budget that is kept for reruns."""
    repeats, baseline = _repeats(results), results.experiment.space.baseline() is not None
    return min(repeats * (_leader_count(results) + baseline), results.affordable // 2) if repeats else 0


def reruns_due(results: Results) -> list[tuple[Outcome, int]]:
    """Settings with their seeds. Every setting gets the same seeds, so that their differences are not the seeds'."""
    first_seed = results.experiment.search.seed + 1
    if not _repeats(results) or not results.best:
        return []
    reruns = [job for job in results.jobs if job.origin == "confirm" and results.is_today(job)]
    tried = {(setting_key(results.setting(job)), job.seed) for job in reruns}
    leaders = list(islice(_distinct(_leaders(results)), _leader_count(results)))
    wanted = {setting_key(o.setting): o for o in [*leaders[:1], results.baseline, *leaders[1:]] if o}
    seeds = range(first_seed, first_seed + _repeats(results))
    return [(outcome, seed) for seed in seeds for key, outcome in wanted.items() if (key, seed) not in tried]


def _repeats(results: Results) -> int:
    """None over instances or varying seeds, where the search repeats its leaders by itself."""
    return 0 if results.experiment.has_cases else results.experiment.search.confirm


def _leader_count(results: Results) -> int:
    """Two where three would take over a third of the budget."""
    affordable = results.affordable // (3 * _repeats(results))
    return max(2, min(_MOST_LEADERS, affordable - (results.experiment.space.baseline() is not None)))


def _leaders(results: Results) -> Iterator[Outcome]:
    """The best first, less the baseline; with several goals, a front at a time from its ends inwards."""
    rest = [outcome for outcome in results.contenders if outcome is not results.baseline]
    while front := results.best_of(rest):
        taken = {outcome.job.id for outcome in front}
        rest = [outcome for outcome in rest if outcome.job.id not in taken]
        while front:
            yield front.pop(0)
            front.reverse()


def _distinct(outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
    """Those that differ only in a removed parameter can only be run again as one."""
    seen = set()
    for outcome in outcomes:
        if (key := setting_key(outcome.setting)) not in seen:
            seen.add(key)
            yield outcome
