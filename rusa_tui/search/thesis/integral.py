"""The integral of the neighbourhood quality function (thesis 3.6, equation 50).

The thesis bounds each candidate's reduced domain with 2d LPs and samples that box. Here all candidates share one
weighted sample, and the reduced domain is the nodes that lie nearer to the candidate than to any job.

uniform: (points, parameters), in the unit cube.  x, nodes: (points, columns), features.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from rusa_tui.search.encoding import Array

_POWERS = np.array([0, 1 / 27, 1 / 9, 1 / 3, 1])
_STAGE_NODES = 800
_MOVES = 4
NODES = len(_POWERS) * _STAGE_NODES


def focused_sample(
    log_focus: Callable[[Array], Array], dimensions: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points in the cube that crowd where the focus is high, and the log of their density.

    A high σ leaves too few uniform points under ω's peak, so each stage samples a higher power of the focus.
    """
    uniform = rng.random((_STAGE_NODES, dimensions))
    logs = log_focus(uniform)
    stages, log_totals = [(uniform, logs)], [0.0]
    for rise, power in zip(np.diff(_POWERS), _POWERS[1:], strict=True):
        log_totals.append(log_totals[-1] + logsumexp(rise * logs) - np.log(_STAGE_NODES))
        weights = np.exp(rise * (logs - logs.max()))
        rows = rng.choice(_STAGE_NODES, _STAGE_NODES, p=weights / weights.sum())
        uniform, logs = uniform[rows], logs[rows]
        for _ in range(_MOVES):
            steps = 0.5 * 10 ** -rng.uniform(0, 1.3, (_STAGE_NODES, 1)) * rng.standard_normal(uniform.shape)
            moved = np.abs((uniform + steps + 1) % 2 - 1)  # reflected in the faces
            moved_logs = log_focus(moved)
            accepted = rng.exponential(size=_STAGE_NODES) > power * (logs - moved_logs)
            uniform, logs = np.where(accepted[:, None], moved, uniform), np.where(accepted, moved_logs, logs)
        stages.append((uniform, logs))
    uniform, logs = (np.concatenate(parts) for parts in zip(*stages, strict=True))
    return uniform, logsumexp(logs[:, None] * _POWERS - log_totals, axis=1) - np.log(len(_POWERS))


class Integral:
    """`gaps` is U at each node, and `log_weights` is log ω less the log of the nodes' density."""

    def __init__(self, nodes: Array, gaps: Array, log_weights: Array) -> None:
        # Single precision halves the time, and its error is far below the sample's.
        self._nodes = np.ascontiguousarray(-2 * nodes.T, dtype=np.float32)
        self._squares = (nodes * nodes).sum(axis=1).astype(np.float32)
        self._gaps = gaps.astype(np.float32)
        self._log_unit = float(log_weights.max(initial=-1e300))
        self._weights = (np.exp(np.maximum(log_weights - self._log_unit, -60)) / NODES).astype(np.float32)

    def log(self, x: Array) -> Array:
        """Minus infinity where no node is in the reduced domain."""
        single = x.astype(np.float32)
        work = single @ self._nodes
        work += self._squares
        work += (single * single).sum(axis=1, keepdims=True)
        np.sqrt(np.abs(work, out=work), out=work)
        np.maximum(np.subtract(self._gaps, work, out=work), 0, out=work)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(work @ self._weights, dtype=float) + self._log_unit)
