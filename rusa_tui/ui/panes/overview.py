"""The first pane: whether the run works, what it has found, and whether that can be trusted."""

from collections import Counter
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.widget import Widget

from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.journal.records import Job
from rusa_tui.ui import findings
from rusa_tui.ui.checklist import checklist_lines
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes import charts, job_columns
from rusa_tui.ui.panes.live_log import LiveLog
from rusa_tui.ui.panes.pane import WIDE, Pane
from rusa_tui.ui.result_text import numeric_kpis, state_of
from rusa_tui.ui.style import ACCENT, BAD, QUIET, joined, plain
from rusa_tui.ui.widgets.chart import Chart
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.lines import Panel, fitted
from rusa_tui.ui.widgets.refresh import after_refresh
from rusa_tui.ui.widgets.table import Table
from rusa_tui.ui.widgets.tiles import Places, columns, rows

_MOST_JOBS = 200  # the Jobs tab has the rest
_WIDE_JOBS = 72  # columns from which a job's host and note are shown
_INTRODUCTION = (
    "RUSA runs your solver with one setting of its parameters after another, and learns from each job. "
    "This screen will show the best setting, what it gains over your defaults, and whether that gain is validated."
)


class Overview(Pane):
    TITLE = "Overview"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "log", "Read or follow the job's log", "log"),
        key("y", "copy", "Copy the best setting's command line, if the terminal allows it", "copy"),
        key("w", "write", "Write the best setting to files", "write"),
    ]
    MARKS = " ★ the best setting   ◆ the baseline: your defaults   × breaks a bound"

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._checklist = Panel(lambda: Frame("Before the first job", style=ACCENT), self._draw_checklist)
        self._best = Panel(lambda: findings.best_frame(self.results), lambda *size: findings.best(self.results, *size))
        self._chart = Chart(is_brief=True, title="Jobs against the defaults")
        self._chart.can_focus = False
        self._instances: Panel = Panel(
            lambda: findings.instances_frame(self.results, self._instances.room.height),
            lambda *size: findings.by_instance(self.results, *size),
        )
        self._kpis = Panel(lambda: findings.kpis_frame(self.results), lambda *size: findings.kpis(self.results, *size))
        self._hosts = Panel(lambda: Frame("Hosts"), lambda *size: findings.hosts(tuning.status, *size))
        self._jobs: Table[Job] = Table(lambda job: job.id)
        self._jobs.frame = self._jobs_frame
        self._log = LiveLog(self)
        self._shown: Results | None = None

    @property
    def main(self) -> Widget:
        return self._jobs

    def compose(self) -> ComposeResult:
        yield from (self._checklist, self._best, self._chart, self._instances, self._kpis, self._hosts)
        yield from (self._jobs, self._log)

    def place(self, area: Region) -> Places:
        if not self.results.jobs:
            return {self._checklist: area}
        return self._place_wide(area) if area.width >= WIDE and area.height >= 28 else self._place_narrow(area)

    def detail_rows(self, width: int) -> int:
        return 0

    def footer_keys(self) -> list[Binding]:
        return super().footer_keys() if self.results.jobs else []

    def show(self) -> None:
        results, shown = self.results, self.retile()
        if results is not self._shown:
            self._shown = results
            self._chart.show(charts.against_baseline(results))
            for panel in (self._checklist, self._best, self._instances, self._kpis):
                panel.redraw()
        if self._hosts in shown:
            self._hosts.redraw()
        running = sorted(results.active, key=lambda job: job.state != "running")
        ended = [job for job in reversed(results.jobs[-_MOST_JOBS:]) if not job.open]
        self._jobs.show(job_columns.brief(self.tuning, is_wide=self._is_jobs_wide), [*running, *ended] or results.open)
        self._log.follow(self._jobs.selected)
        if self.is_mounted and results.jobs and self.screen.focused is None:
            self.screen.set_focus(self._jobs, scroll_visible=False)

    def on_resize(self) -> None:
        after_refresh(self, self.show)

    def tick(self) -> None:
        self._jobs.reread()
        self._log.follow(self._jobs.selected)

    def on_table_moved(self) -> None:
        self._log.follow(self._jobs.selected)

    @operation
    async def action_log(self) -> None:
        from rusa_tui.ui.dialogs.log import Log

        if self._jobs.selected is None:
            raise RusaError("There is no job yet, and so no log.")
        await self.ask(Log(self.tuning, self._jobs.selected))

    @operation
    async def action_copy(self) -> None:
        from rusa_tui.ui.dialogs.ready import usable_best

        usable_best(self.tuning).copy(self.app)

    @operation
    async def action_write(self) -> None:
        from rusa_tui.ui.dialogs.ready import usable_best

        await usable_best(self.tuning).write(self.app)

    def _place_narrow(self, area: Region) -> Places:
        results = self.results
        most = max(3, area.height - 12)
        top, rest = rows(area, min(most, len(findings.best(results, area.width - 4, most - 2)) + 2), None)
        count, troubles = len(findings.instance_gains(results)), self.tuning.status.troubles()
        third = self._hosts if troubles else self._instances if count else None
        if rest.height < 10:
            return {self._best: top, **dict(zip((self._chart, self._jobs), columns(rest, None, None), strict=True))}
        if isinstance(charts.against_baseline(results), str):  # nothing to draw yet
            jobs, under = rows(rest, None, 3 * rest.height // 7)
            hosts, log = columns(under, None if troubles else 0, None)
            return {self._best: top, self._jobs: jobs, self._hosts: hosts, self._log: log}
        left, right = columns(rest, None, None)
        if third and not results.active:  # there is no log to follow
            jobs, under = rows(right, None, min(max(count, 3) + 2, right.height - 5))
            return {self._best: top, self._chart: left, self._jobs: jobs, third: under}
        chart, under = rows(left, None, min(max(count, 3) + 2, left.height - 7, left.height // 2) if third else 0)
        jobs, log = rows(right, None, 3 * right.height // 7)
        return {self._best: top, self._chart: chart, third or self._hosts: under, self._jobs: jobs, self._log: log}

    def _place_wide(self, area: Region) -> Places:
        results = self.results
        count = len(findings.instance_gains(results))
        tallest = max(count, len(numeric_kpis(results)) + 1, len(results.experiment.hosts), 3)
        has_chart = not isinstance(charts.against_baseline(results), str)
        first = None if has_chart else len(findings.best(results, area.width - 4, area.height // 3)) + 2
        top, middle, bottom = rows(area, first, min(tallest + 2, area.height // 3), None)
        kpis = max(line.cell_len for line in findings.kpis(results, area.width // 2 - 4, middle.height - 2)) + 4
        strip = {self._instances: None if count else 0, self._kpis: max(kpis, area.width // 3), self._hosts: None}
        widths = (2 * area.width // 5, None) if has_chart else (None, 0)
        return {
            **dict(zip((self._best, self._chart), columns(top, *widths), strict=True)),
            **dict(zip(strip, columns(middle, *strip.values()), strict=True)),
            **dict(zip((self._jobs, self._log), columns(bottom, 3 * area.width // 5, None), strict=True)),
        }

    @property
    def _is_jobs_wide(self) -> bool:
        return bool(self.size) and self.place(self.size.region).get(self._jobs, Region()).width >= _WIDE_JOBS

    def _jobs_frame(self) -> Frame:
        counts, failed = Counter(job.state for job in self.results.open), len(self.results.index.where(_has_failed))
        told = [plain(f"{counts[it]} {it}", QUIET) for it in ("running", "queued", "planned") if counts[it]]
        aside = joined([*told[: 2 - bool(failed)], plain(f"{failed} failed" if failed else "", BAD)], ", ")
        return Frame("Jobs", aside, plain(findings.time_saved(self.results), QUIET), style=ACCENT)

    def _draw_checklist(self, width: int, height: int) -> list[Text]:
        introduction = fitted([plain(_INTRODUCTION)], min(width, 90), height)
        return [Text(), *checklist_lines(self.results), Text(), *introduction]


def _has_failed(job: Job) -> bool:
    return state_of(job) == "failed"
