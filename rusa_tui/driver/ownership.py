"""An open experiment as it stands, and this process's turns at driving it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from adapters.prompter import Prompter
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.driver.hosts.connections import Connections
from rusa_tui.driver.hosts.pending_work import pending_by_host
from rusa_tui.driver.log_file import log_fault, log_path
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.experiment.file import Experiment
from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.lock import AlreadyDriven, DriverLock, Mode, Presence, ask_to_end, find_driver

if TYPE_CHECKING:
    from rusa_tui.driver.loop import Driver


class Ownership:
    """This process's hold on an experiment. It has the lock only while there is work to drive, and else watches."""

    def __init__(self, path: Path, prompter: Prompter, mode: Mode, watch: bool) -> None:
        self._opened = OpenExperiment(path)
        self._machines = Connections(prompter)
        self._mode, self.watch = mode, watch
        self._driver: Driver | None = None
        self._task: asyncio.Task[None] | None = None
        self.fault: RusaError | None = None  # what ended the last driver
        self.request: str | None = None  # what another process asked of the last driver
        self.last_notes: list[str] = []
        self._journal_problem: str | None = None
        self._seen: tuple[object, ...] = ()
        self._presence: Presence | None = None
        self.refresh()

    @property
    def experiment(self) -> Experiment:
        return self._opened.experiment

    @property
    def results(self) -> Results:
        return self._opened.results

    @property
    def status(self) -> Status:
        return Status(self.results, self._driver.lock.presence if self._driver else self._presence)

    @property
    def problem(self) -> str | None:
        return str(self.fault) if self.fault else self._journal_problem or self._opened.file_problem

    @property
    def drives(self) -> bool:
        return self._driver is not None

    @property
    def launching(self) -> bool:
        return self._driver is not None and self._driver.launching

    @property
    def is_logging_in(self) -> bool:
        return self._driver is not None and self._driver.is_logging_in

    def refresh(self) -> bool:
        """Whether anything has changed since the last call."""
        self._opened.reload_file()
        if self._driver is None:
            # In this order, a run that ends between the two reads never looks abandoned.
            self._presence = find_driver(self.experiment.state_folder)
            try:
                self._opened.history.refresh()
                self._journal_problem = None
            except RusaError as error:
                self._journal_problem = str(error)
        before, self._seen = self._seen, (self.results, self.status.driver, self.problem)
        return self._seen != before

    async def take_back(self) -> None:
        """Go on with a background run, or collect what is left over. Nothing new is started."""
        holder = find_driver(self.experiment.state_folder)
        if self.watch or self._driver or (holder and holder.mode != "background"):
            return
        if holder and not await ask_to_end(self.experiment.state_folder, holder, "handover", 20):
            raise AlreadyDriven(self.experiment.state_folder, holder)
        self.refresh()
        if holder and holder.launching and not self.results.run.paused:
            async with self._driving() as driver:
                driver.launching = True
        elif pending_by_host(self.results):
            async with self._driving():
                pass

    def go_to_background(self) -> None:
        self._mode = "background"
        if self._driver:
            self._driver.lock.publish(mode="background")

    async def wait(self, seconds: float | None = None) -> bool:
        """Whether this process's driver has ended, waiting at most so long for it."""
        if self._task:
            await asyncio.wait([self._task], timeout=seconds)
        return self._driver is None

    async def close(self) -> None:
        """Jobs run on."""
        if self._task:
            await asyncio.sleep(0)  # a task cancelled before its first step would never release the lock
            self._task.cancel()
            await self.wait()
        await self._machines.close()

    def check_may_change(self) -> None:
        if self.watch:
            raise RusaError("This view only watches. Open the experiment without --watch to change it.")

    @asynccontextmanager
    async def _driving(self) -> AsyncIterator["Driver"]:
        self.check_may_change()
        while self._driver and self._driver.is_closing:
            await self.wait()
        driver = self._driver or self._open_driver()
        with driver.held():
            yield driver
            if not driver.is_closing:
                driver.publish()

    def _open_driver(self) -> "Driver":
        from rusa_tui.driver.loop import Driver  # the app's first screen does without the loop and all that it loads

        folder = self.experiment.state_folder
        if holder := find_driver(folder):
            raise AlreadyDriven(folder, holder)
        lock = DriverLock(folder, self._mode)
        try:
            self._driver = Driver(self._opened, self._machines, lock)
        except RusaError:
            lock.release()
            raise
        self.fault = self.request = self._presence = None
        self._task = asyncio.create_task(self._drive(self._driver))
        return self._driver

    async def _drive(self, driver: "Driver") -> None:
        try:
            await driver.run()
        except RusaError as error:
            self.fault = error
        except Exception as error:
            log_fault()
            self.fault = RusaError(
                f"The driver stopped on a fault of its own ({error!r}); no job is lost. See {log_path()}."
            )
        finally:
            driver.lock.release()
            self._driver, self.request, self.last_notes = None, driver.request, driver.notes
