"""What a `Tuner` is told of an experiment, in plain data that can cross to the worker process."""

from typing import TYPE_CHECKING, Any, TypedDict

from rusa_tui.analysis.results import Results
from rusa_tui.driver.budget import reserved_jobs
from rusa_tui.experiment.kpis import KpiValues
from rusa_tui.experiment.search_options import TUNER_KEYS
from rusa_tui.formats import limits
from rusa_tui.formats.values import Setting
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

if TYPE_CHECKING:
    from rusa_tui.search.tuner import Tuner

Told = tuple[Setting, KpiValues | None]


class Observations(TypedDict):
    told: dict[int, Told]  # by job
    skipped: dict[int, Setting]  # never to be proposed again, though they taught nothing
    held: list[Setting]


def tuner_arguments(results: Results) -> dict[str, Any]:
    experiment = results.experiment
    tables = experiment.tables
    imported = sum(job.origin == "import" for job in results.jobs)
    return {
        "parameters": tables.get("parameters", {}),
        "kpis": tables.get("kpis", {}),
        "forbid": tables.get("forbid", []),
        **{key: raw for key, raw in tables.get("search", {}).items() if key in TUNER_KEYS},
        "jobs": min(limits.JOBS, max(1, results.budget - reserved_jobs(results) + imported)),
        "parallel": min(limits.JOBS, experiment.parallel),
    }


def observations_of(results: Results) -> Observations:
    chosen = [kpi.name for kpi in results.experiment.chosen]
    observations = Observations(told={}, skipped={}, held=[results.setting(job) for job in results.open])
    untold = []
    for job in results.jobs:
        if _teaches_failure(job, results):
            observations["told"][job.id] = results.setting(job), None
        elif job.state == "done" and not job.excluded and all(name in job.kpis for name in chosen):
            observations["told"][job.id] = results.setting(job), job.kpis
        elif not job.open and job.cause is not Cause.OUTDATED:
            untold.append(job)
    if untold:
        known = {results.key(job) for job in results.jobs if job.open or job.id in observations["told"]}
        observations["skipped"] = {job.id: results.setting(job) for job in untold if results.key(job) not in known}
    return observations


def _teaches_failure(job: Job, results: Results) -> bool:
    """A straggler does, or the search would keep going back to a region that is too slow to learn from."""
    return results.is_own_failure(job) or (job.cause is Cause.STRAGGLER and job.origin != "confirm")


def tell_tuner(tuner: "Tuner", observations: Observations) -> None:
    for setting, kpis in observations["told"].values():
        tuner.tell(setting, kpis)
    for setting in observations["skipped"].values():
        tuner.skip(setting)
    for setting in observations["held"]:
        tuner.hold(setting)


def build_tuner(results: Results) -> "Tuner":
    """In this process, for commands that have nothing else to attend to."""
    from rusa_tui.search.tuner import Tuner

    tuner = Tuner(**tuner_arguments(results))
    tell_tuner(tuner, observations_of(results))
    return tuner
