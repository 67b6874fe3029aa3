"""`rusa check`, `rusa stop` and `rusa clean`."""

import asyncio
from collections import Counter
from collections.abc import Awaitable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from rusa_tui.cli.console import complain, rusa_command, say
from rusa_tui.cli.prompter import TerminalPrompter
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.file import load_experiment, state_folder
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.journal.lock import ask_to_end, find_driver
from rusa_tui.journal.records import Job

Result = TypeVar("Result")
_PATIENCE_SECONDS = 45
_DOUBT = "from before this experiment was copied or moved here; the original may still need them"


def check_experiment(path: Path) -> int:
    experiment = load_experiment(path)
    bounded = sum(kpi.bounded for kpi in experiment.kpis.values())
    counts = [(len(experiment.space.tuned), "parameter"), (len(experiment.goals), "goal"), (bounded, "bounded KPI")]
    say(f"{path} is valid: {', '.join(counted(*pair) for pair in counts)}, {counted(experiment.search.jobs, 'job')}.")

    for warning in experiment.warnings():
        complain(f"Warning: {warning}")
    tuning = _open(path)

    async def check_hosts() -> list[list[str]]:
        return await asyncio.gather(*(tuning.check_host(host.name) for host in experiment.hosts))

    answers = _carry_out(tuning, check_hosts())
    for host, problems in zip(experiment.hosts, answers, strict=True):
        if not problems:
            say(f"Host {host.name} is ok: {counted(host.slots, 'slot')}, queue {host.queue}.")
        for problem in problems:
            complain(f"Host {host.name}: {problem}")
    return int(any(answers))


def stop_experiment(path: Path, *, cancel: bool) -> int:
    """The driver is stopped before the file is read, so that a mistake in the file cannot prevent it."""
    folder = state_folder(path)
    spared = _jobs_to_spare(path) if cancel else set()
    if holder := find_driver(folder):
        cancels_all = cancel and not spared
        has_ended = asyncio.run(ask_to_end(folder, holder, "cancel" if cancels_all else "stop", _PATIENCE_SECONDS))
        if not has_ended and not (cancels_all and asyncio.run(ask_to_end(folder, holder, "stop", _PATIENCE_SECONDS))):
            raise RusaError(f"{path}: the driver does not answer. End {holder.describe()} yourself: no job is lost.")
        say("The driver has stopped.")
    else:
        say("No driver is running.")
    tuning = _open(path)
    if spared:
        return _cancel_own(tuning, spared)
    if cancel and not holder and tuning.results.active:
        _carry_out(tuning, tuning.cancel_all(_PATIENCE_SECONDS))
    left = counted(len(tuning.results.active), "job")
    if cancel and tuning.results.active:
        raise tuning.fault or RusaError(f"{path}: {left} could not be cancelled: a host is silent. Try again later.")
    if tuning.results.active:
        say(f"{left} will run on, and be collected by the next run.")
    elif cancel:
        say("No job is left running.")
    return 0


def _jobs_to_spare(path: Path) -> set[int]:
    """The running jobs that a copy shares with its original, unless the operator wants them cancelled."""
    try:
        tuning = _open(path)
    except RusaError:  # said later, once the driver has been stopped
        return set()
    inherited = [job.id for job in tuning.results.active if tuning.is_inherited(job)]
    question = f"Found {counted(len(inherited), 'running job')} {_DOUBT}. Cancel them?"
    return set() if not inherited or _is_confirmed(question) else set(inherited)


def _cancel_own(tuning: Tuning, spared: set[int]) -> int:
    def own() -> list[Job]:
        return [job for job in tuning.results.active if job.id not in spared]

    async def cancel() -> None:
        for job in own():
            await tuning.cancel(job)
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while own() and not await tuning.wait(0.1):
                    pass

    _carry_out(tuning, cancel())
    say(f"Left {counted(len(spared), 'job')} running.")
    if own():
        raise RusaError(f"{counted(len(own()), 'job')} could not be cancelled: a host is silent. Try again later.")
    return 0


def clean_experiment(path: Path, *, ask: bool) -> int:
    if holder := find_driver(state_folder(path)):
        raise RusaError(
            f"{path}: nothing can be removed while it is driven by {holder.describe()}. "
            f"Wait for the run to end, or stop it with '{rusa_command('stop', path)}'."
        )
    tuning = _open(path)
    jobs = [job for job in tuning.results.jobs if job.folder and not job.open and not job.cleaned]
    if not jobs:
        say("No finished job has a folder to remove.")
        return 0
    own, inherited = [job for job in jobs if not tuning.is_inherited(job)], list(filter(tuning.is_inherited, jobs))
    # The questions come before the event loop, which would hold Ctrl+C back.
    if own and ask and not _is_confirmed(f"Remove {_folders(own)}? Their logs go; their results stay."):
        say("Nothing was removed. To remove them without the question, add --yes.")
        return 0
    if inherited and ask and _is_confirmed(f"Found {_folders(inherited)} {_DOUBT}. Remove them?"):
        own, inherited = jobs, []
    if own:
        _carry_out(tuning, tuning.clean(own))
        say(f"Removed {counted(len(own), 'job folder')}.")
    if inherited:
        say(f"Left {_folders(inherited)} {_DOUBT}." + ("" if ask else " To remove them too, leave out --yes."))
    return 0


def _folders(jobs: list[Job]) -> str:
    where = ", ".join(f"{count} on {host}" for host, count in Counter(job.host for job in jobs).items())
    return f"{counted(len(jobs), 'job folder')} ({where})"


def _is_confirmed(question: str) -> bool:
    say(f"{question} [y/N]")
    try:
        return input().strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _open(path: Path) -> Tuning:
    return Tuning(path, TerminalPrompter(), "terminal")


def _carry_out(tuning: Tuning, work: Awaitable[Result]) -> Result:
    async def and_close() -> Result:
        try:
            return await work
        finally:
            await tuning.close()

    return asyncio.run(and_close())
