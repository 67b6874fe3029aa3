"""An axis: where a value falls on it, and which values get a label."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rusa_tui.formats.values import show_number

_SIXTIES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 600)


@dataclass(frozen=True)
class Axis:
    title: str
    show: Callable[[float], str] = show_number
    whole: bool = False
    minutes: bool = False
    log: bool = False
    names: Sequence[str] = ()  # of the values 0, 1, 2...


class Scale:
    """An axis fitted to the values that are plotted on it."""

    def __init__(self, axis: Axis, values: Sequence[float]) -> None:
        self.axis = axis
        self.low, self.high = (-0.5, len(axis.names) - 0.5) if axis.names else (min(values), max(values))
        self._is_log = axis.log and 0 < self.low < self.high
        if self.high - self.low <= 1e-12 * abs(self.high):
            room = max(abs(self.high) / 100, 1 if axis.whole or axis.minutes or not self.high else 0)
            self.low, self.high = self.low - room, self.high + room

    def share(self, value: float) -> float:
        if self._is_log:
            return math.log(max(value, self.low / 10) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if self.axis.names:
            return list(enumerate(self.axis.names))
        values = self._decades(most) or self._round_values(max(most, 2))
        values = values if len(values) > 1 else [self.low, self.high]
        labels = [self.axis.show(value) for value in values]
        if len(set(labels)) < len(labels) and self.axis.show is show_number:  # they differ past the sixth digit
            labels = [f"{value:.15g}" for value in values]
        return [(value, label) for value, label in zip(values, labels, strict=True) if labels.count(label) == 1]

    def _decades(self, most: int) -> list[float]:
        if not self._is_log or self.high < 100 * self.low:
            return []
        powers = range(math.ceil(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
        return [10.0**power for power in powers[:: math.ceil(len(powers) / max(most, 2))]]

    def _round_values(self, most: int) -> list[float]:
        least = max((self.high - self.low) / most, 1 if self.axis.whole or self.axis.minutes else 1e-300)
        unit = 60 if self.axis.minutes else 1
        power = 10.0 ** math.floor(math.log10(least / unit))
        steps = [unit * power * factor for factor in (1, 2, 5, 10)]
        step = next(
            s for s in (_SIXTIES if self.axis.minutes and least <= _SIXTIES[-1] else steps) if s >= least * 0.999
        )
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [index * step for index in range(first, last + 1)]
