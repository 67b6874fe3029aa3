"""`rusa predict`."""

import json
from pathlib import Path

from rusa_tui.analysis.precision import describe_chance, round_interval
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.cli.console import columns, complain, say
from rusa_tui.cli.instance_names import instance_names
from rusa_tui.driver.model.observations import build_tuner
from rusa_tui.driver.planning.manual import check_instance
from rusa_tui.experiment.file import load_experiment
from rusa_tui.experiment.space import Space, setting_key
from rusa_tui.experiment.toml.fields import at
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import Setting
from rusa_tui.journal.reader import read_history
from rusa_tui.search.models.kpi_model import Prediction


def print_prediction(path: Path, assignments: list[str], instance: str | None, *, as_json: bool) -> None:
    experiment = load_experiment(path, draft=True)
    experiment.check_search()
    space, results = experiment.space, Results(experiment, read_history(experiment.state_folder))
    typed = _read_assignments(space, assignments)
    if instance is not None:
        [instance, *_] = instance_names(experiment, [instance])
        check_instance(experiment, instance)
    start = results.best_or_nearest
    setting = space.read({**(start.setting if start else {}), **typed})
    tuner = build_tuner(results)
    predicted = tuner.predict(setting, instance=instance)
    predictions = {name: it for name, it in predicted.items() if name not in results.word_kpis}
    for warning in _warnings(space, typed, setting, tuner.outside(setting)):
        complain(f"Warning: {warning}")
    if as_json:
        print(json.dumps({name: {"value": p.value, "low": p.low, "high": p.high} for name, p in predictions.items()}))
        return
    spelt = " ".join(f"{name}={space[name].spell(value)}" for name, value in setting.items())
    real = results.outcome(setting_key(setting))
    if instance is not None:
        jobs = [job for job in (real.jobs if real else ()) if job.instance == instance]
        real = Outcome(setting, jobs, results.means(jobs)) if jobs else None
    scope = f"On {instance}:" if instance else f"As a score over {results.describe_instances()}:"
    say(spelt, *[scope] * bool(experiment.instances), *_table(results, predictions, real))


def _table(results: Results, predictions: dict[str, Prediction], real: Outcome | None) -> list[str]:
    source = f"job {real.job.id} gave" if real and len(real.jobs) == 1 else real.describe_runs() if real else ""
    rows = [["", "predicted", "90% interval", "within bounds", source]]
    for name, kpi in results.kpis.items():
        if it := predictions.get(name):
            value, low, high = map(kpi.show, round_interval(results, kpi, it.value, it.low, it.high))
            chance = "" if it.chance is None else describe_chance(it.chance)
            given = kpi.show(real.kpis[name]) if real and name in real.kpis else ""
            rows.append([name, value, f"{low} to {high}", chance, given])
    return columns(rows if any(row[3] for row in rows[1:]) else [row[:3] + row[4:] for row in rows])


def _read_assignments(space: Space, assignments: list[str]) -> Setting:
    typed: Setting = {}
    for assignment in assignments:
        # A name may itself hold an equals sign.
        known = [name for name in space.parameters if assignment.startswith(f"{name}=")]
        name = max(known, key=len, default=assignment.partition("=")[0])
        if "=" not in assignment:
            raise InputError(f"{quoted(assignment)} gives no value. Write NAME=VALUE.")
        parameter, text = space[name.strip()], assignment[len(name) + 1 :]
        with at(parameter.name):
            typed[parameter.name] = parameter.read_typed(text)
            if parameter.fixed not in (None, typed[parameter.name]):
                raise InputError("is fixed, so no other value can be predicted. Leave it out.")
    return typed


def _warnings(space: Space, typed: Setting, setting: Setting, outside: list[str]) -> list[str]:
    warnings = [
        f"{name} has no effect here, since its condition does not hold." for name in typed if name not in setting
    ]
    if outside:
        warnings.append(f"{', '.join(outside)}: outside the explored range, so the prediction is a guess.")
    if rule := space.forbidden_by(setting):
        warnings.append(f"the rule {quoted(rule.text)} forbids this setting.")
    return warnings
