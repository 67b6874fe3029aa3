"""The pane of the job's command, its time limit and its files."""

from typing import ClassVar

from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.forms.job import JobForm, job_keys
from rusa_tui.ui.forms.table_form import Key
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.setup_pane import KeysPane
from rusa_tui.ui.widgets.keys import key


class Command(KeysPane):
    TITLE = "Command"
    BINDINGS: ClassVar[list[BindingType]] = [key("enter,e", "edit", "Edit the selected line of the job", "edit")]

    @staticmethod
    def fields(tuning: Tuning) -> list[Key]:
        return job_keys(tuning.experiment)

    def show(self) -> None:
        table, keys = self.tuning.experiment.tables.get("job", {}), job_keys(self.tuning.experiment)
        values = {it.key: it.write(table[it.key]) for it in keys if table.get(it.key)}
        self.show_keys(values, {it.key: it.hint for it in keys}, "Press n to paste the line that runs your solver.")

    @operation
    async def action_edit(self) -> None:
        await self.ask(JobForm(self.tuning).starting_at(self.table.selected))

    @operation
    async def action_field(self, name: str) -> None:
        await self.ask(JobForm(self.tuning).starting_at(name))

    @operation
    async def action_command(self) -> None:
        await self.ask(JobForm(self.tuning))
