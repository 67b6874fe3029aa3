"""What the Jobs and KPIs panes share: a row for each job, to sort, filter and act on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.values import Value
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import is_baseline, setting_text, verdict
from rusa_tui.ui.operations import Acted, operation
from rusa_tui.ui.panes.job_filter import parse_filter
from rusa_tui.ui.panes.pane import PredictionWanted, TablePane
from rusa_tui.ui.style import ACCENT, BAD, GOOD, joined, plain
from rusa_tui.ui.widgets.fields import LineField
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column

LIST_KEYS: list[BindingType] = [
    key("p", "predict", "Open Predict with the job's setting", "predict"),
    key("slash", "filter", "Filter by words (failed calc1) or a condition (depth > 2)", "filter"),
    key("s", "sort", "Sort by a column; the same column again turns the order", "sort"),
    key("asterisk", "best", "Go to the best job, or the next on the Pareto front", "best"),
    key("escape", "unfilter", "Clear the filter"),
]


class JobList(TablePane[Job]):
    BINDINGS: ClassVar[list[BindingType]] = LIST_KEYS
    TYPING_KEYS: ClassVar[list[BindingType]] = [
        key("enter", "", "Keep", "keep the filter"),
        key("escape", "", "Clear", "clear it"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "job", lambda job: job.id)
        self._field = LineField(placeholder="failed, infeasible, a host, or a condition: depth > 2", id="filter")
        self._field.display = False
        self._problem = ""
        self._sort: tuple[str, bool] | None = None  # a column's title, and whether it descends

    def compose(self) -> ComposeResult:
        yield from (self.table, self._field, self.rule, self.detail)

    def jobs(self) -> Sequence[Job]:
        raise NotImplementedError

    def job_columns(self) -> list[Column[Job]]:
        return []

    def kpi_columns(self) -> list[Column[Job]]:
        raise NotImplementedError

    def empty_text(self) -> str:
        raise NotImplementedError

    def mark(self, job: Job) -> Text:
        if job.id in self.results.best_ids:
            return plain("★", GOOD)
        return plain("◆" if is_baseline(self.results, job) else " ", ACCENT)

    def _columns(self) -> list[Column[Job]]:
        """Each with a title of its own, to be sorted by: a KPI may well be named `time`."""
        number: Column[Job] = Column("job", self._number, right=True, order=lambda job: job.id)
        groups = {
            "": [number, *self.job_columns()],
            " (KPI)": self.kpi_columns(),
            " (parameter)": list(map(self._parameter_column, self.results.telling_parameters)),
        }
        columns: dict[str, Column[Job]] = {}
        for kind, group in groups.items():
            for column in group:
                titled = replace(column, title=column.title + kind) if column.title in columns else column
                columns[titled.title] = titled
        return list(columns.values())

    def _number(self, job: Job) -> Text:
        return Text.assemble(self.mark(job), f"{job.id:>3}")

    def _parameter_column(self, parameter: Parameter) -> Column[Job]:
        results = self.results

        def value(job: Job) -> Value | None:
            return results.setting(job).get(parameter.name)

        def order(job: Job) -> Value | None:
            return value(job) if parameter.numeric or value(job) is None else str(value(job))  # choices may mix types

        return Column(
            parameter.name,
            lambda job: parameter.show(value(job)),
            parameter.numeric,
            decimal=parameter.numeric,
            most=16,
            order=order,
        )

    def show(self) -> None:
        columns, rows, self._problem = self._columns(), list(reversed(self.jobs())), ""
        if typed := self._field.value.strip():
            try:
                rows = list(filter(parse_filter(typed, self.results), rows))
            except InputError as error:
                self._problem = error.problem
        for index, column in enumerate(columns):
            if self._sort and column.title == self._sort[0] and (order := column.order):
                known = sorted((job for job in rows if order(job) is not None), key=order, reverse=self._sort[1])
                rows = known + [job for job in rows if order(job) is None]
                columns[index] = replace(column, title=column.title + ("↓" if self._sort[1] else "↑"))
                break
        self.table.show(columns, rows, "No job matches the filter. Esc clears it." if typed else self.empty_text())
        self.show_detail()

    def caption(self) -> Text:
        sort = f"by {self._sort[0]} {'↓' if self._sort[1] else '↑'}" if self._sort else ""
        typed = self._field.value.strip()
        return joined([plain(f"filter: {typed}", ACCENT) if typed and not self._problem else "", sort])

    def describe(self) -> list[Text]:
        job = self.table.selected
        if self._problem or job is None:
            return [plain(self._problem, BAD)]
        setting = setting_text(self.tuning.experiment.space, self.results.setting(job))
        return [verdict(self.results, self.tuning.status.live(job)), setting]

    def is_typing(self) -> bool:
        return self._field.has_focus

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action == "unfilter" or self.screen.focused is not self._field

    def selected(self) -> Job:
        job = super().selected()
        self.table.is_steered = True  # from now on the cursor stays with this job
        return self.results.by_id.get(job.id, job)

    def action_filter(self) -> None:
        self._field.display = True
        self.screen.set_focus(self._field)

    def action_unfilter(self) -> None:
        self._field.value = ""
        self.on_input_submitted()

    def on_input_changed(self) -> None:
        self.show()

    def on_input_submitted(self) -> None:
        self.screen.set_focus(self.table)
        self._field.display = False
        self.post_message(Acted())

    def on_input_blurred(self) -> None:
        self._field.display = False

    @operation
    async def action_sort(self) -> None:
        from rusa_tui.ui.dialogs.picker import Picker

        titles = [column.title for column in self._columns() if column.order]
        current = titles.index(self._sort[0]) if self._sort and self._sort[0] in titles else 0
        if (index := await self.ask(Picker("Sort by", titles, current))) is not None:
            title, kpi = titles[index], self.results.kpis.get(titles[index].removesuffix(" (KPI)"))
            sort = self._sort or ("job", True)
            descends = not sort[1] if sort[0] == title else title == "job" or (kpi is not None and kpi.goal == "max")
            self._sort = None if (title, descends) == ("job", True) else (title, descends)
            self.table.action_end(-1)
            self.show()

    @operation
    async def action_best(self) -> None:
        results, selected = self.results, self.table.selected
        ids = [outcome.job.id for outcome in results.best or filter(None, [results.nearest])]
        if not ids:
            raise RusaError("There is no best job until one has finished and there is a goal.")
        wanted = ids[(ids.index(selected.id) + 1) % len(ids)] if selected and selected.id in ids else ids[0]
        if not self.table.select(wanted):
            self._field.value = ""
            self.show()
            self.table.select(wanted)

    @operation
    async def action_predict(self) -> None:
        self.post_message(PredictionWanted(self.results.setting(self.selected())))
