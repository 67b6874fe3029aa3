"""Each contestant takes a scenario, a way to run jobs and a seed, and yields its advice after each budget.

Rivals keep their defaults, start from the solver's default setting, and are told the logarithm of the cost, which suits
them best. irace, SMAC3 and Optuna see each result before they choose the next job; RUSA chooses five at a time.
"""

import json
import logging
import math
import random
import statistics
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.solver_arena.scenarios import TRAINING, Scenario, Setting

BUDGETS, PARALLEL = (100, 300), 5
Run = Callable[..., float]  # setting, instance, seed, cap=None -> cost
Advice = Iterator[tuple[int, Setting]]


def rusa(capping: bool) -> Callable:
    def tune(scenario: Scenario, run: Run, seed: int) -> Advice:
        from rusa_tui import Tuner

        goal = {"goal": "min", "cap": True} if capping and scenario.effort else {"goal": "min"}
        for budget in BUDGETS:
            tuner = Tuner(
                scenario.parameters,
                {"cost": goal},
                jobs=budget,
                parallel=PARALLEL,
                seed=seed,
                instances=[str(instance) for instance in TRAINING],
                seeds="vary",
            )
            for _ in range(budget // PARALLEL):
                for job in tuner.ask_jobs(PARALLEL):
                    cost = run(job.setting, int(job.instance), job.seed, job.cap)
                    tuner.tell_job(job, {"cost": cost}, stopped=job.cap is not None and cost >= job.cap)
            yield budget, tuner.best()[0].setting

    return tune


def rusa_wrapped(count: int) -> Callable:
    """`ask` and `tell` alone, on a wrapper that averages over `count` fixed instances and seeds, each a job."""

    def tune(scenario: Scenario, run: Run, seed: int) -> Advice:
        from rusa_tui import Tuner

        instances = random.Random(seed).sample(TRAINING, count)
        tuner = Tuner(scenario.parameters, {"cost": {"goal": "min"}}, jobs=max(BUDGETS) // count, seed=seed)
        settings, spent = [scenario.default], 0
        tuner.hold(scenario.default)
        settings += tuner.ask(PARALLEL - 1)
        while True:
            for setting in settings:
                tuner.tell(setting, {"cost": statistics.geometric_mean(run(setting, i, seed + i) for i in instances)})
            spent += count * len(settings)
            if spent in BUDGETS:
                yield spent, tuner.best()[0].setting
            if spent >= max(BUDGETS):
                return
            settings = tuner.ask(PARALLEL)

    return tune


def irace(scenario: Scenario, run: Run, seed: int) -> Advice:
    """Elitist iterated racing, run afresh for each budget."""
    lines = []
    for name, spec in scenario.parameters.items():
        if spec["type"] in ("bool", "choice"):
            lines.append(f'{name} "" c ({",".join(map(str, spec.get("values", (False, True))))})')
        else:
            lines.append(
                f'{name} "" {"i" if spec["type"] == "int" else "r"}{",log" * spec["log"]} ({spec["min"]},{spec["max"]})'
            )
    casts = {"bool": lambda text: text == "True", "choice": str, "int": lambda text: round(float(text)), "float": float}
    for budget in BUDGETS:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "parameters.txt").write_text("\n".join(lines) + "\n")
            Path(folder, "default.txt").write_text(
                f"{' '.join(scenario.default)}\n{' '.join(map(str, scenario.default.values()))}\n"
            )
            command = ["Rscript", Path(__file__).with_name("race.R"), *map(str, (budget, seed + 1, len(TRAINING)))]
            with subprocess.Popen(
                command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            ) as race:
                for kind, instance, job_seed, *values in (
                    line.split() for line in race.stdout if line.startswith(("JOB", "BEST"))
                ):
                    pairs = zip(scenario.parameters.items(), values, strict=True)
                    setting = {name: casts[spec["type"]](value) for (name, spec), value in pairs}
                    if kind == "BEST":
                        yield budget, setting
                    else:
                        print(math.log(run(setting, int(instance), int(job_seed))), file=race.stdin, flush=True)


def smac(scenario: Scenario, run: Run, seed: int) -> Advice:
    """SMAC3's facade for algorithm configuration: a random forest, and challengers raced against the incumbent."""
    import ConfigSpace as space
    import smac as package
    from smac.runhistory.dataclasses import TrialValue

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    parameters = space.ConfigurationSpace(seed=seed)
    for name, spec in scenario.parameters.items():
        if spec["type"] in ("bool", "choice"):
            parameters.add(space.Categorical(name, spec.get("values", [False, True]), default=spec["default"]))
        else:
            kind = space.Integer if spec["type"] == "int" else space.Float
            parameters.add(kind(name, (spec["min"], spec["max"]), default=spec["default"], log=spec["log"]))

    def plain(config) -> Setting:
        return json.loads(
            json.dumps({name: config[name] for name in scenario.parameters}, default=lambda value: value.item())
        )

    with tempfile.TemporaryDirectory() as folder:
        task = package.Scenario(
            parameters,
            n_trials=max(BUDGETS),
            seed=seed,
            output_directory=Path(folder),
            instances=[str(i) for i in TRAINING],
            instance_features={str(i): [i] for i in TRAINING},
        )
        facade = package.AlgorithmConfigurationFacade(
            task, lambda config, instance, seed=0: 0.0, overwrite=True, logging_level=False
        )
        for spent in range(1, max(BUDGETS) + 1):
            trial = facade.ask()
            facade.tell(
                trial, TrialValue(math.log(run(plain(trial.config), int(trial.instance), trial.seed))), save=False
            )
            if spent in BUDGETS:
                yield spent, plain(facade.intensifier.get_incumbent())


def optuna(scenario: Scenario, run: Run, seed: int) -> Advice:
    """TPE with the Wilcoxon pruner, Optuna's own answer to a set of instances."""
    import optuna as package

    package.logging.set_verbosity(package.logging.ERROR)
    warnings.simplefilter("ignore")
    study = package.create_study(
        sampler=package.samplers.TPESampler(seed=seed), pruner=package.pruners.WilcoxonPruner()
    )
    study.enqueue_trial(scenario.default)
    rng, spent, best = random.Random(seed), 0, (math.inf, scenario.default)
    while spent < max(BUDGETS):
        trial, costs = study.ask(), []
        setting = {
            name: trial.suggest_categorical(name, spec.get("values", [False, True]))
            if spec["type"] in ("bool", "choice")
            else getattr(trial, f"suggest_{spec['type']}")(name, spec["min"], spec["max"], log=spec["log"])
            for name, spec in scenario.parameters.items()
        }
        for instance in rng.sample(TRAINING, len(TRAINING)):
            costs.append(math.log(run(setting, instance, seed + instance)))
            trial.report(costs[-1], instance)
            if len(costs) == len(TRAINING) and statistics.mean(costs) < best[0]:
                best = statistics.mean(costs), setting
            if (spent := spent + 1) in BUDGETS:
                yield spent, best[1]
            if spent == max(BUDGETS) or trial.should_prune():
                break
        # A pruned trial's mean is put on the whole set's scale, by its distance from the first trial where both ran.
        seen, first = study.trials[-1].intermediate_values, study.trials[0].intermediate_values
        study.tell(trial, statistics.mean(first.values()) + statistics.mean(seen[i] - first[i] for i in seen))


CONFIGURATORS: dict[str, Callable] = {
    "irace": irace,
    "smac": smac,
    "optuna": optuna,
    "rusa-one-instance": rusa_wrapped(1),  # these two were recorded with version 0.1
    "rusa-mean-of-four": rusa_wrapped(4),
    "rusa": rusa(capping=False),
    "rusa-capped": rusa(capping=True),
    "rusa-uncapped": rusa(capping=False),  # recorded on the same seeds and scenarios as with a cap
}
