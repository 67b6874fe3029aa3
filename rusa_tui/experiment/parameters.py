"""One parameter: its range, and how its values are read and spelled."""

import shlex
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from rusa_tui.experiment.expressions import Expression, parse_expression, same
from rusa_tui.experiment.toml.fields import (
    Fields,
    as_bool,
    as_filled_text,
    as_float,
    as_int,
    as_text,
    as_time,
    list_of,
    one_of,
)
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.values import (
    Value,
    format_time,
    format_value,
    parse_bool,
    parse_number,
    show_number,
)

TYPES = ("time", "int", "float", "bool", "choice")
_COMMON_KEYS = ("type", "default", "fixed", "grid", "when", "switch", "omit")
_RANGE_KEYS = ("min", "max", "step", "log", "special")
_CHOICE_KEYS = ("values", "ordered", "flag")


@dataclass(frozen=True)
class Parameter:
    """One option of the solver, with the values that it may take."""

    name: str
    type: str
    min: float = 0
    max: float = 0
    step: float | None = None  # counted from `min`; None only for a float that takes any value
    log: bool = False
    choices: tuple[Value, ...] = ()  # of a choice or a bool
    spellings: tuple[str, str] = ("false", "true")  # of a bool
    default: Value | None = None
    fixed: Value | None = None
    grid: tuple[Value, ...] = ()
    when: Expression | None = None
    switch: str | None = None
    ordered: bool = False  # of a choice: neighbouring values act alike
    special: tuple[Value, ...] = ()  # of a number: values outside its scale, such as -1 for 'automatic'
    flags: tuple[str, ...] = ()  # of a bool or a choice: for each value, the words that are passed in its place
    omit: Value | None = None  # the value that the solver takes by itself, so that `{args}` leaves it out

    @property
    def numeric(self) -> bool:
        return self.type in ("time", "int", "float")

    @property
    def usual(self) -> Value | None:
        """The value where nobody chose one."""
        return self.default if self.fixed is None else self.fixed

    @property
    def assumed(self) -> Value | None:
        """The value in jobs that ran before the parameter was added."""
        return self.fixed if self.default is None else self.default

    @cached_property
    def level_count(self) -> int | None:
        """How many values the range holds; None for a float with no step."""
        if not self.numeric:
            return len(self.choices)
        if self.step is None:
            return None if self.max > self.min else 1
        return int((_exact(self.max) - _exact(self.min)) / _exact(self.step)) + 1

    def level(self, index: int) -> Value:
        if not self.numeric:
            return self.choices[index]
        if self.type == "float":
            return float(_exact(self.min) + index * _exact(self.step or 0))
        return int(self.min) + index * int(self.step or 1)

    def nearest(self, number: float) -> Value:
        """The value in range and on the step that is closest to `number`."""
        number = min(max(float(number), self.min), self.max)
        if self.step is None or self.level_count is None:
            return float(number)
        return self.level(min(round((number - self.min) / self.step), self.level_count - 1))

    def at_share(self, share: float) -> Value:
        """The value so far along the range, from 0 to 1; a round one where any value would do."""
        if not self.numeric:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        low, high = self.min, self.max
        number = low * (high / low) ** share if self.log else low + (high - low) * share
        rounded = float(f"{number:.6g}")
        is_near = abs(rounded - number) <= 1e-4 * (high - low)  # a narrow range needs its later digits
        return self.nearest(rounded if self.step is None and is_near else number)

    def contains(self, value: Value) -> bool:
        """Whether the value is in range. One between steps counts: an imported result is real."""
        if self.fixed is not None:
            return value == self.fixed
        if not self.numeric:
            return value in self.choices
        return not isinstance(value, str) and (self.min <= value <= self.max or value in self.special)

    def read(self, raw: Any) -> Value:
        """A value of this type, in range or not, from Python, JSON or typed text."""
        if type(raw).__module__ == "numpy":
            raw = raw.item()
        if self.type == "time":
            return as_time(raw)
        if self.numeric:
            number = parse_number(raw) if isinstance(raw, str) else raw
            return as_int(number) if self.type == "int" else as_float(number)
        if self.type == "bool":
            return self._read_bool(raw)
        return self._read_choice(_as_choice(raw))

    def read_allowed(self, raw: Any) -> Value:
        """As `read`, for a value that must be one the search could propose."""
        value = self.read(raw)
        if not self.numeric and value not in self.choices:
            raise InputError(
                f"{quoted(raw)} is not among the values. {suggest(str(raw), map(format_value, self.choices))}"
            )
        if not replace(self, fixed=None).contains(value):
            raise InputError(
                f"{self.spell(value)} is outside {self.describe_range()}. Choose a value inside, or widen the range."
            )
        if not self.numeric or value in self.special:
            return value
        nearest = self.nearest(float(value))
        if not same(nearest, value):
            raise InputError(f"{self.spell(value)} is not on the step. The nearest value is {self.spell(nearest)}.")
        return nearest

    def read_typed(self, raw: Any) -> Value:
        """As `read`, for what a person wrote: a number may lie out of range, but an unknown choice is a slip."""
        return self.read(raw) if self.numeric else self.read_allowed(raw)

    def spell(self, value: Value) -> str:
        """The value as the solver gets it."""
        if isinstance(value, str):
            return value
        if self.type == "bool":
            return self.spellings[bool(value)]
        return format_time(value) if self.type == "time" else format_value(value)

    def flag_words(self, value: Value) -> list[str]:
        """The words that stand for the value, where the parameter has a `flag`."""
        if value not in self.choices:
            raise InputError(f"{self.name} has no flag for {quoted(value)}. Add it to the values, with its flag.")
        return shlex.split(self.flags[self.choices.index(value)])

    def show(self, value: Value | None) -> str:
        """The value for the eye, which may be rounded; an inactive parameter shows as a dash."""
        if value is None:
            return "-"
        return show_number(value) if self.type in ("int", "float") and not isinstance(value, str) else self.spell(value)

    def describe_range(self) -> str:
        if self.numeric:
            return " or ".join([f"{self.spell(self.min)} to {self.spell(self.max)}", *map(self.spell, self.special)])
        return ", ".join(map(self.spell, self.choices))

    def _read_bool(self, raw: object) -> bool:
        if not isinstance(raw, str):
            return bool(raw) if raw in (0, 1) else as_bool(raw)
        for spelling, truth in zip(self.spellings, (False, True), strict=True):
            if raw == spelling:
                return truth
        folded = [spelling.strip().casefold() for spelling in self.spellings]
        word = raw.strip().casefold()
        return bool(folded.index(word)) if word in folded else parse_bool(raw)

    def _read_choice(self, value: Value) -> Value:
        if value in self.choices:
            return self.choices[self.choices.index(value)]
        folded = str(value).strip().casefold()
        alike = [choice for choice in self.choices if same(choice, value) or str(choice).casefold() == folded]
        return alike[0] if len(alike) == 1 else value


