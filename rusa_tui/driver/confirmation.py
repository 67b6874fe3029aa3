"""`confirm`: running the leaders and the baseline again with new seeds, at the end of the budget."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.experiment.journal import Change

_MOST_LEADERS = 3


def reserved_jobs(results: Results) -> int:
    """The end of the budget that is kept for reruns: fewer leaders where three would take over a third of it."""
    repeats, budget = results.experiment.search.confirm, results.budget
    if not repeats:
        return 0
    baseline = results.experiment.space.baseline() is not None
    leaders = max(2, min(_MOST_LEADERS, budget // (3 * repeats) - baseline))
    return min(repeats * (leaders + baseline), budget // 2)


def reruns(results: Results, room: int) -> list[Change]:
    """At most `room` jobs. Every setting gets the same seeds, so that their differences are not the seeds'."""
    search = results.experiment.search
    if not search.confirm or not results.best:
        return []
    runs = Counter(results.key(job) for job in results.jobs if job.origin == "confirm" and job.uses_budget)
    leaders = _leaders(results)
    wanting: list[Outcome] = []
    for outcome in chain(islice(leaders, 1), filter(None, [results.baseline]), leaders):
        if runs[results.key(outcome.job)] < search.confirm and not any(outcome is other for other in wanting):
            wanting.append(outcome)
        if len(wanting) > 1 and sum(search.confirm - runs[results.key(o.job)] for o in wanting) >= room:
            break
    jobs: list[Change] = [
        {"origin": "confirm", "setting": outcome.setting, "seed": search.seed + repeat}
        for repeat in range(1, search.confirm + 1)
        for outcome in wanting
        if repeat > runs[results.key(outcome.job)]
    ]
    return jobs[:room]


def _leaders(results: Results) -> Iterator[Outcome]:
    """Feasible settings, the best first; with several goals, a front at a time from its ends inwards."""
    rest = list(results.outcomes.values())
    while front := results.best_of(rest):
        taken = {outcome.job.id for outcome in front}
        rest = [outcome for outcome in rest if outcome.job.id not in taken]
        while front:
            yield front.pop(0)
            front.reverse()
