"""What the surrogates say of a setting: how poor it is, how far outside the bounds, how likely to fail.

x: (points, columns), features.
"""

import numpy as np

from rusa_tui.search.encoding import Array, Indices
from rusa_tui.search.strategy import Situation
from rusa_tui.search.subsets import every_nth
from rusa_tui.search.thesis.front import densify, depth_behind, evolve_front, nondominated
from rusa_tui.search.thesis.optimizer import polish
from rusa_tui.search.thesis.rbf import RbfBasis
from rusa_tui.search.thesis.surrogates import Rbf, Surrogates

MOST_RUNS = 400  # that a surrogate is fitted to
FIRMNESS = 50.0  # the bounded KPIs of 6.2 span about this many of the units in which the thesis counts a breach
_HIGH = 0.9  # the quantile that stands for S_max: the very highest value is one corner's extrapolation
_MARGIN = 0.5  # standard errors inside a bound
_TOLERATED_RISK = 0.25
_SPREAD_WEIGHT = 0.25
_LEAST_GAIN = 0.01


def fitted_rows(situation: Situation) -> Indices:
    """Every finished row; or of very many, the best, and an even sample of the others."""
    count = len(situation.finished)
    if count <= MOST_RUNS:
        return np.arange(count)
    goals = [kpi.sign * values for kpi, values in zip(situation.kpis, situation.values.T, strict=True) if kpi.goal]
    ranks = np.min([values.argsort().argsort() for values in goals], axis=0)
    order = np.lexsort((ranks, ~situation.feasible))
    half = MOST_RUNS // 2
    return np.concatenate([order[:half], order[np.linspace(half, count - 1, half).astype(int)]])


def fit_surrogates(situation: Situation) -> Surrogates:
    rows, encoding = fitted_rows(situation), situation.encoding
    x = encoding.features(situation.finished[rows])
    return Surrogates(x, situation.values[rows], encoding.owners, situation.options)


def _limit(values: Array, bound: float | None) -> float:
    """An upper bound as a surrogate should see it.

    Results that sit exactly on it, as with "no open legs", put it halfway to the next result, since a smooth
    surface ripples about such a plateau.
    """
    if bound is None:
        return np.inf
    above = values[values > bound]
    return float(bound + above.min()) / 2 if len(above) and (values == bound).any() else bound


class FailureRisk:
    """A penalty that grows towards failed jobs. The linear kernel does not overshoot between 0 and 1."""

    def __init__(self, situation: Situation) -> None:
        failed, finished = situation.failed, situation.finished
        self._basis = None
        if len(failed):
            points = every_nth(np.vstack([failed, finished]), MOST_RUNS)
            outcomes = every_nth(np.concatenate([np.ones(len(failed)), np.zeros(len(finished))]), MOST_RUNS)
            self._basis = RbfBasis(situation.encoding.features(points), "linear")
            self._coefficients = self._basis.coefficients(outcomes)
            # Where most jobs fail, only what is worse than usual is held against a setting.
            self._tolerated = max(_TOLERATED_RISK, float(outcomes.mean()) - _TOLERATED_RISK)

    def __call__(self, x: Array) -> Array:
        if self._basis is None:
            return np.zeros(len(x))
        return FIRMNESS * np.maximum(self._basis.at(x) @ self._coefficients - self._tolerated, 0)


