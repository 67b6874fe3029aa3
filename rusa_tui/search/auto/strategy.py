"""The default strategy: a Kriging model of each KPI, and the candidates that promise most."""

import numpy as np
from scipy.special import log_ndtr

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.kriging import fit_kriging
from rusa_tui.search.strategy import Situation


class Auto:
    def design_size(self, encoding: Encoding, options: SearchOptions) -> int:
        return options.initial or 10

    def propose(self, situation: Situation, count: int) -> Array:
        encoding = situation.encoding
        points = situation.untried(encoding.sample(500, situation.rng))
        score = np.zeros(len(points))
        for kpi, values in zip(situation.kpis, situation.values.T, strict=True):
            model = fit_kriging(encoding.features(situation.finished), values, encoding.owners)
            mean, sd = model.predict(encoding.features(points))
            if kpi.goal:
                score += log_ndtr(((kpi.sign * values).min() - kpi.sign * mean) / sd)
            if kpi.min is not None:
                score += log_ndtr((mean - kpi.min) / sd)
            if kpi.max is not None:
                score += log_ndtr((kpi.max - mean) / sd)
        return points[np.argsort(-score)[:count]]
