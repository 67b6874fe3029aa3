"""The pane of the budgets and the strategy."""

from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.spending import describe_spending
from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.forms.search import detail_keys, details_form, search_form, search_keys
from rusa_tui.ui.forms.table_form import Key
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.setup_pane import KeysPane
from rusa_tui.ui.style import plain
from rusa_tui.ui.widgets.keys import key


class Search(KeysPane):
    TITLE = "Search"
    BINDINGS: ClassVar[list[BindingType]] = [key("enter,e", "line", "Edit the selected line of the search", "edit")]

    @staticmethod
    def fields(tuning: Tuning) -> list[Key]:
        return [*search_keys(), *detail_keys()]

    def show(self) -> None:
        experiment, keys = self.tuning.experiment, self.fields(self.tuning)
        table = experiment.tables.get("search", {})
        values = {"jobs": str(self.results.budget), "strategy": "auto", "parallel": str(experiment.parallel)}
        values |= {it.key: it.write(table[it.key]) for it in keys if it.key in table and it.key != "jobs"}
        self.show_keys(values, {it.key: it.hint for it in keys})

    def describe(self) -> list[Text]:
        return [*super().describe(), *filter(None, [plain(describe_spending(self.results))])]

    @operation
    async def action_line(self) -> None:
        self.action_field(self.selected())

    @operation
    async def action_field(self, name: str) -> None:
        form = search_form if any(it.key == name for it in search_keys()) else details_form
        await self.ask(form(self.tuning).starting_at(name))

    @operation
    async def action_edit(self) -> None:
        await self.ask(search_form(self.tuning))

    @operation
    async def action_details(self) -> None:
        await self.ask(details_form(self.tuning))
