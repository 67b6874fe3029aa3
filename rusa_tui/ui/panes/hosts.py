"""The pane of the machines that run the jobs."""

from collections import Counter
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.status import HostStatus
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.hosts import Host
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.log import Log
from rusa_tui.ui.dialogs.question import confirm
from rusa_tui.ui.forms.host import HostForm, host_keys
from rusa_tui.ui.forms.table_form import Key, as_typed, save
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.setup_pane import SetupPane
from rusa_tui.ui.result_text import host_state, slots_cell, state_of
from rusa_tui.ui.style import ACCENT, BAD, GOOD, NOTICE, QUIET, joined, labelled, plain, wrapped
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column


class Hosts(SetupPane[HostStatus]):
    TITLE = "Hosts"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("a", "add", "Add a host", "add"),
        key("enter,e", "edit", "Edit the host", "edit"),
        key("t", "test", "Test the host's login, folder and queue; runs no job", "test"),
        key("d,delete", "remove", "Remove the host", "remove"),
        key("L", "log", "Read the log of the host's trial job, or of its latest", "log"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "host", lambda host: host.name)
        self._tests: dict[Host, list[Text]] = {}  # a result ends with an edit of the host, or a change of its state
        self._troubled: set[str] = set()
        self._trials: dict[str, int] = {}
        self._hosts: dict[str, Host] = {}

    @staticmethod
    def fields(tuning: Tuning) -> list[Key]:
        return host_keys(Host())

    def show(self) -> None:
        experiment = self.tuning.experiment
        self._hosts = {host.name: host for host in experiment.hosts}
        troubled = {host.name for host in self.tuning.status.hosts if host.state != "ok"}
        self._tests = {host: told for host, told in self._tests.items() if host.name not in troubled ^ self._troubled}
        self._troubled = troubled
        counts = Counter((job.host, state_of(job)) for job in self.results.jobs)
        columns: list[Column[HostStatus]] = [
            Column("host", lambda host: host.name),
            Column("queue", lambda host: self._hosts[host.name].queue if host.name in self._hosts else "removed"),
            Column("slots", lambda host: slots_cell(self.results, host.name)),
            Column("state", lambda host: host_state(self.tuning.status, host)),
            *(_count_column(state, counts) for state in ("done", "failed", "stopped", "lost")),
        ]
        self.table.show(columns, self.tuning.status.hosts)
        self.show_detail()

    def detail_title(self) -> str:
        return self.table.selected.name if self.table.selected else "Details"

    def detail_rows(self, width: int) -> int:
        return max(2, len(wrapped(self.describe(), width)))

    def describe_fully(self) -> list[Text]:
        tables, names = self.tuning.experiment.tables.get("hosts", ()), list(self._hosts)
        selected = self.table.selected
        table = tables[names.index(selected.name)] if tables and selected and selected.name in names else {}
        facts = labelled({name: as_typed(raw) for name, raw in table.items()})
        return [*facts, *[Text()] * bool(facts), *self.describe()]

    def describe(self) -> list[Text]:
        status = self.table.selected
        if status is None:
            return []
        lines = [plain(f"{status.state}: {status.reason}", NOTICE)] if status.reason else []
        lines += self._tests.get(self._hosts.get(status.name, Host("")), [])
        if trial := self.results.by_id.get(self._trials.get(status.name, 0)):
            lines += self._trial_report(self.tuning.status.live(trial))
        is_implied = not self.tuning.experiment.tables.get("hosts")
        implied = "With no hosts listed, jobs run on this machine; Enter sets its slots. " if is_implied else ""
        return lines or [plain(f"{implied}Press t to test it, or T to run one trial job.", QUIET)]

    def action_find_trouble(self) -> None:
        if host := next((host for host in self.table.rows if host.state != "ok"), None):
            self.table.select(host.name)

    @operation
    async def action_add(self) -> None:
        if await self.ask(HostForm(self.tuning, None)):
            self.show()
            self.table.select(self.tuning.experiment.hosts[-1].name)

    @operation
    async def action_edit(self) -> None:
        await self.ask(HostForm(self.tuning, self._index(self._selected_host())))

    @operation
    async def action_field(self, name: str) -> None:
        await self.ask(HostForm(self.tuning, self._index(self._selected_host())).starting_at(name))

    @operation
    async def action_remove(self) -> None:
        self.tuning.check_may_change()
        host = self._selected_host()
        if not self.tuning.experiment.tables.get("hosts"):
            raise RusaError("This machine stands in until a host is listed. Add one with a.")
        if await confirm(self.app, f"Remove {host.name}?", "It gets no new jobs. Those it has are still collected."):
            save(self.tuning, lambda edit: edit.set(("hosts", self._index(host)), None))

    @operation
    async def action_test(self) -> None:
        self.tuning.check_may_change()
        host = self._selected_host()
        self._tests[host] = [plain("Testing…", ACCENT)]
        self.show_detail()
        try:
            problems = await self.tuning.check_host(host.name)
        except RusaError as error:
            problems = [str(error)]
        ready = plain("✓ It answers, and is ready for jobs.", GOOD)
        self._tests[host] = [plain(f"✗ {problem}", BAD) for problem in problems] or [ready]
        self.show_detail()

    @operation
    async def action_trial(self) -> None:
        name = self._selected_host().name
        trial = self.results.by_id.get(self._trials.get(name, 0))
        if trial and trial.open:
            raise RusaError(f"The trial, job {trial.id}, is still {trial.state}. L follows its log.")
        self._trials[name] = (await self.tuning.trial(name)).id
        self.show()

    @operation
    async def action_log(self) -> None:
        name = self.selected().name
        latest = next((job for job in reversed(self.results.jobs) if job.host == name and job.folder), None)
        job = self.results.by_id.get(self._trials.get(name, 0), latest)
        if job is None:
            raise RusaError(f"No job has run on {name}. T runs a trial.")
        await self.ask(Log(self.tuning, job))

    def _selected_host(self) -> Host:
        name = self.selected().name
        if name not in self._hosts:
            raise RusaError(f"{name} is no longer in the file. It is listed until its jobs have ended.")
        return self._hosts[name]

    def _index(self, host: Host) -> int:
        if host not in self.tuning.experiment.hosts:
            raise RusaError(f"{host.name} has just been changed in the file. Look, and try again.")
        return self.tuning.experiment.hosts.index(host)

    def _trial_report(self, job: Job) -> list[Text]:
        told = f"Trial job {job.id}: {job.state}{f', {job.reason}' if job.reason else ''}."
        if job.open or not job.kpis:
            return [plain(f"{told} L shows its log.", ACCENT if job.open else BAD)]
        if job.state == "done" and job.kpis.keys() <= {WALL_TIME}:
            return [plain(f"{told} But no KPI was found in its output. L shows its log.", NOTICE)]
        kpis = self.results.kpis
        values = joined((joined([plain(f"{name}:", QUIET), kpis[name].show(v)], " ") for name, v in job.kpis.items()))
        advice = "" if self.tuning.experiment.goals else " Tab goes to Goals, to pick one of them."
        return [
            plain(f"{told} It gave {counted(len(job.kpis), 'KPI')}.{advice}", GOOD if job.state == "done" else BAD),
            values,
        ]


def _count_column(state: str, counts: Counter[tuple[str | None, str]]) -> Column[HostStatus]:
    return Column(state, lambda host: str(counts[host.name, state]), right=True)
