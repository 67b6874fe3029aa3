"""The one definition of a setting's score, of feasible and of best. `Tuner` and every view ask this module."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from rusa_tui.experiment.kpis import Kpi, KpiValues
from rusa_tui.experiment.space import SettingKey


class Trial(NamedTuple):
    """One ended job of a setting, on one case."""

    id: int  # rises with the order in which jobs were planned
    kpis: KpiValues | None  # None: it failed
    instance: str | None = None
    seed: int | None = None


@dataclass(frozen=True, slots=True)
class Score:
    """What one setting's trials add up to."""

    key: SettingKey
    results: Sequence[Trial]  # the trials that gave KPIs; never empty
    failures: int
    kpis: KpiValues
    feasible: bool

    @property
    def failure_share(self) -> float:
        return self.failures / (self.failures + len(self.results))


class Scoreboard:
    """The scores of the settings that may be best. It never changes: `updated` gives a new one."""

    def __init__(self, kpis: Sequence[Kpi], baseline: SettingKey | None) -> None:
        self._kpis, self._goals, self._baseline = kpis, [kpi for kpi in kpis if kpi.goal], baseline
        self.scores: dict[SettingKey, Score] = {}
        self._repeated: dict[SettingKey, Score] = {}
        self._shortlist: list[Score] | None = None  # where known: all that can still be best

    def updated(self, changes: Mapping[SettingKey, Sequence[Trial]]) -> "Scoreboard":
        """With these settings' trials in place of their earlier ones."""
        if not changes:
            return self
        board = Scoreboard(self._kpis, self._baseline)
        board.scores, board._repeated = dict(self.scores), dict(self._repeated)
        new = []
        for key, trials in changes.items():
            board.scores.pop(key, None)
            board._repeated.pop(key, None)
            if score := self._score(key, trials):
                board.scores[key] = score
                new.append(score)
                if len(score.results) > 1:
                    board._repeated[key] = score
        only_adds = all(key not in self.scores and key not in board._repeated for key in changes)
        if only_adds and "best" in self.__dict__ and not self._repeated:
            board._shortlist = [*self.best, *new]
        return board

    @cached_property
    def best(self) -> list[Score]:
        """The best feasible setting, or the Pareto front; empty while none is feasible."""
        if self._shortlist is not None:
            return self.best_of(self._shortlist)
        return self.best_of(self.contenders) or self.best_of(self.scores.values())

    def best_of(self, scores: Iterable[Score]) -> list[Score]:
        """A setting that fails more often is never put before one that fails less often."""
        feasible = sorted((score for score in scores if score.feasible), key=lambda score: score.results[0].id)
        least = min((score.failure_share for score in feasible), default=0)
        among = [score for score in feasible if score.failure_share == least]
        return [among[row] for row in best_rows([score.kpis for score in among], self._kpis)]

    @cached_property
    def contenders(self) -> list[Score]:
        """The settings that do not lead by luck alone, as far as repeats can show. One repeat shows too little."""
        if sum(len(score.results) - 1 for score in self._repeated.values()) < 2:
            return list(self.scores.values())
        leaders = [
            s for s in self._repeated.values() if s.feasible and is_feasible(s.results[0].kpis or {}, self._kpis)
        ]
        return [
            score
            for score in self.scores.values()
            if (self._holds_up(score) if len(score.results) > 1 else not self._was_beaten(score, leaders))
        ]

    def _holds_up(self, score: Score) -> bool:
        """Whether its repeats alone meet the bounds and do not lose to the baseline's: its first run may be luck."""
        later = _mean_of(score.results[1:])
        baseline = None if self._baseline in (None, score.key) else self._repeated.get(self._baseline or frozenset())
        if not is_feasible(later, self._kpis):
            return False
        if baseline is None or not baseline.feasible or baseline.failure_share > score.failure_share:
            return True
        theirs = _mean_of(baseline.results[1:])
        return not is_feasible(theirs, self._kpis) or self._matches(later, theirs) or not self._matches(theirs, later)

    def _was_beaten(self, score: Score, leaders: Sequence[Score]) -> bool:
        """By the first run of a setting that was then repeated. It would win only for not having been repeated."""
        return score.feasible and any(
            score.results[0].id < leader.results[-1].id
            and leader.failure_share <= score.failure_share
            and self._matches(leader.results[0].kpis or {}, score.kpis)
            for leader in leaders
        )

    def _matches(self, ours: KpiValues, theirs: KpiValues) -> bool:
        return all(goal.sign * ours[goal.name] <= goal.sign * theirs[goal.name] for goal in self._goals)

    def _score(self, key: SettingKey, trials: Sequence[Trial]) -> Score | None:
        results = [trial for trial in trials if trial.kpis is not None]
        if not results:
            return None
        kpis = _mean_of(results)
        return Score(key, results, len(trials) - len(results), kpis, is_feasible(kpis, self._kpis))


def _mean_of(results: Sequence[Trial]) -> KpiValues:
    return mean_values([trial.kpis or {} for trial in results])


def is_feasible(values: KpiValues, kpis: Iterable[Kpi]) -> bool:
    return all(kpi.name in values and not kpi.excess(values[kpi.name]) for kpi in kpis if kpi.chosen)


def mean_values(runs: Sequence[KpiValues]) -> dict[str, float]:
    """Each KPI's mean over the runs of one setting."""
    if len(runs) == 1:
        return dict(runs[0])
    names = dict.fromkeys(name for run in runs for name in run)
    samples = {name: [run[name] for run in runs if name in run] for name in names}
    # Equal values keep their exact value, which may sit on a bound.
    return {name: values[0] if len(set(values)) == 1 else fmean(values) for name, values in samples.items()}


def best_rows(rows: Sequence[KpiValues], kpis: Sequence[Kpi]) -> list[int]:
    """The best feasible row, or the Pareto front, ordered by the first goal. The earliest of equal rows wins."""
    goals = [kpi for kpi in kpis if kpi.goal]
    scored = sorted(
        (tuple(goal.sign * row[goal.name] for goal in goals), index)
        for index, row in enumerate(rows)
        if is_feasible(row, kpis)
    )
    if len(goals) < 2:
        return [index for _, index in scored[: len(goals)]]
    front: list[tuple[tuple[float, ...], int]] = []
    for score, index in scored:
        rivals = front[-1:] if len(goals) == 2 else reversed(front)
        if not any(all(a <= b for a, b in zip(rival, score, strict=True)) for rival, _ in rivals):
            front.append((score, index))
    return [index for _, index in front]
