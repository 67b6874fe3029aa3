"""A form: a field to a line, and an error under the field that it is about."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.events import DescendantFocus

from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.ui.dialogs.dialog import Dialog
from rusa_tui.ui.style import BAD, NOTICE, QUIET, STRONG, plain, wrapped
from rusa_tui.ui.widgets.fields import ChoiceField, LineField
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.lines import Prose
from rusa_tui.ui.widgets.refresh import after_refresh

Texts = Mapping[str, str]
_FRAME_ROWS = 6  # the borders, the hint and the keys


@dataclass(frozen=True)
class Field:
    key: str
    hint: str  # shown while the field is in edit
    value: str = ""
    blank: str = ""  # what an empty field means
    choices: Sequence[str] = ()
    lines: bool = False
    secret: bool = False
    when: Callable[[Texts], bool] = lambda texts: True


class Form(Dialog[Texts]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "submit", "Save the form", "save", priority=True),
        key("tab", "step(1)", "Go to the next field", "next field", priority=True),
        key("shift+tab", "step(-1)", "Go to the field before", priority=True),
        key("down", "arrow(1)", "Go down a line", priority=True),
        key("up", "arrow(-1)", "Go up a line", priority=True),
    ]

    def __init__(
        self,
        heading: str,
        fields: Sequence[Field],
        submit: Callable[[Texts], object] = lambda texts: None,
        *,
        verb: str = "save",
        text: str = "",
    ) -> None:
        """`submit` gets the texts of the fields in view. Its `InputError` names a field by the end of its place."""
        super().__init__(heading)
        self._fields = {field.key: field for field in fields}
        self._submit, self._verb, self._text = submit, verb, text
        self.leaving = "cancel"
        self._editors = {field.key: _editor(field) for field in fields}
        self._labels = {name: Prose(plain(f"  {name}")) for name in self._fields}
        self._rows = {name: Horizontal(self._labels[name], editor) for name, editor in self._editors.items()}
        self._shown_at_first = {name: editor.value for name, editor in self._editors.items()}
        self._hint, self._error = Prose(id="hint"), Prose(id="error")
        self._current = fields[0].key
        self._is_warned = False

    def starting_at(self, key: str | None) -> Self:
        self._current = key if key in self._fields else self._current
        return self

    def leading_to(self, verb: str) -> Self:
        self._verb = verb
        return self

    def body(self) -> ComposeResult:
        if self._text:
            yield Prose(*map(plain, self._text.split("\n")), id="lead")
        for label in self._labels.values():
            label.styles.width = max(map(len, self._fields)) + 3
        self._show_fields()
        yield VerticalScroll(*self._rows.values(), self._error, can_focus=False)
        yield self._hint

    def on_mount(self) -> None:
        self._enter(self._current if self._rows[self._current].display else next(iter(self._fields)))

    def on_resize(self) -> None:
        lead = len(wrapped(map(plain, self._text.split("\n")), min(self.size.width, 90) - 4)) + 1 if self._text else 0
        self.query_one(VerticalScroll).styles.max_height = max(1, self.size.height - _FRAME_ROWS - lead)

    def keys(self, width: int) -> Text:
        submit = key("enter", "submit", "Submit", self._verb)
        more = [key("ctrl+j", "", "Break the line", "new line")] if self._fields[self._current].lines else []
        more += [key("left", "", "Choose", "choose", key_display="←→")] if self._fields[self._current].choices else []
        steps = [Form.BINDINGS[1]] if len(self._fields) > 1 else []
        return self.footer_of([submit, *steps, *more], width)

    def action_submit(self) -> None:
        texts = {name: text for name, text in self._texts().items() if self._rows[name].display}
        try:
            self._submit(texts)
        except RusaError as error:
            self._complain(error, texts)
        else:
            self.answer(texts)

    def action_step(self, direction: int) -> None:
        names = [name for name, row in self._rows.items() if row.display]
        self._enter(names[(names.index(self._current) + direction) % len(names)])

    def action_arrow(self, direction: int) -> None:
        editor = self._editors[self._current]
        if self._fields[self._current].lines and editor.can_move(direction):
            (editor.action_cursor_down if direction > 0 else editor.action_cursor_up)()
        else:
            self.action_step(direction)

    def action_close(self) -> None:
        is_changed = any(editor.value != self._shown_at_first[name] for name, editor in self._editors.items())
        if is_changed and len(self._fields) > 1 and not self._is_warned:
            self._is_warned = True
            self._hint.show(plain("Nothing is saved yet. Enter saves; Esc again drops your changes.", NOTICE))
        else:
            self.answer(None)

    @on(DescendantFocus)
    def _follow_the_mouse(self) -> None:
        for name, editor in self._editors.items():
            if editor is self.focused and name != self._current:
                self._enter(name)

    def on_input_changed(self) -> None:
        self._changed()

    def on_text_area_changed(self) -> None:
        self._changed()

    def on_choice_field_changed(self) -> None:
        self._changed()

    def _changed(self) -> None:
        self._error.show()
        self._show_fields()
        if self._is_warned:
            self._enter(self._current)

    def _texts(self) -> dict[str, str]:
        """An untouched field gives back its exact text, which may hold what a terminal cannot show."""
        return {
            name: self._fields[name].value if editor.value == self._shown_at_first[name] else editor.value
            for name, editor in self._editors.items()
        }

    def _show_fields(self) -> None:
        texts = self._texts()
        for name, field in self._fields.items():
            self._rows[name].display = field.when(texts)

    def _enter(self, name: str) -> None:
        self._labels[self._current].show(plain(f"  {self._current}"))
        self._labels[name].show(plain(f"› {name}", STRONG))
        self._current, self._is_warned = name, False
        self.set_focus(self._editors[name])
        self._hint.show(*(plain(line, QUIET) for line in self._fields[name].hint.split("\n")))
        self.key_line.redraw()

    def _complain(self, error: RusaError, texts: Texts) -> None:
        name, problem = self._current, str(error)
        if isinstance(error, InputError) and error.place:
            name, problem = error.place[-1], error.problem
            if name not in texts:
                name, problem = self._current, f"{'.'.join(error.place)}: {problem}"
        self._enter(name)
        self.query_one(VerticalScroll).move_child(self._error, after=self._rows[name])
        self._error.show(plain(f"✗ {problem}", BAD))
        after_refresh(self, lambda: self._error.scroll_visible(animate=False))


def _editor(field: Field) -> Any:
    if field.choices:
        return ChoiceField(field.value, field.choices)
    if field.lines:
        from rusa_tui.ui.widgets.text_field import TextField

        return TextField(field.value, field.blank)
    return LineField(field.value, field.blank, password=field.secret)
