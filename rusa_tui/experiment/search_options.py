"""The `[search]` table, whose strategy keys are also `Tuner`'s keyword arguments."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rusa_tui.experiment.toml.fields import (
    Fields,
    as_bool,
    as_filled_text,
    at,
    float_from,
    list_of,
    one_of,
    whole_between,
)
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import parse_duration

WIDE = 16  # tuned parameters; a guess. From here, 100 jobs cannot cover the space, and the defaults are the best start
STRATEGIES = ("auto", "nqf", "nnqf", "cors", "gutmann", "fill", "grid")
DESIGNS = ("lhs", "random", "maximin")
SURROGATES = ("rbf", "kriging")
KERNELS = ("cubic", "thin_plate", "linear", "multiquadric", "gaussian")
_OTHER_KERNEL_NAMES = {"thin_plate_spline": "thin_plate", "tps": "thin_plate", "multiquadratic": "multiquadric"}


@dataclass(frozen=True)
class SearchOptions:
    jobs: int = 100
    parallel: int | None = None  # None: every slot
    strategy: str = "auto"
    seed: int = 0
    initial: int | None = None  # None: 10, or more where the strategy needs it
    design: str = "lhs"
    surrogate: str = "rbf"
    kernel: str = "cubic"
    smoothing: float = 0.0
    sigma: tuple[float, ...] | None = None  # None: the thesis's value, here and in the next two
    sigma_c: tuple[float, ...] | None = None
    min_distance: float | None = None
    seeds: str = "fixed"  # "vary": the result depends on the seed, so jobs get new ones
    batches: bool = False
    confirm: int = 0
    validate: int | None = None  # pairs that a run ends with; None: as the test instances and the seeds suggest
    solver_time: float | None = None  # seconds
    deadline: dt.timedelta | dt.datetime | None = None  # from the run's start, or on the calendar
    prune: bool = False
    patience: float | None = None
    notify: str | None = None


def _as_kernel(raw: object) -> str:
    name = str(raw).lower().replace("-", "_").replace(" ", "_")
    return _OTHER_KERNEL_NAMES.get(name) or one_of(*KERNELS)(name if name in KERNELS else raw)


def _as_schedule(raw: object) -> tuple[float, ...]:
    schedule = list_of(float_from(0))(raw if isinstance(raw, list | tuple) else [raw])
    if not schedule:
        raise InputError("is empty. Give a weight for each stage of the search, such as [0, 10, 50].")
    return schedule


def _as_seconds(raw: object) -> float:
    seconds = parse_duration(str(raw))
    if not 0 < seconds < 1e12:
        raise InputError('is no time in which a job could run. Give one such as "14h", or remove it.')
    return seconds


def _as_deadline(raw: object) -> dt.timedelta | dt.datetime:
    """A date and time with no zone is by this machine's clock."""
    text = str(raw).strip()
    if text[-1:].lower() in ("s", "m", "h", "d"):
        return dt.timedelta(seconds=_as_seconds(text))
    try:
        if ":" in text:
            return dt.datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError, OSError):
        pass
    raise InputError(f'{quoted(text)} is neither a duration nor a date and time. Write "14h" or "2027-03-01 07:00".')


TUNER_KEYS: dict[str, Callable[[Any], Any]] = {
    "jobs": whole_between(1, limits.JOBS),
    "parallel": whole_between(1, limits.JOBS),
    "strategy": one_of(*STRATEGIES),
    "seed": whole_between(0, 2**53 - 1),
    "initial": whole_between(1, limits.JOBS),
    "design": one_of(*DESIGNS),
    "surrogate": one_of(*SURROGATES),
    "kernel": _as_kernel,
    "smoothing": float_from(0),
    "sigma": _as_schedule,
    "sigma_c": _as_schedule,
    "min_distance": float_from(0),
    "seeds": one_of("fixed", "vary"),
}
_DRIVER_KEYS: dict[str, Callable[[Any], Any]] = {
    "batches": as_bool,
    "confirm": whole_between(0, 100),
    "validate": whole_between(0, limits.INSTANCES),
    "solver_time": _as_seconds,
    "deadline": _as_deadline,
    "prune": as_bool,
    "patience": float_from(1),
    "notify": as_filled_text,
}


def parse_search(table: object, *, for_tuner: bool = False) -> SearchOptions:
    readers = TUNER_KEYS if for_tuner else TUNER_KEYS | _DRIVER_KEYS
    with at(*([] if for_tuner else ["search"])):
        fields = Fields(table, readers)
        given = {key: fields.get(key, read) for key, read in readers.items()}
    return SearchOptions(**{key: value for key, value in given.items() if value is not None})
