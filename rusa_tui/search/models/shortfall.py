"""For `prune`: how far behind a running job will end, by the finished jobs' lags, settings and shortfalls.

    shortfall = a line in the lag + what the setting makes up or loses later + noise

The middle part is a Gaussian process. Through it, a setting that starts slowly is known by its like.
"""

import math

import numpy as np

from rusa_tui.search.encoding import Array
from rusa_tui.search.models.numerics import modelling

_LINE_VARIANCE = 1e5  # so large that the jobs alone decide the line
_SETTING_VARIANCES = (0.5, 2, 8, 32, 128)  # the likeliest is taken. Variances are in units of the noise's
_LENGTH = 0.3  # of a parameter's range
_ADDITIVE = 0.7  # the share of a setting's part that is a sum over the parameters


@modelling()
def least_shortfall(lags: Array, features: Array, shortfalls: Array, errors: float) -> float:
    """The prediction, less so many standard errors. `lags` and `features` have a last row for the running job."""
    count, centre = len(shortfalls), shortfalls.mean()
    lags = (lags - lags[:-1].mean()) / lags[:-1].std()
    others, likeness = _LINE_VARIANCE * (1 + np.outer(lags, lags)) + np.eye(count + 1), _likeness(features)
    fits = []
    for variance in _SETTING_VARIANCES:
        root = np.linalg.cholesky(others + variance * likeness)
        whitened = np.linalg.solve(root[:-1, :-1], shortfalls - centre)
        noise = max(float(whitened @ whitened) / (count - 2), 1e-300)
        likelihood = -(count - 2) / 2 * math.log(noise) - np.log(np.diagonal(root)[:-1]).sum()
        fits.append((likelihood, centre + root[-1, :-1] @ whitened, math.sqrt(noise) * root[-1, -1]))
    _, mean, error = max(fits)
    # Student's t, by the first term of its expansion about the normal.
    return float(mean - error * (errors + (errors**3 + errors) / (4 * (count - 2))))


def _likeness(features: Array) -> Array:
    varied = features[:, np.ptp(features, axis=0) > 0]
    singly, squares = np.zeros((2, len(features), len(features)))
    for column in varied.T:
        own = (column[:, None] - column) ** 2
        singly += np.exp(-own / (2 * _LENGTH**2)) / varied.shape[1]
        squares += own
    return np.asarray(_ADDITIVE * singly + (1 - _ADDITIVE) * np.exp(-squares))
