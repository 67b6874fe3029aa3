"""A setting to type: a table of the parameters, and one field that lies over the value in edit."""

import math
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.message import Message

from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import Space
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import Setting, Value
from rusa_tui.ui.style import ACCENT, BAD, NOTICE, QUIET, STRONG, plain
from rusa_tui.ui.widgets.fields import LineField
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.refresh import after_refresh
from rusa_tui.ui.widgets.table import Column, Table

TYPING_KEYS: list[BindingType] = [
    key("enter,escape", "leave", "Leave the field", "done", priority=True),
    key("tab,down", "hop(1)", "Go to the next field", "next field", priority=True),
    key("shift+tab,up", "hop(-1)", "Go to the field before", priority=True),
]
_STEPS = 20  # across a range
_GAUGE = 13  # columns


class SettingEditor(Container):
    BINDINGS: ClassVar[list[BindingType]] = [
        *TYPING_KEYS,
        Binding("left,h", "step(-1)", priority=True),
        Binding("right,l", "step(1)", priority=True),
    ]

    class Changed(Message):
        pass

    def __init__(self) -> None:
        super().__init__()
        self.table: Table[Parameter] = Table(lambda parameter: parameter.name)
        self.setting: Setting = {}  # empty while a value cannot be read
        self.problem = ""  # why it is empty
        self._field = LineField()
        self._field.display = False
        self._texts: dict[str, str] = {}
        self._values: Setting = {}
        self._active: Setting = {}
        self._space = Space([])
        self._is_touched = False

    def compose(self) -> ComposeResult:
        yield from (self.table, self._field)

    @property
    def is_typing(self) -> bool:
        return self._field.display

    def show(self, space: Space, start: Setting) -> None:
        """The values follow `start` until the operator has chosen any."""
        if self.is_typing and space is not self._space:  # the field's row may now be another parameter's, or gone
            self.action_leave()
        self._space = space
        known = self._texts if self._is_touched else {}
        self._texts = {p.name: known.get(p.name, _first_text(p, start)) for p in space.tuned}
        self._read()
        columns: list[Column[Parameter]] = [
            Column("parameter", lambda p: p.name),
            Column("value", self._value_cell, least=12, most=20),
            Column("", self._gauge, least=_GAUGE),
            Column("range", lambda p: plain(p.describe_range(), QUIET)),
        ]
        self.table.show(columns, space.tuned, "No parameters yet. Add them in Setup.")

    def take(self, setting: Setting) -> None:
        self._texts = {p.name: _first_text(p, setting) for p in self._space.tuned}
        self._is_touched = True

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return (action == "step") != self.is_typing

    def start_typing(self) -> None:
        if (parameter := self.table.selected) is not None:
            self._is_touched = True
            with self._field.prevent(LineField.Changed):
                self._field.value = self._texts[parameter.name]
            self._field.display = True
            self._place_field()
            self.screen.set_focus(self._field)
            self._field.select_all()

    def action_leave(self) -> None:
        self.screen.set_focus(self.table)
        self._field.display = False

    def action_hop(self, rows: int) -> None:
        self.table.move_to((self.table.cursor + rows) % len(self.table.rows))
        self.start_typing()

    def action_step(self, direction: int) -> None:
        if (parameter := self.table.selected) is not None:
            value = self._values.get(parameter.name, _middle(parameter))
            self._set(parameter, parameter.spell(_stepped(parameter, value, direction)))

    def on_input_changed(self, event: LineField.Changed) -> None:
        if self.is_typing and self.table.selected is not None:
            self._set(self.table.selected, event.value)

    def on_input_blurred(self) -> None:
        self._field.display = self.screen.focused is self._field

    def on_resize(self) -> None:
        after_refresh(self, self._place_field)

    def _place_field(self) -> None:
        region = self.table.cell_region(1)
        self._field.styles.offset, self._field.styles.width = region.offset, region.width

    def _set(self, parameter: Parameter, text: str) -> None:
        self._texts[parameter.name], self._is_touched = text, True
        self.post_message(self.Changed())

    def _read(self) -> None:
        self._values, problems = {}, {}
        for parameter in self._space.tuned:
            try:
                self._values[parameter.name] = parameter.read_typed(self._texts[parameter.name])
            except InputError as error:
                problems[parameter.name] = f"{parameter.name}: {error.problem}"
        self._active = self._space.read(self._values)
        conditions = self._space.conditional
        wrong = [
            text for name, text in problems.items() if name not in conditions or conditions[name].holds(self._active)
        ]
        self.setting, self.problem = ({}, wrong[0]) if wrong else (self._active if self._texts else {}, "")

    def _value_cell(self, parameter: Parameter) -> Text:
        text, value = self._texts[parameter.name], self._values.get(parameter.name)
        if value is None:
            return plain(f"{text} ✗", BAD)
        if parameter.name not in self._active:
            return plain(f"{text} (off)", QUIET)
        return plain(text, STRONG if parameter.contains(value) else NOTICE)

    def _gauge(self, parameter: Parameter) -> Text:
        value = self._values.get(parameter.name)
        if value is None or not parameter.numeric or parameter.max == parameter.min:
            return Text()
        if not parameter.contains(value):
            return plain("outside", NOTICE)
        at = round(_share(parameter, float(value)) * (_GAUGE - 1))
        return Text.assemble(("─" * at, QUIET), ("●", ACCENT), ("─" * (_GAUGE - 1 - at), QUIET))


def _first_text(parameter: Parameter, setting: Setting) -> str:
    value = setting.get(parameter.name, parameter.default)
    return parameter.spell(_middle(parameter) if value is None else value)


def _middle(parameter: Parameter) -> Value:
    return parameter.at_share(0.5) if parameter.numeric else parameter.choices[0]


def _share(parameter: Parameter, value: float) -> float:
    scale = math.log if parameter.log else float
    low, high = scale(parameter.min), scale(parameter.max)
    return (scale(min(max(value, parameter.min), parameter.max)) - low) / (high - low) if high > low else 0


def _stepped(parameter: Parameter, value: Value, direction: int) -> Value:
    """A twentieth of the range, or one step where that is more."""
    if not parameter.numeric:
        return parameter.choices[(parameter.choices.index(value) + direction) % len(parameter.choices)]
    moved = parameter.at_share(_share(parameter, float(value)) + direction / _STEPS)
    return moved if moved != value else parameter.nearest(float(value) + direction * (parameter.step or 0))
