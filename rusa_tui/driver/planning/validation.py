"""Planning validation: a setting beside the baseline, in pairs, on cases that the search never saw."""

from collections.abc import Sequence
from dataclasses import dataclass

from rusa_tui.analysis.host_speed import is_run_time
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.validation import (
    LEAST_PAIRS,
    Case,
    new_cases,
    pairs_of,
    recommended,
    unseen_instances,
    usual_pair_count,
    validation_jobs,
)
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change


@dataclass(frozen=True)
class ValidationPlan:
    """What a validation that the operator asks for will run."""

    outcome: Outcome
    new: Sequence[Change]
    unfinished: Sequence[Job]  # of an earlier validation of this setting

    @property
    def job_count(self) -> int:
        return len(self.new) + len(self.unfinished)


def paired_jobs(results: Results, outcome: Outcome, cases: Sequence[Case]) -> list[Change]:
    """Two jobs for each case, or one where an earlier validation's baseline can serve again. A time's cannot."""
    baseline, may_share = results.experiment.space.baseline(), not any(map(is_run_time, results.chosen))
    known = {
        Case(job.instance, job.seed): job.pair
        for job in validation_jobs(results)
        if may_share and job.has_result and results.is_baseline(job)
    }
    jobs: list[Change] = []
    for number, case in enumerate(cases, next_pair(results)):
        shared = {"origin": "validation", **case._asdict(), "pair": known.get(case, number)}
        settings = [outcome.setting] if case in known else [baseline, outcome.setting]
        # They take turns to go first, since the second job may find the input in the host's cache.
        jobs += [{**shared, "setting": setting} for setting in settings[:: 1 if number % 2 else -1]]
    return jobs


def next_pair(results: Results) -> int:
    return max(results.index.grouped(_pair), default=0) + 1


def unbegun_pairs(results: Results) -> list[Job]:
    """Their jobs, of a run's own validation. A pair that has begun is finished, or slow cases would be left out."""
    pairs = results.index.grouped(_pair)
    waiting = [job for job in results.open if job.origin == "validation" and not job.urgent and not job.active]
    return [job for job in waiting if all(twin.sent_at is None for twin in pairs[job.pair])]


def requested_validation(
    results: Results, named: Sequence[str] = (), pairs: int | None = None, job: Job | None = None
) -> ValidationPlan:
    """For the setting of `job`, or the recommended one. An unfinished validation goes on, and its pairs count."""
    outcome = _setting_to_validate(results, job)
    experiment, earlier = results.experiment, pairs_of(results, outcome)
    is_fixed = experiment.search.seeds == "fixed"
    if is_fixed and (seen := next((name for name in named if name in results.training), None)):
        raise InputError(f"{seen} is a training instance, so it is no unseen case. Name another, or none.")
    unseen = list(named) or unseen_instances(results)
    varies = unseen or usual_pair_count(results) or experiment.uses_seed or is_run_time(results.goals[0])
    if not varies and not pairs and outcome.imported and not earlier:
        pairs = 1  # to see it run here at all
    if not varies and not pairs:
        raise InputError(
            "There is no unseen case to validate on: no test instance is listed, and the command has no {seed}. "
            "List other inputs under [instances] test, or give --pairs to repeat the one case."
        )
    under_way = [pair for pair in earlier if pair.open]
    taken = [pair.case for pair in earlier if pair.open or pair.complete]
    if pairs is not None:
        count = pairs - sum(not named or pair.case.instance in named for pair in under_way)
    elif unseen and is_fixed:
        count = len(set(unseen) - {case.instance for case in taken})
    elif any(not named or pair.case.instance in named for pair in under_way):
        count = 0
    else:
        count = (not named and usual_pair_count(results)) or max(len(unseen), LEAST_PAIRS)
    unfinished = [job for pair in under_way for job in (pair.theirs, pair.ours) if job.open]
    return ValidationPlan(outcome, paired_jobs(results, outcome, new_cases(results, taken, count, named)), unfinished)


def _setting_to_validate(results: Results, job: Job | None) -> Outcome:
    if results.experiment.space.baseline() is None:
        raise InputError("There is no baseline to validate against. Give every parameter a default.")
    outcome = recommended(results) if job is None else results.outcome(results.key(job))
    if outcome is None and job:
        raise InputError(f"Job {job.id} has no result that counts today, so it cannot be validated. Choose another.")
    if outcome is None:
        raise RusaError("There is nothing to validate, as no setting is feasible yet. Run the tuning first.")
    if outcome is results.baseline:
        raise RusaError("There is nothing to validate, as the advice is to keep the defaults.")
    return outcome


def _pair(job: Job) -> int | None:
    return job.pair
