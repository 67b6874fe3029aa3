"""`confirm`: running the leaders and the baseline again with new seeds, at the end of the budget."""

from collections.abc import Iterator
from itertools import islice

from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.driver.budget import leader_count
from rusa_tui.experiment.space import setting_key
from rusa_tui.journal.writer import Change


def reruns(results: Results, room: int) -> list[Change]:
    """At most `room` jobs. Every setting gets the same seeds, so that their differences are not the seeds'."""
    search = results.experiment.search
    if not search.confirm or not results.best:
        return []
    tried = {(setting_key(results.setting(job)), job.seed) for job in results.jobs if job.origin == "confirm"}
    leaders = list(islice(_distinct(_leaders(results)), leader_count(results)))
    wanted = {setting_key(o.setting): o for o in [*leaders[:1], results.baseline, *leaders[1:]] if o}
    jobs: list[Change] = [
        {"origin": "confirm", "setting": outcome.setting, "seed": seed}
        for seed in range(search.seed + 1, search.seed + search.confirm + 1)
        for key, outcome in wanted.items()
        if (key, seed) not in tried
    ]
    return jobs[:room]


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
