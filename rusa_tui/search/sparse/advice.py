"""What the models advise: which setting to prove next, in which order the leaders stand, and when to stop a job."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rusa_tui.experiment.space import SettingKey, setting_key
from rusa_tui.formats.values import Setting
from rusa_tui.scoring import Scoreboard
from rusa_tui.search.encoding import Array
from rusa_tui.search.run_history import Record, RunHistory
from rusa_tui.search.sparse.models import KpiFit, Models
from rusa_tui.search.sparse.optimum import Optimum

_RANKED = 10
_MARGIN = 0.04  # a leader with more cases is kept unless another promises this share of the gain more
# Where a cap lies among the results that are expected, in standard deviations: above the optimum's, and above the
# job's own. That margin is from no noise to nothing but noise, since a bound says little beside an exact result.
_OPTIMUM_MARGIN, _OWN_MARGINS, _DESIGN_MARGIN = 0.4, (1.2, -0.2), -0.8
_FIRST_STOPS = 2  # on an instance where no job has finished; the next has no cap
_LEAST_CAP = 1.05  # times the expected result of the optimum
# Settings often differ less on quick instances, so favouring those lost gain in the first 100 jobs, and little later.
_SLOW = 3  # times a quick instance's time; a slower one gets fewer jobs from the start
_LATE_JOBS = 100, 200  # between these, that comes to hold for all instances
_CHEAPNESS = 0.6  # an instance's share of the jobs falls with its time to this power


class Advice:
    def __init__(self, history: RunHistory, models: Models, board: Scoreboard, weights: Array) -> None:
        self._history, self._models, self._board = history, models, board
        self._weights = weights
        self._costs: dict[str, float] = {}

    @cached_property
    def optimum(self) -> Optimum:
        return Optimum(self._models, self._weights, wary=True)

    @cached_property
    def centre(self) -> Optimum:
        """Where the search goes on from."""
        return Optimum(self._models, self._weights, wary=False)

    def ranking(self, over_cases: bool) -> list[SettingKey]:
        """The settings that may be recommended, the best first."""
        scores = [score for score in self._board.contenders if score.feasible]
        least = min((score.failure_share for score in scores), default=0)
        scores = [score for score in scores if score.failure_share == least]
        if scores and not over_cases:
            # On one input a result is nearly the truth, so the model only chooses among those close to the best.
            fit, baseline = self._models.goals[0], self._history.encoding.space.baseline()
            results = fit.scale(np.array([score.kpis[fit.kpi.name] for score in scores]))
            reach = 4 * math.sqrt(fit.model.noises @ fit.mix) + 3 * self.optimum.change_cost * fit.model.spread
            limits = [
                r for r, score in zip(results, scores, strict=True) if baseline and score.key == setting_key(baseline)
            ]
            limit = min([results.min() + reach, *limits])
            scores = [score for score, result in zip(scores, results, strict=True) if result <= limit]
        costs = self._cost_of([self._history.records[score.key] for score in scores])
        return [scores[row].key for row in np.argsort(costs, kind="stable")[:_RANKED]]

    def favourite(self, needed: int, left: int) -> Setting | None:
        """The optimum, or a setting that has begun to run and is nearly as good. It must be provable in `left` jobs."""
        records = [r for r in self._history.in_order if r.eligible and r.cases and not r.skipped]
        records = [r for r in records if needed - len(r.cases) <= left and self._may_pass(r)]
        progress = np.array([min(len(record.cases), needed) / needed for record in records])
        margin = _MARGIN * self.optimum.gain if needed > 1 else self.optimum.change_cost / 2
        costs = self._cost_of(records) - margin * progress
        optimum = self._history.encoding.decode(self.optimum.point[0])
        is_open = needed <= left and optimum not in self._history and self._history.encoding.space.allows(optimum)
        if is_open and self._optimum_cost < costs.min(initial=np.inf):
            return optimum
        return records[int(costs.argmin())].setting if records else None

    def cap(self, setting: Setting, instance: str | None, screening: bool) -> float | None:
        """Above what the optimum would need on the instance. Unless `screening`, the job is likely to finish, too."""
        fit, table = self._models.goals[0], self._models.table
        mix = table.only(instance)
        finished, here = fit.rows & ~table.stopped & table.today[table.instances], mix[table.instances] > 0
        # Earlier inputs may have been far smaller than today's, and so may the other instances.
        is_unknown = not finished[here].any() and np.count_nonzero(table.stopped[here]) >= _FIRST_STOPS
        if not fit.logs or not finished.any() or is_unknown:
            return None
        points = np.vstack([self._point_to_beat, self._history.encoding.encode([setting])])
        means, variances = fit.model.posterior(fit.model.sites(points), mix)
        deviations = np.sqrt(np.maximum(variances, 0) + fit.model.noises @ mix + fit.model.interaction)
        own = _DESIGN_MARGIN if screening else np.interp(fit.noise_share, (0, 1), _OWN_MARGINS)
        reaches = max(_OPTIMUM_MARGIN * deviations[0], math.log(_LEAST_CAP)), own * deviations[1]
        return float(fit.unscale(means + reaches).max())

    def instance_weights(self, by_size: bool, times: KpiFit | None) -> dict[str | None, float]:
        """More jobs go where the noise is low, so that a job teaches more, and where `times` are short."""
        fit = self._models.goals[0]
        weights = 1 / (fit.model.noises + fit.model.interaction)
        if fit.logs and by_size:
            levels = fit.kpi.sign * fit.model.levels
            weights *= np.exp(np.clip(levels - levels[fit.known].mean(), -3, 3) / 2)
        elif times:
            levels = times.kpi.sign * times.model.levels
            levels = np.clip(levels - np.quantile(levels[fit.known], 0.25), -3, 6)
            late = np.interp(len(self._models.table.trials), _LATE_JOBS, (0, 1))
            weights /= np.exp(_CHEAPNESS * np.maximum(levels - (1 - late) * math.log(_SLOW), -3 * late))
        weights /= weights[fit.known].mean()
        return {name: float(weights[place]) for name, place in self._models.table.index.items() if fit.known[place]}

    @cached_property
    def _point_to_beat(self) -> Array:
        """Where settings pass on some instances and not on others, the optimum may be fast only by being wrong."""
        best = self._board.best if self._board.risky else []
        settings = [self._history.records[score.key].setting for score in best[:1]]
        return self._history.encoding.encode(settings) if settings else self.optimum.point

    @cached_property
    def _optimum_cost(self) -> float:
        return float(self.optimum.cost(self.optimum.point)[0])

    def _may_pass(self, record: Record) -> bool:
        """False once it has broken a bound, or failed. A job that was stopped at its cap can run again."""
        score = self._board.scores.get(setting_key(record.setting))
        if score is not None and not score.feasible:
            return False
        solved = self._models.goals[0].known
        failed = [t for t in record.trials if t.result is None and not (t.stopped and t.kpis)]
        return not any(solved @ self._models.table.only(trial.instance) for trial in failed)

    def _cost_of(self, records: Sequence[Record]) -> Array:
        if new := [record for record in records if record.order not in self._costs]:
            costs = self.optimum.cost(self._history.encoding.encode([record.setting for record in new]))
            self._costs.update(zip((record.order for record in new), costs.tolist(), strict=True))
        return np.array([self._costs[record.order] for record in records])
