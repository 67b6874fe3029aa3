"""Settings that the operator asks for, rather than the search."""

import random
from collections.abc import Callable, Mapping

from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.toml.fields import at
from rusa_tui.formats.errors import InputError, quoted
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


def trial_setting(experiment: Experiment, is_new: Callable[[Setting], bool]) -> Setting:
    """The defaults, or the middle of a range that has none; if that has been run, any other setting."""
    space, rng = experiment.space, random.Random(experiment.search.seed)
    values = {p.name: p.at_share(0.5) if p.usual is None else p.usual for p in space}
    for _ in range(1000):
        if space.allows(setting := space.active(values)) and is_new(setting):
            return setting
        values |= {parameter.name: parameter.at_share(rng.random()) for parameter in space.tuned}
    raise InputError("Every allowed setting has been run. See a finished job's KPIs instead.")
