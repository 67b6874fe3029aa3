"""The pane of the inputs to tune on, and those kept for validation."""

from collections import Counter
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from rusa_tui.analysis.validation import validation_jobs
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.instances import Instance
from rusa_tui.ui.findings import instance_gains
from rusa_tui.ui.forms.instances import InstancesForm, instance_keys
from rusa_tui.ui.forms.table_form import Key
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.setup_pane import SetupPane
from rusa_tui.ui.result_text import best_word, share_cell
from rusa_tui.ui.style import NOTICE, STRONG, labelled, plain
from rusa_tui.ui.widgets.keys import key
from rusa_tui.ui.widgets.table import Column

_EMPTY = "With one input, a gain may not hold on the next. Press Enter to list several."
_USES = {False: "The search tunes on it.", True: "It only validates the best setting, and never helps to choose it."}


class Instances(SetupPane[Instance]):
    TITLE = "Instances"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,e,a", "field('train')", "Edit the lists of instances", "edit the lists")
    ]

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "instance", lambda instance: instance.name)

    @staticmethod
    def fields(tuning: Tuning) -> list[Key]:
        return instance_keys()

    def show(self) -> None:
        results, instances = self.results, self.tuning.experiment.instances
        jobs = Counter(job.instance for job in results.jobs if job.state in ("done", "failed"))
        columns: list[Column[Instance]] = [
            Column("instance", lambda it: it.name),
            Column("used for", lambda it: plain("validation", NOTICE) if self._is_test(it) else "tuning"),
            Column("jobs", lambda it: str(jobs[it.name]), right=True),
        ]
        if results.baseline and results.goals:
            goal = results.goals[0].name
            columns.append(Column(f"{goal} with the defaults", lambda it: self._usual(it).get(goal, ""), right=True))
            shares = {it.instance: it.share for it in instance_gains(results)}
            if shares:
                columns.append(
                    Column(
                        f"{best_word(results)} setting",
                        lambda it: share_cell(results.goals[0], shares.get(it.name)),
                        right=True,
                    )
                )
        self.table.show(columns, [*instances.train, *instances.test], _EMPTY)
        self.show_detail()

    def detail_title(self) -> str:
        return self.table.selected.name if self.table.selected else "Details"

    def describe(self) -> list[Text]:
        instance = self.table.selected
        return [plain(_USES[self._is_test(instance)])] if instance else []

    def describe_fully(self) -> list[Text]:
        usual = labelled(self._usual(self.table.selected)) if self.table.selected else []
        return [*self.describe(), *([Text(), plain("With the defaults", STRONG), *usual] if usual else [])]

    @operation
    async def action_field(self, name: str) -> None:
        if await self.ask(InstancesForm(self.tuning).starting_at(name)):
            experiment = self.tuning.experiment
            if experiment.instances and not experiment.job.templates and "instance}" not in experiment.job.command:
                self.notify("Now press c, and write {instance} in the command where the input goes.", timeout=60)

    def _is_test(self, instance: Instance) -> bool:
        return instance.name not in self.results.training

    def _usual(self, instance: Instance) -> dict[str, str]:
        """On a test instance, the defaults have run only in validation: these are the latest such job's."""
        results = self.results
        values = results.baseline_on(instance.name)
        if self._is_test(instance):
            jobs = (job for job in reversed(validation_jobs(results)) if job.instance == instance.name)
            values = next((job.kpis for job in jobs if job.state == "done" and results.is_baseline(job)), {})
        return {name: results.kpis[name].show(value) for name, value in values.items() if name in results.kpis}
