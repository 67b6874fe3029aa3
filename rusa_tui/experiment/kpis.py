"""KPIs: goals and bounds, as the `[kpis]` table gives them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

from rusa_tui.experiment.toml.fields import Fields, as_float, as_job_file, as_pattern, as_time, at, one_of, read_entries
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import format_time, show_number

WALL_TIME = "wall_time"
KpiValues = Mapping[str, float]


@dataclass(frozen=True)
class Kpi:
    name: str
    goal: str | None = None  # "min" or "max"
    min: float | None = None
    max: float | None = None
    time: bool = False
    pattern: str | None = None
    file: str | None = None
    decimal_mark: str | None = None

    @property
    def bounded(self) -> bool:
        return self.min is not None or self.max is not None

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
    return kpis


def _parse_kpi(name: str, table: object) -> Kpi:
    fields = Fields(table, ("goal", "min", "max", "type", "pattern", "file", "decimal_mark"))
    kind = fields.get("type", one_of("time", "number", "int", "float"))
    bounds = [fields.table.get("min"), fields.table.get("max")]
    timelike = any(isinstance(b, datetime.time) or (isinstance(b, str) and ":" in b) for b in bounds)
    time = kind == "time" or (kind is None and timelike)
    low, high = (fields.get(key, as_time if time else as_float) for key in ("min", "max"))
    if low is not None and high is not None and low > high:
        raise InputError("min is above max, so no job could meet both. Swap them.")
    goal = fields.get("goal", one_of("min", "max"))
    pattern, file = fields.get("pattern", as_pattern), fields.get("file", as_job_file)
    return Kpi(name, goal, low, high, time, pattern, file, fields.get("decimal_mark", one_of(".", ",")))
