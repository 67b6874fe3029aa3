"""Adding planned jobs: the search's proposals, cross-checks, the reruns of `confirm`, and validation."""

import asyncio
import math
import time
from collections.abc import Iterable
from functools import partial

from adapters.threads import in_thread
from rusa_tui.analysis.confirmation import reruns_due, reserved_jobs
from rusa_tui.analysis.host_speed import is_run_time
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import cases_due, recommended
from rusa_tui.driver import transitions
from rusa_tui.driver.model.client import ModelClient, Proposal
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.planning.changed_inputs import InputWatch, instances_with_jobs, take_snapshot
from rusa_tui.driver.planning.cross_checks import agreements, cross_check_jobs
from rusa_tui.driver.planning.hours import Hours
from rusa_tui.driver.planning.validation import next_pair, paired_jobs, unbegun_pairs
from rusa_tui.experiment.space import setting_key
from rusa_tui.formats import limits
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.fingerprints import hours_fingerprint, search_fingerprint
from rusa_tui.journal.writer import Change, Journal

_USUAL_INITIAL = 10


class Planner:
    """Decides what runs next, and records it as planned jobs."""

    def __init__(self, opened: OpenExperiment, journal: Journal) -> None:
        self._opened, self._journal = opened, journal
        self._model = ModelClient(opened)
        self._inputs = InputWatch(journal)
        self._turn = asyncio.Lock()
        self._initial = opened.experiment.search.initial or _USUAL_INITIAL  # until the search says otherwise
        self._reviewed: Results | None = None
        self._checked_after: float | None = None  # when the last job had ended, as the inputs were last looked at
        self.notes: list[str] = []

    async def close(self) -> None:
        await self._model.close()

    async def begin(self) -> None:
        """Before a run starts. One that is started again before its deadline keeps that deadline."""
        results, now = self._opened.results, time.time()
        if results.experiment.search.deadline is None:
            self._journal.write(started_at=None)
        elif results.deadline is None or results.deadline <= now or (results.is_search_over and not results.open):
            self._journal.write(started_at=now, out_of_time=(), affordable=None)
        await self._check_inputs()

    def review(self) -> None:
        """Record what the results so far show of other jobs, and take back those that are no longer wanted."""
        results = self._opened.results
        if results is not self._reviewed:
            self._reviewed = results
            self._journal.write([*agreements(results), *self._outdated(results)])
        results = self._opened.results
        if results.deadline is not None:
            self._journal.write(Hours(results, time.time()).too_late())

    @property
    def has_jobs_to_plan(self) -> bool:
        results = self._opened.results
        return bool(self._search_room(results) > 0 or self._reruns(results) or self._validation(results))

    @property
    def can_plan(self) -> bool:
        return self.has_jobs_to_plan or self.is_winding_up

    @property
    def is_winding_up(self) -> bool:
        """Whether `plan` has work that needs no free slot: a last look at the inputs, a last fit, or the validation."""
        results = self._opened.results
        is_unchecked = not results.active and self._checked_after != self._opened.history.last_end
        if is_unchecked and self._search_room(results) <= 0:
            return True
        return bool(self._time_is_up(results) or self._needs_last_ranking(results) or self._validation(results))

    async def plan(self, count: int | None = None) -> None:
        """Up to `count` more jobs; with no count, the rest of the next batch."""
        async with self._turn:
            await self._check_inputs()
            self._note_hours(self._opened.results)
            if self._needs_last_ranking(self._opened.results):
                await self._ask(0)
            results = self._opened.results
            if closing := self._reruns(results) or self._validation(results):
                self.add(closing)
                return
            if self._search_room(results) <= 0:
                return
            if count is None:
                await self._ask(0)
                count = self._rest_of_batch(self._opened.results)
            count -= self._add_cross_checks()
            if (count := min(count, self._search_room(self._opened.results))) > 0:
                await self._propose(count)

    def add(self, jobs: Iterable[Change]) -> None:
        results = self._opened.results
        batch, filled = self._current_batch(results)
        numbered = []
        for job in jobs:
            if filled >= self._batch_size(batch, results):
                batch, filled = batch + 1, 0
            filled += 1
            given = {key: value for key, value in job.items() if value is not None}
            numbered.append({"batch": batch, "seed": results.experiment.search.seed, **given})
        self._journal.write(numbered)

    async def _check_inputs(self) -> None:
        results, last_end = self._opened.results, self._opened.history.last_end
        snapshot = await in_thread(partial(take_snapshot, results, instances_with_jobs(results)))
        if self._opened.experiment is results.experiment:
            self._inputs.record(self._opened.results, snapshot)
            self._checked_after = last_end

    def _add_cross_checks(self) -> int:
        results = self._opened.results
        jobs = cross_check_jobs(results)[: max(0, self._search_room(results))]
        self.add(jobs)
        return len(jobs)

    async def _ask(self, count: int) -> Proposal:
        proposal = await self._model.ask(count)
        self._initial, self.notes = proposal.initial, proposal.notes
        if self._model.told.needs_ranking:
            self._journal.write(ranking=self._model.told.as_ranking(proposal.ranking))
        return proposal

    def _needs_last_ranking(self, results: Results) -> bool:
        """While the search goes on, each of its proposals brings a ranking."""
        is_idle = not any(job.uses_budget for job in results.active)
        return is_idle and results.needs_ranking and self._search_room(results) <= 0

    async def _propose(self, count: int) -> None:
        experiment = self._opened.experiment
        proposal = await self._ask(count)
        results, baseline = self._opened.results, experiment.space.baseline()
        if results.experiment is not experiment:
            return  # edited meanwhile, so the proposals may be out of range
        typed = [job for job in results.jobs if job.id not in self._model.told.by_id]  # while the model was at work
        taken = {(results.key(job), job.instance, job.seed) for job in typed}
        slowest = max([1.0, *results.speeds.factors.values()])  # a cap must not stop a good job on a slow host
        jobs: list[Change] = []
        for job, expected in zip(proposal.jobs, proposal.expected, strict=True):
            seed = job["seed"] if experiment.search.seeds == "vary" else experiment.search.seed
            cap = job["cap"] and job["cap"] * slowest
            role = (
                {"origin": "baseline", "cap": None} if job["setting"] == baseline else {"origin": "search", "cap": cap}
            )
            if (setting_key(job["setting"]), job["instance"], seed) not in taken:
                jobs.append({**job, **role, "seed": seed, "predicted": expected})
        self.add(jobs[: max(0, self._search_room(results))])
        if len(proposal.jobs) < count:
            self._journal.write(exhausted=search_fingerprint(experiment))

    def _outdated(self, results: Results) -> list[Change]:
        """Planned jobs on an instance that is no longer listed, and a run's validation once the search goes on."""
        planned = [job for job in results.open if not job.active]
        jobs = [job for job in planned if job.origin != "validation" and job.instance not in results.training]
        if any(job.origin == "validation" for job in planned) and self._search_room(results) > 0:
            jobs += unbegun_pairs(results)
        return [transitions.cancelled(job, Cause.OUTDATED) for job in jobs]

    def _room_in_jobs(self, results: Results) -> int:
        in_budget = results.budget - results.spent - sum(job.uses_budget for job in results.open)
        return min(in_budget, limits.JOBS - len(results.by_id))

    def _room(self, results: Results) -> int:
        if results.out_of_time:
            return 0
        return int(min(self._room_in_jobs(results), Hours(results, time.time()).room()[0]))

    def _time_is_up(self, results: Results) -> str | None:
        """The budget in hours that has just ended the search. A quick job that still runs may yet make room."""
        if results.is_search_over or any(job.uses_budget for job in results.open):
            return None
        room, key = Hours(results, time.time()).room()
        return key if room <= 0 else None

    def _note_hours(self, results: Results) -> None:
        """The search is told how many jobs it will have. That costs a new fit, so small changes are let pass."""
        if results.experiment.search.deadline is not None and results.deadline is None:  # added under way
            self._journal.write(started_at=time.time())
        if key := self._time_is_up(results):
            self._journal.write(out_of_time=[key, hours_fingerprint(results.experiment)])
        room, known = Hours(results, time.time()).room()[0], results.run.affordable
        total = results.budget - self._room_in_jobs(results) + room
        if room == math.inf or total >= results.budget:
            self._journal.write(affordable=None)
        elif known is None or abs(total - known) > room / 10:
            self._journal.write(affordable=max(1, int(total)))

    def _search_room(self, results: Results) -> int:
        if results.exhausted:
            return 0
        room = self._room(results)
        beyond_reserve = room - reserved_jobs(results)
        # With nothing feasible there is nothing to confirm, and the search may have the rest.
        if beyond_reserve <= 0 and not results.open and not reruns_due(results):
            return room
        return beyond_reserve if results.best else room

    def _reruns(self, results: Results) -> list[Change]:
        room, reserved = self._room(results), reserved_jobs(results)
        if results.open or not reserved:
            return []
        earlier = [job for job in results.jobs if job.origin == "confirm" and results.is_today(job)]
        if results.exhausted:
            room = min(room, reserved - sum(job.uses_budget for job in earlier))
        due = reruns_due(results)[:room] if 0 < room <= reserved else []
        pairs = {job.seed: job.pair for job in earlier if job.pair}
        if any(map(is_run_time, results.chosen)):  # the jobs of one seed then run on one host
            pairs = {seed: number for number, (_, seed) in enumerate(due, next_pair(results))} | pairs
        return [{"origin": "confirm", "setting": it.setting, "seed": seed, "pair": pairs.get(seed)} for it, seed in due]

    def _validation(self, results: Results) -> list[Change]:
        """Only once every job that could change the choice has ended."""
        may_be_sent = results.spent < results.budget
        if results.needs_ranking or not results.is_search_over:
            return []
        if any(job.uses_budget and (job.active or may_be_sent) for job in results.open):
            return []
        outcome, cases = recommended(results), cases_due(results)[: (limits.JOBS - len(results.by_id)) // 2]
        return paired_jobs(results, outcome, cases) if outcome and cases else []

    def _current_batch(self, results: Results) -> tuple[int, int]:
        """The last batch, and how many jobs it has. Imported jobs stand in for the initial design."""
        firsts = [job for job in results.jobs if job.replaces is None]
        batch = max((job.batch for job in firsts), default=0)
        return batch, sum(job.batch == batch for job in firsts)

    def _batch_size(self, batch: int, results: Results) -> int:
        return (self._initial if batch == 0 else 0) or results.experiment.parallel

    def _rest_of_batch(self, results: Results) -> int:
        batch, filled = self._current_batch(results)
        return max(0, self._batch_size(batch, results) - filled) or results.experiment.parallel
