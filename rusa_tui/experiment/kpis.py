"""KPIs: goals and bounds, as the `[kpis]` table gives them."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from rusa_tui.experiment.statuses import FIRST_OWN_CODE, STATUS, STATUS_BY_CODE, Status, has_word
from rusa_tui.experiment.toml.fields import (
    Fields,
    as_bool,
    as_filled_text,
    as_float,
    as_job_file,
    as_pattern,
    as_time,
    at,
    list_of,
    one_of,
    read_entries,
)
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.text import printable
from rusa_tui.formats.units import UNITS
from rusa_tui.formats.values import parse_exact_time, parse_number, show_number, show_time

WALL_TIME = "wall_time"
KpiValues = Mapping[str, float]
_MIXED = "mixed"  # the mean of different words


@dataclass(frozen=True)
class Kpi:
    """A number that jobs give, with the goal and the bounds that the operator has set for it."""

    name: str
    goal: str | None = None  # "min" or "max"
    min: float | None = None
    max: float | None = None
    time: bool = False
    pattern: str | None = None
    file: str | None = None
    decimal_mark: str | None = None
    min_share: float | None = None  # a bound as a change from the baseline on the same instance: -0.05 for "-5%"
    max_share: float | None = None
    cap: bool = False  # a goal that only grows as the job runs, so that a hopeless job can be stopped
    require: tuple[str, ...] = ()  # a job fails unless the KPI's line has one of these words
    unit: str | None = None  # a value that is printed in another unit is converted to this one

    @property
    def bounded(self) -> bool:
        return self.min is not None or self.max is not None or self.relative

    @property
    def relative(self) -> bool:
        """Whether a bound depends on the baseline. `excess` overlooks such a bound until `against` has fixed it."""
        return self.min_share is not None or self.max_share is not None

    def against(self, baseline: float) -> "Kpi":
        """The same KPI with plain bounds, given the baseline's value."""
        low, high = (
            bound if share is None else float(f"{baseline + share * abs(baseline):.15g}") if share else baseline
            for bound, share in ((self.min, self.min_share), (self.max, self.max_share))
        )
        return replace(self, min=low, max=high, min_share=None, max_share=None)

    @property
    def chosen(self) -> bool:
        """A job without this KPI has failed."""
        return self.goal is not None or self.bounded

    @property
    def sign(self) -> int:
        """The factor that makes lower better."""
        return -1 if self.goal == "max" else 1

    def as_time(self) -> "Kpi":
        return replace(self, time=True)

    def excess(self, value: float) -> float:
        """How far the value lies outside the bounds; 0 inside."""
        below = 0 if self.min is None else self.min - value
        above = 0 if self.max is None else value - self.max
        return max(0, below, above)

    def show(self, value: float) -> str:
        return self.word(value) or (show_time(value) if self.time else show_number(value))

    def word(self, value: float) -> str | None:
        """The word that the value stands for, if this KPI is a status or a required word."""
        if self.name.casefold() == STATUS and min(STATUS_BY_CODE) - 0.5 < value < max(STATUS_BY_CODE) + 0.5:
            return STATUS_BY_CODE.get(round(value, 6), _MIXED)
        if not self.chosen and 0 <= (place := round(value, 6) - FIRST_OWN_CODE) <= len(self.require) - 1:
            return self.require[int(place)] if place == int(place) else _MIXED
        return None

    def accepts(self, text: str) -> bool:
        """Whether the text has a word that `require` lists. An optimal solution is also feasible."""
        words = [*self.require, *([Status.OPTIMAL] if Status.FEASIBLE in map(str.casefold, self.require) else [])]
        return has_word(text, words) is not None

    def code(self, text: str) -> int | None:
        """The number that stands for the text, if that is a status or has a required word. `word` turns it back."""
        required = has_word(text, self.require)
        for word in (text, required or "") if self.name.casefold() == STATUS else ():
            if (spelling := " ".join(word.casefold().split())) in list(Status):
                return Status(spelling).code
        return FIRST_OWN_CODE + self.require.index(required) if required and not self.chosen else None

    def describe_breach(self, value: float) -> str:
        if (word := self.word(value)) and self.min is not None:
            return f"{self.name} is {word}, not {self.show(self.min)}"
        side, bound = ("over", self.max) if self.max is not None and value > self.max else ("under", self.min)
        assert bound is not None
        shown, limit = self.show(value), self.show(bound)
        if shown == limit:  # rounding must not make a breach look like none
            return f"{self.name} is just {side} {limit}"
        return f"{self.name} {shown} is {side} {limit}"


