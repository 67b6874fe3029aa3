"""`rusa check`, `rusa stop` and `rusa clean`."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable
from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.cli.console import complain, rusa_command, say
from rusa_tui.cli.prompter import TerminalPrompter
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.errors import RusaError
from rusa_tui.experiment.file import load_experiment, state_folder
from rusa_tui.experiment.history import read_history
from rusa_tui.experiment.lock import ask_to_end, find_driver
from rusa_tui.experiment.wording import counted

_PATIENCE_SECONDS = 45


def check_experiment(path: Path) -> int:
    experiment = load_experiment(path)
    bounded = sum(kpi.bounded for kpi in experiment.kpis.values())
    counts = [(len(experiment.space.tuned), "parameter"), (len(experiment.goals), "goal"), (bounded, "bounded KPI")]
    say(f"{path} is valid: {', '.join(counted(*pair) for pair in counts)}, {counted(experiment.search.jobs, 'job')}.")

    for warning in experiment.warnings():
        complain(f"Warning: {warning}")

    async def check(tuning: Tuning) -> int:
        answers = await asyncio.gather(*(tuning.check_host(host.name) for host in experiment.hosts))
        for host, problems in zip(experiment.hosts, answers, strict=True):
            if not problems:
                say(f"Host {host.name} is ok: {counted(host.slots, 'slot')}, queue {host.queue}.")
            for problem in problems:
                complain(f"Host {host.name}: {problem}")
        return int(any(answers))

    return _with_tuning(path, check)


def stop_experiment(path: Path, *, cancel: bool) -> int:
    """The driver is stopped before the file is read, so that a mistake in the file cannot prevent it."""
    folder = state_folder(path)
    if holder := find_driver(folder):
        has_ended = asyncio.run(ask_to_end(folder, holder, "cancel" if cancel else "stop", _PATIENCE_SECONDS))
        if not has_ended and not (cancel and asyncio.run(ask_to_end(folder, holder, "stop", _PATIENCE_SECONDS))):
            raise RusaError(f"{path}: the driver does not answer. End {holder.describe()} yourself: no job is lost.")
        say("The driver has stopped.")

    async def settle(tuning: Tuning) -> int:
        if not holder:
            say("No driver is running.")
        if cancel and tuning.results.active and not holder:
            await tuning.cancel_all(_PATIENCE_SECONDS)
        if left := len(tuning.results.active):
            if cancel:
                raise tuning.fault or RusaError(
                    f"{path}: {counted(left, 'job')} could not be cancelled: a host is silent. Try again later."
                )
            say(f"{counted(left, 'job')} will run on, and be collected by the next run.")
        elif cancel:
            say("No job is left running.")
        return 0

    return _with_tuning(path, settle)


def clean_experiment(path: Path, *, ask: bool) -> int:
    if holder := find_driver(state_folder(path)):
        raise RusaError(
            f"{path}: nothing can be removed while it is driven by {holder.describe()}. "
            f"Wait for the run to end, or stop it with '{rusa_command('stop', path)}'."
        )
    results = Results(load_experiment(path, draft=True), read_history(state_folder(path)))
    jobs = [job for job in results.jobs if job.folder and not job.open and not job.cleaned]
    if not jobs:
        say("No finished job has a folder to remove.")
        return 0
    where = ", ".join(f"{count} on {host}" for host, count in Counter(job.host for job in jobs).items())
    question = f"Remove {counted(len(jobs), 'job folder')} ({where})? Their logs go; their results stay."
    if ask and not _is_confirmed(question):  # before the event loop, which would hold Ctrl+C back
        say("Nothing was removed. To remove them without the question, add --yes.")
        return 0

    async def clean(tuning: Tuning) -> int:
        await tuning.clean(jobs)
        say(f"Removed {counted(len(jobs), 'job folder')}.")
        return 0

    return _with_tuning(path, clean)


def _is_confirmed(question: str) -> bool:
    say(f"{question} [y/N]")
    try:
        return input().strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _with_tuning(path: Path, work: Callable[[Tuning], Awaitable[int]]) -> int:
    async def opened() -> int:
        tuning = Tuning(path, TerminalPrompter(), "terminal")
        try:
            return await work(tuning)
        finally:
            await tuning.close()

    return asyncio.run(opened())
