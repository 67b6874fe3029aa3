"""What the Jobs and KPIs panes share: a row for each job, to sort, filter and act on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.geometry import Region

from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.job_sheet import job_lines
from rusa_tui.ui.dialogs.pager import Pager
from rusa_tui.ui.operations import Acted, operation
from rusa_tui.ui.panes import charts, job_columns
from rusa_tui.ui.panes.job_filter import parse_filter
from rusa_tui.ui.panes.pane import PredictionWanted, TablePane
from rusa_tui.ui.result_text import job_summary, mark_of, setting_text
from rusa_tui.ui.style import ACCENT, BAD, QUIET, joined, plain
from rusa_tui.ui.widgets.chart import Figure
from rusa_tui.ui.widgets.fields import LineField
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column
from rusa_tui.ui.widgets.tiles import Places, rows


class JobList(TablePane[Job]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("slash", "filter", "Filter the jobs by words (failed calc1) or a condition (depth > 2)", "filter"),
        key("s", "sort", "Sort the jobs by a column; the same column again turns the order", "sort"),
        key("percent_sign", "changes", "Show the KPIs as changes from the baseline, or as values", "changes"),
        key("asterisk", "best", "Go to the best job, or the next on the Pareto front", "best"),
        key("p", "predict", "Open Predict with the job's setting", "predict"),
        key("i", "inspect", "Show everything that is known of the job", "info"),
        key("U", "use", "Use the selected job's setting"),
        key("V", "validate", "Validate the selected job's setting"),
        key("escape", "unfilter", "Clear the filter"),
    ]
    TYPING_KEYS: ClassVar[list[BindingType]] = [
        key("enter", "", "Keep", "keep the filter"),
        key("escape", "", "Clear", "clear it"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "job", lambda job: job.id)
        self._field = LineField(placeholder="failed, infeasible, a host, or a condition: depth > 2")
        self._field.display = False
        self._problem = ""
        self.shows_changes = False
        self._sort: tuple[str, bool] | None = None  # a column's title, and whether it descends

    def compose(self) -> ComposeResult:
        yield from (self.table, self._field)

    def place(self, area: Region) -> Places:
        table, field = rows(area, None, int(self._field.display))
        return {self.table: table, self._field: field.shrink((0, 1, 0, 1))}

    def jobs(self) -> Sequence[Job]:
        raise NotImplementedError

    def column_groups(self) -> list[tuple[str, list[Column[Job]]]]:
        """From the left, each with what to add to a title that is taken: a KPI may well be named `time`."""
        raise NotImplementedError

    def empty_text(self) -> str:
        raise NotImplementedError

    def mark(self, job: Job) -> Text:
        return mark_of(self.results, job)

    def _columns(self) -> list[Column[Job]]:
        """All the columns, each with a title of its own to be sorted by."""
        number: Column[Job] = Column("job", self._number, right=True, order=lambda job: job.id)
        parameters = [job_columns.parameter(self.results, it) for it in self.results.telling_parameters]
        groups = [("", [number]), *self.column_groups(), (" (parameter)", parameters)]
        taken = {column.title for kind, group in groups if not kind for column in group}
        columns = []
        for kind, group in groups:
            for column in group:
                columns.append(replace(column, title=column.title + kind) if column.title in taken else column)
                taken.add(column.title)
        return columns

    def _number(self, job: Job) -> Text:
        return Text.assemble(self.mark(job), f"{job.id:>3}")

    def show(self) -> None:
        columns, jobs, self._problem = self._columns(), list(reversed(self.jobs())), ""
        if typed := self._field.value.strip():
            try:
                jobs = list(filter(parse_filter(typed, self.results), jobs))
            except InputError as error:
                self._problem = error.problem
        for index, column in enumerate(columns):
            if self._sort and column.title == self._sort[0] and (order := column.order):
                known = sorted((job for job in jobs if order(job) is not None), key=order, reverse=self._sort[1])
                jobs = known + [job for job in jobs if order(job) is None]
                columns[index] = replace(column, title=column.title + ("↓" if self._sort[1] else "↑"))
                break
        self.table.show(columns, jobs, "No job matches the filter. Esc clears it." if typed else self.empty_text())
        self.show_detail()

    def frame(self) -> Frame:
        sort = f"sorted by {self._sort[0]}" if self._sort else ""
        typed = self._field.value.strip()
        note = joined([plain(f"filter: {typed}", ACCENT) if typed and not self._problem else "", sort])
        aside = plain("changes from the baseline, not validated" if self.shows_changes else "", QUIET)
        return replace(super().frame(), note=note, aside=aside)

    def detail_title(self) -> str:
        return f"Job {self.table.selected.id}" if self.table.selected else "Details"

    def describe(self) -> list[Text]:
        if self._problem or (job := self._live()) is None:
            return [plain(self._problem, BAD)]
        return [job_summary(self.results, job), setting_text(self.results, job)]

    def describe_fully(self) -> list[Text]:
        return self.describe() if self._problem or (job := self._live()) is None else job_lines(self.results, job)

    def figure(self) -> Figure | str:
        return charts.with_job(self.results, job) if (job := self._live()) else ""

    def _live(self) -> Job | None:
        return self.table.selected and self.tuning.status.live(self.table.selected)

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
        self.retile()
        self.screen.set_focus(self._field)

    def action_unfilter(self) -> None:
        self._field.value = ""
        self.on_input_submitted()

    def on_input_changed(self) -> None:
        self.show()

    def on_input_submitted(self) -> None:
        self.screen.set_focus(self.table)
        self._field.display = False
        self.retile()
        self.post_message(Acted())

    def on_input_blurred(self) -> None:
        self._field.display = False
        self.retile()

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
        job = self.selected()
        self.post_message(PredictionWanted(self.results.setting(job), job.instance))

    @operation
    async def action_changes(self) -> None:
        if self.results.baseline is None and not self.shows_changes:
            raise RusaError("The baseline has no result yet, so there is nothing to state a change against.")
        self.shows_changes = not self.shows_changes
        self.show()

    @operation
    async def action_inspect(self) -> None:
        job = self.tuning.status.live(self.selected())
        await self.ask(Pager(f"Job {job.id}", job_lines(self.results, job)))

    @operation
    async def action_use(self) -> None:
        from rusa_tui.ui.dialogs.ready import use_job

        await use_job(self.app, self.tuning, self.selected())

    @operation
    async def action_validate(self) -> None:
        from rusa_tui.ui.forms.validation import validate

        await validate(self.app, self.tuning, self.selected())
