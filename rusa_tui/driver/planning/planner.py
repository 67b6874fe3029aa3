"""Adding planned jobs: the baseline, the search's proposals, and the reruns of `confirm`."""

import asyncio
from collections.abc import Iterable

from rusa_tui.analysis.results import Results
from rusa_tui.driver.budget import reserved_jobs
from rusa_tui.driver.model.client import ModelClient
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.planning.confirmation import reruns
from rusa_tui.experiment.space import setting_key
from rusa_tui.formats import limits
from rusa_tui.journal.fingerprints import search_fingerprint
from rusa_tui.journal.writer import Change, Journal

_USUAL_INITIAL = 10


class Planner:
    """Decides what runs next, and records it as planned jobs."""

    def __init__(self, opened: OpenExperiment, journal: Journal) -> None:
        self._opened, self._journal = opened, journal
        self._model = ModelClient(opened)
        self._turn = asyncio.Lock()
        self._initial = opened.experiment.search.initial or _USUAL_INITIAL  # until the search says otherwise
        self.notes: list[str] = []

    async def close(self) -> None:
        await self._model.close()

    def review(self) -> None:
        """Record what the results so far have shown of the other jobs."""

    @property
    def can_plan(self) -> bool:
        results = self._opened.results
        return self._search_room(results) > 0 or bool(self._reruns(results))

    async def plan(self, count: int | None = None) -> None:
        """Up to `count` more jobs; with no count, the rest of the next batch."""
        async with self._turn:
            results = self._opened.results
            if confirming := self._reruns(results):
                self.add(confirming)
                return
            if self._search_room(results) <= 0:
                return
            if count is None:
                self._initial = (await self._model.ask(0)).initial
                count = self._rest_of_batch(self._opened.results)
            count -= self._add_baseline()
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
            numbered.append({"batch": batch, "seed": results.experiment.search.seed, **job})
        self._journal.write(numbered)

    def _add_baseline(self) -> bool:
        results = self._opened.results
        baseline = results.experiment.space.baseline()
        if baseline is None or results.jobs_with(baseline):
            return False
        self.add([{"origin": "baseline", "setting": baseline}])
        return True

    async def _propose(self, count: int) -> None:
        experiment = self._opened.experiment
        proposal = await self._model.ask(count)
        self._initial, self.notes = proposal.initial, proposal.notes
        results = self._opened.results
        if results.experiment is not experiment:
            return  # edited meanwhile, so the proposals may be out of range
        taken = {results.key(job) for job in results.jobs if job.origin == "manual"}  # perhaps typed meanwhile
        jobs = [
            {"origin": "search", "setting": setting, "predicted": expected}
            for setting, expected in zip(proposal.settings, proposal.expected, strict=True)
            if setting_key(setting) not in taken
        ]
        self.add(jobs[: max(0, self._search_room(results))])
        if len(proposal.settings) < count:
            self._journal.write(exhausted=search_fingerprint(experiment))

    def _room(self, results: Results) -> int:
        in_budget = results.budget - results.spent - len(results.open)
        return min(in_budget, limits.JOBS - len(results.by_id))

    def _search_room(self, results: Results) -> int:
        if results.exhausted:
            return 0
        room = self._room(results)
        beyond_reserve = room - reserved_jobs(results)
        # With nothing feasible there is nothing to confirm, and the search may have the rest.
        if beyond_reserve <= 0 and not results.open and not reruns(results, room):
            return room
        return beyond_reserve if results.experiment.search.confirm == 0 or results.best else room

    def _reruns(self, results: Results) -> list[Change]:
        room, reserved = self._room(results), reserved_jobs(results)
        if results.open or not reserved:
            return []
        if results.exhausted:
            room = min(room, reserved - sum(job.origin == "confirm" and job.uses_budget for job in results.jobs))
        return reruns(results, room) if 0 < room <= reserved else []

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