def parse_parameter(name: str, table: object) -> Parameter:
    fields = Fields(table, (*_COMMON_KEYS, *_RANGE_KEYS, *_CHOICE_KEYS))
    kind = fields.require("type", one_of(*TYPES), '"int" (or time, float, bool, choice)')
    bare = Parameter(name, kind)
    for key in _CHOICE_KEYS if bare.numeric else _RANGE_KEYS:
        if key in fields.table:
            raise InputError(f"does not apply to a {kind} parameter. Remove it, or change the type.", place=(key,))
    shaped = _with_range(bare, fields) if bare.numeric else _with_choices(bare, fields)
    fixed = fields.get("fixed", shaped.read_typed)
    return replace(
        shaped,
        fixed=fixed,
        default=fields.get("default", shaped.read_allowed if fixed is None else shaped.read),
        grid=tuple(dict.fromkeys(fields.get("grid", list_of(shaped.read_allowed)) or ())),
        when=fields.get("when", lambda raw: parse_expression(as_filled_text(raw))),
        switch=fields.get("switch", as_text),
        flags=fields.get("flag", lambda raw: _as_flags(raw, shaped, fields)) or (),
        omit=fields.get("omit", shaped.read),
    )


def _with_range(bare: Parameter, fields: Fields) -> Parameter:
    def number(raw: object) -> float:
        value = bare.read(raw)
        assert not isinstance(value, str)
        return value

    fixed = fields.get("fixed", number)
    if fixed is not None and "min" not in fields.table and "max" not in fields.table:
        low = high = fixed
    else:
        examples = ('"8:00"', '"10:00"') if bare.type == "time" else ("1", "10")
        low, high = fields.require("min", number, examples[0]), fields.require("max", number, examples[1])
    if low > high:
        raise InputError(f"min {bare.spell(low)} is above max {bare.spell(high)}. Swap them.")
    step = fields.get("step", number)
    if step is not None and (step <= 0 or 0 < high - low < step * (1 - 1e-9) or (high - low) / step > 1e15):
        raise InputError("must be above 0 and fit between min and max. Choose another, or remove it.", place=("step",))
    log = fields.get("log", as_bool) or False
    if log and low <= 0:
        raise InputError("needs a min above 0. Raise min, or remove log.", place=("log",))
    special = tuple(dict.fromkeys(fields.get("special", list_of(number)) or ()))
    if inside := [value for value in special if low <= value <= high]:
        problem = f"{bare.spell(inside[0])} lies between min and max. Narrow the range, or remove that value."
        raise InputError(problem, place=("special",))
    step = step or (None if bare.type == "float" else 1)
    return replace(bare, min=low, max=high, step=step, log=log, special=special)


