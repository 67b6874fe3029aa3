"""The pane of the parameters."""

from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import place_of
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.dialogs.question import confirm
from rusa_tui.ui.forms.parameter import ParameterForm, fixing_form, parameter_keys, rules_form
from rusa_tui.ui.forms.table_form import Key, save
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import charts
from rusa_tui.ui.panes.setup_pane import SetupPane
from rusa_tui.ui.result_text import best_word
from rusa_tui.ui.style import ACCENT, QUIET, joined, labelled, plain
from rusa_tui.ui.widgets.chart import Figure
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column

_EMPTY = """No parameters yet. Press a to add one of your solver's options to tune.

Or press n to paste its command line, and RUSA finds the options in it."""


class Parameters(SetupPane[Parameter]):
    TITLE = "Parameters"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("a", "add", "Add a parameter", "add"),
        key("enter,e", "edit", "Edit the parameter", "edit"),
        key("d,delete", "remove", "Remove the parameter", "remove"),
        key("f,space", "fix", "Fix the parameter at one value, or free it again", "hold fixed"),
        key("F", "forbid", "Edit the rules that forbid settings", "forbid"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "parameter", lambda parameter: parameter.name)

    @staticmethod
    def fields(tuning: Tuning) -> list[Key]:
        return parameter_keys()

    def show(self) -> None:
        parameters, best = list(self.tuning.experiment.space), self.results.best
        columns: list[Column[Parameter]] = [
            Column("parameter", lambda p: p.name),
            Column("type", lambda p: p.type),
            Column("range", _range, most=34, prose=True),
            Column("default", lambda p: "" if p.default is None else p.show(p.default), right=True),
        ]
        if len(best) == 1:
            columns.append(Column(best_word(self.results), lambda p: p.show(best[0].setting.get(p.name)), right=True))
        if any(parameter.when for parameter in parameters):
            columns.append(Column("when", lambda p: p.when.text if p.when else ""))
        if any(parameter.grid for parameter in parameters):
            columns.append(Column("grid", lambda p: ", ".join(map(p.spell, p.grid))))
        self.table.show(columns, parameters, _EMPTY)
        self.show_detail()

    def detail_title(self) -> str:
        return self.table.selected.name if self.table.selected else "Details"

    def describe_fully(self) -> list[Text]:
        parameter, best = self.table.selected, self.results.best
        if parameter is None:
            return []
        rules = [rule.text for rule in self.tuning.experiment.space.forbid if parameter.name in rule.names]
        is_counted = parameter.level_count and parameter.fixed is None
        return labelled(
            {
                "type": parameter.type,
                "range": _range(parameter),
                "values to try": str(parameter.level_count) if is_counted else "",
                "default": "none, so there is no baseline"
                if parameter.usual is None
                else parameter.show(parameter.usual),
                best_word(self.results): parameter.show(best[0].setting.get(parameter.name)) if len(best) == 1 else "",
                "only when": parameter.when.text if parameter.when else "",
                "grid": ", ".join(map(parameter.spell, parameter.grid)),
                "forbidden": "; ".join(rules),
            }
        )

    def figure(self) -> Figure | str:
        parameter = self.table.selected
        return charts.along_parameter(self.results, parameter) if parameter else ""

    def describe(self) -> list[Text]:
        parameter, rules = self.table.selected, self.tuning.experiment.space.forbid
        if parameter is None:
            return []
        count = counted(parameter.level_count, "value") if parameter.level_count else "any value"
        facts: list[Text | str] = [
            _range(parameter)
            if parameter.fixed is not None
            else joined([f"The search may try {count}:", _range(parameter)], " "),
            f"only when {parameter.when.text}" if parameter.when else "",
            f"grid {', '.join(map(parameter.spell, parameter.grid))}" if parameter.grid else "",
            "no default, so no baseline" if parameter.usual is None else "",
        ]
        forbidden = [joined([plain("forbid:", QUIET), "; ".join(rule.text for rule in rules)], " ")] if rules else []
        return [joined(facts, "; "), *forbidden]

    @operation
    async def action_add(self) -> None:
        await self._edit(None)

    @operation
    async def action_edit(self) -> None:
        await self._edit(self.table.selected.name if self.table.selected else None)

    @operation
    async def action_field(self, name: str) -> None:
        await self._edit(self.selected().name, name)

    @operation
    async def action_remove(self) -> None:
        self.tuning.check_may_change()
        name, space = self.selected().name, self.tuning.experiment.space
        users = [f"the condition of {p.name}" for p in space if p.when and name in p.when.names]
        users += [f"the rule {rule.text}" for rule in space.forbid if name in rule.names]
        if users:
            raise RusaError(f"{name} is used by {users[0]}. Change that first.")
        text = "The solver no longer gets it. To keep passing one value, fix it (f) instead."
        text += " Old jobs stay, and keep their results." if self.results.done else ""
        if await confirm(self.app, f"Remove {name}?", text):
            save(self.tuning, lambda edit: edit.remove_entry(place_of(self.tuning.experiment, "parameters", name)))

    @operation
    async def action_fix(self) -> None:
        parameter = self.selected()
        if parameter.fixed is None:
            await self.ask(fixing_form(self.tuning, parameter))
            return
        place = place_of(self.tuning.experiment, "parameters", parameter.name)
        try:
            save(self.tuning, lambda edit: edit.set((*place, "fixed"), None))
        except InputError as error:
            raise RusaError(f"{parameter.name} cannot be tuned as it stands: {error.problem} Enter edits it.") from None

    @operation
    async def action_forbid(self) -> None:
        await self.ask(rules_form(self.tuning))

    async def _edit(self, name: str | None, first: str | None = None) -> None:
        form = ParameterForm(self.tuning, name).starting_at(first)
        if await self.ask(form):
            self.show()
            self.table.select(form.new_name)


def _range(parameter: Parameter) -> Text:
    if parameter.fixed is not None:
        return plain(f"fixed at {parameter.spell(parameter.fixed)}", ACCENT)
    has_step = parameter.step is not None and (parameter.type == "float" or parameter.step != 1)
    step = f" by {parameter.spell(parameter.step or 0)}" if has_step else ""
    return plain(f"{parameter.describe_range()}{step}{', log' if parameter.log else ''}")
