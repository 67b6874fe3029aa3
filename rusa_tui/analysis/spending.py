"""Solver time: what has been spent, and what stopping hopeless jobs has saved."""

from bisect import bisect_right
from collections import defaultdict
from statistics import fmean, median

from rusa_tui.analysis.results import Results
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job


def solver_seconds(results: Results, now: float = 0) -> float:
    """Of the jobs that count against `solver_time`, which validation does not. Running jobs count up to `now`."""
    running = [job for job in results.active if job.state == "running" and job.origin != "validation"]
    return sum(job.duration(now) or 0 for job in [*ended_jobs(results), *running])


def ended_jobs(results: Results) -> list[Job]:
    """Those that used solver time here, whatever came of them, less the validation."""
    return results.index.where(_has_used_time)


def stopped_jobs(results: Results) -> list[Job]:
    """Those that `cap` or `prune` cut short."""
    return results.index.where(_was_stopped)


def seconds_saved(results: Results) -> float:
    """A low estimate: each stopped job would have taken as long as the finished jobs that ran longer than it did.

    Lengths are measured in each instance's median. A job that had outlasted every finished one adds nothing.
    """
    durations: defaultdict[str | None, list[float]] = defaultdict(list)
    for job in results.timed if stopped_jobs(results) else ():
        durations[job.instance].append(job.duration(now=0) or 0)
    usual = {name: middle for name, values in durations.items() if (middle := median(values))}
    lengths = sorted(value / usual[name] for name in usual for value in durations[name])
    saved = 0.0
    for job in stopped_jobs(results):
        ran, unit = job.duration(now=0) or 0, usual.get(job.instance)
        if unit and (longer := lengths[bisect_right(lengths, ran / unit) :]):
            saved += fmean(longer) * unit - ran
    return saved


def describe_spending(results: Results) -> str:
    """Empty unless there is a budget in hours, or jobs were stopped early."""
    limit, stopped = results.experiment.search.solver_time, stopped_jobs(results)
    if limit is None and not stopped:
        return ""
    of_limit = f" of {_in_words(limit)}" if limit else ""
    spent = f"The search has used {_in_words(solver_seconds(results))}{of_limit} of solver time."
    if not stopped:
        return spent
    early = f"{spent} Stopping {counted(len(stopped), 'hopeless job')} early"
    timeout, saved = results.experiment.job.timeout, seconds_saved(results)
    most = sum(max(0, timeout - (job.duration(now=0) or 0)) for job in stopped) if timeout else 0
    if saved >= 0.5:
        return f"{early} saved about {_in_words(saved)}" + (
            f", and at most {_in_words(most)}." if most > saved else " or more."
        )
    if most >= 0.5:
        return f"{early} saved up to {_in_words(most)}."
    return f"{spent} It stopped {counted(len(stopped), 'hopeless job')} early."


def _in_words(seconds: float) -> str:
    """Such as `61 h 10 min`, since `0:02` beside `67s` reads as two seconds."""
    if seconds < 100:
        return f"{round(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{count:,} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def _has_used_time(job: Job) -> bool:
    return not job.open and job.origin != "validation" and job.started_at is not None


def _was_stopped(job: Job) -> bool:
    return job.was_stopped_early
