"""The lines above every pane: how the run stands, and what the operator should know."""

import time

from rich.text import Text

from rusa_tui.analysis.advice import failing_values
from rusa_tui.analysis.gain import describe_value
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import validation_jobs
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.journal.causes import PauseCause
from rusa_tui.ui.checklist import checklist
from rusa_tui.ui.result_text import gain_text, mark_text, recommendation
from rusa_tui.ui.style import BAD, NOTICE, QUIET, STATE_STYLES, STRONG, bar, joined, justified, plain, shorten


def headline(tuning: Tuning, width: int) -> Text:
    """The top line. Where it is short, it drops the bar, the validation, the name, then the time left."""
    results, state = tuning.results, tuning.status.state
    seconds = tuning.status.seconds_left(time.time())
    validating = len(validation_jobs(results))
    best = Text.assemble(" ", _best(results, width), " ")
    parts = {
        "name": plain(shorten(results.experiment.name, max(14, width // 4)), STRONG),
        "state": plain(state, f"bold {STATE_STYLES.get(state, '')}"),
        "watch": plain("watching" if tuning.watch else "", NOTICE),
        "bar": bar(results.spent / results.budget, max(8, width // 10)),
        "count": plain(results.describe_budget()),
        "validation": plain(f"+{validating} validation" if validating else "", QUIET),
        "left": plain("" if seconds is None else f"{format_duration(seconds)} left"),
    }
    for name in ("bar", "validation", "name", "left"):
        if joined(parts.values()).cell_len + best.cell_len >= width:
            del parts[name]
    return justified(Text.assemble(" ", joined(parts.values())), best, width)


def notices(tuning: Tuning) -> list[Text]:
    """What the operator should know, the most pressing first."""
    results, status = tuning.results, tuning.status
    # With its folder, the file's name could fill the line and hide what is wrong.
    problem = (tuning.problem or "").replace(f"{tuning.experiment.folder}/", "")
    found = [plain(f"✗ {problem}", BAD)] if problem else []
    pause = status.results.run.paused
    if status.reason and not (status.state == "paused" and pause and pause.cause is PauseCause.OPERATOR):
        found.append(plain(f"{status.state.capitalize()}: {status.reason}", NOTICE))
    found += [item.line for item in checklist(results).values() if item.is_mistake]
    found += [plain(trouble, BAD) for trouble in status.troubles()]
    if results.nearest:
        found.append(plain(f"No job meets every bound. {results.describe_nearest()}", NOTICE))
    found += [plain(note, NOTICE) for note in (*failing_values(results), *status.notes())]
    if status.driver and not tuning.drives and not tuning.watch:
        found.append(plain(f"Driven by {status.driver.describe()}; this view follows it.", QUIET))
    return found


def _best(results: Results, width: int) -> Text:
    goals, found = results.goals, recommendation(results)
    if found is None:
        return plain("no job within the bounds", NOTICE) if results.nearest else Text()
    if len(goals) > 1:
        return plain(f"{counted(len(results.best), 'setting')} on the Pareto front", STRONG)
    if found.is_baseline:
        return plain("the defaults are best" if results.is_search_over else "no gain yet", QUIET)
    label = plain(f"best {shorten(goals[0].name, 30)}" if width >= 120 else "best", QUIET)
    if gain := gain_text(found, goals[0]):
        if found.label != "best":  # it says what the mark would
            return joined([plain(found.label, str(mark_text(found).style)), gain], " ")
        return joined([label, gain, mark_text(found)], " ")
    return joined([label, plain(describe_value(found.outcome, goals[0]), STRONG)], " ")
