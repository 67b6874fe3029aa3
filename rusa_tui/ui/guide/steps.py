"""The order of the steps, and the two that only confirm: the parameters that were found, and the start."""

from collections.abc import Sequence
from typing import Any

from textual.app import App
from textual.binding import BindingType

from rusa_tui.analysis.validation import usual_pair_count
from rusa_tui.driver.tuning import Tuning
from rusa_tui.exchange.init import Outline
from rusa_tui.experiment.editing import Edit
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.ui.checklist import checklist
from rusa_tui.ui.forms.search import start_form
from rusa_tui.ui.forms.table_form import save
from rusa_tui.ui.guide.host import choose_host
from rusa_tui.ui.guide.solver import draft
from rusa_tui.ui.guide.step import NEXT, PaneStep, heading
from rusa_tui.ui.guide.trial import TrialStep, latest_trial
from rusa_tui.ui.operations import operation
from rusa_tui.ui.panes.parameters import Parameters
from rusa_tui.ui.style import QUIET, plain
from rusa_tui.ui.widgets.keys import key


async def guide(app: App[Any], tuning: Tuning, pasted: str = "", notes: Sequence[str] | None = None) -> bool:
    """Whether the operator went through to the end, and so wants the run started.

    `notes` are those of an outline that was saved just now. Else it takes up where something is missing.
    """
    tuning.check_may_change()
    if tuning.launching:
        raise RusaError("The run is under way. Pause it with r first, or make your change in Setup.")
    if not tuning.experiment.job.command.strip():
        outline = await draft(app, pasted, tuning.experiment.path)
        if outline is None or not outline.tables["job"]:
            return False
        save(tuning, lambda edit: _take(edit, tuning, outline))
        notes = outline.notes
    step, host = 0, tuning.experiment.hosts[0].name
    if notes is None and tuning.experiment.space.tuned and (trial := latest_trial(tuning)):
        if len(tuning.results.done) > 1 and tuning.experiment.goals:
            raise RusaError("This experiment is set up, and has results. To change it, open Setup with 2.")
        step, host = 2, trial.host or host  # no job starts there before a key asks for it
    while 0 <= step < 4:
        if step == 1:
            answer = chosen = await choose_host(app, tuning)
            host = chosen or host
        else:
            answer = await app.push_screen_wait(_dialog(step, tuning, host, notes or ()))
        step += -1 if answer is None else 1
    return step > 0


class ParametersStep(PaneStep):
    """The step that shows the parameters that were found, for the operator to check."""

    def __init__(self, tuning: Tuning, notes: Sequence[str]) -> None:
        count = len(tuning.experiment.space.tuned)
        found = f"RUSA will tune {counted(count, 'parameter')}. Check the ranges, as they may be guesses."
        lead = plain(found if count else "No option to tune was found in the line. Press a to add one.")
        super().__init__("Parameters", Parameters(tuning), [lead, *(plain(note, QUIET) for note in notes)])

    def step_keys(self) -> list[BindingType]:
        labels = {"e": "edit", "f": "hold fixed", "a": "add", "d": "remove"}
        return [NEXT, *(key(name, "", label, label) for name, label in labels.items())]

    @operation
    async def action_next(self) -> None:
        items = checklist(self.tuning.results)
        if not self.tuning.experiment.space.tuned:
            raise RusaError("There is nothing to tune yet. Press a to add a parameter.")
        if problem := next((item.text for part, item in items.items() if item.is_mistake and part != "Goals"), None):
            raise RusaError(f"{problem} Esc leads to Setup, where all can be edited.")
        self.answer(True)


def _dialog(step: int, tuning: Tuning, host: str, notes: Sequence[str]) -> Any:
    if step == 0:
        return ParametersStep(tuning, notes)
    if step == 2:
        return TrialStep(tuning, host)
    items = checklist(tuning.results)
    summary = "\n".join(f"{part:<12}{item.text[:120]}" for part, item in items.items() if part != "Search")
    if pairs := usual_pair_count(tuning.results):
        summary += f"\n{'Validation':<12}{2 * pairs} more jobs at the end, outside the budget"
    return start_form(tuning, summary).as_step(heading("Start")).leading_to("start the run")


def _take(edit: Edit, tuning: Tuning, outline: Outline) -> None:
    """Copy the outline's tables into the file. What the file already has stays."""
    for name, table in outline.tables.items():
        had = tuning.experiment.tables.get(name, {})
        if isinstance(table, dict) and not (name == "kpis" and tuning.experiment.goals):
            for entry, value in table.items():
                if not had.get(entry):
                    edit.set((name, entry), _without_none(value))
        elif not had:
            edit.set((name,), table)


def _without_none(value: object) -> object:
    return {key: item for key, item in value.items() if item is not None} if isinstance(value, dict) else value
