"""Chooses new settings: the design, then the strategy, then whatever is left."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.experiment.search_options import WIDE, SearchOptions
from rusa_tui.experiment.space import Space, setting_key
from rusa_tui.formats.values import Setting
from rusa_tui.scoring import Scoreboard
from rusa_tui.scoring.scores import fixed_bounds
from rusa_tui.search.encoding import Array
from rusa_tui.search.enumeration import every_setting
from rusa_tui.search.filling import design_points, filling_points
from rusa_tui.search.models.numerics import FIT_ERRORS
from rusa_tui.search.run_history import RunHistory, Table
from rusa_tui.search.sparse.advice import Advice
from rusa_tui.search.sparse.models import KpiFit, Models
from rusa_tui.search.sparse.proposals import first_points, informative_points, most_changes
from rusa_tui.search.strategy import Situation, Strategy

_OWN_RESULTS = 25  # on one input, results from other inputs add only noise to so many of its own
_LEAST_RESULTS = 4
# A design near the defaults, as a share of the jobs and at most. A model of noisy results is misled by fewer.
_DESIGN_ON_ONE_INPUT, _DESIGN_OVER_CASES = (0.2, 20), (0.45, 48)
# A job's promise is divided by its expected time to a power. With a cap, that power grows with the noise to this:
# exact results lost gain by it, and noisy ones none.
_CAPPED_POWER = 8
_WEIGHINGS = np.array([0.5, 0.02, 0.98, 0.25, 0.75])  # of two goals, in turn


class Proposer:
    """Holds the models, which are fitted again only after a job has ended."""

    def __init__(
        self,
        space: Space,
        kpis: Sequence[Kpi],
        options: SearchOptions,
        history: RunHistory,
        total: bool,
        by_hours: bool,
    ) -> None:
        self._space, self._kpis, self._options, self._history, self._total = space, kpis, options, history, total
        self._by_hours = by_hours
        self.over_cases = len(history.instances) > 1 or options.seeds == "vary"
        self.is_wide = len(space.tuned) >= WIDE and space.baseline() is not None
        self.goals = [kpi for kpi in kpis if kpi.goal]
        self.notes: list[str] = []
        self._state: _State | None = None

    @cached_property
    def strategy(self) -> Strategy:
        return make_strategy(self._options.strategy)

    @property
    def design_size(self) -> int:
        size = self.strategy.design_size(self._history.encoding, self._options)
        if self._options.initial or not self._starts_at_defaults or not (self.is_wide or self.over_cases):
            return size
        share, most = _DESIGN_OVER_CASES if self.over_cases else _DESIGN_ON_ONE_INPUT
        return max(size, min(most, round(share * self._options.jobs)))

    @property
    def needs_levels(self) -> bool:
        """Whether results come from several inputs or seeds, so that they cannot be compared as they are."""
        return self.over_cases or (self._history.has_priors and len(self._history.finished.records) < _OWN_RESULTS)

    @property
    def is_sparse(self) -> bool:
        return self._options.strategy == "auto" and bool(self._space.tuned) and (self.is_wide or self.needs_levels)

    @property
    def models(self) -> Models:
        return self._current.models

    @property
    def board(self) -> Scoreboard:
        return self._current.board

    @property
    def times(self) -> KpiFit | None:
        """The model of how long a job takes, in logarithms, where time is to be saved."""
        kpi = next((kpi for kpi in self._kpis if kpi.name == WALL_TIME), Kpi(WALL_TIME))
        kpi = self.goals[0] if self.goals[0].cap else kpi
        if not (kpi.cap or self._by_hours) or self.models.results(kpi.name) < _LEAST_RESULTS:
            return None
        fit = self.models.fit(kpi, for_search=bool(kpi.goal))
        return fit if fit.logs else None

    def advice(self, turn: int = 0) -> Advice | None:
        """None until enough jobs have ended. With several goals, each turn weighs them in another way."""
        state, count = self._current, len(self.goals)
        if min(state.models.results(kpi.name) for kpi in self._kpis) < _LEAST_RESULTS:
            return None
        turn %= 1 if count == 1 else len(_WEIGHINGS) if count == 2 else 2 * count + 1
        if turn not in state.advice:
            weights = np.array([_WEIGHINGS[turn], 1 - _WEIGHINGS[turn]]) if count == 2 else np.ones(count)
            if count > 2 and turn:
                weights[turn % count] = 30 if turn <= count else 0.03
            state.advice[turn] = Advice(self._history, state.models, state.board, weights / weights.sum())
        return state.advice[turn]

    def propose(self, count: int) -> list[Setting]:
        """At least one setting, from the first source that has any."""
        if not self._space.tuned:
            return self._new(every_setting(self._space), count)
        situation, history = self.situation(), self._history
        if not self.design_size:
            return self._new_points(self.strategy.propose(situation, count), count)
        settings = []
        if (missing := self.design_size - history.setting_count) > 0:
            count = min(count, missing)
            settings = self._new_points(self._design(situation, count), count)
        elif self.is_sparse or len(situation.finished) >= 2:
            settings = self._new_points(self._by_model(situation, count), count)
        if not settings and self._starts_at_defaults:
            settings = self._new_points(first_points(situation, count), count)
        return (
            settings
            or self._new_points(filling_points(situation, count), count)
            or self._new(every_setting(self._space), count)
        )

    def situation(self) -> Situation:
        history = self._history
        table = self._levelled() if self.needs_levels and not self.is_sparse else history.finished
        baseline = self._space.baseline()
        means = next((means for r, means in zip(table.records, table.means, strict=True) if r.setting == baseline), {})
        known = sum(bool(record.taken or record.priors) for record in history.records.values())
        return Situation(
            encoding=history.encoding,
            options=self._options,
            kpis=tuple(fixed_bounds(self._kpis, means)),
            finished=table.points,
            values=np.column_stack([table.column(kpi.name) for kpi in self._kpis]),
            eligible=table.eligible,
            failed=history.failed,
            running=history.running,
            taken=history.taken,
            rng=np.random.default_rng([self._options.seed, known]),
            notes=self.notes,
            stopped=history.stopped_at(self.goals[0].name),
        )

    @property
    def _starts_at_defaults(self) -> bool:
        return self.is_sparse and most_changes(self._history.encoding) < self._history.encoding.dimensions

    @property
    def _current(self) -> "_State":
        history = self._history
        if not self._state or (self._state.version, self._state.encoding) != (history.version, history.encoding):
            self._state = _State(history, self._kpis, self._total, self._options.seeds == "vary")
        return self._state

    def _design(self, situation: Situation, count: int) -> Array:
        if self._starts_at_defaults:
            return first_points(situation, count)
        return design_points(situation, self.design_size, count)

    def _by_model(self, situation: Situation, count: int) -> Array:
        try:
            situation = self._with_time_penalty(situation)
            if not self.is_sparse:
                return self.strategy.propose(situation, count)
            if advice := self.advice(self._history.spent):
                return informative_points(situation, advice.centre, min(count, 50 if len(self.goals) == 1 else 1))
        except FIT_ERRORS as error:
            self.notes.append(f"The {self._options.strategy} strategy failed ({error}); filling the space instead.")
        return np.empty((0, situation.encoding.dimensions))

    def _with_time_penalty(self, situation: Situation) -> Situation:
        """Under a budget in hours the penalty fades with the jobs that are left, since the best setting may be slow."""
        is_capped = self.is_sparse and self.goals[0].cap
        is_timed = self._by_hours and self._options.strategy == "auto"
        if not (is_capped or is_timed) or not (times := self.times):
            return situation
        power = is_timed * max(0, 1 - self._history.spent / self._options.jobs)
        power = max(power, is_capped * _CAPPED_POWER * times.noise_share)
        return replace(situation, time_penalty=lambda points: power * times.kpi.sign * times.mean(points))

    def _levelled(self) -> Table:
        """The finished settings, with each result moved to the level of an average instance."""
        table = self._history.table_with_priors()
        if len(table.records) < 2:
            return table
        means: list[dict[str, float]] = [{} for _ in table.records]
        for kpi in self._kpis:
            for row, record in zip(means, table.records, strict=True):
                row[kpi.name] = self.models.fit(kpi).levelled(record.trials + record.priors)
        scores = self.board.scores
        passed = [bool((s := scores.get(setting_key(r.setting))) and s.feasible) for r in table.records]
        records = [replace(r, eligible=r.eligible and ok) for r, ok in zip(table.records, passed, strict=True)]
        return Table(records, table.points, means)

    def _new_points(self, points: Array, count: int) -> list[Setting]:
        return self._new(map(self._history.encoding.decode, points), count)

    def _new(self, settings: Iterable[Setting], count: int) -> list[Setting]:
        found: dict[object, Setting] = {}
        fresh = (
            s for s in settings if s not in self._history and setting_key(s) not in found and self._space.allows(s)
        )
        for setting in islice(fresh, count):
            found[setting_key(setting)] = setting
        return list(found.values())


class _State:
    """What follows from the jobs that have ended, worked out when first needed."""

    def __init__(self, history: RunHistory, kpis: Sequence[Kpi], total: bool, noisy: bool) -> None:
        self.version, self.encoding = history.version, history.encoding
        self._history, self._kpis, self._total, self._noisy = history, kpis, total, noisy
        self.advice: dict[int, Advice] = {}

    @cached_property
    def models(self) -> Models:
        return Models(self._history, self._kpis, self._total)

    @cached_property
    def board(self) -> Scoreboard:
        baseline, names = self.encoding.space.baseline(), [name for name in self._history.instances if name is not None]
        key = None if baseline is None else setting_key(baseline)
        board = Scoreboard(self._kpis, key, names, self._total, self._noisy)
        return board.updated(
            {key: list(r.trials) for key, r in self._history.records.items() if r.eligible and r.trials}
        )


def make_strategy(name: str) -> Strategy:
    """The strategy of that name. Only its own code is loaded."""
    if name == "auto":
        from rusa_tui.search.auto.strategy import Auto

        return Auto()
    from rusa_tui.search.thesis.strategies import make

    return make(name)
