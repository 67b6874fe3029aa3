"""The setting that the models expect to be best, with no change from the defaults that earns nothing."""

import numpy as np

from rusa_tui.search.encoding import Array, Mask
from rusa_tui.search.sparse.models import Models

_CHANGE_COSTS = 0.01, 0.04  # a change must earn as much as the noise, within these shares of the whole gain
_DOUBT_COST = 0.2  # for each standard deviation of the gain
# In standard deviations of the earnings: a sure change, and what the others must earn together beside one, or alone.
_SURE, _BESIDE_SURE, _ALONE = 1.8, 1.3, 0.7
_ACCEPTED_RISK = 0.2  # minus the log of the chance to pass every case
_ROUNDS = 4
_NUDGES = np.array([-0.06, -0.02, 0.02, 0.06])


class Optimum:
    """For one weighing of the goals. Costs are in units of the goals' spreads, and lower is better."""

    def __init__(self, models: Models, weights: Array, wary: bool) -> None:
        """A `wary` optimum is for advice: it makes no change that is in doubt. The search gains by making them."""
        self.models, self._wary = models, wary
        self.weights = weights / [fit.model.spread for fit in models.goals]
        tried = models.encoding.snap(np.vstack([models.defaults, models.table.points]))
        means, self._least_risk = self.mean(tried), float(-models.log_chance(tried).max())
        self.gain = max(float(means[0] - means.min()), 0.1)
        noise = self.weights @ [np.sqrt(fit.model.noises @ fit.mix) for fit in models.goals]
        change_cost = self.gain * float(np.clip(wary * noise / self.gain, *_CHANGE_COSTS))
        self.change_cost = change_cost * (models.encoding.space.baseline() is not None)
        self._change_costs = np.full(models.encoding.dimensions, self.change_cost)
        self.point = self._descend(tried[[np.argmin(self._cost_if_allowed(tried))]])
        if wary and self.change_cost:
            self._drop_lucky_changes()

    def mean(self, points: Array) -> Array:
        return np.asarray(self.weights @ [fit.mean(points) for fit in self.models.goals])

    def cost(self, points: Array) -> Array:
        costs = self.mean(points) + self.penalty(points)
        if self._wary:
            costs += _DOUBT_COST * self._doubts(points, self.models.defaults)
        return costs

    def penalty(self, points: Array) -> Array:
        """For each change from the defaults, and for the risk of failing or of breaking a bound."""
        risk = np.maximum(-self.models.log_chance(points) - self._least_risk - _ACCEPTED_RISK, 0)
        return np.asarray(self.models.basis.changed(points) @ self._change_costs + max(self.gain, 1) * risk)

    def _doubts(self, points: Array, reference: Array) -> Array:
        """The standard deviation of each point's difference from the reference."""
        return np.asarray(self.weights @ [np.sqrt(fit.differences(points, reference)[1]) for fit in self.models.goals])

    def _drop_lucky_changes(self) -> None:
        """Changes that are each in doubt stay if together they are not: a real solver's gain is often made of such."""
        changed = self.models.basis.changed(self.point)[0]
        earnings, doubts = self._earnings(np.diag(changed))
        doubtful = ~changed | (earnings < _SURE * doubts)
        (earning,), (doubt,) = self._earnings(doubtful[None])
        if 0 < earning < (_ALONE if doubtful.all() else _BESIDE_SURE) * doubt:
            self._change_costs[doubtful] += earning
            plain = self.models.encoding.snap(np.where(doubtful, self.models.basis.anchor, self.point))
            starts = np.vstack([self.point, plain])
            self.point = self._descend(starts[[np.argmin(self._cost_if_allowed(starts))]])

    def _earnings(self, undone: Mask) -> tuple[Array, Array]:
        """What the optimum loses where each row's parameters go back to their defaults, and its standard deviation."""
        points = self.models.encoding.snap(np.where(undone, self.models.basis.anchor, self.point))
        return self.mean(points) - self.mean(self.point), self._doubts(points, self.point)

    def _cost_if_allowed(self, points: Array) -> Array:
        return np.where(self.models.encoding.allowed(points), self.cost(points), np.inf)

    def _descend(self, point: Array) -> Array:
        """Try each single change, and then the good ones together."""
        encoding, basis = self.models.encoding, self.models.basis
        for _ in range(_ROUNDS):
            values = [
                np.append(grid, np.clip(unit + _NUDGES, 0, 1))
                if len(grid) > 5 and axis.ordered and unit == unit
                else grid
                for grid, axis, unit in zip(basis.grids, encoding.axes, point[0], strict=True)
            ]
            columns, units = np.repeat(np.arange(len(values)), list(map(len, values))), np.concatenate(values)
            moves = np.repeat(point, len(units) + 1, axis=0)
            moves[np.arange(len(units)), columns] = units
            costs = self._cost_if_allowed(encoding.snap(moves))
            better = [move for move in np.argsort(costs[:-1]) if costs[move] < costs[-1] - 1e-9]
            best = list({columns[move]: move for move in reversed(better)}.values())
            if not best:
                break
            joined = np.repeat(point, len(best), axis=0)
            for row, move in enumerate(sorted(best, key=costs.__getitem__)):
                joined[row:, columns[move]] = units[move]
            joined = encoding.snap(joined)
            point = joined[[np.argmin(self._cost_if_allowed(joined))]]
        return point
