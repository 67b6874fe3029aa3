"""Spends each job on the baseline, on another case for a leader, or on a new setting."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.experiment.space import SettingKey
from rusa_tui.formats.values import Setting
from rusa_tui.scoring import Scoreboard, cases_needed
from rusa_tui.search.auto.ranking import by_model, simpler_best
from rusa_tui.search.case_choice import Cases
from rusa_tui.search.jobs import JobRequest
from rusa_tui.search.models.numerics import FIT_ERRORS
from rusa_tui.search.proposer import Proposer
from rusa_tui.search.racing import Racing
from rusa_tui.search.run_history import Record, RunHistory
from rusa_tui.search.sparse.advice import Advice

T = TypeVar("T")

# The share of jobs that may go to repeats. A model pools what similar settings show, and so needs fewer.
_MODEL_REPEATS, _FRONT_REPEATS, _PLAIN_REPEATS = 0.06, 0.25, 0.4
_PRIOR_LEADERS = 3
_CAP_FACTOR = 1.5  # times the best result, on one input
_TURN = 5  # on one input, one job in so many tries the optimum


class JobChoice:
    def __init__(
        self, history: RunHistory, proposer: Proposer, kpis: Sequence[Kpi], options: SearchOptions, total: bool
    ) -> None:
        self._history, self._proposer, self._kpis, self._total = history, proposer, kpis, total
        self._cases = Cases(history, options)
        self._racing = Racing(history, self._cases, options, kpis, lambda: proposer.board)
        self._goal, self._is_auto = proposer.goals[0], options.strategy == "auto"

    def ask(self, count: int, only_new: bool) -> list[JobRequest]:
        """With `only_new`, each job has a setting that has not run, and the caller chooses its case."""
        jobs: list[JobRequest] = []
        while len(jobs) < count:
            room = count - len(jobs)
            if job := self._planned(room, only_new):
                jobs.append(self._hold(job, only_new))
                continue
            if self._proposer.is_sparse and (before_final := self._racing.left - self._racing.final_jobs) > 0:
                room = min(room, before_final)
            if settings := self._proposer.propose(room):
                jobs += [self._hold(self._first_job(setting, only_new), only_new) for setting in settings]
            elif not only_new and (job := self._racing.spare_job()):
                jobs.append(self._hold(job, only_new))
            else:
                break
        return jobs

    def ranking(self) -> list[SettingKey]:
        """The leaders as the model orders them. Empty where the results speak for themselves."""
        proposer = self._proposer
        if len(proposer.goals) > 1 or not self._is_auto or not self._history.encoding.dimensions:
            return []
        if proposer.over_cases or proposer.is_wide:
            return self._advised(lambda advice: advice.ranking(proposer.over_cases)) or []
        with suppress(*FIT_ERRORS):
            if ranking := by_model(self._history, proposer.board, self._goal):
                return ranking
        return simpler_best(self._history.encoding.space, proposer.board, self._goal)

    def _planned(self, room: int, only_new: bool) -> JobRequest | None:
        proposer, racing = self._proposer, self._racing
        if only_new and (proposer.over_cases or not (proposer.is_wide and proposer.is_sparse)):
            return None
        if job := racing.baseline_job() or self._prior_leader():
            return job
        if not proposer.over_cases:
            is_due = racing.is_final or -self._history.spent % _TURN < room
            job = racing.leader_job(self._favourite, 1) if proposer.is_wide and proposer.is_sparse and is_due else None
            return None if only_new and job and job.setting in self._history else job
        if not proposer.is_sparse:
            return racing.leader_job(self._best_by_results, _PLAIN_REPEATS)
        return racing.leader_job(self._favourite, _MODEL_REPEATS if len(proposer.goals) == 1 else _FRONT_REPEATS)

    def _favourite(self) -> Setting | None:
        """With several goals, that of the first weighing whose favourite lacks cases."""
        racing, history = self._racing, self._history
        needed = min(cases_needed(history.spent + max(racing.left, 0) * racing.is_final), self._cases.most)
        left, wanted = racing.left if racing.left > 0 else needed, racing.wanted(racing.is_final)
        setting = None
        for turn in range(1 if len(self._proposer.goals) == 1 else 5):
            setting = self._advised(lambda advice: advice.favourite(needed, left), turn)
            if setting is None or setting not in history or len(history.record(setting).cases) < wanted:
                break
        return setting

    def _best_by_results(self) -> Setting | None:
        """The plain rule: a setting that leads, however few its cases, gets more until it has enough or falls back."""
        board, records = self._proposer.board, self._history.records
        wanted = self._racing.wanted(self._racing.is_final)
        scores = list(board.scores.values())
        for _ in range(3):  # while the leaders' jobs are running, the next in line
            front = [records[score.key] for score in board.best_of(scores)]
            if short := [record for record in front if len(record.cases) < wanted]:
                return max(short, key=lambda record: len(record.cases)).setting
            if not any(record.running for record in front):
                return front[0].setting if front else None
            scores = [score for score in scores if records[score.key] not in front]
        return None

    def _prior_leader(self) -> JobRequest | None:
        """The best settings of an earlier input run again on today's."""
        history = self._history
        if not history.has_priors or sum(len(record.cases) for record in history.records.values()) > 3 * _PRIOR_LEADERS:
            return None
        earlier = {key: r.priors for key, r in history.records.items() if r.priors and r.eligible}
        names = {str(trial.instance) for trials in earlier.values() for trial in trials}
        board = Scoreboard(self._proposer.goals, None, names).updated(earlier)
        scores = dict(board.scores)
        leaders: list[Record] = []
        while len(leaders) < _PRIOR_LEADERS and (front := board.best_of(scores.values())):
            leaders += [history.records[scores.pop(score.key).key] for score in front]
        record = next((record for record in leaders[:_PRIOR_LEADERS] if not record.taken), None)
        case = record and self._cases.for_repeat(record)
        return JobRequest(dict(record.setting), *case) if record and case else None

    def _first_job(self, setting: Setting, only_new: bool) -> JobRequest:
        if only_new:
            return JobRequest(setting)
        weights = None
        if self._proposer.is_sparse and len(self._history.instances) > 1:
            weights = self._advised(lambda advice: advice.instance_weights(self._total, self._proposer.times))
        instance, seed = self._cases.for_new(weights or {}, self._goal.cap)
        is_baseline = setting == self._history.encoding.space.baseline()
        cap = self._cap(setting, instance) if self._goal.cap and not is_baseline else None
        return JobRequest(setting, instance, seed, cap)

    def _cap(self, setting: Setting, instance: str | None) -> float | None:
        if self._proposer.is_sparse:
            screening = self._proposer.over_cases and self._history.setting_count < self._proposer.design_size
            cap = self._advised(lambda advice: advice.cap(setting, instance, screening))
        else:
            scores = [score for score in self._proposer.board.scores.values() if score.feasible]
            results = [t.result for score in scores for t in score.results if t.instance == instance and t.result]
            cap = _CAP_FACTOR * min((result[self._goal.name] for result in results), default=0)
        return _rounded_up(cap) if cap and 0 < cap < math.inf else None

    def _advised(self, question: Callable[[Advice], T], turn: int = 0) -> T | None:
        try:
            advice = self._proposer.advice(turn)
            return question(advice) if advice else None
        except FIT_ERRORS:
            return None  # the next proposal meets the same fault, and says so

    def _hold(self, job: JobRequest, only_new: bool) -> JobRequest:
        self._history.hold(job.setting, None if only_new else (job.instance, job.seed))
        return job


def _rounded_up(cap: float) -> float:
    """To three digits. From 100 up that is a whole number, as a solver's limit often must be."""
    unit = 10.0 ** (math.floor(math.log10(cap)) - 2)
    rounded = float(f"{math.ceil(cap / unit) * unit:.3g}")
    return int(rounded) if rounded.is_integer() and rounded < 2**53 else rounded
