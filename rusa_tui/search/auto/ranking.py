"""On one input with few parameters: when the setting to recommend is not the one with the best result."""

import numpy as np

from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.experiment.space import SettingKey, Space, setting_key
from rusa_tui.scoring import Scoreboard
from rusa_tui.search.models.kriging import FIT_ROWS, fit_warped
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.run_history import RunHistory
from rusa_tui.search.subsets import thinned

_LEAST_SETTINGS = 20  # with fewer, a model cannot tell noise from shape
_LEAST_NOISE = 0.005  # of the way from the upper quartile of the results to the best
_LUCK = 4  # in standard deviations of the noise
_NEGLIGIBLE = 0.001  # of the gain over the baseline


def by_model(history: RunHistory, board: Scoreboard, goal: Kpi) -> list[SettingKey]:
    """Of the settings that trail the best by no more than luck, the one that the model expects to be best.

    Empty where results are smooth, or may well repeat exactly, and once leaders have run again to show their worth.
    """
    table, encoding = history.finished, history.encoding
    may_vary = goal.name == WALL_TIME or any(parameter.type == "float" for parameter in encoding.space.tuned)
    repeated = sum(len(score.results) > 1 for score in board.scores.values())
    if not may_vary or not board.best or len(table.records) < _LEAST_SETTINGS or repeated > 1:
        return []
    costs, features = goal.sign * table.column(goal.name), encoding.features(table.points)
    rows = thinned(features, np.argsort(costs, kind="stable"), FIT_ROWS)
    model, warp, _ = fit_warped(features[rows], costs[rows], Terms.of(encoding))
    best = goal.sign * board.best[0].kpis[goal.name]
    one_step, most = warp.invert(warp.apply(np.array([best])) + np.array([1, _LUCK]) * model.noise)
    if one_step - best < _LEAST_NOISE * (np.quantile(costs, 0.75) - best):
        return []
    baseline = encoding.space.baseline()
    if baseline and (usual := board.scores.get(setting_key(baseline))) and usual.feasible:
        most = min(most, goal.sign * usual.kpis[goal.name])  # advice must not show a loss against the defaults
    close = [score.key for score in board.contenders if score.feasible and goal.sign * score.kpis[goal.name] <= most]
    means = model.mean(encoding.features(encoding.encode([history.records[key].setting for key in close])))
    return [close[row] for row in np.argsort(means, kind="stable")[:1]]


def simpler_best(space: Space, board: Scoreboard, goal: Kpi) -> list[SettingKey]:
    """A setting that is as good as the best for all purposes, with fewer changes from the defaults."""
    baseline = space.baseline()
    if not board.best or baseline is None or not (usual := board.scores.get(setting_key(baseline))):
        return []
    (best,), defaults = board.best, {(parameter.name, parameter.usual) for parameter in space.tuned}
    result = best.kpis[goal.name]
    margin = _NEGLIGIBLE * abs(usual.kpis[goal.name] - result)
    close = [score for score in board.contenders if score.feasible and abs(score.kpis[goal.name] - result) <= margin]
    simplest = min([best, *close], key=lambda score: (len(score.key - defaults), goal.sign * score.kpis[goal.name]))
    return [] if simplest is best else [simplest.key]
