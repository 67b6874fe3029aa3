"""The ask and tell loop, over RUSA's strategies and their rivals."""

import importlib.util
import random
from collections.abc import Callable
from typing import Any

from rusa_tui import Tuner
from rusa_tui.experiment.kpis import parse_kpis
from rusa_tui.experiment.space import parse_space
from rusa_tui.formats.values import parse_time
from rusa_tui.scoring import best_rows

Row = dict[str, Any]
Trace = list[tuple[Row, Row | None]]  # each job's setting, and its KPIs unless it failed

BATCH = 5
FIRST_SEED = 5001  # of the published figures. Try out a change on lower ones
METHODS = ["auto", "nnqf", "random", *(["optuna"] if importlib.util.find_spec("optuna") else [])]


def tune(method: str, parameters: Row, kpis: Row, solve: Callable[[Row], Row | None], jobs: int, seed: int) -> Trace:
    """Every method is told the baseline as its first job, and then runs whole batches."""
    if method in ("random", "optuna"):
        tuner = (RandomSearch if method == "random" else Optuna)(parameters, kpis, seed)
    else:
        tuner = Tuner(parameters, kpis, jobs=jobs, parallel=BATCH, strategy=method, seed=seed)
    trace: Trace = []
    batch = [baseline(parameters)]
    while batch:
        for setting in batch:
            trace.append((setting, solve(setting)))
            tuner.tell(*trace[-1])
        batch = tuner.ask(min(BATCH - len(trace) % BATCH, jobs - len(trace)))
    return trace


def baseline(parameters: Row) -> Row:
    return parse_space(parameters, ()).baseline()


def best_jobs(trace: Trace, kpis: Row) -> Trace:
    return [trace[row] for row in best_rows([result or {} for _, result in trace], list(parse_kpis(kpis).values()))]


def values_of(spec: Row) -> list[Any]:
    """Every parameter of these studies has a finite set of values."""
    if spec["type"] in ("bool", "choice"):
        return spec.get("values", [False, True])
    read = parse_time if spec["type"] == "time" else int
    return list(range(read(spec["min"]), read(spec["max"]) + 1, read(spec["step"]) if "step" in spec else 1))


def _draw(parameters: Row, pick: Callable[[str, Row], Any]) -> Row:
    """A `when` here is only ever the name of an earlier switch."""
    setting: Row = {}
    for name, spec in parameters.items():
        if "when" not in spec or setting[spec["when"]]:
            setting[name] = pick(name, spec)
    return setting


class RandomSearch:
    def __init__(self, parameters: Row, kpis: Row, seed: int) -> None:
        self._parameters, self._rng, self._tried = parameters, random.Random(seed), [baseline(parameters)]

    def ask(self, count: int) -> list[Row]:
        before = len(self._tried)
        while len(self._tried) < before + count:
            setting = _draw(self._parameters, lambda _, spec: self._rng.choice(values_of(spec)))
            if setting not in self._tried:
                self._tried.append(setting)
        return self._tried[before:]

    def tell(self, setting: Row, kpis: Row | None) -> None:
        """It learns nothing."""


class Optuna:
    """The TPE sampler of Optuna 5, at its defaults, with each bound as a constraint."""

    def __init__(self, parameters: Row, kpis: Row, seed: int) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._parameters, self._kpis = parameters, list(parse_kpis(kpis).values())
        self._failed = optuna.trial.TrialState.FAIL
        directions = [f"{kpi.goal}imize" for kpi in self._kpis if kpi.goal]
        self._study = optuna.create_study(directions=directions, sampler=optuna.samplers.TPESampler(seed=seed))
        self._study.enqueue_trial(baseline(parameters))
        self._running: list[Any] = []
        self.ask(1)

    def ask(self, count: int) -> list[Row]:
        return [self._suggest() for _ in range(count)]

    def tell(self, setting: Row, kpis: Row | None) -> None:
        """In the order asked."""
        trial = self._running.pop(0)
        if kpis is None:
            self._study.tell(trial, state=self._failed)
            return
        for kpi in self._kpis:
            if kpi.bounded:
                size = max(abs(kpi.min or 0), abs(kpi.max or 0), 1)
                trial.set_constraint(kpi.name, kpi.excess(kpis[kpi.name]) / size)
        self._study.tell(trial, [kpis[kpi.name] for kpi in self._kpis if kpi.goal])

    def _suggest(self) -> Row:
        trial = self._study.ask()
        self._running.append(trial)

        def pick(name: str, spec: Row) -> Any:
            values = values_of(spec)
            if spec["type"] in ("bool", "choice"):
                return trial.suggest_categorical(name, values)
            return trial.suggest_int(name, values[0], values[-1], step=values[1] - values[0])

        return _draw(self._parameters, pick)
