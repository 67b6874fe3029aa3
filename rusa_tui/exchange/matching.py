"""Which column of an imported table holds which parameter or KPI."""

import difflib
import re
from collections.abc import Callable, Iterable

from rusa_tui.exchange.job_table import DIVIDER, KPI_PREFIX, LEADING, OUR_PREFIX, TRAILING, defuse, restore
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.tables import Column, Table, fold

_OPTUNA_PARAMETER = re.compile(r"params_|param ", re.IGNORECASE)
_OPTUNA_ATTRIBUTE = re.compile(r"user_attrs_|userattribute ", re.IGNORECASE)
_OPTUNA_OBJECTIVE = re.compile(r"(?:values?|objective)([0-9]?)")


def _parameter_titles(name: str) -> list[str]:
    return [f"params_{name}", f"Param {name}", name, defuse(name)]


def _kpi_titles(name: str) -> list[str]:
    prefixes = (KPI_PREFIX, "value_", "values_", "user_attrs_", "UserAttribute ")
    return [*(prefix + name for prefix in prefixes), name, defuse(name)]


def expected_titles(experiment: Experiment) -> list[str]:
    """What a header may hold."""
    parameters = (title for name in experiment.space.parameters for title in _parameter_titles(name))
    return [*parameters, *(title for name in experiment.kpis for title in _kpi_titles(name))]


class Matching:
    """A table's columns, each assigned to a parameter, a KPI or one of RUSA's own fields (`ours`).

    Each column serves once: a parameter's claim comes first, then a KPI's, then ours.
    """

    def __init__(self, experiment: Experiment, table: Table) -> None:
        self.experiment, self.table = experiment, table
        self._taken: set[Column] = set()
        self._exact = {*experiment.space.parameters, *experiment.kpis}
        self.parameters = self._claim_each(experiment.space.parameters, _parameter_titles)
        self.kpis = self._claim_each([*experiment.kpis, WALL_TIME], _kpi_titles)
        self.is_optuna = any(_OPTUNA_PARAMETER.match(column.name) for column in table.columns)
        if self.is_optuna:
            self._claim_objectives()
        self.is_export = all(table.find(OUR_PREFIX + name, name) for name in ("job", "origin", DIVIDER))
        ours = (*LEADING, DIVIDER, *TRAILING) if self.is_export else ("state",)
        self.ours = self._claim_each(ours, lambda name: [OUR_PREFIX + name, name])
        self.other_kpis = self._other_kpis()  # taken only where a cell is a number or a time
        self._refuse_gaps()

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.table.columns if column not in self._taken and column.name]

    def _claim_each(self, names: Iterable[str], titles: Callable[[str], list[str]]) -> dict[str, Column]:
        claimed = {}
        for name in dict.fromkeys(names):
            for column in filter(None, map(self.table.find, titles(name))):
                is_anothers = column.name in self._exact and column.name not in titles(name)
                if column not in self._taken and not is_anothers:
                    claimed[name] = column
                    self._taken.add(column)
                    break
        return claimed

    def _claim_objectives(self) -> None:
        """Optuna's `value`, or `values_0` and on, are the goals in the experiment's order."""
        matches = ((_OPTUNA_OBJECTIVE.fullmatch(fold(column.name)), column) for column in self.unused)
        objectives = {int(match[1] or 0): column for match, column in matches if match}
        if sorted(objectives) == list(range(len(self.experiment.goals))):
            for index, goal in enumerate(self.experiment.goals):
                if goal.name not in self.kpis:
                    self.kpis[goal.name] = objectives[index]
                    self._taken.add(objectives[index])

    def _other_kpis(self) -> dict[str, Column]:
        """Only where the table marks them as KPIs: any other column of numbers may as well be an id or a parameter."""
        found: dict[str, Column] = {}
        for column in self.unused:
            if attribute := _OPTUNA_ATTRIBUTE.match(column.name):
                name = column.name[attribute.end() :]
            elif self.is_export and column.index > self.ours[DIVIDER].index:
                name = restore(column.name).removeprefix(KPI_PREFIX)
            else:
                continue
            if name and name not in self.kpis and len(self.kpis) + len(found) < limits.KPIS:
                found.setdefault(name, column)
        return found

    def _refuse_gaps(self) -> None:
        space, path = self.experiment.space, self.table.path
        has = f"it has {self.table.list_columns()}"
        if not self.parameters:
            example = quoted(next(iter(space.parameters), ""))
            raise InputError(f"{path}: has no column for any parameter, such as {example}; {has}. Rename the columns.")
        for kpi in self.experiment.chosen:
            if kpi.name not in self.kpis:
                role = "goal" if kpi.goal else "bounded KPI"
                raise InputError(f"{path}: has no column for the {role} {quoted(kpi.name)}; {has}. Add or rename one.")
        spare = {
            fold(_OPTUNA_PARAMETER.sub("", column.name[:100], count=1)): column
            for column in self.unused[: 2 * limits.PARAMETERS]
            if column not in self.other_kpis.values() and not self.is_export
        }
        for parameter in (p for p in space if p.name not in self.parameters):
            name = quoted(parameter.name)
            # An import cannot be undone, so a default must not stand in for a column that is merely misspelt.
            if close := difflib.get_close_matches(fold(parameter.name), spare, n=1, cutoff=0.8):
                alike = quoted(spare[close[0]].name)
                raise InputError(f"{path}: has no column {name}, but one named {alike}. Rename that, or remove it.")
            if parameter.usual is None and parameter.when is None:
                raise InputError(f"{path}: has no column {name}; {has}. Add one, or give the parameter a default.")
