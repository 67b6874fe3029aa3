"""Pane 2: the goals and bounds, the budget and the strategy."""

from functools import cache
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.results import Outcome
from rusa_tui.analysis.spread import feasible_count, spread_of
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import place_of
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.cells import bounds_text
from rusa_tui.ui.dialogs.question import confirm
from rusa_tui.ui.forms.kpi import KpiForm
from rusa_tui.ui.forms.search import details_form, search_form
from rusa_tui.ui.forms.table_form import save
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.pane import TablePane
from rusa_tui.ui.style import BAD, GOOD, QUIET, STRONG, joined, plain
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column

_EMPTY = """No KPIs yet. Run a trial job (3, then T): every `name: value` line that your solver prints appears here.

Or press a to name one yourself."""


class Goals(TablePane[Kpi]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,e", "edit", "Edit the KPI's goal, its bounds and how it is read", "bounds"),
        key("m", "aim('min')", "Minimise the KPI, or no longer", "min"),
        key("M", "aim('max')", "Maximise the KPI, or no longer", "max"),
        key("s", "search", "Set the budget and the strategy", "search"),
        key("S", "details", "Set the search's details: initial design, batch size, σ", "details"),
        key("a", "add", "Add a KPI that no job has given yet", "add"),
        key("d,delete", "remove", "Remove the KPI's goal, bounds and pattern", "remove"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "KPI", lambda kpi: kpi.name)
        self._spread = cache(lambda kpi: spread_of(self.results, kpi))
        self._feasible = 0

    def show(self) -> None:
        results = self.results
        self._spread.cache_clear()
        self._feasible = feasible_count(results)
        columns: list[Column[Kpi]] = [
            Column("KPI", lambda kpi: plain(kpi.name, STRONG if kpi.chosen else "")),
            Column("goal", lambda kpi: plain(kpi.goal or "", GOOD)),
            Column("bounds", bounds_text),
            Column("met by", self._met, right=True),
            Column("lowest", lambda kpi: kpi.show(it.low) if (it := self._spread(kpi)) else "", right=True),
            Column("highest", lambda kpi: kpi.show(it.high) if (it := self._spread(kpi)) else "", right=True),
        ]
        if results.baseline:
            columns.append(_outcome_column("baseline", results.baseline))
        if len(results.best) == 1:
            columns.append(_outcome_column("best", results.best[0]))
        self.table.show(columns, list(results.kpis.values()), _EMPTY)
        self.show_detail()

    def caption(self) -> Text:
        done = len(self.results.done)
        has_bounds = any(kpi.bounded for kpi in self.tuning.experiment.chosen)
        return (
            plain(f"{self._feasible} of {counted(done, 'job')} within every bound") if done and has_bounds else Text()
        )

    def describe(self) -> list[Text]:
        experiment, kpi = self.tuning.experiment, self.table.selected
        search = experiment.search
        facts = [
            counted(self.results.budget, "job"),
            f"{experiment.parallel} at a time",
            f"strategy {search.strategy}",
            f"initial {search.initial}" if search.initial else "",
            f"confirm {search.confirm}" if search.confirm else "",
        ]
        lines = [joined([plain("search:", QUIET), joined(facts, ", ")], " ")]
        if kpi is not None:
            source = f"the pattern {kpi.pattern}" if kpi.pattern else "its name"
            given = self._seen(kpi) or "No finished job has given it."
            lines.insert(0, plain(f"{kpi.name}: read by {source}{f' in {kpi.file}' if kpi.file else ''}. {given}"))
        return lines

    @operation
    async def action_add(self) -> None:
        await self._edit(None)

    @operation
    async def action_edit(self) -> None:
        await self._edit(self.table.selected)

    @operation
    async def action_aim(self, goal: str) -> None:
        kpi = self.selected()
        place = place_of(self.tuning.experiment, "kpis", kpi.name)
        self.table.is_steered = True
        try:
            save(self.tuning, lambda edit: edit.update(place, {"goal": None if kpi.goal == goal else goal}))
        except InputError as error:
            raise RusaError(f"Nothing was changed: {error.problem}") from None
        self.show()

    @operation
    async def action_remove(self) -> None:
        self.tuning.check_may_change()
        name = self.selected().name
        if name not in self.tuning.experiment.kpis:
            raise RusaError(f"{name} is only recorded: it has no goal, bound or pattern to remove.")
        if await confirm(self.app, f"Remove {name}?", "Its goal, bounds and pattern go. No job is lost."):
            save(self.tuning, lambda edit: edit.remove_entry(place_of(self.tuning.experiment, "kpis", name)))

    @operation
    async def action_search(self) -> None:
        await self.ask(search_form(self.tuning))

    @operation
    async def action_details(self) -> None:
        await self.ask(details_form(self.tuning))

    async def _edit(self, kpi: Kpi | None) -> None:
        form = KpiForm(self.tuning, kpi.name if kpi else None, self._seen(kpi) if kpi else "")
        if await self.ask(form):
            self.show()
            self.table.select(form.new_name)

    def _seen(self, kpi: Kpi) -> str:
        spread = self._spread(kpi)
        if spread is None:
            return ""
        values = " to ".join(dict.fromkeys([kpi.show(spread.low), kpi.show(spread.high)]))
        return f"{counted(spread.jobs, 'job')} gave {values}."

    def _met(self, kpi: Kpi) -> Text:
        spread = self._spread(kpi)
        if spread is None or not kpi.bounded:
            return Text()
        return plain(f"{spread.within}/{spread.jobs}", "" if spread.within else BAD)


def _outcome_column(title: str, outcome: Outcome) -> Column[Kpi]:
    return Column(title, lambda kpi: kpi.show(outcome.kpis[kpi.name]) if kpi.name in outcome.kpis else "", right=True)
