"""`confirm`: running the leaders and the baseline again with new seeds, at the end of the budget."""

from collections.abc import Iterator
from itertools import islice

from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.experiment.journal import Change
from rusa_tui.experiment.space import setting_key

_MOST_LEADERS = 3


def reserved_jobs(results: Results) -> int:
    """The end of the budget that is kept for reruns."""
    repeats, baseline = results.experiment.search.confirm, results.experiment.space.baseline() is not None
    return min(repeats * (_leader_count(results) + baseline), results.budget // 2) if repeats else 0


def reruns(results: Results, room: int) -> list[Change]:
    """At most `room` jobs. Every setting gets the same seeds, so that their differences are not the seeds'."""
    search = results.experiment.search
    if not search.confirm or not results.best:
        return []
    tried = {(setting_key(results.setting(job)), job.seed) for job in results.jobs if job.origin == "confirm"}
    leaders = list(islice(_distinct(_leaders(results)), _leader_count(results)))
    wanted = {setting_key(o.setting): o for o in [*leaders[:1], results.baseline, *leaders[1:]] if o}
    jobs: list[Change] = [
        {"origin": "confirm", "setting": outcome.setting, "seed": seed}
        for seed in range(search.seed + 1, search.seed + search.confirm + 1)
        for key, outcome in wanted.items()
        if (key, seed) not in tried
    ]
    return jobs[:room]


def _leader_count(results: Results) -> int:
    """Two where three would take over a third of the budget."""
    affordable = results.budget // (3 * results.experiment.search.confirm)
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
