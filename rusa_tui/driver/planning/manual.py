"""Settings that the operator asks for, rather than the search."""

import random
from collections.abc import Callable, Mapping

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import SEARCH_SEEDS, Case
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.toml.fields import at
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.values import Setting, Value


def check_runnable(experiment: Experiment, setting: Mapping[str, Value]) -> None:
    space = experiment.space
    for name in space.missing(setting):
        raise InputError("has no value. Give it one.", place=(name,))
    for name, value in setting.items():
        parameter = space[name]
        with at(name):
            if parameter.fixed is None:
                parameter.read_allowed(value)
            elif value != parameter.fixed:
                raise InputError(f"is fixed at {parameter.spell(parameter.fixed)}. Free it to run another value.")
    if rule := space.forbidden_by(setting):
        raise InputError(f"The rule {quoted(rule.text)} forbids this setting. Change a value, or the rule.")


def manual_case(results: Results, setting: Mapping[str, Value], instance: str | None = None) -> Case | None:
    """One that the setting has not met, and where it can be compared with the baseline; None if it has met them all."""
    experiment = results.experiment
    check_instance(experiment, instance)
    names: list[str | None] = [instance] if instance else [it.name for it in experiment.instances.train] or [None]
    standing = [job for job in results.jobs_with(setting) if job.open or results.counts(job)]
    met = {Case(job.instance, job.seed if experiment.search.seeds == "vary" else None) for job in standing}
    cases = [Case(job.instance, job.seed) for job in (results.baseline.jobs if results.baseline else ())]
    if experiment.search.seeds == "vary":
        cases += [Case(names[len(standing) % len(names)], random.Random(len(results.by_id)).choice(SEARCH_SEEDS))]
    else:
        cases = [Case(name, None) for name in [*(case.instance for case in cases), *names]]
    return next((case for case in cases if case not in met and instance in (None, case.instance)), None)


def check_instance(experiment: Experiment, name: str | None) -> None:
    names = [instance.name for instance in experiment.instances.train]
    if name is not None and name not in names:
        raise InputError(f"{quoted(name)} is not a training instance. {suggest(name, names)}")


def trial_setting(experiment: Experiment, is_new: Callable[[Setting], bool]) -> Setting:
    """The defaults, or the middle of a range that has none; if that has been run, any other setting."""
    space, rng = experiment.space, random.Random(experiment.search.seed)
    values = {p.name: p.at_share(0.5) if p.usual is None else p.usual for p in space}
    for _ in range(1000):
        if space.allows(setting := space.active(values)) and is_new(setting):
            return setting
        values |= {parameter.name: parameter.at_share(rng.random()) for parameter in space.tuned}
    raise InputError("Every allowed setting has been run. See a finished job's KPIs instead.")
