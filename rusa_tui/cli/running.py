"""`rusa run`: the driver with no screen."""

import asyncio
import os
import shutil
import signal
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from pathlib import Path

from rusa_tui.analysis.caveats import caveats
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.validation import cases_due, usual_pair_count
from rusa_tui.cli.background import Detacher, leave_terminal
from rusa_tui.cli.console import complain, rusa_command, say
from rusa_tui.cli.prompter import TerminalPrompter
from rusa_tui.cli.summary import best_lines, headline, job_line
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.wording import counted

_REPORT_SECONDS = 0.5


def run_experiment(path: Path, jobs: int | None, *, detach: bool) -> int:
    load_experiment(path)
    return asyncio.run(_run(path, jobs, Detacher() if detach else None))


async def _run(path: Path, jobs: int | None, detacher: Detacher | None) -> int:
    async with attended(path, detacher) as (tuning, reporter):
        await tuning.start(jobs)
        results = tuning.results
        pairs = len(cases_due(results)) if results.is_search_over else usual_pair_count(results)
        if pairs and not _passed_deadline(results):
            say(
                f"The run ends by validating its advice on {counted(pairs, 'unseen case')}, "
                f"which adds up to {2 * pairs} jobs to the budget of {results.budget}."
            )
        return await reporter.follow()


def _passed_deadline(results: Results) -> str:
    deadline = results.experiment.search.deadline
    is_passed = isinstance(deadline, datetime) and deadline.timestamp() <= time.time()
    return f"{deadline:%Y-%m-%d %H:%M}" if is_passed else ""


@asynccontextmanager
async def attended(path: Path, detacher: Detacher | None = None) -> AsyncIterator[tuple[Tuning, "Reporter"]]:
    """An experiment that is driven from this terminal, and goes on in the background if the terminal closes."""
    prompter = TerminalPrompter()
    tuning = Tuning(path, prompter, "terminal")
    reporter, prints_to_terminal = Reporter(tuning, prompter), os.isatty(1)

    def hang_up() -> None:
        prompter.lose_terminal()
        if detacher:
            detacher.detach()
        elif prints_to_terminal:  # output that was sent to a file, as by nohup, goes on there
            leave_terminal()
        tuning.go_to_background()

    def detach() -> None:
        say(background_notice(path))
        hang_up()

    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hang_up)
    try:
        reporter.when_logged_in = detach if detacher else None
        yield tuning, reporter
    finally:
        await tuning.close()


def background_notice(path: Path) -> str:
    see, stop = rusa_command(path), rusa_command("stop", path)
    return f"The run goes on in the background. See it with '{see}'; end it with '{stop}'."


class Reporter:
    """Prints a line for each job that ends, and on a terminal a progress bar below them."""

    def __init__(self, tuning: Tuning, prompter: TerminalPrompter | None = None) -> None:
        self._tuning, self._prompter = tuning, prompter
        self._reported = {job.id: job.state for job in tuning.results.jobs if not job.open}
        self._said: set[str] = set()
        self._bar = ""
        self._signal = 0
        self.when_logged_in: Callable[[], object] | None = None

    async def follow(self, conclude: Callable[[Status], int] | None = None) -> int:
        """Until the driver ends. Returns the exit status, which `conclude` gives where it is not a run's."""
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, setattr, self, "_signal", number)
        tuning = self._tuning
        while not self._signal and not await tuning.wait(0.05 if self.when_logged_in else _REPORT_SECONDS):
            if self._prompter and self._prompter.is_asking:
                continue
            self._report(tuning.status)
            if self.when_logged_in and tuning.launching and not tuning.is_logging_in:
                self._show_bar("")
                self.when_logged_in()
                self.when_logged_in = None
        await tuning.close()
        self._report(tuning.status)
        self._show_bar("")
        if tuning.fault:
            raise tuning.fault
        return (conclude or self._conclude)(tuning.status)

    def interruption(self, again: str) -> int | None:
        """The exit status, where the driver was told to end before its work was done. It says so too."""
        tuning = self._tuning
        if tuning.request == "handover":
            say("The app has taken the run over.")
            return 0
        if not self._signal and not tuning.request:
            return None
        running = counted(len(tuning.results.active), "job")
        say(f"Stopped, with {running} running on. '{again}' collects them and goes on.")
        return 128 + self._signal if self._signal else 0

    def _report(self, status: Status) -> None:
        results, lines = status.results, []
        if self._tuning.refresh() or not status.driver:
            ended = [job for job in results.jobs if not job.open and self._reported.get(job.id) != job.state]
            self._reported |= {job.id: job.state for job in ended}
            lines = [job_line(results, job) for job in ended]
            if lines and not os.isatty(1):
                lines.append(headline(status))
            standing = [*status.notes(), *status.troubles()] if status.driver else []
            lines += [line for line in standing if line.split(" since ")[0] not in self._said]
            self._said = {line.split(" since ")[0] for line in standing}
        if lines:
            self._show_bar("")
            say(*lines)
        self._show_bar(f"{headline(status, bar_width=16)}  {len(results.active)} under way")

    def _show_bar(self, bar: str) -> None:
        if bar != self._bar and os.isatty(1):
            self._bar = bar
            with suppress(OSError):
                print(f"\r\x1b[K{bar[: shutil.get_terminal_size().columns - 1]}", end="", file=sys.stdout, flush=True)

    def _conclude(self, status: Status) -> int:
        tuning, results = self._tuning, status.results
        if results.done or results.priors:
            say("", *caveats(results), *best_lines(results))
        for note in tuning.last_notes:
            complain(note)
        again = rusa_command("run", results.experiment.path)
        if (exit_status := self.interruption(again)) is not None:
            return exit_status
        if status.state == "paused":
            complain(f"{results.experiment.path}: paused: {status.reason}\nMend that, then go on with '{again}'.")
            return 1
        if (
            not results.done
            and not results.priors
            and (last := next((job for job in reversed(results.jobs) if job.reason), None))
        ):
            complain(f"{results.experiment.path}: no job gave a result. Job {last.id}: {last.reason}")
            return 1
        if not results.done and (passed := _passed_deadline(results)):
            complain(f"{results.experiment.path}: the deadline, {passed}, has passed. Set a later one under [search].")
            return 1
        validated = sum(job.origin == "validation" and job.state in ("done", "failed") for job in results.jobs)
        count = counted(results.spent, "job") + (f", and {validated} for validation" if validated else "")
        say(f"Finished after {count}" + (f": {status.reason}." if status.reason else "."))
        return 0
