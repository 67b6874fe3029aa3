"""What a tuner has been told, by setting."""

import itertools
import math
from collections.abc import Mapping, Sequence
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


Case = tuple[str | None, int | None]  # an instance and a seed


@dataclass
class Record:
    """One setting's jobs."""

    setting: Setting
    eligible: bool  # whole, in range and not forbidden
    first_id: int  # for its first trial, so that of equal settings the one asked for first is best
    trials: list[Trial] = field(default_factory=list)  # on today's instances
    priors: list[Trial] = field(default_factory=list)  # on other inputs
    running: list[Case] = field(default_factory=list)
    skipped: list[Case] = field(default_factory=list)

    @property
    def runs(self) -> list[KpiValues]:
        return [trial.result for trial in self.trials if trial.result is not None]

    @property
    def failures(self) -> int:
        return sum(trial.result is None for trial in self.trials)

    @property
    def cases(self) -> list[Case]:
        """Of its jobs on today's instances, ended or running."""
        return [(trial.instance, trial.seed) for trial in self.trials] + self.running

    @property
    def taken(self) -> bool:
        return bool(self.trials or self.running or self.skipped)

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

    def __init__(self, space: Space, instances: Sequence[str | None] = (None,)) -> None:
        self._space = space
        self.instances = dict.fromkeys(instances)  # today's
        self.version = 0  # rises with each job that ends
        self._pinned = {p.name: p.level(0) for p in space if p.level_count == 1 and not p.special}
        self._pinned |= {p.name: p.fixed for p in space if p.fixed is not None}
        self._former: dict[str, set[Value]] = {}  # the pinned parameters' other values in old jobs
        self._encoding: Encoding | None = None
        self.records: dict[SettingKey, Record] = {}
        self._ids = itertools.count()
        self.kpi_names: dict[str, None] = {}
        self._table: Table | None = None

    def __contains__(self, setting: Setting) -> bool:
        record = self.records.get(setting_key(setting))
        return record is not None and record.taken

    def record(self, setting: Setting) -> Record:
        key = setting_key(setting)
        if key not in self.records:
            self.records[key] = Record(dict(setting), self._space.allows(setting), next(self._ids))
            for name, today in self._pinned.items():
                if setting.get(name, today) != today:
                    self._former.setdefault(name, set()).add(setting[name])
                    self._encoding = self._table = None
        return self.records[key]

    def tell(self, setting: Setting, values: KpiValues | None, case: Case | None = None, stopped: bool = False) -> None:
        """With no case, it ends whichever job of the setting is running."""
        record = self.record(setting)
        self._end(record, case)
        instance, seed = case or (next(iter(self.instances)) if len(self.instances) == 1 else None, None)
        trial = Trial(next(self._ids) if record.trials else record.first_id, values, instance, seed, stopped)
        (record.trials if instance in self.instances else record.priors).append(trial)
        self.version += 1
        if values is not None:
            self.kpi_names.update(dict.fromkeys(values))
            self._table = None

    def hold(self, setting: Setting, case: Case | None = None) -> None:
        record, case = self.record(setting), case or (next(iter(self.instances)), None)
        if case[0] in self.instances and case not in record.running:
            record.running.append(case)

    def skip(self, setting: Setting, case: Case | None = None) -> None:
        record = self.record(setting)
        self._end(record, case)
        record.skipped.append(case or (None, None))

    def release(self, setting: Setting, case: Case | None = None) -> None:
        if record := self.records.get(setting_key(setting)):
            self._end(record, case)
            if not (record.taken or record.priors):
                del self.records[setting_key(setting)]

    def _end(self, record: Record, case: Case | None) -> None:
        """A job that `ask` gave or `hold` named has no seed, and ends with any job of its setting."""
        record.running = [other for other in record.running if case and other != case and other[1] is not None]

    @property
    def in_order(self) -> list[Record]:
        return _in_order(list(self.records.values()))

    @property
    def trials(self) -> list[Trial]:
        return [trial for record in self.records.values() for trial in record.trials]

    @property
    def has_priors(self) -> bool:
        return any(record.priors for record in self.records.values())

    @property
    def encoding(self) -> Encoding:
        if self._encoding is None:
            self._encoding = Encoding(self._space, self._former)
        return self._encoding

    @property
    def setting_count(self) -> int:
        """Settings that have run or are running."""
        return sum(bool(record.trials or record.running or record.priors) for record in self.records.values())

    @property
    def spent(self) -> int:
        """The jobs that count towards the budget: all that were told or are running."""
        return sum(len(r.trials) + len(r.running) + len(r.priors) for r in self.records.values())

    @property
    def finished(self) -> Table:
        """The same object until another job finishes."""
        if self._table is None:
            records = _in_order([record for record in self.records.values() if record.runs])
            self._table = Table(records, self._points(records), [mean_values(record.runs) for record in records])
        return self._table

    def table_with_priors(self) -> Table:
        """Its means mix the inputs, so they serve only once they have been brought to one level."""
        runs = [(r, [t.result for t in r.trials + r.priors if t.result is not None]) for r in self.in_order]
        records = [record for record, own in runs if own]
        return Table(records, self._points(records), [mean_values(own) for _, own in runs if own])

    @property
    def failed(self) -> Array:
        return self._points(_in_order([r for r in self.records.values() if r.failures and not r.runs]))

    def stopped_at(self, goal: str) -> Array:
        """For each of `failed`, the goal's value where it was stopped; NaN if it crashed.

        A job that was stopped for lagging gave no value, but it would have been worse than the median.
        """
        median = float(np.median(results)) if len(results := self.finished.column(goal)) else math.nan
        records = _in_order([r for r in self.records.values() if r.failures and not r.runs])
        values = [[(t.kpis or {}).get(goal, median if t.stopped else math.nan) for t in r.trials] for r in records]
        return np.array([np.max(own) for own in values], dtype=float)

    @property
    def running(self) -> Array:
        return self._points(_in_order([r for r in self.records.values() if r.running and not r.trials]))

    @property
    def taken(self) -> frozenset[bytes]:
        # An old job that lacks a parameter may have the point of a setting not yet tried.
        return frozenset(point_keys(self._points([r for r in self.records.values() if r.eligible and r.taken])))

    def _points(self, records: list[Record]) -> Array:
        return self.encoding.encode([record.setting for record in records])


def _in_order(records: list[Record]) -> list[Record]:
    return sorted(records, key=lambda record: record.order)


def read_results(told: object, chosen: tuple[Kpi, ...], partial: bool = False) -> dict[str, float] | None:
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
    return values if partial or needed <= values.keys() else None


def _read_number(raw: Any) -> float:
    if isinstance(raw, str):
        raw = parse_time(raw) if ":" in raw else raw if raw.strip("+- ").isalpha() else parse_number(raw)
    try:
        number = math.nan if raw is None else float(raw)
    except OverflowError:
        return math.inf
    return raw if type(raw) is int else number
