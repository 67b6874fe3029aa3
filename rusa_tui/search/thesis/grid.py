"""The outer product of each parameter's `grid` values (thesis 5.1)."""

from itertools import islice

import numpy as np

from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.formats.values import Value
from rusa_tui.search.encoding import Array, Axis, Encoding
from rusa_tui.search.enumeration import every_setting
from rusa_tui.search.strategy import Situation

_FEW_LEVELS = 5
_CHUNK = 200


class Grid:
    def design_size(self, encoding: Encoding, options: SearchOptions) -> int:
        return 0

    def propose(self, situation: Situation, count: int) -> Array:
        encoding = situation.encoding
        some_have_grids = any(parameter.grid for parameter in encoding.space.tuned)
        settings = every_setting(encoding.space, lambda parameter: _grid_values(parameter, some_have_grids))
        found = [np.empty((0, encoding.dimensions))]
        while count > 0 and (chunk := list(islice(settings, _CHUNK))):
            found.append(situation.untried(encoding.encode(chunk))[:count])
            count -= len(found[-1])
        return np.vstack(found)


def _grid_values(parameter: Parameter, some_have_grids: bool) -> tuple[Value, ...]:
    if parameter.grid or not parameter.numeric:
        return parameter.grid or parameter.choices
    # Whoever lists values for some parameters means to study those, and each further axis multiplies the jobs.
    if some_have_grids and parameter.default is not None:
        return (parameter.default,)
    if parameter.level_count is not None and parameter.level_count <= _FEW_LEVELS:
        return *parameter.special, *map(parameter.level, range(parameter.level_count))
    return *parameter.special, *dict.fromkeys(map(Axis(parameter).decode, (0.0, 0.5, 1.0)))
