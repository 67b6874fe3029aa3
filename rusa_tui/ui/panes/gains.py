"""The pane of where the best setting's gain comes from: from which changes, and on which instances."""

from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.geometry import Region

from rusa_tui.analysis.comparison import Difference
from rusa_tui.analysis.more_jobs import describe_more_jobs
from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.spending import describe_spending
from rusa_tui.driver.model.client import Earning
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.errors import RusaError
from rusa_tui.ui import findings
from rusa_tui.ui.panes import charts
from rusa_tui.ui.panes.pane import WIDE, Pane, Refresher
from rusa_tui.ui.result_text import best_word, mark_text, recommendation, share_cell
from rusa_tui.ui.style import ACCENT, NOTICE, QUIET, joined, plain, shorten, wrapped
from rusa_tui.ui.widgets.chart import Chart
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.lines import Panel
from rusa_tui.ui.widgets.table import Column, Table
from rusa_tui.ui.widgets.tiles import Places, columns, rows


class Gains(Pane):
    TITLE = "Gains"
    MARKS = """ ■ a gain   □ a loss
 A change's effect is against the same setting with that change alone put back.
 It is measured where that has run, and is predicted otherwise."""

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._changes: Table[Difference] = Table(lambda difference: difference.parameter.name)
        self._changes.frame, self._changes.has_cursor = self._changes_frame, False
        self._instances: Panel = Panel(
            lambda: findings.instances_frame(self.results, self._instances.room.height),
            lambda *size: findings.by_instance(self.results, *size),
        )
        self._kpis = Panel(lambda: findings.kpis_frame(self.results), lambda *size: findings.kpis(self.results, *size))
        self._chart = Chart(is_brief=True, title="Jobs against the defaults")
        self._chart.can_focus = False
        self._refresher = Refresher(self, self._ask_the_model)
        self._asked: tuple[object, ...] = ()
        self._earnings: dict[str, Earning] = {}
        self._note = ""

    @property
    def main(self) -> Table[Difference]:
        return self._changes

    def compose(self) -> ComposeResult:
        yield from (self._changes, self._instances, self._kpis, self._chart)

    def place(self, area: Region) -> Places:
        has_instances = bool(findings.instance_gains(self.results))
        second = self._instances if has_instances else self._kpis
        below = 2 + (len(findings.instance_gains(self.results)) or len(self.results.kpis) + 1)
        spare = area.height - below if area.width < WIDE else 0
        height = min(max(len(self._changes.rows), 2) + 3, max(area.height // 2, spare))
        if area.width < WIDE:
            return dict(zip((self._changes, second), rows(area, height, None), strict=True))
        top, rest = rows(area, height, None)
        left, right = columns(rest, 2 * area.width // 5, None)
        upper, lower = rows(left, None, min(len(self.results.kpis) + 3, left.height // 2) if has_instances else 0)
        return {self._changes: top, self._kpis: lower, second: upper, self._chart: right}

    def show(self) -> None:
        found = recommendation(self.results)
        question = (found and found.outcome.setting, self.results.experiment, self.results.done)
        if question != self._asked:
            self._earnings = self._earnings if question[:2] == self._asked[:2] else {}
            self._asked, self._note = question, "working it out…"
            self._refresher.request()
        self._show_changes()
        self._chart.show(charts.against_baseline(self.results))
        for panel in (self._instances, self._kpis):
            panel.redraw()
        self.retile()
        self.show_detail()

    def detail_title(self) -> str:
        return "Verdict"

    def detail_rows(self, width: int) -> int:
        return len(wrapped(self.describe(), width))

    def describe(self) -> list[Text]:
        remarks = describe_spending(self.results), describe_more_jobs(self.results)
        lines = [plain(findings.short_sentence(self.results)), *(plain(it, QUIET) for it in remarks)]
        return list(filter(None, lines))

    def _changes_frame(self) -> Frame:
        found = recommendation(self.results)
        aside = plain("not validated one by one", QUIET) if found and found.validated else found and mark_text(found)
        aside = plain("rejected by validation", NOTICE) if best_word(self.results) != "best" else aside
        title = f"What each change does to {shorten(found.results.goals[0].name, 22)}" if found else "Changes"
        count = len(self._changes.rows)
        more = plain(f"{count} changes: ↑↓ scroll" * (count >= self._changes.room.height > 0), QUIET)
        return Frame(title, aside or Text(), plain(self._note, QUIET), more, style=ACCENT)

    async def _ask_the_model(self) -> None:
        found, note = recommendation(self.results), ""
        if found and found.changed:
            try:
                earnings = await self.tuning.predictor.earnings(found.outcome.setting)
                now = recommendation(self.results)
                is_current = now and now.outcome.setting == found.outcome.setting
                self._earnings = {it.parameter: it for it in earnings if is_current}
            except RusaError as error:
                note = str(error)
        self._note = note
        self._show_changes()

    def _show_changes(self) -> None:
        found, earnings = recommendation(self.results), self._earnings
        if found is None or not found.changed:
            why = "The defaults are best so far." if found else "There is no best setting yet."
            self._changes.show([], [], f"{why} What each change from the defaults earns will appear here.")
            return
        order = {name: position for position, name in enumerate(earnings)}
        changed = sorted(found.changed, key=lambda it: order.get(it.parameter.name, len(order)))
        self._changes.show(self._columns(changed), changed)

    def _columns(self, changed: Sequence[Difference]) -> list[Column[Difference]]:
        goal, earnings, is_wide = self.results.goals[0], self._earnings, self.app.size.width >= WIDE
        drawn = findings.share_bars([it.value for it in earnings.values()], goal, 30 if is_wide else 8)
        bars = dict(zip(earnings, drawn, strict=True))

        def earned(difference: Difference) -> Text:
            it = earnings.get(difference.parameter.name)
            return share_cell(goal, it.value) if it else Text()

        def basis(difference: Difference) -> Text:
            if (it := earnings.get(difference.parameter.name)) is None:
                return plain("cannot be put back alone" if earnings else "", QUIET)
            interval = f"90% interval {describe_share(it.low)} to {describe_share(it.high)}" if is_wide else ""
            return joined([plain("measured") if it.ran else plain("predicted", QUIET), plain(interval, QUIET)], ", ")

        return [
            Column("parameter", lambda it: it.parameter.name),
            Column("change", lambda it: joined(findings.change_cells(it), " ")),
            Column(f"effect on {goal.name}" if is_wide else "effect", earned, right=True),
            Column("", lambda it: bars.get(it.parameter.name, "")),
            Column("", basis, prose=True),
        ]
