"""Each allowed setting of a space in turn."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import Space
from rusa_tui.formats.values import Setting, Value
from rusa_tui.search.encoding import Axis

_MOST_REFUSED = 500_000  # in a row: rules that forbid everything must not hang the walk through a huge space


def _all_values(parameter: Parameter) -> Iterable[Value]:
    """A float with no step gives a few of its values."""
    if parameter.level_count is None:
        return chain(parameter.special, map(Axis(parameter).decode, np.linspace(0, 1, 11)))
    return chain(parameter.special, map(parameter.level, range(parameter.level_count)))


def every_setting(space: Space, values_of: Callable[[Parameter], Iterable[Value]] = _all_values) -> Iterator[Setting]:
    """`values_of` is asked only about tuned parameters."""
    ruled = {name for rule in space.forbid for name in rule.names}
    free = sorted((p for p in space if p.when is None), key=lambda p: p.name not in ruled)
    order = [*free, *(space[name] for name in space.conditional)]
    depths = {parameter.name: depth for depth, parameter in enumerate(order)}
    due = [[r for r in space.forbid if max(map(depths.__getitem__, r.names), default=0) == d] for d in depths.values()]
    setting: Setting = {}

    def branches(parameter: Parameter) -> Iterator[Value | None]:
        if parameter.when and not parameter.when.holds(setting):
            return iter([None])
        return iter(values_of(parameter) if parameter.fixed is None else [parameter.fixed])

    stack = [branches(order[0])] if order else []
    refused = 0
    while stack:
        depth = len(stack) - 1
        setting.pop(order[depth].name, None)
        for value in stack[-1]:
            if value is not None:
                setting[order[depth].name] = value
            if not any(rule.holds(setting) for rule in due[depth]):
                break
            refused += 1
            if refused > _MOST_REFUSED:
                return
        else:
            setting.pop(order[depth].name, None)
            stack.pop()
            continue
        if depth + 1 == len(order):
            refused = 0
            yield space.active(setting)
        else:
            stack.append(branches(order[depth + 1]))
