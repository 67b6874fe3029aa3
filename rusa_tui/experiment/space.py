"""All the parameters together: which are active, and which settings may be run."""

import graphlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from rusa_tui.experiment.expressions import ORDERINGS, Expression, Node, as_number, parse_expression, same
from rusa_tui.experiment.parameters import Parameter, parse_parameter
from rusa_tui.experiment.toml.fields import as_filled_text, at, list_of, read_entries
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.values import Setting, Value, format_value

SettingKey = frozenset[tuple[str, Value]]
_NATIVE = {"time": int, "int": int, "float": float, "bool": bool}


def setting_key(setting: Mapping[str, Value]) -> SettingKey:
    """Equal for two settings that are the same job."""
    return frozenset(setting.items())


class Space:
    """The parameters, with their `when` conditions and the `forbid` rules."""

    def __init__(self, parameters: Iterable[Parameter], forbid: Iterable[Expression] = ()) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.forbid = tuple(forbid)
        for parameter in self:
            if parameter.when:
                with at("parameters", parameter.name, "when"):
                    self._check(parameter.when)
        with at("forbid"):
            for rule in self.forbid:
                self._check(rule)
        self.conditional = self._parents_first()

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters.values())

    def __getitem__(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise InputError(f"no parameter is named {quoted(name)}. {suggest(str(name), self.parameters)}")
        return self.parameters[name]

    @property
    def tuned(self) -> list[Parameter]:
        return [parameter for parameter in self if parameter.fixed is None]

    def active(self, values: Mapping[str, Value]) -> Setting:
        """`values` in the parameters' order, less those that a `when` turns off."""
        setting = {name: values[name] for name in self.parameters if name in values}
        for name, when in self.conditional.items():
            if not when.holds(setting):
                setting.pop(name, None)
        return setting

    def missing(self, setting: Mapping[str, Value]) -> list[str]:
        """The active parameters that have no value."""
        return [p.name for p in self if p.name not in setting and (p.when is None or p.when.holds(setting))]

    def forbidden_by(self, setting: Mapping[str, Value]) -> Expression | None:
        return next((rule for rule in self.forbid if rule.holds(setting)), None)

    def allows(self, setting: Mapping[str, Value]) -> bool:
        """Whether a setting from `adapt`, `read` or `active` is whole, in range and not forbidden."""
        return (
            all(self.parameters[name].contains(value) for name, value in setting.items())
            and not self.missing(setting)
            and not self.forbidden_by(setting)
        )

    def baseline(self) -> Setting | None:
        """The defaults, if every parameter that they leave active has one."""
        setting = self.read({})
        return None if self.missing(setting) else setting

    def put_back(self, setting: Mapping[str, Value]) -> dict[str, Setting]:
        """For each change from the defaults, the setting without it, where that may be run."""
        changed = [name for name, value in setting.items() if self.parameters[name].usual not in (None, value)]
        others = {name: self.read({other: v for other, v in setting.items() if other != name}) for name in changed}
        return {name: other for name, other in others.items() if self.allows(other)}

    def read(self, given: Mapping[str, Any]) -> Setting:
        """A setting from Python or typed text, in range or not. Unnamed parameters take their defaults."""
        values = {p.name: p.usual for p in self if p.usual is not None}
        for name, raw in given.items():
            parameter = self[name]
            with at(name):
                values[name] = parameter.read(raw)
        return self.active(values)

    def adapt(self, stored: Mapping[str, Value]) -> Setting:
        """An old job's setting in today's terms: removed parameters go, and new ones take their defaults."""
        values: Setting = {}
        for name, parameter in self.parameters.items():
            value = stored.get(name)
            if value is None:
                if parameter.assumed is not None:
                    values[name] = parameter.assumed
            elif type(value) is _NATIVE.get(parameter.type):
                values[name] = value
            else:
                with suppress(InputError):  # the type has changed, so the old value says nothing
                    values[name] = parameter.read(value)
        return self.active(values) if self.conditional else values

    def _parents_first(self) -> dict[str, Expression]:
        conditions = {p.name: p.when for p in self if p.when}
        try:
            order = graphlib.TopologicalSorter({name: when.names for name, when in conditions.items()}).static_order()
            return {name: conditions[name] for name in order if name in conditions}
        except graphlib.CycleError as error:
            circle = error.args[1]
            raise InputError(
                f"the conditions go in a circle: {' -> '.join(circle)}. Remove one of them.",
                place=("parameters", circle[0], "when"),
            ) from None

    def _check(self, expression: Expression) -> None:
        """Refuse what could never hold, since a misspelt value would silently turn a rule off."""
        for name in expression.names:
            self[name]
        for node in expression.tree.walk():
            if node.kind == "arithmetic" or node.kind in ORDERINGS:
                self._check_numbers(node.parts)
            elif node.kind in ("==", "!=", "in", "not in"):
                for other in node.parts[1:]:
                    self._check_match(node.parts[0], other)
                    self._check_match(other, node.parts[0])

    def _check_numbers(self, parts: Iterable[Node]) -> None:
        for part in parts:
            values = self[str(part.value)].choices if part.kind == "name" else (part.value,)
            if all(as_number(value) is None for value in values) and values:
                raise InputError(f"{quoted(part.value)} is not a number or a time. Compare it with ==, != or in.")

    def _check_match(self, name: Node, other: Node) -> None:
        if name.kind != "name" or other.kind != "value":
            return
        parameter = self[str(name.value)]
        if parameter.numeric:
            self._check_numbers([other])
        elif not any(same(choice, other.value) for choice in parameter.choices):
            known = map(format_value, parameter.choices)
            raise InputError(f"{parameter.name} is never {quoted(other.value)}. {suggest(str(other.value), known)}")


def parse_space(parameters: object, forbid: object = ()) -> Space:
    """From the `[parameters]` table and the `forbid` list."""
    with at("parameters"):
        parsed = read_entries(parameters, parse_parameter, limits.PARAMETERS)
    with at("forbid"):
        rules = list_of(as_filled_text)([forbid] if isinstance(forbid, str) else forbid or ())
        expressions = [parse_expression(rule) for rule in rules]
    return Space(parsed.values(), expressions)
