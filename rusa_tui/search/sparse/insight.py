"""Predictions over instances and in wide spaces, in the KPIs' own units."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from rusa_tui.experiment.kpis import Kpi
from rusa_tui.search.encoding import Array
from rusa_tui.search.models.insight import Insight
from rusa_tui.search.models.kpi_model import Prediction, Trust
from rusa_tui.search.run_history import Table
from rusa_tui.search.sparse.models import KpiFit, Models
from rusa_tui.search.subsets import limits_of

_FREEDOM = 4  # of the Student's t that the truth follows around a prediction


class SparseInsight(Insight):
    """With several instances, a prediction is for the score unless an instance is named."""

    def __init__(
        self, models: Models, table: Table, kpis: Mapping[str, Kpi], told: Iterable[str], several: bool, total: bool
    ) -> None:
        super().__init__(models.encoding, table, kpis, told, [])
        self.models, self._several, self._total = models, several, total

    def predict(self, name: str, points: Array, instance: str | None = None) -> list[Prediction]:
        fit, for_score = self._fit_of(name), self._several and instance is None
        model, sites = fit.model, fit.model.sites(points)
        mix = fit.mix if instance is None else self.models.table.only(instance)
        means, variances = model.posterior(sites, mix)
        if not for_score:
            variances = variances + model.noises @ mix * model.noise_growth(sites)
        elif self._total and fit.logs:
            levels = fit.kpi.sign * model.levels
            means = means + fit.kpi.sign * (math.log(np.exp(levels[mix > 0]).mean()) - mix @ levels)
        sds = np.sqrt(np.maximum(variances, 1e-300))
        reach = fit.kpi.sign * stdtrit(_FREEDOM, 0.95) * sds
        rows = np.maximum([fit.unscale(means + side * reach) for side in (0, -1, 1)], _floor(fit)).T.tolist()
        chances: list[float | None] = [None] * len(rows)
        if fit.kpi.bounded and for_score and fit in self.models.bounded:
            chances = np.exp(fit.log_chance_within(points, self.models.defaults)).tolist()
        elif fit.kpi.bounded and not for_score:
            baseline = fit.unscale(model.mean(model.sites(self.models.defaults), mix))[0]
            low, high = np.sort(fit.scale(np.array(limits_of(fit.kpi.against(float(baseline))))))
            chances = (stdtr(_FREEDOM, (high - means) / sds) - stdtr(_FREEDOM, (low - means) / sds)).tolist()
        return [Prediction(value, low, high, chance) for (value, low, high), chance in zip(rows, chances, strict=True)]

    def change(self, name: str, points: Array, references: Array) -> list[tuple[float, float, float]]:
        """Each point's score as a change from its reference's, in shares of that, with a 90% interval."""
        fit, changes = self.models.fit(self._kpi(name), for_search=True), []
        for point, reference in zip(points[:, None], references[:, None], strict=True):
            (mean,), (variance,) = fit.differences(point, reference)
            reach, level = stdtrit(_FREEDOM, 0.95) * math.sqrt(variance), fit.mean(reference)
            base = float(fit.unscale(level)[0])
            value, low, high = (fit.unscale(level + mean + fit.kpi.sign * reach * np.array([0, -1, 1])) - base).tolist()
            changes.append((value / abs(base), low / abs(base), high / abs(base)) if base else (0, 0, 0))
        return changes

    def trust(self, name: str) -> Trust:
        """Of the variation within an instance, since telling a large instance from a small one is no feat."""
        fit = self._fit_of(name)
        results, ended = fit.scale(fit.values), ~self.models.table.stopped[fit.rows]
        instances = self.models.table.instances[fit.rows]
        means, variances = fit.model.leave_out()
        levels = np.bincount(instances, results) / np.maximum(np.bincount(instances), 1)
        freedom = max(1, len(results) - len(np.unique(instances))) / len(results)
        errors, whole = (results - means)[ended], np.mean((results - levels[instances]) ** 2) / freedom
        coverage = float(np.mean(np.abs(errors) <= ndtri(0.95) * np.sqrt(variances[ended])))
        settings = len(np.unique(np.nan_to_num(self.models.table.points[fit.rows], nan=-9), axis=0))
        return Trust(1 - float(np.mean(errors**2) / whole) if whole else 1.0, coverage, settings)

    def _values(self, name: str, points: Array) -> Array:
        fit = self._fit_of(name)
        return fit.mean(points) / fit.model.spread if np.ptp(fit.values) else np.zeros(len(points))

    def _jobs(self, name: str | None) -> int:
        return max(map(self.models.results, self._kpis if name is None else [name]))

    def _fit_of(self, name: str) -> KpiFit:
        return self.models.fit(self._kpi(name))


def _floor(fit: KpiFit) -> float:
    return 0.0 if fit.values.min() >= 0 else -math.inf
