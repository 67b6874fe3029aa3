"""What a tuner has been told, by setting."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rusa_tui.experiment.kpis import Kpi, KpiValues
from rusa_tui.experiment.space import SettingKey, Space, setting_key
from rusa_tui.experiment.toml.fields import at
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import Setting, Value, parse_number, parse_time
from rusa_tui.scoring import Trial, mean_values
from rusa_tui.search.encoding import Array, Encoding, Mask, point_keys

LARGEST = 1e100  # solvers print 1e308 for 'no solution', whose square would overflow


@dataclass
class Record:
    setting: Setting
    eligible: bool  # whole, in range and not forbidden
    first_id: int  # for its first trial, so that of equal settings the one asked for first is best
    trials: list[Trial] = field(default_factory=list)
    running: bool = False
    skipped: bool = False

    @property
    def runs(self) -> list[KpiValues]:
        return [trial.kpis for trial in self.trials if trial.kpis is not None]

    @property
    def failures(self) -> int:
        return sum(trial.kpis is None for trial in self.trials)

    @cached_property
    def order(self) -> str:
        return repr(self.setting)


@dataclass(frozen=True)
class Table:
    """The finished settings, in an order that does not depend on the order of telling."""

    records: list[Record]
    points: Array
    means: list[dict[str, float]]

    @property
    def eligible(self) -> Mask:
        return np.array([record.eligible for record in self.records], dtype=bool)

    def column(self, name: str) -> Array:
        """NaN where a job did not report the KPI."""
        return np.array([means.get(name, math.nan) for means in self.means], dtype=float).clip(-LARGEST, LARGEST)


class RunHistory:
    """Every setting that has run, runs now, or must not be proposed."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._pinned = {p.name: p.level(0) for p in space if p.level_count == 1 and not p.special}
        self._pinned |= {p.name: p.fixed for p in space if p.fixed is not None}
        self._former: dict[str, set[Value]] = {}  # the pinned parameters' other values in old jobs
        self._encoding: Encoding | None = None
        self.records: dict[SettingKey, Record] = {}
        self._ids = itertools.count()
        self.kpi_names: dict[str, None] = {}
        self._table: Table | None = None

    def __contains__(self, setting: Setting) -> bool:
        return setting_key(setting) in self.records

    def record(self, setting: Setting) -> Record:
        key = setting_key(setting)
        if key not in self.records:
            self.records[key] = Record(dict(setting), self._space.allows(setting), next(self._ids))
            for name, today in self._pinned.items():
                if setting.get(name, today) != today:
                    self._former.setdefault(name, set()).add(setting[name])
                    self._encoding = self._table = None
        return self.records[key]

    def tell(self, setting: Setting, values: dict[str, float] | None) -> None:
        record = self.record(setting)
        record.running = False
        record.trials.append(Trial(next(self._ids) if record.trials else record.first_id, values))
        if values is not None:
            self.kpi_names.update(dict.fromkeys(values))
            self._table = None

    def release(self, setting: Setting) -> None:
        if record := self.records.get(setting_key(setting)):
            record.running = False
            if not (record.trials or record.skipped):
                del self.records[setting_key(setting)]

    @property
    def encoding(self) -> Encoding:
        if self._encoding is None:
            self._encoding = Encoding(self._space, self._former)
        return self._encoding

    @property
    def job_count(self) -> int:
        """Settings that have run or are running."""
        return sum(bool(record.trials or record.running) for record in self.records.values())

    @property
    def finished(self) -> Table:
        """The same object until another job finishes."""
        if self._table is None:
            records = _in_order([record for record in self.records.values() if record.runs])
            self._table = Table(records, self._points(records), [mean_values(record.runs) for record in records])
        return self._table

    @property
    def failed(self) -> Array:
        return self._points(_in_order([r for r in self.records.values() if r.failures and not r.runs]))

    @property
    def running(self) -> Array:
        return self._points(_in_order([r for r in self.records.values() if r.running and not r.trials]))

    @property
    def taken(self) -> frozenset[bytes]:
        # An old job that lacks a parameter may have the point of a setting not yet tried.
        return frozenset(point_keys(self._points([record for record in self.records.values() if record.eligible])))

    def _points(self, records: list[Record]) -> Array:
        return self.encoding.encode([record.setting for record in records])


def _in_order(records: list[Record]) -> list[Record]:
    return sorted(records, key=lambda record: record.order)


def read_results(told: object, chosen: tuple[Kpi, ...]) -> dict[str, float] | None:
    """The finite KPIs of a job, or None if it failed. An unchosen KPI that is no number is left out."""
    if told is None:
        return None
    if not isinstance(told, Mapping):
        example = chosen[0].name
        raise InputError(f"the result {quoted(told)} is not a dict. Tell {{{example!r}: 12.5}}, or None for a failure.")
    needed = {kpi.name for kpi in chosen}
    values = {}
    for name, raw in told.items():
        try:
            number = _read_number(raw)
        except (TypeError, ValueError):
            if name in needed:
                with at(name):
                    raise InputError(f"{quoted(raw)} is not a number or a time. Tell one, or None.") from None
        else:
            if math.isfinite(number):
                values[str(name)] = number
    return values if needed <= values.keys() else None


def _read_number(raw: Any) -> float:
    if isinstance(raw, str):
        raw = parse_time(raw) if ":" in raw else raw if raw.strip("+- ").isalpha() else parse_number(raw)
    try:
        number = math.nan if raw is None else float(raw)
    except OverflowError:
        return math.inf
    return raw if type(raw) is int else number
