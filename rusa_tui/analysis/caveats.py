"""What the operator should know about the results, and cannot see in them."""

from collections.abc import Iterator

from rusa_tui.analysis.confirmation import reruns_due
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import recommended, unseen_instances, validation_jobs
from rusa_tui.formats.errors import suggest
from rusa_tui.formats.values import format_value
from rusa_tui.formats.wording import counted, numbered
from rusa_tui.journal.fingerprints import reading_of, written_fingerprints
from rusa_tui.journal.records import Job

_PARTS = {"command": "The command", "template": "A template", "upload": "An upload"}


def caveats(results: Results) -> list[str]:
    kinds = (
        *(_none_in_range, _other_inputs, _imported_best, _changes, _unlike_hosts, _removed_parameters),
        *(_failed_reruns, _confirmation_cut_short, _lost_baseline, _worn_tests, _copied_tests),
    )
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
    is_counted = job.has_result and job.other_input is None
    return is_counted and job.fingerprints.get(part, current) != current


def _was_read_otherwise(job: Job, sources: str) -> bool:
    return job.has_result and not (job.reading or sources).startswith(sources)


def _is_baseline(job: Job) -> bool:
    return job.origin == "baseline" and job.other_input is None


def _none_in_range(results: Results) -> Iterator[str]:
    if results.done and not results.scoreboard.scores:
        yield "No finished job is within today's ranges and rules, so none is best."


def _other_inputs(results: Results) -> Iterator[str]:
    imported = [job.id for job in results.priors if job.origin == "import"]
    earlier = [job for job in results.priors if job.origin != "import"]
    outdated = [job for job in earlier if job.other_input is not None and job.other_input == job.content]
    changed = [job for job in earlier if job.other_input not in (None, job.content)]
    fate = "so those only guide the search"
    if changed:
        what = ", ".join(results.run.changed_inputs) or "a file"
        yield f"The input ({what}) has changed since {numbered('job', [job.id for job in changed])} ran, {fate}."
    if outdated:
        names = list(dict.fromkeys(str(job.instance) for job in outdated))
        what = f"The instance {names[0]} has" if len(names) == 1 else f"{len(names)} instances have"
        yield f"{what} changed since {numbered('job', [job.id for job in outdated])} ran, {fate}."
    if unlisted := [job.id for job in earlier if job.other_input is None]:
        yield f"{numbered('job', unlisted).capitalize()} did not run on today's training instances, {fate}."
    if imported:
        yield f"The imported results ({numbered('job', imported)}) are from another input, {fate}."
    if earlier and not results.done and not results.open and results.spent >= results.budget:
        yield "Nothing has run on today's input, and the budget is spent. Raise it to run the baseline and the leaders."


def _imported_best(results: Results) -> Iterator[str]:
    if jobs := [outcome.job.id for outcome in results.best if outcome.imported and outcome is not results.baseline]:
        yield f"The setting of {numbered('job', sorted(jobs))} is imported, and never ran here. Validate it before use."


def _unlike_hosts(results: Results) -> Iterator[str]:
    speeds = results.speeds
    for (host, kpi), factor in speeds.factors.items():
        yield (
            f"Hosts differ in {kpi}, and scores allow for it since {host} gives {factor:.2f} times what "
            f"{speeds.reference} does. They are stated as on {speeds.reference}."
        )
    for host, kpi in speeds.suspects:
        if (host, kpi) not in speeds.factors:
            yield f"Hosts may differ in {kpi}: {host} and {speeds.reference} have given unlike values so far."
    for jobs in results.index.grouped(_pair_of_validation).values() if len(results.experiment.hosts) > 1 else ():
        if len({job.host for job in jobs}) > 1:
            yield f"{numbered('job', [job.id for job in jobs]).capitalize()} form a pair, but ran on different hosts."


def _pair_of_validation(job: Job) -> int | None:
    return job.pair if job.origin == "validation" and job.state == "done" and job.other_input is None else None


def _confirmation_cut_short(results: Results) -> Iterator[str]:
    if results.spent >= results.budget and not results.open and (due := len(reruns_due(results))):
        yield (
            f"The budget cut the reruns short: confirm = {results.experiment.search.confirm} needs "
            f"{counted(due, 'more job')}. Raise the budget to {results.spent + due} to finish them."
        )


def _worn_tests(results: Results) -> Iterator[str]:
    tests = results.experiment.instances.test
    if seen := len(tests) - len(unseen_instances(results)):
        yield f"Validation leaves out {counted(seen, 'test instance')} that the search has run on."
    tried = {
        results.key(job) for job in validation_jobs(results) if job.state == "done" and not results.is_baseline(job)
    }
    if len(tried) > 2 and recommended(results):
        yield f"{len(tried)} settings have been validated on the same cases, so one of them may pass by luck."


def _copied_tests(results: Results) -> Iterator[str]:
    searched = results.index.grouped(_searched_content) if validation_jobs(results) else {}
    jobs = [job for job in validation_jobs(results) if job.instance not in results.training and job.content in searched]
    if copies := {job.instance: searched[job.content][0].instance for job in jobs}:
        (name, original), more = next(iter(copies.items())), len(copies) - 1
        others = f" So it is with {counted(more, 'more test instance')}." * bool(more)
        yield f"{name} has the same content as {original}, which the search ran on, so it was no unseen case.{others}"


def _searched_content(job: Job) -> str | None:
    return job.content if job.origin != "validation" and job.state == "done" else None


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
    for outcome in results.best if results.experiment.has_cases else ():
        jobs = results.jobs_with(outcome.setting)
        if count := sum(results.is_own_failure(job) and not job.was_stopped_early for job in jobs):
            yield f"The setting of job {outcome.job.id} failed in {count} of its {len(jobs)} jobs."
    for outcome in results.best:
        if count := sum(
            job.origin == "confirm" and results.is_own_failure(job) for job in results.jobs_with(outcome.setting)
        ):
            yield f"The setting of job {outcome.job.id} failed in {count} of its reruns."


def _lost_baseline(results: Results) -> Iterator[str]:
    job = next(reversed(results.index.where(_is_baseline)), None)
    if job and job.state in ("failed", "cancelled") and results.best and not results.baseline:
        yield f"No gain is stated, as the baseline (job {job.id}) has no result. Retry it in the app's Jobs tab."
