"""The one thing that the operator should do now, with its key."""

from rich.text import Text

from rusa_tui.analysis.advice import keeps_defaults
from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.journal.causes import Cause, PauseCause
from rusa_tui.ui.checklist import checklist
from rusa_tui.ui.result_text import recommendation
from rusa_tui.ui.style import KEY

_FAILURES = 3


def next_step(tuning: Tuning) -> Text:
    return with_keys(_sentence(tuning))


def with_keys(sentence: str) -> Text:
    """A sentence of our own, with what stands between backticks drawn as a key."""
    return Text.assemble(*((part, KEY if index % 2 else "") for index, part in enumerate(sentence.split("`"))))


def _sentence(tuning: Tuning) -> str:
    results, status = tuning.results, tuning.status
    if tuning.problem:
        return "Correct what the notice above says. `!` shows it in full."
    if status.state == "running":
        if status.troubles():
            return "A host is in trouble. Press `H` to test it or edit it."
        ended = [job for job in results.jobs[-50:] if job.state in ("done", "failed")][-_FAILURES:]
        if len(ended) == _FAILURES and all(job.cause in (Cause.CRASH, Cause.MISSING_KPI) for job in ended):
            return "The latest jobs failed. Select one and press `enter` to read its log."
        if results.is_search_over and any(job.origin == "validation" for job in results.open):
            return "Wait for the validation, which shows whether the gain holds on new cases."
        return "Nothing to do but wait." + " `q` can leave the run going in the background." * tuning.drives
    if missing := _missing(tuning):
        return missing
    if any(job.origin == "validation" for job in results.active):
        return "Wait for the validation to end."
    if status.state == "finished" or (results.is_search_over and not results.open):
        return _after_the_run(tuning)
    pause = results.run.paused
    if pause and pause.cause is PauseCause.FIRST_JOBS_FAILED:
        return "Press `n` to see why the jobs failed, and what would fix it."
    if pause and pause.cause is not PauseCause.OPERATOR:
        return "Find the cause in a job's log (`enter`), correct it in Setup (`2`), and press `r`."
    return "Press `r` to go on with the run." if results.spent > 1 or pause else "Press `r` to start the run."


def _missing(tuning: Tuning) -> str:
    lacking = {part: item for part, item in checklist(tuning.results).items() if not item.is_ready}
    if part := next((part for part, item in lacking.items() if item.is_mistake), None):
        return f"Correct the mistake under {part}, in Setup (`2`)."
    if "Command" in lacking:
        return "Press `n` to paste the command line that runs your solver."
    if "Parameters" in lacking:
        return "Press `n` to add a parameter to tune."
    trial = "" if tuning.results.completed else "run a trial job and "
    return f"Press `n` to {trial}pick a goal." if lacking else ""


def _after_the_run(tuning: Tuning) -> str:
    results = tuning.results
    if (found := recommendation(results)) is None:
        return "Loosen a bound or widen a range in Setup (`2`)" + (
            "." if results.exhausted else ", or press `b` for more jobs."
        )
    if len(results.best) > 1 and not found.validated:
        return "Pick a setting of the Pareto front in Jobs (`3`, then `*`). `V` validates it."
    if found.is_baseline or keeps_defaults(found):
        return f"Keep the defaults, or {_way_to_go_on(results)}."
    if found.validated or results.baseline is None:
        return "Press `u` to use the best setting, or `E` to export a report."
    return "Press `v` to validate the best setting, or `u` to use it as it is."


def _way_to_go_on(results: Results) -> str:
    if results.exhausted and results.spent < results.budget:
        return "widen a range in Setup (`2`), as every setting was tried"
    return f"press `b` to search with more {'time' if results.out_of_time else 'jobs'}"
