"""Play a tuner on a problem, as the arena does: 100 jobs in batches of 5."""

import importlib
import math
import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import moocore
import numpy as np

from rusa_tui import Tuner
from rusa_tui.experiment.kpis import parse_kpis
from rusa_tui.experiment.space import parse_space
from rusa_tui.scoring import is_feasible
from rusa_tui.search.encoding import Encoding

JOBS, BATCH = 100, 5


def arena_problems(folder: Path) -> list:
    """The problems of an arena folder, which have the shape of ours."""
    sys.path.insert(0, str(folder))
    return importlib.import_module("problems").problems()


def start_rusa(problem, seed):
    return Tuner(problem.parameters, problem.kpis, jobs=JOBS, parallel=BATCH, seed=seed)


class RandomSearch:
    def __init__(self, problem, seed):
        self._encoding = Encoding(parse_space(problem.parameters))
        self._rng = np.random.default_rng([seed, 1])

    def ask(self, count):
        return list(map(self._encoding.decode, self._encoding.sample(count, self._rng)))

    def tell(self, setting, kpis):
        pass


class Optuna:
    """With its defaults. Optuna is no dependency: install it in an environment of its own."""

    def __init__(self, problem, seed, sampler):
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._space, self._kpis = parse_space(problem.parameters), parse_kpis(problem.kpis).values()
        self._goals = [kpi.name for kpi in self._kpis if kpi.goal]
        self._failed, self._trials = optuna.trial.TrialState.FAIL, {}
        sampler = getattr(optuna.samplers, sampler)(seed=seed)
        self._study = optuna.create_study(directions=["minimize"] * len(self._goals), sampler=sampler)

    def ask(self, count):
        trials = [self._study.ask() for _ in range(count)]
        settings = [self._suggest(trial) for trial in trials]
        self._trials = {id(setting): trial for setting, trial in zip(settings, trials, strict=True)}
        return settings

    def tell(self, setting, kpis):
        trial = self._trials[id(setting)]
        if kpis is None:
            self._study.tell(trial, state=self._failed)
            return
        for kpi in self._kpis:
            if kpi.min is not None:
                trial.set_constraint(f"{kpi.name}_min", kpi.min - kpis[kpi.name])
            if kpi.max is not None:
                trial.set_constraint(f"{kpi.name}_max", kpis[kpi.name] - kpi.max)
        self._study.tell(trial, [kpis[name] for name in self._goals])

    def _suggest(self, trial):
        setting = {}
        for p in self._space:
            if p.when and not p.when.holds(setting):
                continue
            if p.numeric:
                suggest = trial.suggest_float if p.type == "float" else trial.suggest_int
                setting[p.name] = suggest(p.name, p.min, p.max, step=p.step, log=p.log)
            else:
                setting[p.name] = trial.suggest_categorical(p.name, p.choices)
        return setting


def run_job(problem, setting, rng):
    """The true KPIs and the ones that a tuner is told; both None if the job failed."""
    results = problem.run(setting)
    if results is None:
        return None, None
    true = {name: float(results[name]) for name in problem.kpis}
    noise = getattr(problem, "noise", 0)
    return true, true | {"cost": true["cost"] + noise * rng.normal()} if noise else true


def play(problem, tuner, seed):
    """Yields the number of jobs so far and the distance from the best known value, after each batch."""
    kpis, rng = parse_kpis(problem.kpis).values(), np.random.default_rng(seed)
    goals = [kpi.name for kpi in kpis if kpi.goal]
    feasible = []
    for jobs in range(BATCH, JOBS + 1, BATCH):
        for setting in tuner.ask(BATCH):
            true, told = run_job(problem, setting, rng)
            tuner.tell(setting, told)
            if told and is_feasible(told, kpis):
                feasible.append((told[goals[0]], [true[name] for name in goals]))
        if not feasible:
            yield jobs, math.inf
        elif problem.reference:
            yield jobs, -moocore.hypervolume([true for _, true in feasible], ref=problem.reference) - problem.best
        else:
            yield jobs, min(feasible)[1][0] - problem.best


def seed_range(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)
