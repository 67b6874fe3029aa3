"""Starting a validation, after saying what it costs."""

from typing import Any

from textual.app import App

from rusa_tui.driver.planning.validation import ValidationPlan
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.toml.fields import at, whole_between
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import parse_number
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job
from rusa_tui.ui.dialogs.form import Field, Form, Texts
from rusa_tui.ui.dialogs.question import Question
from rusa_tui.ui.forms.table_form import read_list

_ANSWERS = {"y": "start it", "e": "choose the instances, or the number of pairs"}
Cases = tuple[list[str], int | None]  # the named instances, and the number of pairs


async def validate(app: App[Any], tuning: Tuning, job: Job | None = None) -> None:
    """Ask, and then validate the setting of that job, or else the recommended one."""
    tuning.check_may_change()
    cases: Cases | None = ([], None)
    while cases is not None:
        try:
            plan = _plan(tuning, cases, job)
        except InputError as error:
            cases = await _choose_cases(app, tuning, job, error.problem.replace("--pairs", "a number of pairs"))
            continue
        text = (
            f"The setting of job {plan.outcome.job.id} runs beside the defaults, on cases that the search never saw. "
            f"That takes {counted(plan.job_count, 'job')}, outside the budget."
        )
        answer = await app.push_screen_wait(Question("Validate?", text, _ANSWERS))
        if answer == "y":
            app.notify(f"Validating, with {counted(await tuning.validate(*cases, job), 'job')}.")
        cases = await _choose_cases(app, tuning, job, "") if answer == "e" else None


def _plan(tuning: Tuning, cases: Cases, job: Job | None) -> ValidationPlan:
    plan = tuning.validation_plan(*cases, job)
    if not plan.job_count:
        raise InputError("The setting has run on those instances already. Name new ones, or give a number of pairs.")
    return plan


async def _choose_cases(app: App[Any], tuning: Tuning, job: Job | None, why: str) -> Cases | None:
    def read(texts: Texts) -> Cases:
        instances, entries = tuning.experiment.instances, tuple(read_list(texts.get("instances", "")))
        with at("instances"):
            instances.check_entries(entries)
        with at("pairs"):
            pairs = whole_between(1, limits.JOBS)(parse_number(texts["pairs"])) if texts["pairs"].strip() else None
        cases = [instance.name for instance in instances.expand(entries)], pairs
        _plan(tuning, cases, job)
        return cases

    fields = [
        Field("pairs", "A pair is the setting and the defaults on one case.", blank="one for each test instance"),
        Field("instances", "Files or globs that were not tuned on: new/*.mps", blank="the test instances"),
    ]
    form = Form("Validate", fields[: 1 + bool(tuning.experiment.instances)], read, verb="go on", text=why)
    texts = await app.push_screen_wait(form)
    return None if texts is None else read(texts)
