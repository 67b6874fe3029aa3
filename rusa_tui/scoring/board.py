"""Which setting is best."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

from rusa_tui.experiment.kpis import Kpi, KpiValues
from rusa_tui.experiment.space import SettingKey
from rusa_tui.scoring.cases import cases_needed, score_cases
from rusa_tui.scoring.scores import Score, Trial, best_rows, fixed_bounds, is_feasible, mean_of, unfinished


class Scoreboard:
    """The scores of the settings that may be best. It never changes: `updated` and `ranked` give a new one.

    It takes only trials on today's training instances. `total` weighs instances by their size, and `noisy` says
    that results depend on the seed.
    """

    def __init__(
        self,
        kpis: Sequence[Kpi],
        baseline: SettingKey | None,
        instances: Collection[str] = (),
        total: bool = False,
        noisy: bool = False,
    ) -> None:
        self._arguments = kpis, baseline, instances, total, noisy
        self._kpis, self._baseline, self._total, self._noisy = kpis, baseline, total, noisy
        self._goals = [kpi for kpi in kpis if kpi.goal]
        self._bounds = kpis  # on one input, with the relative ones fixed once the baseline has run
        self._over_cases = noisy or len(instances) > 1
        self.scores: dict[SettingKey, Score] = {}
        self.risky: set[str | None] = set()  # the instances on which some settings pass and others do not
        self._trials: dict[SettingKey, Sequence[Trial]] = {}  # kept only where one change can alter other scores
        self._repeated: dict[SettingKey, Score] = {}
        self._shortlist: list[Score] | None = None  # where known: all that can still be best
        self._ranking: Sequence[SettingKey] = ()

    def updated(self, changes: Mapping[SettingKey, Sequence[Trial]]) -> "Scoreboard":
        """With these settings' trials in place of their earlier ones."""
        if not changes:
            return self
        board = self._copy()
        if self._over_cases or any(kpi.relative for kpi in self._kpis):
            board._trials = {**self._trials, **changes}
        if self._over_cases:
            board.scores, board.risky = score_cases(
                board._trials, self._kpis, self._baseline, total=self._total, noisy=self._noisy
            )
            return board
        if board._trials and self._baseline in changes:
            results = [trial for trial in changes[self._baseline or frozenset()] if trial.result is not None]
            board._bounds, changes = fixed_bounds(self._kpis, mean_of(results)), board._trials
        new = board._take(changes)
        only_adds = all(key not in self.scores and key not in board._repeated for key in changes)
        if only_adds and "_best_by_results" in self.__dict__ and not self._repeated:
            board._shortlist = [*self._best_by_results, *new]
        return board

    def ranked(self, ranking: Sequence[SettingKey]) -> "Scoreboard":
        """With the order in which a model puts the leaders. It knows luck from merit better than a mean does."""
        if list(ranking) == list(self._ranking):
            return self
        board = self._copy()
        board._ranking = ranking
        return board

    @cached_property
    def best(self) -> list[Score]:
        """The best feasible setting, or the Pareto front; empty while none is feasible."""
        if self._ranking and len(self._goals) == 1:
            trusted = {score.key: score for score in _steadiest(self.contenders)}
            if first := next((trusted[key] for key in self._ranking if key in trusted), None):
                return [first]
        return self._best_by_results

    def best_of(self, scores: Iterable[Score]) -> list[Score]:
        """The steadiest settings go first. Of equal ones, that with the fewest changes wins, and then the earliest."""
        among = sorted(_steadiest(scores), key=self._changes)
        return [among[row] for row in best_rows([score.kpis for score in among], self._goals)]

    @cached_property
    def contenders(self) -> list[Score]:
        """The settings that do not lead by luck alone, as far as repeats can show. One repeat shows too little."""
        if self._over_cases:
            return self._on_enough_cases()
        if sum(len(score.results) - 1 for score in self._repeated.values()) < 2:
            return list(self.scores.values())
        leaders = [
            s for s in self._repeated.values() if s.feasible and is_feasible(s.results[0].kpis or {}, self._bounds)
        ]
        return [
            score
            for score in self.scores.values()
            if (self._holds_up(score) if len(score.results) > 1 else not self._was_beaten(score, leaders))
        ]

    @cached_property
    def _best_by_results(self) -> list[Score]:
        if self._shortlist is not None:
            return self.best_of(self._shortlist)
        return self.best_of(self.contenders) or ([] if self._over_cases else self.best_of(self.scores.values()))

    def _on_enough_cases(self) -> list[Score]:
        """The baseline needs no proof. Where no other setting has as many cases as are needed, fewer will do."""
        most = max((score.cases for key, score in self.scores.items() if key != self._baseline), default=0)
        needed = min(cases_needed(sum(map(len, self._trials.values()))), most)
        if self._baseline in self.scores:
            needed = max(needed, 2)
        enough = [score for key, score in self.scores.items() if score.cases >= needed or key == self._baseline]
        # Or a setting could win by not having met the instances on which it would fail.
        met = {score.key: len(self.risky & {trial.instance for trial in score.results}) for score in enough}
        risks = min(len(self.risky), needed)
        return [score for score in enough if met[score.key] >= risks or score.key == self._baseline]

    def _changes(self, score: Score) -> int:
        return len(score.key - self._baseline) if self._baseline else 0

    def _copy(self) -> "Scoreboard":
        board = Scoreboard(*self._arguments)
        board.scores, board._repeated, board._trials = dict(self.scores), dict(self._repeated), self._trials
        board._bounds, board._ranking, board.risky = self._bounds, self._ranking, self.risky
        return board

    def _take(self, changes: Mapping[SettingKey, Sequence[Trial]]) -> list[Score]:
        new = []
        for key, trials in changes.items():
            self.scores.pop(key, None)
            self._repeated.pop(key, None)
            if score := self._score(key, trials):
                self.scores[key] = score
                new.append(score)
                if len(score.results) > 1:
                    self._repeated[key] = score
        return new

    def _holds_up(self, score: Score) -> bool:
        """Whether its repeats alone meet the bounds and do not lose to the baseline's: its first run may be luck."""
        later = mean_of(score.results[1:])
        baseline = None if self._baseline in (None, score.key) else self._repeated.get(self._baseline or frozenset())
        if not is_feasible(later, self._bounds):
            return False
        if baseline is None or not baseline.feasible or baseline.failure_share > score.failure_share:
            return True
        theirs = mean_of(baseline.results[1:])
        return not is_feasible(theirs, self._bounds) or self._matches(later, theirs) or not self._matches(theirs, later)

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
        results = [trial for trial in trials if trial.result is not None]
        if not results:
            return None
        kpis = mean_of(results)
        failures = len(unfinished(trials)) if len(results) < len(trials) else 0
        feasible = is_feasible(kpis, self._bounds) and not any(kpi.relative for kpi in self._bounds)
        return Score(key, results, failures, kpis, feasible)


def _steadiest(scores: Iterable[Score]) -> list[Score]:
    feasible = sorted((score for score in scores if score.feasible), key=lambda score: score.results[0].id)
    least = min((score.failure_share for score in feasible), default=0)
    return [score for score in feasible if score.failure_share == least]
