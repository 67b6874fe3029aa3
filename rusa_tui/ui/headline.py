"""The lines above every pane: how the run stands, and what the operator should know."""

import time

from rich.text import Text

from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.journal.causes import PauseCause
from rusa_tui.ui.cells import goal_text
from rusa_tui.ui.style import BAD, NOTICE, QUIET, STATE_STYLES, STRONG, bar, joined, justified, plain, shorten


def headline(tuning: Tuning, width: int) -> Text:
    """What is left out first, where the line is short: the bar, the time left, then the name's middle."""
    results, state = tuning.results, tuning.status.state
    seconds = tuning.status.seconds_left(time.time())
    best = Text.assemble(" ", _best(results, width), " ")
    parts = {
        "name": plain(shorten(results.experiment.name, max(12, width // 4)), STRONG),
        "state": plain(state, f"bold {STATE_STYLES[state]}"),
        "watch": plain("watching" if tuning.watch else "", NOTICE),
        "bar": bar(results.spent / results.budget, max(10, width // 7)),
        "count": plain(results.describe_budget()),
        "left": plain("" if seconds is None else f"{format_duration(seconds)} left", QUIET),
    }
    for name in ("bar", "left", "name"):
        if joined(parts.values()).cell_len + best.cell_len >= width:
            del parts[name]
    return justified(Text.assemble(" ", joined(parts.values())), best, width)


def notices(tuning: Tuning) -> list[Text]:
    """The most pressing first."""
    results, status = tuning.results, tuning.status
    # With its folder, the file's name could fill the line and hide what is wrong.
    problem = (tuning.problem or "").replace(f"{tuning.experiment.folder}/", "")
    found = [plain(f"✗ {problem}", BAD)] if problem else []
    pause = status.results.run.paused
    if status.reason and not (status.state == "paused" and pause and pause.cause is PauseCause.OPERATOR):
        found.append(plain(f"{status.state.capitalize()}: {status.reason}", NOTICE))
    found += _next_steps(results)
    if results.nearest:
        found.append(plain(f"No job is feasible. {results.describe_nearest()}", NOTICE))
    found += [plain(note, NOTICE) for note in (*status.troubles(), *status.notes())]
    if status.driver and not tuning.drives and not tuning.watch:
        found.append(plain(f"Driven by {status.driver.describe()}; this view follows it.", QUIET))
    return found


def _best(results: Results, width: int) -> Text:
    goals, best = results.goals, results.best
    if not best:
        return plain("none feasible", NOTICE) if results.nearest else Text()
    if len(goals) > 1:
        return plain(f"{counted(len(best), 'job')} on the Pareto front", STRONG)
    label = f"best {shorten(goals[0].name, 30)}, job {best[0].job.id}:" if width >= 130 else "best"
    is_baseline = plain("(baseline)" if best[0] is results.baseline else "", QUIET)
    return joined([plain(label, QUIET), goal_text(results, best[0], goals[0]), is_baseline], " ")


def _next_steps(results: Results) -> list[Text]:
    """A draft lacks things that the app has keys for, which the file's own errors do not know of."""
    experiment = results.experiment
    trial = "" if results.completed else "run a trial job (3, then T), and "
    if not experiment.space.tuned:
        return [plain("Next: add a parameter to tune (1, then a).", NOTICE)]
    if not experiment.job.command.strip():
        return [plain("Next: say how your solver is run (3, then c).", NOTICE)]
    return [
        plain(f"Next: {trial}pick a goal from {'its' if trial else 'the'} KPIs (2, then m).", NOTICE)
        if error.place == ("kpis",)
        else plain(f"✗ {'.'.join(error.place)}: {error.problem}" if error.place else f"✗ {error}", BAD)
        for error in experiment.obstacles()
    ]