def _with_choices(bare: Parameter, fields: Fields) -> Parameter:
    values = fields.get("values", list_of(_as_choice))
    if values is not None and len(set(values)) < len(values):
        raise InputError("holds a value twice. Remove one.", place=("values",))
    if bare.type == "bool":
        if values is not None and len(values) != 2:
            raise InputError('needs the spellings of false and true, such as ["OFF", "ON"].', place=("values",))
        off, on = map(format_value, values or bare.spellings)
        return replace(bare, choices=(False, True), spellings=(off, on))
    if not values and (fixed := fields.get("fixed", _as_choice)) is not None:
        values = (fixed,)
    if not values:
        raise InputError('has no values. Add them, such as values = ["fast", "exact"].')
    return replace(bare, choices=values, ordered=fields.get("ordered", as_bool) or False)


def _as_flags(raw: object, parameter: Parameter, fields: Fields) -> tuple[str, ...]:
    if "switch" in fields.table:
        raise InputError("passes no value, so there is nothing for a switch to stand before. Remove one of them.")
    if isinstance(raw, str) and parameter.type == "bool":
        raw = ["", as_filled_text(raw)]
    flags = list_of(as_text)(raw)
    if len(flags) != len(parameter.choices):
        example = '["--no-cuts", "--cuts"]' if parameter.type == "bool" else '["", "--ls 2opt"]'
        raise InputError(f"needs one text for each of the {len(parameter.choices)} values, such as {example}.")
    for flag in flags:
        try:
            shlex.split(flag)
        except ValueError:
            raise InputError(f"{quoted(flag)} leaves a quote or a backslash open. Close it.") from None
    return flags


def _as_choice(raw: object) -> Value:
    if isinstance(raw, bool):
        return raw
    if isinstance(raw, int):
        return as_int(raw)
    return as_float(raw) if isinstance(raw, float) else as_text(raw)


def _exact(number: float) -> Decimal:
    return Decimal(repr(number))
