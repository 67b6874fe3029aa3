"""One row of an imported table as a finished job."""

import datetime as dt
import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from rusa_tui.exchange.job_table import restore
from rusa_tui.exchange.matching import Matching
from rusa_tui.exchange.row_outcomes import RowOutcomes, is_status_title
from rusa_tui.experiment.expressions import same
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.cells import Cell, cell_text
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.tables import Column, Row, fold
from rusa_tui.formats.values import Setting, Value

_NO_VALUE = {"", "-", "–", "—", "nan", "na", "n/a", "#n/a", "<na>", "none", "null"}
_NO_RESULT = _NO_VALUE | {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity")}
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|totalt|sum|summa|summe|average|mean|median):?", re.IGNORECASE)


class Skipped(Exception):
    """The row holds no finished job; the message says why."""


class Finished(NamedTuple):
    """The job that a row holds. `times` names the KPIs that were written as times."""

    setting: Setting
    kpis: dict[str, float]
    times: list[str]
    excluded: bool


class RowReader:
    def __init__(self, matching: Matching) -> None:
        self.matching, self.experiment = matching, matching.experiment
        space = self.experiment.space
        self._readers = {
            name: _cached_reader(space[name], column, is_typed=not matching.is_export, blank_is_none=matching.is_optuna)
            for name, column in matching.parameters.items()
        }
        self._defaults = {p.name: p.usual for p in space if p.usual is not None and p.name not in self._readers}
        self._label_counts: dict[int, Counter[Cell]] = {}
        self._chosen = {kpi.name for kpi in self.experiment.chosen}
        self._choice_columns = {column.index for name, column in matching.parameters.items() if not space[name].numeric}
        self._outcomes = _outcomes_of(matching)

    def read(self, row: Row) -> Finished:
        """Raises Skipped for a row without a result, and InputError for a cell that cannot be read."""
        self._skip_unfinished(row)
        kpis: dict[str, float] = {}
        times: list[str] = []
        for name, column in self.matching.kpis.items():
            self._read_kpi(row, name, column, kpis, times)
        for name, column in self.matching.other_kpis.items():
            with suppress(InputError):
                self._read_kpi(row, name, column, kpis, times)
        excluded = self.matching.ours.get("excluded")
        return Finished(self._setting(row), kpis, times, bool(excluded and excluded.text(row).lower() == "true"))

    def _skip_unfinished(self, row: Row) -> None:
        index, label = next((index, cell) for index, cell in enumerate(row.cells) if cell != "")
        if isinstance(label, str) and _SUMMARY.fullmatch(label) and self._stands_apart(row, index):
            raise Skipped("a summary of other rows")
        if objection := self._outcomes.objection(row):
            raise Skipped(objection)

    def _stands_apart(self, row: Row, index: int) -> bool:
        """A word such as 'mean' is a plain value where a choice has it, or other rows do."""
        if index not in self._label_counts:
            rows = self.matching.table.rows
            self._label_counts[index] = Counter(other.cells[index] for other in rows if index < len(other.cells))
        is_rare = self._label_counts[index][row.cells[index]] == 1 or "total" in str(row.cells[index]).lower()
        return is_rare and not any(
            column.index == index and self._readers[name](row) in self.experiment.space[name].choices
            for name, column in self.matching.parameters.items()
            if column.index in self._choice_columns
        )

    def _read_kpi(self, row: Row, name: str, column: Column, kpis: dict[str, float], times: list[str]) -> None:
        cell, kpi = column.cell(row), self.experiment.kpis.get(name) or Kpi(name)
        if isinstance(cell, str) and cell.lower() in _NO_RESULT:
            if name in self._chosen:
                raise Skipped(f"no {quoted(name)}")
        elif isinstance(cell, str) and cell[0].isalpha() and (kpi.require or kpi.code(cell) or is_status_title(name)):
            if kpi.require and not kpi.accepts(cell):
                raise Skipped(f"{name} is {quoted(cell)}, where {' or '.join(kpi.require)} is required")
            if code := kpi.code(cell):
                kpis[name] = code
            elif name in self._chosen:
                raise Skipped(f"{name} is {quoted(cell)}, which is no status that RUSA knows")
        elif isinstance(cell, dt.time | dt.timedelta | dt.datetime) or (isinstance(cell, str) and ":" in cell):
            kpis[name] = column.exact_time(row)
            times.append(name)
        else:
            kpis[name] = column.number(row) if not kpi.time or self.matching.is_export else column.exact_time(row)

    def _setting(self, row: Row) -> Setting:
        space = self.experiment.space
        given = {name: value for name, read in self._readers.items() if (value := read(row)) is not None}
        setting = space.active(self._defaults | given)
        if len(setting) < len(space.parameters) and (missing := space.missing(setting)):
            raise Skipped(f"no value for {quoted(missing[0])}")
        return setting


