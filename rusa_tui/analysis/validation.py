"""Validation: which setting is recommended, its pairs with the baseline, and the cases that are still due."""

import random
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import NamedTuple

from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.experiment.space import setting_key
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

LEAST_PAIRS = 8  # where seeds vary; with fewer, the interval is too wide to show a modest gain
SEARCH_SEEDS, _SEEDS = range(1, 2**30), range(2**30, 2**31 - 1)  # apart, so that validation's are new


class Case(NamedTuple):
    """An instance with a seed."""

    instance: str | None
    seed: int | None


@dataclass(frozen=True, slots=True)
class Pair:
    """A setting's validation job, and the baseline's on the same case."""

    ours: Job
    theirs: Job

    @property
    def case(self) -> Case:
        return Case(self.ours.instance, self.ours.seed)

    @property
    def open(self) -> bool:
        return self.ours.open or self.theirs.open

    @property
    def complete(self) -> bool:
        """Whether both jobs gave a result or failed by themselves."""
        return all(job.state in ("done", "failed") and not job.excluded for job in (self.ours, self.theirs))

    def values(self, kpi: str) -> tuple[float, float] | None:
        """The setting's and the baseline's; None unless both jobs gave the KPI."""
        if all(job.state == "done" and kpi in job.kpis for job in (self.ours, self.theirs)):
            return self.ours.kpis[kpi], self.theirs.kpis[kpi]
        return None

    def share(self, kpi: str) -> float | None:
        values = self.values(kpi)
        return (values[0] - values[1]) / abs(values[1]) if values and values[1] else None


def recommended(results: Results) -> Outcome | None:
    """The best setting. Of a front: the one last validated, or else the first that beats the baseline in every goal."""
    if len(results.best) < 2:
        return next(iter(results.best), None)
    others = {results.key(outcome.job): outcome for outcome in results.best if outcome is not results.baseline}
    for job in reversed(validation_jobs(results)):
        if outcome := others.get(results.key(job)):
            return outcome
    if (baseline := results.baseline) and all(goal.name in baseline.kpis for goal in results.goals):
        for outcome in others.values():
            if all(g.sign * outcome.kpis[g.name] <= g.sign * baseline.kpis[g.name] for g in results.goals):
                return outcome
    return next(iter(others.values()))


def validation_jobs(results: Results) -> list[Job]:
    """Those on today's input."""
    return results.index.where(_is_validation)


def pairs_of(results: Results, outcome: Outcome) -> list[Pair]:
    """The setting's pairs with today's defaults, ended or not. A job that was sent again stands for the earlier one."""
    baseline, key = results.experiment.space.baseline(), setting_key(outcome.setting)
    if baseline is None or key == setting_key(baseline):
        return []
    latest = {(job.pair, results.key(job)): job for job in validation_jobs(results)}
    return [
        Pair(job, theirs)
        for (number, own), job in latest.items()
        if own == key and (theirs := latest.get((number, setting_key(baseline))))
    ]


def usual_pair_count(results: Results) -> int:
    """How many pairs a run ends with."""
    experiment = results.experiment
    if experiment.space.baseline() is None:
        return 0
    if experiment.search.validate is not None:
        return experiment.search.validate
    return max(len(unseen_instances(results)), LEAST_PAIRS if experiment.search.seeds == "vary" else 0)


def unseen_instances(results: Results) -> list[str]:
    """The test instances, less any that the search ran on while it was listed under `train`."""
    seen = results.index.grouped(_searched_instance) if results.experiment.instances.test else {}
    return [instance.name for instance in results.experiment.instances.test if instance.name not in seen]


def cases_due(results: Results) -> list[Case]:
    """Those on which a run has yet to validate its recommended setting. One that the operator cancelled is not due."""
    count = usual_pair_count(results)
    if not count or (outcome := recommended(results)) is None or outcome is results.baseline:
        return []
    pairs = [pair for pair in pairs_of(results, outcome) if Cause.OUTDATED not in (pair.ours.cause, pair.theirs.cause)]
    tests = set(unseen_instances(results))
    had = sum(not tests or pair.case.instance in tests for pair in pairs)
    return new_cases(results, [pair.case for pair in pairs], count - had)


def new_cases(results: Results, taken: Sequence[Case], count: int, named: Sequence[str] = ()) -> list[Case]:
    """Cases that the search never saw, on the named or the test instances, or else with new seeds."""
    had: set[Hashable] = set(taken)
    return list(islice((case for case in _cases(results, named) if case not in had), max(0, count)))


def _cases(results: Results, named: Sequence[str]) -> Iterator[Case]:
    """Always in the same order, so that a run which is started again goes on with the same ones."""
    search, train = results.experiment.search, results.experiment.instances.train
    unseen = list(named) or unseen_instances(results)
    names: list[str | None] = [*(unseen or [instance.name for instance in train])] or [None]
    rng = random.Random(search.seed)
    if not named:
        rng.shuffle(names)  # a listing is often sorted by size or date, and only some may be run
    if unseen and search.seeds == "fixed":
        yield from (Case(name, search.seed) for name in names)
    for name in cycle(names):
        yield Case(name, rng.choice(_SEEDS))


def _is_validation(job: Job) -> bool:
    return job.origin == "validation" and job.other_input is None


def _searched_instance(job: Job) -> str | None:
    is_seen = job.origin not in ("validation", "import") and job.state in ("done", "failed")
    return job.instance if is_seen and job.other_input is None else None
