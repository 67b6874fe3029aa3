"""KPIs: goals and bounds, as the `[kpis]` table gives them."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from rusa_tui.experiment.toml.fields import (
    Fields,
    as_bool,
    as_float,
    as_job_file,
    as_pattern,
    as_time,
    at,
    one_of,
    read_entries,
)
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import format_time, parse_number, show_number

WALL_TIME = "wall_time"
KpiValues = Mapping[str, float]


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
        return format_time(value) if self.time else show_number(value)

    def describe_breach(self, value: float) -> str:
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
    fields = Fields(table, ("goal", "min", "max", "type", "pattern", "file", "decimal_mark", "cap"))
    kind = fields.get("type", one_of("time", "number", "int", "float"))
    bounds = [fields.table.get("min"), fields.table.get("max")]
    timelike = any(isinstance(b, datetime.time) or (isinstance(b, str) and ":" in b) for b in bounds)
    time = kind == "time" or (kind is None and timelike)
    shares = {key: fields.get(key, _as_share) for key in ("min", "max") if "%" in str(fields.table.get(key))}
    low, high = (None if key in shares else fields.get(key, as_time if time else as_float) for key in ("min", "max"))
    pairs = (low, high), (shares.get("min"), shares.get("max"))
    if any(least is not None and most is not None and least > most for least, most in pairs):
        raise InputError("min is above max, so no job could meet both. Swap them.")
    goal = fields.get("goal", one_of("min", "max"))
    pattern, file = fields.get("pattern", as_pattern), fields.get("file", as_job_file)
    cap = fields.get("cap", as_bool) or False
    if cap and goal != "min":
        raise InputError('is for a goal that only grows. Add goal = "min", or remove cap.', place=("cap",))
    decimal_mark = fields.get("decimal_mark", one_of(".", ","))
    return Kpi(name, goal, low, high, time, pattern, file, decimal_mark, shares.get("min"), shares.get("max"), cap)


def _as_share(raw: object) -> float:
    """The sign is needed, since "105%" may mean 5% more than the baseline or 105% more."""
    match = re.fullmatch(r"\s*([-+\u2212][\d.,]{1,20}|0)\s*%\s*", str(raw))
    if not match:
        raise InputError(f'{quoted(raw)} is not a change from the baseline. Write it with its sign, as "+5%" or "-5%".')
    return parse_number(match[1]) / 100
