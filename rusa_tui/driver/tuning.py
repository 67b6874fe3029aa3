"""An open experiment, and all that an operator can do with it, in the app or by a command."""

import asyncio
import os
import traceback
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from adapters.errors import HostError
from adapters.orders import ERRORS, OUTPUT
from adapters.prompter import Prompter
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.driver import changes
from rusa_tui.driver.driver import BY_OPERATOR, Driver
from rusa_tui.driver.job_text import open_texts
from rusa_tui.driver.ledger import Ledger
from rusa_tui.driver.log import log_path, open_log
from rusa_tui.driver.manual import check_runnable, trial_setting
from rusa_tui.driver.modeller import Modeller
from rusa_tui.driver.places import Machines, host_of
from rusa_tui.driver.workload import workloads
from rusa_tui.experiment.errors import InputError, RusaError, suggest
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.jobs import Job
from rusa_tui.experiment.lock import AlreadyDriven, DriverLock, Mode, Presence, ask_to_end, find_driver
from rusa_tui.experiment.values import Value

_LOG_BYTES = 1 << 17


class Tuning:
    """It drives, and holds the lock, only while there is something to drive. Otherwise it watches."""

    def __init__(self, path: Path, prompter: Prompter, mode: Mode = "app", watch: bool = False) -> None:
        self._ledger = Ledger(path)
        self._machines = Machines(prompter)
        self._mode, self.watch = mode, watch
        self._driver: Driver | None = None
        self._task: asyncio.Task[None] | None = None
        self.predictor = Modeller(self._ledger)  # a worker of its own, so that typing never waits for a proposal
        self.fault: RusaError | None = None  # what ended the last driver
        self.request: str | None = None  # what another process asked of the last driver
        self.last_notes: list[str] = []
        self._journal_problem: str | None = None
        self._seen: tuple[object, ...] = ()
        self._presence: Presence | None = None
        self.refresh()

    @property
    def experiment(self) -> Experiment:
        return self._ledger.experiment

    @property
    def results(self) -> Results:
        return self._ledger.results

    @property
    def status(self) -> Status:
        return Status(self.results, self._driver.lock.presence if self._driver else self._presence)

    @property
    def problem(self) -> str | None:
        return str(self.fault) if self.fault else self._journal_problem or self._ledger.file_problem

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
        self._ledger.reload_file()
        if self._driver is None:
            # In this order, a run that ends between the two reads never looks abandoned.
            self._presence = find_driver(self.experiment.state_folder)
            try:
                self._ledger.history.refresh()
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
        elif workloads(self.results):
            async with self._driving():
                pass

    async def start(self, jobs: int | None = None) -> None:
        self._check(search=True)
        async with self._driving() as driver:
            await driver.start(jobs)

    async def pause(self) -> None:
        async with self._driving() as driver:
            driver.pause(BY_OPERATOR)

    async def plan(self) -> None:
        self._check(search=True)
        async with self._driving() as driver:
            driver.journal.write(budget=self.results.run.budget if driver.launching else [])
            if not driver.planner.can_plan:
                raise RusaError("There is nothing more to plan. Raise the budget, or widen a range.")
            await driver.planner.plan()

    async def cancel(self, job: Job) -> None:
        async with self._driving() as driver:
            job = self.results.by_id[job.id]
            if not job.open:
                raise RusaError(f"Job {job.id} has already ended.")
            driver.journal.write([changes.cancelled(job, f"{'cancelled' if job.active else 'removed'} {BY_OPERATOR}")])

    async def cancel_all(self, patience: float = 20) -> bool:
        """Whether every host has carried it out within so many seconds. The rest is done by the next driver."""
        async with self._driving() as driver:
            driver.cancel_all()
        return await self.wait(patience) and not any(job.active for job in self.results.open)

    async def retry(self, job: Job) -> None:
        """Run its setting again. The new result replaces a failure, which then no longer teaches the search."""
        self._check()
        async with self._driving() as driver:
            job = self.results.by_id[job.id]
            check_runnable(self.experiment, self.results.setting(job))
            if other := self._standing_job(self.results.setting(job), job.seed if job.origin == "confirm" else None):
                raise RusaError(
                    f"Job {other.id} has this setting, and is {other.state}. Exclude a result to run it anew."
                )
            again = changes.again(job, urgent=True, origin="manual" if job.origin == "import" else job.origin)
            seeded = {**again, "seed": self.experiment.search.seed} if job.seed is None else again
            driver.journal.write([{"id": job.id, "excluded": job.excluded or job.state == "failed"}, seeded])
            driver.give_hosts_another_chance()

    async def exclude(self, job: Job, excluded: bool) -> None:
        async with self._driving() as driver:
            if self.results.by_id[job.id].state not in ("done", "failed"):
                raise RusaError(f"Job {job.id} has no result to exclude.")
            driver.journal.update(job, excluded=excluded)

    async def run_setting(self, setting: Mapping[str, Value], host: str | None = None) -> Job:
        """Start it at once, even while the run is paused. A setting that has been run gives its job instead."""
        self._check()
        wanted = self.experiment.space.read(setting)
        if (job := self._standing_job(wanted)) and job.state != "planned":
            return job
        check_runnable(self.experiment, wanted)
        predicted = await self._expected(wanted)
        async with self._driving() as driver:
            if job := self._standing_job(wanted):
                return driver.journal.update(job, urgent=True, host=host) if job.state == "planned" else job
            origin = "baseline" if wanted == self.experiment.space.baseline() else "manual"
            driver.planner.add(
                [{"origin": origin, "setting": wanted, "urgent": True, "host": host, "predicted": predicted}]
            )
            driver.give_hosts_another_chance()
            return self.results.jobs[-1]

    async def trial(self, host_name: str) -> Job:
        """One job on this host, with a setting that has not been run: the defaults, where it can be."""
        host = self._host(host_name)
        names = {host.name for host in self.experiment.hosts}
        for job in self.results.open:
            if job.urgent and job.state == "planned" and job.host not in names:  # its host was misnamed
                return await self.run_setting(self.results.setting(job), host.name)
        setting = trial_setting(self.experiment, lambda setting: self._standing_job(setting) is None)
        return await self.run_setting(setting, host.name)

    async def read_log(self, job: Job, errors: bool = False) -> str:
        """The end of the job's output, or of its error stream."""
        if job.folder is None or job.cleaned:
            raise RusaError(
                f"Job {job.id} has no log: {'its folder is gone' if job.cleaned else 'it has not run here'}."
            )
        machine = self._machines.of(host_of(job, self.experiment), self.experiment)
        files = [ERRORS] if errors else [OUTPUT, self.experiment.job.progress_file or OUTPUT]
        with _as_ours():
            texts = await open_texts(machine, job.folder, reversed(files), _LOG_BYTES)
        return next(filter(None, (text.tail for text in texts.values())), "")

    async def check_host(self, name: str) -> list[str]:
        return await self._machines.of(self._host(name), self.experiment).check(self.experiment.job.timeout)

    async def clean(self, jobs: list[Job]) -> None:
        """Remove these ended jobs' folders from their hosts."""
        async with self._driving() as driver:
            await self._until_chores_are_done(driver)
            by_host: dict[Host, list[Job]] = {}
            for job in jobs:
                by_host.setdefault(host_of(job, self.experiment), []).append(job)
            for host, theirs in by_host.items():
                with _as_ours():
                    await self._machines.of(host, self.experiment).remove([str(job.folder) for job in theirs])
                driver.journal.write({"id": job.id, "cleaned": True} for job in theirs)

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
        await self.predictor.close()
        await self._machines.close()

    @asynccontextmanager
    async def _driving(self) -> AsyncIterator[Driver]:
        if self.watch:
            raise RusaError("This view only watches. Open the experiment without --watch to change it.")
        while self._driver and self._driver.is_closing:
            await self.wait()
        driver = self._driver or self._open_driver()
        with driver.held():
            yield driver
            if not driver.is_closing:
                driver.publish()

    def _open_driver(self) -> Driver:
        folder = self.experiment.state_folder
        if holder := find_driver(folder):
            raise AlreadyDriven(folder, holder)
        lock = DriverLock(folder, self._mode)
        try:
            self._driver = Driver(self._ledger, self._machines, lock)
        except RusaError:
            lock.release()
            raise
        self.fault = self.request = self._presence = None
        self._task = asyncio.create_task(self._drive(self._driver))
        return self._driver

    async def _drive(self, driver: Driver) -> None:
        try:
            await driver.run()
        except RusaError as error:
            self.fault = error
        except Exception as error:
            with os.fdopen(open_log(), "w") as log:
                traceback.print_exc(file=log)
            self.fault = RusaError(
                f"The driver stopped on a fault of its own ({error!r}); no job is lost. See {log_path()}."
            )
        finally:
            driver.lock.release()
            self._driver, self.request, self.last_notes = None, driver.request, driver.notes

    async def _until_chores_are_done(self, driver: Driver) -> None:
        """A folder may still owe a download or a second reading."""
        while any(work.unread or work.undownloaded for work in driver.dispatch.workloads.values()):
            if driver.is_closing or driver.lock.presence.hosts:
                raise self.fault or RusaError("A host that owes results does not answer. Try again when it does.")
            await asyncio.sleep(0.05)

    async def _expected(self, setting: Mapping[str, Value]) -> dict[str, float]:
        if len(self.results.done) < 3 or not self.experiment.goals:
            return {}
        try:
            return {name: it.value for name, it in (await self.predictor.predict(setting)).kpis.items()}
        except RusaError:
            return {}

    def _standing_job(self, setting: Mapping[str, Value], seed: int | None = None) -> Job | None:
        """One with this setting whose result stands, or is to come."""
        jobs = [job for job in self.results.jobs_with(dict(setting)) if seed in (None, job.seed)]
        return next((job for job in jobs if job.open or (job.state == "done" and not job.excluded)), None)

    def _check(self, *, search: bool = False) -> None:
        self._ledger.reload_file()
        if search:
            self.experiment.check_search()
        self.experiment.check_job()

    def _host(self, name: str) -> Host:
        hosts = {host.name: host for host in self.experiment.hosts}
        if name not in hosts:
            raise InputError(f"There is no host '{name}'. {suggest(name, hosts)}")
        return hosts[name]


@contextmanager
def _as_ours() -> Iterator[None]:
    try:
        yield
    except HostError as error:
        raise RusaError(str(error)) from None