def _outcomes_of(matching: Matching) -> RowOutcomes:
    """An export's state is the last word. In another table, any column but a parameter's or a number's may object."""
    state = [column] if (column := matching.ours.get("state")) else []
    if matching.is_export:
        return RowOutcomes(matching.experiment, state)
    kpis = matching.experiment.kpis
    judged = [
        column for name, column in matching.kpis.items() if name in kpis and (kpis[name].require or kpis[name].chosen)
    ]
    statuses = [column for name, column in matching.kpis.items() if is_status_title(name)]
    return RowOutcomes(matching.experiment, [*state, *statuses, *matching.unused], judged)


def _cached_reader(
    parameter: Parameter, column: Column, is_typed: bool, blank_is_none: bool
) -> Callable[[Row], Value | None]:
    """Most columns repeat a few values, so each is read once."""
    known: dict[Cell, Value | None] = {}
    choices = {_as_cell(parameter.spell(choice)): choice for choice in parameter.choices}
    nones = [choice for spelling, choice in choices.items() if spelling.lower() in ("none", "null")]
    if blank_is_none and nones and "" not in choices:  # pandas writes Python's None as it does a missing value
        known |= dict.fromkeys(("", "nan", "NaN"), nones[0])
    read = partial(_read_number if parameter.numeric else partial(_read_choice, choices), parameter, column)

    def read_once(row: Row) -> Value | None:
        cell = column.cell(row)
        if cell not in known:
            known[cell] = value = read(row)
            if is_typed and isinstance(value, str) and value not in parameter.choices:
                _refuse_misspelling(choices, column, row, value)
        return known[cell]

    return read_once


def _read_number(parameter: Parameter, column: Column, row: Row) -> Value | None:
    if column.text(row).lower() in _NO_VALUE:
        return None
    number = {"time": column.time, "int": column.integer, "float": column.number}[parameter.type](row)
    value = _as_parameter(parameter, column, row, number)
    if parameter.type != "float" or parameter.step is None:
        return value
    nearest = parameter.nearest(number)
    return nearest if same(nearest, value) else value  # 0.30000000000000004 is the step's 0.3


def _read_choice(choices: dict[str, Value], parameter: Parameter, column: Column, row: Row) -> Value | None:
    text = cell_text(column.cell(row))
    for spelling in (text, restore(text)):
        if _as_cell(spelling) in choices:
            return choices[_as_cell(spelling)]
    if text.lower() in _NO_VALUE:
        return next((choice for spelling, choice in choices.items() if spelling.lower() == text.lower()), None)
    if not any(isinstance(choice, str) for choice in parameter.choices):
        with suppress(InputError):
            return parameter.read(column.number(row))
    return _as_parameter(parameter, column, row, restore(text))


def _refuse_misspelling(choices: Collection[str], column: Column, row: Row, value: str) -> None:
    """A choice that has since been removed is a real result, but a slip would stay in the journal for good."""
    folded = {fold(choice): choice for choice in choices}
    if close := difflib.get_close_matches(fold(value[:200]), folded, n=1, cutoff=0.8):
        advice = f"Correct it to {quoted(folded[close[0]])}, or add it to the values."
        raise column.error(row, f"{quoted(value)} is not among the values. {advice}")


def _as_parameter(parameter: Parameter, column: Column, row: Row, raw: Value) -> Value:
    try:
        return parameter.read(raw)
    except InputError as error:
        raise column.error(row, error.problem) from None


def _as_cell(text: str) -> str:
    """As the table reader leaves a cell."""
    return unicodedata.normalize("NFC", text.strip().replace("\r\n", "\n").replace("\r", "\n"))
