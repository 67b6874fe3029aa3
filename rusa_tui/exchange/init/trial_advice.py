"""What one run of a solver says about its exit statuses and its goal."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rusa_tui.driver.output.survey import natural_goal, suggested_kpis
from rusa_tui.exchange.init.outline import Outline
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.experiment.statuses import STATUS, TIME, Status

_SAT_STATUSES = (0, 10, 20)  # undecided, satisfiable and unsatisfiable, by the rules of the SAT competition
_SAT_SOLVERS = re.compile(r"(crypto)?minisat.*|cadical|kissat|glucose.*|p?lingeling|picosat")
_ERROR_STATUSES = (1, 2)  # what most programs and languages exit with after an error
_SHORT_RUN = 1.0  # seconds; a guess
SHELL_STATUSES = 124  # from here on, the shell's own: a time limit, no such program, a signal
WORK_NOTE = "Or make the goal 'work', the solver's own count of its effort."


@dataclass(frozen=True)
class Trial:
    """How one run of the command ended."""

    exit_status: int
    kpis: Mapping[str, float]
    errors: str = ""  # the end of its error stream
    keys: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # what a KPI needs to be read, as a pattern


@dataclass
class Advice:
    """The `success` and `[kpis]` that a trial suggests."""

    works: bool
    success: list[int] | None  # None where the default will do
    kpis: dict[str, dict[str, Any]]  # the goal first
    notes: list[str] = field(default_factory=list)

    def apply(self, outline: Outline) -> None:
        outline.tables["kpis"] = self.kpis
        outline.tables["job"].pop("success", None)
        if self.success:
            outline.tables["job"]["success"] = self.success
            outline.comments["job", "success"] = "the good exit statuses"
        outline.notes += self.notes


def advise(trial: Trial, parameters: Collection[str] = ()) -> Advice:
    """A figure that is named like a parameter is only the solver's echo of it, and is never the goal."""
    echoes = set(map(_folded, parameters))
    values = {name: value for name, value in trial.kpis.items() if _folded(name) not in echoes}
    if natural_goal(values).name == TIME:  # RUSA can cap only the wall time, and a guessed setting may never end
        del values[TIME]
    goal, status = natural_goal(values), trial.exit_status
    kpis = {name: {**table, **trial.keys.get(name, {})} for name, table in suggested_kpis(values).items()}
    if goal.name == WALL_TIME:
        kpis[WALL_TIME]["cap"] = True
    notes = [f"The goal is the {'highest' if goal.direction == 'max' else 'lowest'} {goal.name}. {goal.reason}"]
    if values.get(STATUS) == Status.UNKNOWN.code:
        notes.append("A job with no solution fails, as the baseline will. If a limit in the command is why, raise it.")
    elif kpis.keys() == {WALL_TIME}:
        notes.append("Add a bound on the result under [kpis], or a setting may win by doing less.")
    if goal.name == WALL_TIME and (seconds := values.get(WALL_TIME, _SHORT_RUN)) < _SHORT_RUN:
        notes.append(f"A run of {seconds:.2f} s is mostly start-up and noise. Tune on a harder input.")
        if "work" in values:
            notes.append(WORK_NOTE)
    if status == 0:
        return Advice(True, None, kpis, notes)
    has_figures = bool(values.keys() - {WALL_TIME})
    if status in _ERROR_STATUSES:
        works = goal.name != WALL_TIME and not trial.errors.strip()
    else:
        works = status in _SAT_STATUSES or (has_figures and 0 < status < SHELL_STATUSES)
    success = sorted({*_SAT_STATUSES, status} if status in (10, 20, 30) else {0, status})
    notes.append(f"The line exits with status {status}, so {', '.join(map(str, success))} all count as success.")
    return Advice(works, success, kpis, notes)


def untried(programs: Iterable[str]) -> Advice:
    """What can be said without a trial. Every job has a wall time, so the experiment runs."""
    is_sat = any(map(_SAT_SOLVERS.fullmatch, programs))
    return Advice(True, list(_SAT_STATUSES) if is_sat else None, {WALL_TIME: {"goal": "min"}})


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
