"""The pane of the KPIs, to pick goals and bounds among."""

from dataclasses import replace
from functools import cache
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.results import Outcome
from rusa_tui.analysis.spread import feasible_count, spread_of
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import Edit, place_of
from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.dialogs.question import confirm
from rusa_tui.ui.forms.kpi import KpiForm, kpi_keys
from rusa_tui.ui.forms.table_form import Key, save
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import charts
from rusa_tui.ui.panes.setup_pane import SetupPane
from rusa_tui.ui.result_text import GOAL_WORDS, best_word, bounds_text, value_text
from rusa_tui.ui.style import BAD, GOOD, QUIET, STRONG, labelled, plain
from rusa_tui.ui.widgets.chart import Figure
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column

WALL_TIME_MEANING = "The seconds from the job's start to its end, as RUSA measures them."
_EMPTY = """No KPIs yet. Press T to run a trial job, and the numbers that your solver prints appear here.

Or press a to name one yourself."""


class Goals(SetupPane[Kpi]):
    TITLE = "Goals"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,e", "edit", "Edit the KPI's goal, its bounds and how it is read", "bounds"),
        key("m", "aim('min')", "Minimise the KPI, or no longer", "minimise"),
        key("M", "aim('max')", "Maximise the KPI, or no longer", "maximise"),
        key("a", "add", "Add a KPI that no job has given yet", "add"),
        key("d,delete", "remove", "Remove the KPI's goal, bounds and pattern", "remove"),
    ]

    def __init__(self, tuning: Tuning, *, is_choosing: bool = False) -> None:
        """`is_choosing` is for the trial's step, where a new goal takes the place of the old one."""
        super().__init__(tuning, "KPI", lambda kpi: kpi.name)
        self._is_choosing = is_choosing
        self._spread = cache(lambda kpi: spread_of(self.results, kpi))
        self._feasible = 0

    @staticmethod
    def fields(tuning: Tuning) -> list[Key]:
        return kpi_keys()

    def show(self) -> None:
        results = self.results
        self._spread.cache_clear()
        self._feasible = feasible_count(results)
        columns: list[Column[Kpi]] = [
            Column("KPI", lambda kpi: plain(kpi.name, STRONG if kpi.chosen else "")),
            Column("goal", lambda kpi: plain(GOAL_WORDS.get(kpi.goal or "", ""), GOOD)),
            Column("bounds", bounds_text),
        ]
        if self._is_choosing and len(results.completed) < 2:
            columns.append(
                Column("in the trial", lambda kpi: kpi.show(it.low) if (it := self._spread(kpi)) else "", right=True)
            )
        else:
            columns += self._result_columns()
        kpis = list(results.kpis.values())
        if self.table.is_steered:  # a new goal would else jump to the top, from under the cursor
            places = {kpi.name: place for place, kpi in enumerate(self.table.rows)}
            kpis.sort(key=lambda kpi: places.get(kpi.name, len(places)))
        self.table.show(columns, kpis, _EMPTY)
        self.show_detail()

    def frame(self) -> Frame:
        done = len(self.results.done)
        if not done or self._is_choosing or not any(kpi.bounded for kpi in self.tuning.experiment.chosen):
            return super().frame()
        return replace(super().frame(), note=plain(f"{self._feasible} of {counted(done, 'job')} within every bound"))

    def detail_title(self) -> str:
        return self.table.selected.name if self.table.selected else "Details"

    def describe(self) -> list[Text]:
        if (kpi := self.table.selected) is None:
            return []
        source = f"the pattern {kpi.pattern}" if kpi.pattern else "its name"
        reading = f"It is read from {kpi.file or 'the output'} by {source}."
        reading = WALL_TIME_MEANING if kpi.name == WALL_TIME and not (kpi.pattern or kpi.file) else reading
        return [plain(self._seen(kpi) or "No finished job has given it."), plain(reading, QUIET)]

    def describe_fully(self) -> list[Text]:
        if (kpi := self.table.selected) is None:
            return []
        aims = {"goal": GOAL_WORDS.get(kpi.goal or "", "none"), "bounds": bounds_text(kpi) or "none"}
        return [*labelled({**aims, "jobs within": self._met(kpi)}), Text(), *self.describe()]

    def figure(self) -> Figure | str:
        return charts.job_by_job(self.results, self.table.selected) if self.table.selected else ""

    @operation
    async def action_add(self) -> None:
        await self._edit(None)

    @operation
    async def action_edit(self) -> None:
        await self._edit(self.table.selected)

    @operation
    async def action_field(self, name: str) -> None:
        await self._edit(self.selected(), name)

    @operation
    async def action_aim(self, goal: str) -> None:
        kpi = self.selected()
        experiment, spread = self.tuning.experiment, self._spread(kpi)
        if spread and kpi.word(spread.low):
            raise RusaError(f"{kpi.name} is a word, so it cannot be a goal.")
        aim = None if kpi.goal == goal and not self._is_choosing else goal

        def change(edit: Edit) -> None:
            for other in experiment.goals:  # a cap needs a single goal, to minimise
                ended = {"goal": None} if self._is_choosing and other.name != kpi.name else {}
                if other.name != kpi.name or aim != "min":
                    edit.update(place_of(experiment, "kpis", other.name), {"cap": None, **ended})
            edit.update(place_of(experiment, "kpis", kpi.name), {"goal": aim})

        self.table.is_steered = True
        try:
            save(self.tuning, change)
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

    async def _edit(self, kpi: Kpi | None, first: str | None = None) -> None:
        form = KpiForm(self.tuning, kpi.name if kpi else None, self._seen(kpi) if kpi else "").starting_at(first)
        if await self.ask(form):
            self.show()
            self.table.select(form.new_name)

    def _result_columns(self) -> list[Column[Kpi]]:
        results = self.results

        def end(kpi: Kpi, side: str) -> str:
            spread = self._spread(kpi)
            return kpi.show(getattr(spread, side)) if spread and kpi.name not in results.word_kpis else ""

        return [
            *([_outcome_column("baseline", results.baseline)] if results.baseline else []),
            *([_outcome_column(best_word(results), results.best[0])] if len(results.best) == 1 else []),
            Column("jobs within", self._met, right=True),
            Column("lowest", lambda kpi: end(kpi, "low"), right=True),
            Column("highest", lambda kpi: end(kpi, "high"), right=True),
        ]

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
        return plain(f"{spread.within} of {spread.jobs}", "" if spread.within else BAD)


def _outcome_column(title: str, outcome: Outcome) -> Column[Kpi]:
    return Column(title, lambda kpi: value_text(outcome, kpi, outcome.kpis.get(kpi.name)), right=True)
