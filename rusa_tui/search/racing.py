"""When a job goes to the baseline or to a leader, and not to a new setting."""

from collections.abc import Callable, Collection, Sequence

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.formats.values import Setting
from rusa_tui.scoring import Scoreboard, cases_needed
from rusa_tui.scoring.scores import unfinished
from rusa_tui.search.case_choice import Cases
from rusa_tui.search.jobs import JobRequest
from rusa_tui.search.run_history import Record, RunHistory

_JOBS_PER_FINAL_CASE, _MOST_FINAL_CASES = 16, 12
_LEAST_JOBS = 15  # before any setting is worth repeating


class Racing:
    """Keeps one setting, or a front, on enough cases to be recommended, and ends the budget by proving the last."""

    def __init__(
        self,
        history: RunHistory,
        cases: Cases,
        options: SearchOptions,
        kpis: Sequence[Kpi],
        board: Callable[[], Scoreboard],
    ) -> None:
        self._board = board
        self._history, self._cases, self._options = history, cases, options
        self._baseline = history.encoding.space.baseline()
        self._relative = any(kpi.relative for kpi in kpis)
        self._is_bounded = any(kpi.bounded for kpi in kpis)
        self._has_front = sum(bool(kpi.goal) for kpi in kpis) > 1

    @property
    def left(self) -> int:
        return self._options.jobs - self._history.spent

    @property
    def is_final(self) -> bool:
        return 0 < self.left <= self.final_jobs

    @property
    def final_jobs(self) -> int:
        """The last jobs are for proving leaders. Where one may fail its proof, there is room for another."""
        tries = 4 if self._has_front else 2 if self._risky_instances() or self._is_bounded else 1
        wanted = self.wanted(final=True)
        return min(tries * wanted + 1, max(wanted, self._options.jobs // 3))

    def wanted(self, final: bool) -> int:
        """The cases that a leader should have."""
        jobs = self._options.jobs if final else self._history.spent + 20
        wanted = cases_needed(jobs)
        if final and not self._has_front:
            wanted = max(wanted + 1, min(_MOST_FINAL_CASES, jobs // _JOBS_PER_FINAL_CASE))
            at_stake = len(self._cases.order) if self._is_bounded else len(self._risky_instances())
            wanted = max(wanted, min(at_stake, jobs // 6, _MOST_FINAL_CASES))
        return min(wanted, self._cases.most)

    def baseline_job(self) -> JobRequest | None:
        """The baseline runs on the leaders' first cases, and wherever a bound is relative to it."""
        if self._baseline is None or not self._history.record(self._baseline).eligible:
            return None
        record = self._history.record(self._baseline)
        met = {instance for instance, _ in record.cases + record.skipped}
        missing = [name for name in self._cases.in_use if name not in met] if self._relative else []
        if missing or len(record.cases) + len(record.skipped) < min(
            cases_needed(self._history.spent), self._cases.most
        ):
            return self._repeat(record, missing)
        return None

    def leader_job(self, favourite: Callable[[], Setting | None], share: float) -> JobRequest | None:
        """Before the end, repeats take at most about `share` of the jobs."""
        history, final = self._history, self.is_final
        records = [record for record in history.records.values() if record.setting != self._baseline]
        if not final and sum(len(record.trials) for record in records) < min(_LEAST_JOBS, self._options.jobs // 3):
            return None
        if (setting := favourite()) is None:
            return None
        repeats = sum(max(0, len(record.cases) - 1) for record in records)
        may_start = final or repeats <= share * (history.spent - _LEAST_JOBS)
        if setting not in history:
            return self._repeat(history.record(setting), self._risky_instances()) if may_start else None
        record = history.record(setting)
        if not may_start and len(record.cases) < 2:
            return None
        for trial in unfinished(record.trials):
            if trial.stopped and record.cases.count((trial.instance, trial.seed)) == 1:
                return JobRequest(dict(setting), trial.instance, trial.seed)
        if self._lacks_cases(record, self.wanted(final)):
            return self._repeat(record, self._risky_instances())
        return self._pair(record) if final or self._relative else None

    def spare_job(self) -> JobRequest | None:
        """Where no new setting is left: another case for the setting with the fewest."""
        records = [record for record in self._history.in_order if record.eligible and not record.failures]
        records.sort(key=lambda record: len(record.cases))
        return next(filter(None, (self._repeat(record, ()) for record in records if record.cases)), None)

    def _pair(self, leader: Record) -> JobRequest | None:
        """The baseline on one of the leader's instances, so that more of its gain is measured like for like."""
        if self._baseline is None or not (baseline := self._history.record(self._baseline)).eligible:
            return None
        met = {instance for instance, _ in baseline.cases + baseline.skipped}
        unmet = sorted((case for case in leader.cases if case[0] not in met), key=repr)
        return JobRequest(dict(self._baseline), *unmet[0]) if unmet else None

    def _repeat(self, record: Record, first: Collection[str | None]) -> JobRequest | None:
        case = self._cases.for_repeat(record, set(first))
        return case and JobRequest(dict(record.setting), *case)

    def _risky_instances(self) -> set[str | None]:
        return self._board().risky

    def _lacks_cases(self, record: Record, wanted: int) -> bool:
        risky = self._risky_instances()
        met = risky & {instance for instance, _ in record.cases}
        return len(record.cases) < wanted or len(met) < min(wanted, len(risky))
