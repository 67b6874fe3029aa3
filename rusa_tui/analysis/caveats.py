"""What the operator should know about the results, and cannot see in them."""

from collections.abc import Iterator

from rusa_tui.analysis.results import Results
from rusa_tui.formats.errors import suggest
from rusa_tui.formats.values import format_value
from rusa_tui.formats.wording import numbered
from rusa_tui.journal.fingerprints import reading_of, written_fingerprints
from rusa_tui.journal.records import Job

_PARTS = {"command": "The command", "template": "A template", "upload": "An upload"}


def caveats(results: Results) -> list[str]:
    kinds = (_none_in_range, _changes, _removed_parameters, _failed_reruns, _lost_baseline)
    return [caveat for kind in kinds for caveat in kind(results)]


def unseen_kpis(results: Results) -> list[str]:
    """A chosen KPI that no job gives is most likely misspelt."""
    jobs = results.completed
    unseen = [kpi.name for kpi in results.experiment.chosen if not any(kpi.name in job.kpis for job in jobs)]
    if not jobs or not unseen or unread_jobs(results):
        return []
    return [f"No job has given the KPI '{name}', so they fail. {suggest(name, jobs[-1].kpis)}" for name in unseen]


def unread_jobs(results: Results) -> list[Job]:
    """Jobs whose kept output was read under other `[kpis]`."""
    return results.index.where(_is_unread, reading_of(results.experiment))


def _is_unread(job: Job, reading: str) -> bool:
    is_kept = job.state in ("done", "failed") and not job.cleaned
    return is_kept and job.reading not in (None, reading)


def _ran_with_other(job: Job, part: str, current: str) -> bool:
    return job.state == "done" and not job.excluded and job.fingerprints.get(part, current) != current


def _was_read_otherwise(job: Job, sources: str) -> bool:
    return job.state == "done" and not job.excluded and not (job.reading or sources).startswith(sources)


def _is_baseline(job: Job) -> bool:
    return job.origin == "baseline"


def _none_in_range(results: Results) -> Iterator[str]:
    if results.done and not results.scoreboard.scores:
        yield "No finished job is within today's ranges and rules, so none is best."


def _changes(results: Results) -> Iterator[str]:
    for part, current in {**results.run.fingerprints, **written_fingerprints(results.experiment)}.items():
        if older := [job.id for job in results.index.where(_ran_with_other, part, current)]:
            what = _PARTS.get(part, part)
            yield f"{what} has changed since {numbered('job', older)} ran; the old results still count."
    sources = reading_of(results.experiment).partition(".")[0]
    if older := [job.id for job in results.index.where(_was_read_otherwise, sources)]:
        yield f"A KPI is read differently since {numbered('job', older)} ran; the old values still count."


def _removed_parameters(results: Results) -> Iterator[str]:
    """The best setting as it is shown may not give its result again."""
    removed = {outcome.job.id: values for outcome in results.best if (values := results.removed(outcome.job))}
    if not removed:
        return
    if len(removed) == 1:
        [values] = removed.values()
        what = ", ".join(f"{name}={format_value(value)}" for name, value in values.items())
    else:
        what = ", ".join(dict.fromkeys(name for values in removed.values() for name in values))
    jobs = numbered("job", sorted(removed)).capitalize()
    yield f"{jobs} ran with {what}, since removed; a new run may give another result."


def _failed_reruns(results: Results) -> Iterator[str]:
    for outcome in results.best:
        if count := sum(
            job.origin == "confirm" and results.is_own_failure(job) for job in results.jobs_with(outcome.setting)
        ):
            yield f"The setting of job {outcome.job.id} failed in {count} of its reruns."


def _lost_baseline(results: Results) -> Iterator[str]:
    job = next(reversed(results.index.where(_is_baseline)), None)
    if job and job.state in ("failed", "cancelled") and results.best and not results.baseline:
        yield f"No gain is stated, as the baseline (job {job.id}) has no result. Retry it in the app (4, then R)."