def parse_kpis(table: object) -> dict[str, Kpi]:
    """From the `[kpis]` table."""
    with at("kpis"):
        kpis = read_entries(table, _parse_kpi, limits.KPIS)
        if sum(kpi.goal is not None for kpi in kpis.values()) > limits.GOALS:
            raise InputError(f"there are more than {limits.GOALS} goals. Turn some into bounds.")
        if any(kpi.cap for kpi in kpis.values()) and sum(kpi.goal is not None for kpi in kpis.values()) > 1:
            raise InputError(
                "cap needs a single goal, as a slow job may still be best in another. Remove cap, or a goal."
            )
    return kpis


def _parse_kpi(name: str, table: object) -> Kpi:
    fields = Fields(table, ("goal", "min", "max", "type", "pattern", "file", "decimal_mark", "cap", "require", "unit"))
    kind = fields.get("type", one_of("time", "number", "int", "float"))
    bounds = [fields.table.get("min"), fields.table.get("max")]
    timelike = any(isinstance(b, datetime.time) or (isinstance(b, str) and ":" in b) for b in bounds)
    time = kind == "time" or (kind is None and timelike)
    shares = {key: fields.get(key, _as_share) for key in ("min", "max") if "%" in str(fields.table.get(key))}
    as_bound = _as_minutes if time else as_float
    low, high = (None if key in shares else fields.get(key, as_bound) for key in ("min", "max"))
    pairs = (low, high), (shares.get("min"), shares.get("max"))
    if any(least is not None and most is not None and least > most for least, most in pairs):
        raise InputError("min is above max, so no job could meet both. Swap them.")
    goal = fields.get("goal", one_of("min", "max"))
    pattern, file = fields.get("pattern", as_pattern), fields.get("file", as_job_file)
    cap = fields.get("cap", as_bool) or False
    if cap and goal != "min":
        raise InputError('is for a goal that only grows. Add goal = "min", or remove cap.', place=("cap",))
    decimal_mark = fields.get("decimal_mark", one_of(".", ","))
    unit = fields.get("unit", one_of(*UNITS))
    if unit and (time or name == WALL_TIME):
        raise InputError(
            f"is not for a KPI that is always in {'minutes' if time else 'seconds'}. Remove it.", place=("unit",)
        )
    kpi = Kpi(name, goal, low, high, time, pattern, file, decimal_mark, shares.get("min"), shares.get("max"), cap)
    return replace(kpi, require=fields.get("require", _as_words) or (), unit=unit)


def _as_minutes(raw: object) -> float:
    return parse_exact_time(str(raw)) if isinstance(raw, str | datetime.time) else as_time(raw)


def _as_words(raw: object) -> tuple[str, ...]:
    words = list_of(as_filled_text)(raw if isinstance(raw, list | tuple) else [raw])
    if not words:
        raise InputError('lists no word. Write one, such as "optimal", or remove the key.')
    return tuple(printable(word.strip()) for word in words)


def _as_share(raw: object) -> float:
    """The sign is needed, since "105%" may mean 5% more than the baseline or 105% more."""
    match = re.fullmatch(r"\s*([-+\u2212][\d.,]{1,20}|0)\s*%\s*", str(raw))
    if not match:
        raise InputError(f'{quoted(raw)} is not a change from the baseline. Write it with its sign, as "+5%" or "-5%".')
    return parse_number(match[1]) / 100
