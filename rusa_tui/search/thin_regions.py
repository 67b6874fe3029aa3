"""Sampling where `forbid` leaves so little that random settings miss it: a random walk that stays inside."""

from functools import lru_cache

import numpy as np

from rusa_tui.formats.errors import InputError
from rusa_tui.search.encoding import Array, Encoding
from rusa_tui.search.enumeration import every_setting

_SAMPLES, _WARM_UP = 150, 30
_SHRINKS = 12


@lru_cache(maxsize=1)
def thin_sample(encoding: Encoding, seed: int) -> Array:
    """Snapped points spread evenly over the allowed region. They may be alike, and there may be none."""
    space, rng = encoding.space, np.random.default_rng(seed)
    names = {name for rule in space.forbid for name in rule.names}
    ruled = [column for column, name in enumerate(encoding.names) if name in names]
    baseline = space.baseline()
    start = baseline if baseline and space.allows(baseline) else next(every_setting(space), None)
    points = encoding.sample(_SAMPLES if start and ruled else 0, rng)
    if start and ruled:
        walk = _Walk(encoding, encoding.encode([start])[0], ruled, rng)
        for row in range(-_WARM_UP, _SAMPLES):
            points[max(row, 0), ruled] = walk.sweep()[ruled]
    floats = [column for column in ruled if encoding.axes[column].levels is None]
    if floats and len(np.unique(np.nan_to_num(points[:, floats]), axis=0)) < 2:
        problem = (
            f"leaves no room to move {', '.join(encoding.names[column] for column in floats[:5])}. Give them a step, "
            "or leave one out and work it out from the others in the command."
        )
        raise InputError(problem, place=("forbid",))
    return encoding.snap(points)


class _Walk:
    """Slice sampling, along one parameter or along one against another, as a rule on a sum needs."""

    def __init__(self, encoding: Encoding, start: Array, ruled: list[int], rng: np.random.Generator) -> None:
        self._encoding, self._ruled, self._rng = encoding, ruled, rng
        self._point = np.where(np.isnan(start), encoding.defaults, start)
        self._values = {
            name: axis.decode(u) for name, axis, u in zip(encoding.names, encoding.axes, self._point, strict=True)
        }
        self._values |= {p.name: p.fixed for p in encoding.space if p.fixed is not None}

    def sweep(self) -> Array:
        for column in self._rng.permutation(self._ruled).tolist():
            self._step({column: 1})
            if (other := int(self._rng.choice(self._ruled))) != column:
                self._step({column: 1, other: -1 if self._rng.random() < 0.8 else 1})
        return self._point

    def _step(self, direction: dict[int, int]) -> None:
        encoding, space = self._encoding, self._encoding.space
        ends = [sorted((-self._point[c] * sign, (1 - self._point[c]) * sign)) for c, sign in direction.items()]
        low, high = max(end[0] for end in ends), min(end[1] for end in ends)
        for _ in range(_SHRINKS if low < high else 0):
            step = self._rng.uniform(low, high)
            moved = {
                encoding.names[c]: encoding.axes[c].decode(self._point[c] + sign * step)
                for c, sign in direction.items()
            }
            if not space.forbidden_by(space.active(self._values | moved)):
                self._values |= moved
                for column in direction:
                    self._point[column] = encoding.axes[column].encode([moved[encoding.names[column]]])[0]
                return
            low, high = (step, high) if step < 0 else (low, step)