class Estimates:
    """The surrogates' estimates of quality and feasibility. `sample` holds allowed points from all over the space."""

    def __init__(self, situation: Situation, sample: Array) -> None:
        self._situation = situation
        self._features = situation.encoding.features
        self._surrogates = fit_surrogates(situation)
        self._risk = FailureRisk(situation)
        kpis = situation.kpis
        self._goal_columns = [column for column, kpi in enumerate(kpis) if kpi.goal]
        self._signs = np.array([kpi.sign for kpi in kpis if kpi.goal])
        limits = [
            [-_limit(-values, None if kpi.min is None else -kpi.min), _limit(values, kpi.max)]
            for kpi, values in zip(kpis, situation.values.T, strict=True)
        ]
        self._lows, self._highs = self._surrogates.scaled(np.array(limits, dtype=float).T)
        rows = fitted_rows(situation)
        known = np.vstack([sample, situation.finished[rows[situation.eligible[rows]]]])
        self.leaders = self._find_front(known) if len(self._signs) > 1 else self._find_minimum(known)
        depths = self._depth(self._judge(np.vstack([sample, self.leaders]))[0])
        self._lowest = float(depths.min())
        self._range = max(float(np.quantile(depths, _HIGH)) - self._lowest, 0.1 * float(np.ptp(depths)), 1e-6)
        self._reached = self._goals(self._surrogates.scaled(situation.values[situation.feasible]))
        self.expect_results_from(situation.running)

    def read(self, x: Array, sigma_c: float) -> tuple[Array, Array]:
        """The cost, about 0..1, whose product with -σ is log ω; and the penalty, which is -log φ and the risk."""
        goals, breach = self._predict(x)
        cost = (self._depth(goals) - self._lowest) / self._range
        if len(self._signs) > 1 and len(self._reached):
            cost += _SPREAD_WEIGHT * (1 - np.clip(self._gain(goals) / self._best_gain, 0, 1))
        return cost, sigma_c * breach + self._risk(x)

    @property
    def stretch(self) -> Array | float:
        """The weights in the norm of the goal's RBF, where there is just one."""
        model = self._surrogates.models[self._goal_columns[0]]
        return model.stretch if len(self._signs) == 1 and isinstance(model, Rbf) else 1.0

    def expect_results_from(self, points: Array) -> None:
        """Count running jobs as having reached their predicted place on the front."""
        if len(self._signs) > 1:
            goals, breach = self._judge(points)
            reached = np.vstack([self._reached, goals[breach < 1]])
            self._reached = reached[nondominated(reached)]
            if len(reached):
                self._best_gain = max(float(self._gain(self._pareto).max()), _LEAST_GAIN)

    def _gain(self, goals: Array) -> Array:
        """How far ahead of the jobs' own front: most in its widest gap, and nothing beside a job (8.3)."""
        return -depth_behind(goals / self._extent, self._reached / self._extent)

    def _depth(self, goals: Array) -> Array:
        return np.maximum(depth_behind(goals, self._front), 0) if len(self._signs) > 1 else goals[:, 0]

    def _find_minimum(self, known: Array) -> Array:
        """The peak of ω is too narrow to find at a high σ, so the surrogate is minimised itself (8.1)."""
        encoding = self._situation.encoding

        def score(points: Array) -> Array:
            goals, breach = self._judge(points)
            return -goals[:, 0] - breach

        def admit(points: Array) -> Array:
            snapped = encoding.snap(points)
            return snapped[encoding.allowed(snapped)]

        return polish(score, known, admit, self._situation)

    def _find_front(self, known: Array) -> Array:
        points, self._pareto = evolve_front(self._judge, known, self._situation)
        self._front = densify(self._pareto)
        self._extent = np.maximum(np.ptp(self._pareto, axis=0), 0.1)
        return points

    def _judge(self, points: Array) -> tuple[Array, Array]:
        x = self._features(points)
        goals, breach = self._predict(x)
        return goals, breach + self._risk(x)

    def _predict(self, x: Array) -> tuple[Array, Array]:
        """The goals, and the sum of the breaches in the units of σ_c."""
        means, outside = np.empty((len(x), len(self._lows))), np.zeros(len(x))
        for column, (kpi, low, high) in enumerate(zip(self._situation.kpis, self._lows, self._highs, strict=True)):
            if not kpi.bounded:
                means[:, column] = self._surrogates.mean(column, x)
                continue
            mean, error = self._surrogates.mean_and_error(column, x)
            # The best setting is often on a bound, and aiming at the predicted bound would miss half the time.
            room = max(min(high, 1) - max(low, 0), 0)  # that the results have shown inside the bounds
            margin = np.minimum(_MARGIN * error + 1e-5, room / 3)
            outside += np.maximum(np.maximum(mean - high, low - mean) + margin, 0)
            means[:, column] = mean
        return self._goals(means), FIRMNESS * outside

    def _goals(self, scaled: Array) -> Array:
        return np.asarray(scaled[:, self._goal_columns] * self._signs)
