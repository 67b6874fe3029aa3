"""What a `Tuner` is told of an experiment, in plain data that can cross to the worker process."""

from typing import TYPE_CHECKING, Any, TypedDict

from rusa_tui.analysis.confirmation import reserved_jobs
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import KpiValues
from rusa_tui.experiment.search_options import TUNER_KEYS
from rusa_tui.formats import limits
from rusa_tui.formats.values import Setting
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

if TYPE_CHECKING:
    from rusa_tui.search.tuner import Tuner


class Request(TypedDict):
    """The fields of a `JobRequest`."""

    setting: Setting
    instance: str | None
    seed: int | None
    cap: float | None


Told = tuple[Request, KpiValues | None, bool]  # the last is whether the job was stopped


class Observations(TypedDict):
    told: dict[int, Told]  # by job
    skipped: dict[int, Request]  # never to be proposed again, though they taught nothing
    held: list[Request]


def tuner_arguments(results: Results, observations: Observations) -> dict[str, Any]:
    experiment = results.experiment
    tables = experiment.tables
    # The search counts every job that it hears of, and must know exactly how many are left.
    known = len(observations["told"]) + len(observations["held"])
    left = results.affordable - reserved_jobs(results) - results.spent - sum(job.uses_budget for job in results.open)
    return {
        "parameters": tables.get("parameters", {}),
        "kpis": tables.get("kpis", {}),
        "forbid": tables.get("forbid", []),
        **{key: raw for key, raw in tables.get("search", {}).items() if key in TUNER_KEYS},
        "jobs": min(limits.JOBS, max(1, known + left)),
        "parallel": min(limits.JOBS, experiment.parallel),
        "instances": [instance.name for instance in experiment.instances.train] or None,
        "score": experiment.instances.score,
        "_by_hours": results.affordable < results.budget,
    }


def observations_of(results: Results) -> Observations:
    """Nothing of validation, and nothing on a test instance."""
    chosen = [kpi.name for kpi in results.experiment.chosen]
    tests = {instance.name for instance in results.experiment.instances.test}
    held = [job for job in results.open if results.is_today(job)]
    observations = Observations(told={}, skipped={}, held=[_request(results, job) for job in held])
    untold = []
    for job in results.jobs:
        if job.origin == "validation" or job.instance in tests:
            continue
        is_whole = job.has_result and all(name in job.kpis for name in chosen)
        if is_whole or _teaches_failure(job, results):
            trial = results.trial(job)
            observations["told"][job.id] = _request(results, job), trial.kpis, trial.stopped
        elif not job.open and job.cause not in (Cause.OUTDATED, Cause.DEADLINE) and results.is_today(job):
            untold.append(job)
    if untold:
        told = [job for job in map(results.by_id.__getitem__, observations["told"]) if results.is_today(job)]
        known = {_identity(results, job) for job in [*held, *told]}
        observations["skipped"] = {j.id: _request(results, j) for j in untold if _identity(results, j) not in known}
    return observations


def _request(results: Results, job: Job) -> Request:
    """To a `Tuner`, an instance that it was not given is a prior, so a job on another input gets such a name."""
    instance = job.instance if results.is_today(job) else f"{job.instance or ''}\n{job.other_input or ''}"
    return Request(setting=results.setting(job), instance=instance, seed=job.seed, cap=job.cap)


def _identity(results: Results, job: Job) -> object:
    return results.key(job), job.instance, job.seed if results.experiment.search.seeds == "vary" else None


def _teaches_failure(job: Job, results: Results) -> bool:
    """A straggler does, or the search would keep going back to a region that is too slow to learn from."""
    return results.is_own_failure(job) or (job.cause is Cause.STRAGGLER and job.origin != "confirm")


def tell_tuner(tuner: "Tuner", observations: Observations) -> None:
    from rusa_tui.search.jobs import JobRequest

    for request, kpis, stopped in observations["told"].values():
        tuner.tell_job(JobRequest(**request), kpis, stopped=stopped)
    for request in observations["skipped"].values():
        tuner.skip_job(JobRequest(**request))
    for request in observations["held"]:
        tuner.hold_job(JobRequest(**request))


def build_tuner(results: Results) -> "Tuner":
    """In this process, for commands that have nothing else to attend to."""
    from rusa_tui.search.tuner import Tuner

    observations = observations_of(results)
    tuner = Tuner(**tuner_arguments(results, observations))
    tell_tuner(tuner, observations)
    return tuner
