"""All that an operator can do with an open experiment, in the app or by a command."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from adapters.errors import HostError
from adapters.prompter import Prompter
from adapters.requests_and_reports import ERRORS, OUTPUT
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.connections import host_of, is_in_state_folder
from rusa_tui.driver.hosts.host_check import check_host
from rusa_tui.driver.hosts.job_command import folder_name
from rusa_tui.driver.model.client import ModelClient
from rusa_tui.driver.output.job_text import open_texts
from rusa_tui.driver.ownership import Ownership
from rusa_tui.driver.planning.manual import check_runnable, manual_case, trial_setting
from rusa_tui.driver.planning.validation import ValidationPlan, requested_validation
from rusa_tui.experiment.hosts import Host
from rusa_tui.formats.errors import InputError, RusaError, suggest
from rusa_tui.formats.values import Value
from rusa_tui.journal.causes import Pause, PauseCause
from rusa_tui.journal.lock import Mode
from rusa_tui.journal.records import Job

_MOST_PREDICTED = 12  # KPIs; each is a fit that a typed setting waits for
_LOG_BYTES = 1 << 17


class Tuning(Ownership):
    """An open experiment, with the operator's actions on it."""

    def __init__(self, path: Path, prompter: Prompter, mode: Mode = "app", watch: bool = False) -> None:
        super().__init__(path, prompter, mode, watch)
        self.predictor = ModelClient(self._opened)  # a worker of its own, so that typing never waits for a proposal

    async def close(self) -> None:
        await super().close()
        await self.predictor.close()

    async def start(self, jobs: int | None = None) -> None:
        self._check(search=True)
        async with self._driving() as driver:
            await driver.planner.begin()
            await driver.start(jobs)

    async def pause(self) -> None:
        async with self._driving() as driver:
            driver.pause(Pause(PauseCause.OPERATOR))

    async def plan(self) -> None:
        self._check(search=True)
        async with self._driving() as driver:
            driver.journal.write(budget=self.results.run.budget if driver.launching else [])
            if not driver.planner.has_jobs_to_plan:
                raise RusaError("There is nothing more to plan. Raise the budget, or widen a range.")
            await driver.planner.plan()

    def validation_plan(
        self, instances: Sequence[str] = (), pairs: int | None = None, job: Job | None = None
    ) -> ValidationPlan:
        """What `validate` would run, to say so beforehand. It raises where there is nothing to validate."""
        return requested_validation(self.results, instances, pairs, job)

    async def validate(self, instances: Sequence[str] = (), pairs: int | None = None, job: Job | None = None) -> int:
        """Run the setting of `job`, or the recommended one, beside the baseline now. Returns the number of jobs."""
        self._check(search=True)
        async with self._driving() as driver:
            plan = self.validation_plan(instances, pairs, job)
            driver.journal.write({"id": job.id, "urgent": True} for job in plan.unfinished if not job.active)
            driver.planner.add({**change, "urgent": True} for change in plan.new)
            driver.give_hosts_another_chance()
            return plan.job_count

    async def cancel(self, job: Job) -> None:
        async with self._driving() as driver:
            job = self.results.by_id[job.id]
            if not job.open:
                raise RusaError(f"Job {job.id} has already ended.")
            driver.cancel(job)

    async def cancel_all(self, seconds: float = 20) -> bool:
        """Whether every host has carried it out within so many seconds. The rest is done by the next driver."""
        async with self._driving() as driver:
            driver.cancel_all()
        return await self.wait(seconds) and not self.results.active

    async def retry(self, job: Job) -> None:
        """Run its setting again. The new result replaces a failure, which then no longer teaches the search."""
        self._check()
        async with self._driving() as driver:
            job = self.results.by_id[job.id]
            check_runnable(self.experiment, self.results.setting(job))
            if job.origin != "validation" and job.instance not in self.results.training:
                raise RusaError(f"Job {job.id} did not run on a training instance. Run its setting as a new job.")
            if other := self.results.successor(job):
                raise RusaError(
                    f"Job {other.id} has this setting, and is {other.state}. Exclude a result to run it anew."
                )
            again = transitions.again(job, urgent=True, origin="manual" if job.origin == "import" else job.origin)
            seeded = {**again, "seed": self.experiment.search.seed} if job.seed is None else again
            driver.journal.write([{"id": job.id, "excluded": job.excluded or job.state == "failed"}, seeded])
            driver.give_hosts_another_chance()

    async def exclude(self, job: Job, excluded: bool) -> None:
        async with self._driving() as driver:
            if self.results.by_id[job.id].state not in ("done", "failed"):
                raise RusaError(f"Job {job.id} has no result to exclude.")
            driver.journal.update(job, excluded=excluded)

    def standing_job(self, setting: Mapping[str, Value], instance: str | None = None) -> Job | None:
        """The job that makes `run_setting` needless. There is none while the setting has a case left to run on."""
        if manual_case(self.results, setting, instance):
            return None
        jobs = [job for job in self.results.jobs_with(setting) if instance in (None, job.instance)]
        return next((job for job in jobs if job.open or self.results.counts(job)), None)

    async def run_setting(
        self, setting: Mapping[str, Value], host: str | None = None, instance: str | None = None
    ) -> Job:
        """Start it at once, even while the run is paused. A setting that has been run gives its job instead.

        With instances, it runs on the one named, or else on one of the baseline's that it has not met.
        """
        self._check()
        wanted = self.experiment.space.read(setting)
        if (job := self.standing_job(wanted, instance)) and job.state != "planned":
            return job
        check_runnable(self.experiment, wanted)
        case = manual_case(self.results, wanted, instance)
        predicted = await self._expected(wanted, case and case.instance)
        async with self._driving() as driver:
            if job := self.standing_job(wanted, instance):
                return driver.journal.update(job, urgent=True, host=host) if job.state == "planned" else job
            origin = "baseline" if wanted == self.experiment.space.baseline() else "manual"
            fields = {"urgent": True, "host": host, "predicted": predicted, **(case._asdict() if case else {})}
            driver.planner.add([{"origin": origin, "setting": wanted, **fields}])
            driver.give_hosts_another_chance()
            return self.results.jobs[-1]

    async def trial(self, host_name: str) -> Job:
        """One job on this host, with a setting that has not been run: the defaults, where it can be."""
        host = self._host(host_name)
        names = {host.name for host in self.experiment.hosts}
        for job in self.results.open:
            if job.urgent and job.state == "planned" and job.host not in names:  # its host was misnamed
                return await self.run_setting(self.results.setting(job), host.name)
        setting = trial_setting(self.experiment, lambda setting: self.standing_job(setting) is None)
        return await self.run_setting(setting, host.name)

    async def read_log(self, job: Job, errors: bool = False, most: int = _LOG_BYTES) -> str:
        """The end of the job's output, or of its error stream."""
        if job.folder is None or job.cleaned:
            raise RusaError(
                f"Job {job.id} has no log: {'its folder is gone' if job.cleaned else 'it has not run here'}."
            )
        machine = self._machines.of(host_of(job, self.experiment), self.experiment)
        files = [ERRORS] if errors else [self.experiment.job.progress_file or OUTPUT, OUTPUT]
        with _as_ours():
            texts = await open_texts(machine, job.folder, files, most)
        return next(filter(None, (text.tail for text in texts.values())), "")

    async def check_host(self, name: str) -> list[str]:
        host = self._host(name)
        return await check_host(self._machines.of(host, self.experiment), self.experiment, host)

    def is_inherited(self, job: Job) -> bool:
        """Whether it was sent before the experiment was copied or moved here: an original may still use its folder."""
        if not job.active and is_in_state_folder(host_of(job, self.experiment)):
            return False
        return job.folder != folder_name(self.experiment, str(self._opened.history.id), job)

    async def clean(self, jobs: list[Job]) -> None:
        """Remove these ended jobs' folders from their hosts."""
        async with self._driving() as driver:
            if not await driver.finish_tasks():
                raise self.fault or RusaError("A host that owes results does not answer. Try again when it does.")
            by_host: dict[Host, list[Job]] = {}
            for job in jobs:
                by_host.setdefault(host_of(job, self.experiment), []).append(job)
            for host, theirs in by_host.items():
                with _as_ours():
                    await self._machines.of(host, self.experiment).remove([str(job.folder) for job in theirs])
                driver.journal.write({"id": job.id, "cleaned": True} for job in theirs)

    async def _expected(self, setting: Mapping[str, Value], instance: str | None) -> dict[str, float]:
        if len(self.results.done) < 3 or not self.experiment.goals:
            return {}
        try:
            forecast = await self.predictor.predict(setting, list(self.results.kpis)[:_MOST_PREDICTED], instance)
        except RusaError:
            return {}
        return {name: prediction.value for name, prediction in forecast.kpis.items()}

    def _check(self, *, search: bool = False) -> None:
        self._opened.reload_file(instances=True)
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
