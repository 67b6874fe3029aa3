"""The loop that holds the lock, keeps a loop for each host, and decides when the run pauses or is finished."""

import asyncio
import time
from collections.abc import Coroutine, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from adapters.errors import NeedsOperator
from adapters.threads import in_thread
from rusa_tui.analysis.status import Status
from rusa_tui.driver import retries, transitions
from rusa_tui.driver.hosts.backoff import Wait
from rusa_tui.driver.hosts.connections import Connections
from rusa_tui.driver.hosts.host_loop import HostLoop
from rusa_tui.driver.hosts.host_loops import HostLoops
from rusa_tui.driver.hosts.input_uploads import all_fingerprints
from rusa_tui.driver.hosts.pending_work import PendingWork
from rusa_tui.driver.hosts.poll_timing import await_event
from rusa_tui.driver.notification import notify
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.planning.planner import Planner
from rusa_tui.driver.scheduling.dispatch import Dispatch
from rusa_tui.experiment.file import Experiment
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted, numbered
from rusa_tui.journal.causes import Cause, Pause, PauseCause
from rusa_tui.journal.lock import DriverLock
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change, Journal, JournalError

_TICK_SECONDS = 0.5


class Driver:
    """The main loop. It always watches and collects the jobs under way, and starts new ones only while `launching`."""

    def __init__(self, opened: OpenExperiment, machines: Connections, lock: DriverLock) -> None:
        self.opened, self.lock = opened, lock
        self.journal = Journal(opened.history)
        self.planner = Planner(opened, self.journal)
        self.launching = False
        self.is_closing = False
        self.request: str | None = None  # what another process last asked of it
        self._notify_problems: list[str] = []
        self._missed: set[int] = set()
        self._loops = HostLoops(machines, self)
        self._tasks: set[asyncio.Task[None]] = set()
        self._planning: asyncio.Task[None] | None = None
        self._dispatch = Dispatch(opened.results, self._loops, self._missed)
        self._checked: tuple[Experiment, str | None] | None = None
        self._woken = asyncio.Event()
        self._holds = 0
        self._is_cancelled = False

    @property
    def dispatch(self) -> Dispatch:
        if self._dispatch.results is not self.opened.results:
            self._renew_dispatch()
        return self._dispatch

    @property
    def notes(self) -> list[str]:
        """Those that still hold when the driver has ended."""
        missed = [job for job in sorted(self._missed) if not self.opened.history.jobs[job].cleaned]
        if not missed:
            return self._notify_problems
        return [
            *self._notify_problems,
            f"{counted(len(missed), 'job folder')} could not be found ({numbered('job', missed)}). "
            "The next run looks again; 'rusa clean' gives up on them.",
        ]

    @property
    def is_logging_in(self) -> bool:
        awaited = [loop for loop in self._loops if not loop.is_ready and not loop.trouble]
        return self.launching and (not self._loops or bool(awaited) or bool(self._no_host_reason()))

    async def start(self, jobs: int | None) -> None:
        experiment = self.opened.experiment
        fingerprints = await in_thread(lambda: all_fingerprints(experiment))
        budget = [] if jobs is None else [jobs, experiment.search.jobs]
        self.journal.write(paused=None, budget=budget, fingerprints=fingerprints)
        self.launching = True
        self.give_hosts_another_chance()

    def give_hosts_another_chance(self) -> None:
        if self.opened.history.run.paused_hosts:
            self.journal.write(paused_hosts={}, judged_up_to=max(self.opened.history.jobs, default=0))
        self._loops.wake(retry=True)
        self._missed.clear()
        self._renew_dispatch()
        self.wake()

    def pause(self, pause: Pause, **run: Any) -> None:
        was_launching, self.launching = self.launching, False
        self.journal.write(paused=pause, **run)
        if was_launching and pause.cause is not PauseCause.OPERATOR:
            self._start_task(self._notify("paused", pause.reason))
        self.wake()

    def pause_host(self, name: str, pause: Pause, losses: Iterable[Change] = ()) -> None:
        self.journal.write(losses, paused_hosts={**self.opened.history.run.paused_hosts, name: pause})
        self.wake()

    def miss_folder(self, job: Job) -> None:
        """It may be on a mount that comes back, so the journal is not told that it is gone."""
        self._missed.add(job.id)
        self._renew_dispatch()

    async def finish_tasks(self) -> bool:
        """Whether every second reading and download could be made."""
        while self.dispatch.has_tasks() and not self.is_closing:
            if any(loop.trouble and self.pending(loop).has_tasks for loop in self._loops):
                break
            await asyncio.sleep(0.05)
        return not self.dispatch.has_tasks()

    def cancel(self, job: Job) -> None:
        if job.id in self.dispatch.unstoppable():  # or a host that is gone for good would hold the run for ever
            self.journal.write([transitions.ended(job, "cancelled", Cause.GIVEN_UP)])
            for loop in self._loops:
                loop.forget(job)
        else:
            self.journal.write([transitions.cancelled(job, Cause.CANCELLED if job.active else Cause.REMOVED)])

    def cancel_all(self) -> None:
        self.launching, self._is_cancelled = False, True
        unwanted = [job for job in self.opened.results.open if job.active or job.urgent]
        self.journal.write(transitions.cancelled(job, Cause.CANCELLED) for job in unwanted)
        self.wake()

    def pending(self, loop: HostLoop) -> PendingWork:
        return self.dispatch.pending(loop)

    def next_job(self, loop: HostLoop) -> Job | None:
        return self.dispatch.next_job(loop, self._may_launch())

    def wants(self, loop: HostLoop) -> bool:
        return (self.launching and self.dispatch.is_usable(loop)) or self.dispatch.has_urgent_job(loop)

    def wait_of(self, loop: HostLoop) -> Wait | None:
        return self.dispatch.wait_of(loop) if self.wants(loop) else None

    def wake(self) -> None:
        self._woken.set()

    def publish(self) -> None:
        obstacle = self._obstacle() if self.launching else None
        notes = [self.opened.file_problem, obstacle, *self.planner.notes, *self.notes]
        if jobs := self.dispatch.unstoppable():
            notes.append(
                f"No host answers for {numbered('job', jobs)}, still to be stopped. "
                "To give up a job whose host is gone for good, cancel it again in the app."
            )
        self.lock.publish(
            launching=self.launching,
            notes=[note for note in notes if note],
            hosts=self._loops.troubles(),
            live={str(job): seen for loop in self._loops for job, seen in loop.live.items()},
        )

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the driver from ending for want of work."""
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1
            self.wake()

    async def run(self) -> None:
        """Until there is nothing left to do, or another process asks it to stop. Jobs outlive it."""
        try:
            while self._step():
                await await_event(self._woken, _TICK_SECONDS)
        except JournalError as error:
            self.is_closing = True
            await self._notify("paused", str(error))
            raise
        finally:
            self.is_closing, self.launching = True, False
            tasks = [*self._loops.tasks, *self._tasks]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self.planner.close()

    def _step(self) -> bool:
        self._woken.clear()
        self._raise_faults()
        if request := self.lock.take_request():
            self.request = request
            if request != "cancel":
                return False
            self.cancel_all()
        self.opened.reload_file()
        self._loops.update(self.dispatch.pending_by_host)
        if not self._obstacle():  # a half-saved file would rule out every planned job
            self.journal.write(self.dispatch.outdated())
        self.journal.write(self.dispatch.stops())
        if self.opened.history.run.paused and self.dispatch.health.is_cured():
            self.journal.write(paused=None)
        for loop in self._loops:
            self._check_for_outage(loop)
        if self._may_launch():
            self._judge_hosts()
        self.planner.review()
        if self._may_launch():
            self._plan_or_finish()
        self._loops.wake()
        if not (has_work := self._has_work()):
            self._record_troubles(loop for loop in self._loops if _needs_operator(loop))
        self.publish()
        return has_work

    def _renew_dispatch(self) -> None:
        self._dispatch = Dispatch(self.opened.results, self._loops, self._missed)

    def _raise_faults(self) -> None:
        for task in [*self._loops.tasks, *self._tasks]:
            if task.done():
                self._tasks.discard(task)
                task.result()

    def _may_launch(self) -> bool:
        return self.launching and not self._obstacle() and not self.dispatch.is_rereading()

    def _obstacle(self) -> str | None:
        """Halfway through an edit the experiment may lack a goal, say; the run waits for it."""
        experiment = self.opened.experiment
        if self._checked is None or self._checked[0] is not experiment or self._checked[1]:
            self._checked = experiment, next((f"No job starts: {error}" for error in experiment.obstacles()), None)
        return self._checked[1]

    def _check_for_outage(self, loop: HostLoop) -> None:
        check, host = loop.check, loop.host
        if check.outage:
            victims = self.dispatch.health.victims(host, check.outage)
            self.journal.write(retries.excused(self.opened.results, victims, Cause.OUTAGE))
        if check.wait and check.wait.has_outlasted_patience and self.dispatch.is_usable(loop):
            self.pause_host(
                host.name, Pause(PauseCause.HOST_FAILS_JOBS, f"the fault has not passed: {check.wait.reason}")
            )
        suspects = self.dispatch.health.suspects(host) if self.dispatch.is_usable(loop) else []
        # `rusa validate` has no search under way, and an outage must not pass for a bad setting there either.
        is_validating = any(job.urgent and job.origin == "validation" for job in suspects) and not self._is_cancelled
        if suspects and (self._may_launch() or is_validating):
            check.start(host, suspects, self.dispatch.health.known_good(host))
        elif not is_validating and not self.wants(loop):
            check.cancel()

    def _record_troubles(self, loops: Iterable[HostLoop]) -> None:
        """So that `rusa status` can still tell of them when the driver has gone."""
        pauses = {loop.host.name: Pause(PauseCause.HOST_REFUSED, str(loop.trouble)) for loop in loops if loop.trouble}
        self.journal.write(paused_hosts={**pauses, **self.opened.history.run.paused_hosts})

    def _judge_hosts(self) -> None:
        victims = self.dispatch.health.victims_of_set_up()
        self.journal.write(retries.excused(self.opened.results, victims, Cause.BROKEN_SETUP))
        for loop in filter(self.dispatch.is_usable, self._loops):
            if broken := self.dispatch.health.broken_host(loop.host):
                pause, failures = broken
                losses = retries.excused(self.opened.results, failures, Cause.HOST_FAULT)
                self.pause_host(loop.host.name, pause, losses)
        health, is_stalled = self.dispatch.health, not any(map(self.dispatch.free_slots, self._loops))
        if trouble := (health.broken_run() if is_stalled else None) or health.too_impatient():
            self.pause(trouble, judged_up_to=max(self.opened.history.jobs))

    def _plan_or_finish(self) -> None:
        dispatch, results = self.dispatch, self.opened.results
        if self._planning and not self._planning.done():
            return
        if self.planner.is_winding_up:  # which needs no free slot
            self._planning = self._start_task(self._plan(0))
            return
        can_plan, in_batches = self.planner.can_plan, results.experiment.search.batches
        if not can_plan and not dispatch.has_jobs_to_send():
            if not results.active and not any(loop.check.wait for loop in self._loops):
                self.launching = False
                self._start_task(self._notify("finished", Status(results).reason))
        elif reason := self._no_host_reason():
            self._record_troubles(self._loops)
            self.pause(Pause(PauseCause.NO_HOST, reason))
        elif can_plan and (not results.open if in_batches else dispatch.jobs_wanted() > 0):
            self._planning = self._start_task(self._plan(None if in_batches else dispatch.jobs_wanted()))
            return
        if self.launching:
            self.journal.write(self.dispatch.moves(time.time()))

    async def _plan(self, count: int | None) -> None:
        try:
            await self.planner.plan(count)
        except JournalError:
            raise
        except RusaError as error:
            self.pause(Pause(PauseCause.ERROR, str(error)))

    def _no_host_reason(self) -> str | None:
        """A host that falls silent is waited for. One that has never answered is more likely misnamed."""
        is_new = not any(job.sent_at for job in self.opened.results.by_id.values())
        for loop in self._loops:
            if self.dispatch.is_usable(loop) and not (is_new and loop.trouble and loop.heard_at is None):
                return None
        name, state = next(iter(self._loops.troubles().items()))
        return f"{name}: {state['reason']}"

    def _has_work(self) -> bool:
        if self.launching or self._holds or self._tasks:
            return True
        for loop in self._loops:
            work = self.pending(loop)
            if loop.check.wait or (work.active and not loop.is_refused):
                return True
            if not loop.trouble and (work.has_tasks or self.dispatch.has_urgent_job(loop)):
                return True
        return False

    def _start_task(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(lambda _: self.wake())
        self._tasks.add(task)
        return task

    async def _notify(self, state: str, reason: str | None) -> None:
        experiment = self.opened.experiment
        if problem := await in_thread(lambda: notify(experiment, state, reason)):
            self._notify_problems.append(problem)


def _needs_operator(loop: HostLoop) -> bool:
    return loop.is_refused or isinstance(loop.trouble, NeedsOperator)
