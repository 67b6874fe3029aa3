"""Pane 3: the job's command, and the machines that run it."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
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
from rusa_tui.ui.forms.host import HostForm
from rusa_tui.ui.forms.job import JobForm
from rusa_tui.ui.forms.table_form import as_typed, save
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.pane import TablePane
from rusa_tui.ui.style import ACCENT, BAD, GOOD, NOTICE, QUIET, STATE_STYLES, STRONG, joined, plain
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.lines import Prose
from rusa_tui.ui.widgets.table import Column


class Hosts(TablePane[HostStatus]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("c", "command", "Edit the job: its command, time limit and files", "command"),
        key("a", "add", "Add a host", "add"),
        key("enter,e", "edit", "Edit the host", "edit"),
        key("t", "test", "Test the host's login, folder and queue; runs no job", "test"),
        key("T", "trial", "Run one trial job on the host, and see its KPIs", "trial job"),
        key("d,delete", "remove", "Remove the host", "remove"),
        key("L", "log", "Read the log of the host's trial job, or of its latest", "log"),
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "host", lambda host: host.name)
        self._job = Prose(id="job")
        self._tests: dict[Host, list[Text]] = {}  # a result ends with an edit of the host, or a change of its state
        self._troubled: set[str] = set()
        self._trials: dict[str, int] = {}
        self._hosts: dict[str, Host] = {}

    def compose(self) -> ComposeResult:
        yield from (self._job, self.table, self.rule, self.detail)

    def show(self) -> None:
        experiment = self.tuning.experiment
        self._hosts = {host.name: host for host in experiment.hosts}
        troubled = {host.name for host in self.tuning.status.hosts if host.state != "ok"}
        self._tests = {host: told for host, told in self._tests.items() if host.name not in troubled ^ self._troubled}
        self._troubled = troubled
        command = [plain(line.expandtabs(4), ACCENT) for line in experiment.job.command.strip().splitlines()]
        others = {name: raw for name, raw in experiment.tables.get("job", {}).items() if name != "command"}
        others |= {"templates": list(experiment.job.templates)} if "templates" in others else {}
        facts = joined(joined([plain(name, QUIET), as_typed(raw)], " ") for name, raw in others.items())
        missing = plain("None yet. Press c to say how your solver is run.")
        self._job.show(plain("command", STRONG), *(command or [missing]), *([facts] if facts else []))
        columns: list[Column[HostStatus]] = [
            Column("host", lambda host: host.name),
            Column("queue", lambda host: self._hosts[host.name].queue if host.name in self._hosts else "removed"),
            Column("slots in use", self._slots),
            Column("state", self._state),
            Column("done", lambda host: str(self._count(host, "done")), right=True),
            Column("failed", lambda host: str(self._count(host, "failed")), right=True),
            Column("lost", lambda host: str(self._count(host, "lost")), right=True),
        ]
        self.table.show(columns, self.tuning.status.hosts)
        self.show_detail()

    def caption(self) -> Text:
        host = self.table.selected
        return plain(host.name if host else "")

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

    @operation
    async def action_command(self) -> None:
        await self.ask(JobForm(self.tuning))

    @operation
    async def action_add(self) -> None:
        if await self.ask(HostForm(self.tuning, None)):
            self.show()
            self.table.select(self.tuning.experiment.hosts[-1].name)

    @operation
    async def action_edit(self) -> None:
        await self.ask(HostForm(self.tuning, self._index(self._selected_host())))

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

    def _count(self, host: HostStatus, state: str) -> int:
        return sum(job.host == host.name and job.state == state for job in self.results.jobs)

    def _slots(self, host: HostStatus) -> Text:
        used = sum(job.host == host.name for job in self.results.active)
        slots = self._hosts[host.name].slots if host.name in self._hosts else 0
        picture = [("■" * used, ACCENT), ("□" * (slots - used), QUIET)] if max(slots, used) <= 12 else []
        return Text.assemble(f"{used}/{slots} ", *picture)

    def _state(self, host: HostStatus) -> Text:
        is_unasked = host.state == "ok" and not self.tuning.status.driver
        return plain("idle", QUIET) if is_unasked else plain(host.state, STATE_STYLES.get(host.state, ""))

    def _trial_report(self, job: Job) -> list[Text]:
        told = f"Trial job {job.id}: {job.state}{f', {job.reason}' if job.reason else ''}."
        if job.open or not job.kpis:
            return [plain(f"{told} L shows its log.", ACCENT if job.open else BAD)]
        if job.state == "done" and job.kpis.keys() <= {WALL_TIME}:
            return [plain(f"{told} But no KPI was found in its output. L shows its log.", NOTICE)]
        kpis = self.results.kpis
        values = joined((joined([plain(f"{name}:", QUIET), kpis[name].show(v)], " ") for name, v in job.kpis.items()))
        advice = "" if self.tuning.experiment.goals else " Pick a goal among them in pane 2."
        return [
            plain(f"{told} It gave {counted(len(job.kpis), 'KPI')}.{advice}", GOOD if job.state == "done" else BAD),
            values,
        ]
