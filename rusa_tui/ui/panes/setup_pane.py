"""What the panes of the Setup tab share: a summary for when they are folded, and a few keys."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.ui.checklist import checklist
from rusa_tui.ui.dialogs.form import Field
from rusa_tui.ui.panes.pane import ActionWanted, Row, TablePane
from rusa_tui.ui.style import QUIET, STRONG, plain
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column


class SetupPane(TablePane[Row]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("c", "elsewhere('Command', 'command')", "Edit the command, its time limit and its files"),
        key(
            "T", "elsewhere('Hosts', 'trial')", "Run one trial job on the selected host, and see its KPIs", "trial job"
        ),
        key("s", "elsewhere('Search', 'edit')", "Set the budgets, the strategy and the validation"),
        key("S", "elsewhere('Search', 'details')", "Set the search's details: initial design, batches, σ"),
    ]

    @staticmethod
    def fields(tuning: Tuning) -> Sequence[Field]:
        """The keys of the file that it edits. `action_field` opens the form at one of them."""
        raise NotImplementedError

    def frame(self) -> Frame:
        return replace(super().frame(), summary=checklist(self.results)[self.TITLE].line)

    def action_elsewhere(self, title: str, action: str) -> None:
        self.post_message(ActionWanted(title, action))


class KeysPane(SetupPane[str]):
    """The keys of one table of the file, with their values and what each is for."""

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "key", str)
        self._hints: Mapping[str, str] = {}
        self._values: Mapping[str, str] = {}

    def show_keys(self, values: Mapping[str, str], hints: Mapping[str, str], empty: str = "") -> None:
        self._values, self._hints = values, hints
        columns: list[Column[str]] = [
            Column("", lambda name: plain(name, QUIET)),
            Column("", lambda name: " ".join(values[name].split()), prose=True),
        ]
        self.table.show(columns, list(values), empty)
        self.show_detail()

    def rows_wanted(self) -> int:
        return max(1, len(self.table.rows))

    def detail_title(self) -> str:
        return self.table.selected or "Details"

    def detail_rows(self, width: int) -> int:
        return 4

    def describe(self) -> list[Text]:
        if (name := self.table.selected) is None:
            return []
        value = [plain(line.expandtabs(4)) for line in self._values[name].strip().splitlines()]
        return [*value, plain(self._hints.get(name, ""), QUIET)]

    def describe_fully(self) -> list[Text]:
        unset = [
            Text.assemble(plain(f"{name}  "), plain(hint, QUIET))
            for name, hint in self._hints.items()
            if name not in self._values
        ]
        return [*self.describe(), Text(), plain("What else can be set", STRONG), *unset]
