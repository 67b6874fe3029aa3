"""`rusa best`: the recommended setting, what it changes, and the verdict."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rusa_tui.analysis.caveats import caveats
from rusa_tui.analysis.comparison import gains_by_instance
from rusa_tui.analysis.more_jobs import describe_more_jobs
from rusa_tui.analysis.paired import Change, describe_share
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.spending import describe_spending
from rusa_tui.analysis.validation import recommended
from rusa_tui.analysis.verdict import Finding, Verdict
from rusa_tui.cli.console import columns, complain, fits_screen, rusa_command, say, wrapped
from rusa_tui.cli.summary import validation_hint
from rusa_tui.driver.hosts.job_command import command_line
from rusa_tui.driver.model.observations import build_tuner
from rusa_tui.driver.planning.changed_inputs import changed_since_run
from rusa_tui.experiment.command.placeholders import arguments_of
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.wording import counted, numbered
from rusa_tui.journal.reader import read_history

if TYPE_CHECKING:
    from rusa_tui.search.jobs import Earning

Form = Literal["text", "json", "args", "command"]
_MOST_INSTANCES = 20  # that are listed one by one


def print_best(path: Path, form: Form, job: int | None) -> int:
    experiment = load_experiment(path, draft=True)
    experiment.check_search()
    results = Results(experiment, read_history(experiment.state_folder))
    verdict = Verdict(results, chosen_outcome(results, job))
    if form == "json":
        earnings = {name: asdict(it) for name, it in _earnings(verdict).items()}
        print(json.dumps(verdict.as_json() | {"earnings": earnings, "notes": _notes(results)}))
    elif form == "text":
        say(*_lines(verdict))
    elif verdict.finding is Finding.WORSE:
        complain(verdict.sentence)
        return 1
    else:
        setting = verdict.outcome.setting
        print(
            shlex.join(arguments_of(experiment.space, setting)) if form == "args" else command_line(experiment, setting)
        )
        if verdict.finding is not Finding.BETTER:
            complain(verdict.sentence)
    return 0


def chosen_outcome(results: Results, job: int | None) -> Outcome:
    """The recommended setting, or the one of the Pareto front that has this job."""
    path = results.experiment.path
    if (outcome := recommended(results)) is None:
        if results.done:
            raise RusaError(
                f"{path}: no setting is feasible. {results.describe_nearest()} Loosen a bound, or run more."
            )
        why = " on today's input" if results.priors else ""
        raise RusaError(f"{path}: no job has given a result{why}. Run the tuning with '{rusa_command('run', path)}'.")
    if job is None:
        return outcome
    for outcome in results.best:
        if job in (it.id for it in outcome.jobs):
            return outcome
    raise InputError(f"--job: job {job} is not among the best. Choose {numbered('job', sorted(results.best_ids))}.")


def _lines(verdict: Verdict) -> list[str]:
    """The verdict comes first, unless it would scroll off the screen."""
    results, outcome = verdict.results, verdict.outcome
    sections = [_changes(verdict), _kpis(verdict), _instances(verdict)]
    closing = [*_notes(results), describe_spending(results), describe_more_jobs(results)]
    closing += [validation_hint(verdict), *_next_steps(verdict)]
    if others := sorted(results.best_ids - {outcome.job.id}):
        closing.append(f"The Pareto front also has {numbered('job', others)}. Pick one with --job.")
    sections.append(list(filter(None, closing)))
    sentence, details = wrapped(verdict.sentence), [line for it in sections if it for line in ["", *it]]
    return [*sentence, *details] if fits_screen([*sentence, *details]) else [*details[1:], "", *sentence]


def _next_steps(verdict: Verdict) -> list[str]:
    if verdict.finding is not Finding.BETTER:
        return []
    steps = [f"'{rusa_command('best', verdict.results.experiment.path)} --command' prints the line to run."]
    ends = [
        it.parameter.name
        for it in verdict.changed
        if it.parameter.numeric and it.value in (it.parameter.min, it.parameter.max)
    ]
    if ends:
        steps.append(f"At an end of its range: {', '.join(ends)}. If the solver allows, a wider range may gain more.")
    return steps


def _notes(results: Results) -> list[str]:
    notes = caveats(results)
    if not results.active and (names := changed_since_run(results)):
        what = names[0] + f" and {counted(len(names) - 1, 'more input')}" * (len(names) > 1)
        again = rusa_command("run", results.experiment.path)
        notes.append(f"These results are from before the change to {what}. '{again}' tunes on what is there now.")
    return notes


def _changes(verdict: Verdict) -> list[str]:
    if not verdict.changed:
        return []
    outcome, earnings = verdict.outcome, _earnings(verdict)
    rows = [
        [
            "",
            "default",
            "advice",
            *([f"effect on {verdict.results.goals[0].name}", "90% interval", ""] if earnings else []),
        ]
    ]
    for change in verdict.changed:
        parameter = change.parameter
        row = [parameter.name, "-" if parameter.usual is None else parameter.show(parameter.usual)]
        row.append(parameter.show(change.value))
        if it := earnings.get(parameter.name):
            interval = f"{describe_share(it.low)} to {describe_share(it.high)}"
            row += [describe_share(it.value), interval, "measured" if it.ran else "predicted"]
        rows.append(row + [""] * (len(rows[0]) - len(row)))
    runs = f" ({basis})" if (basis := outcome.describe_runs()) else ""
    total = counted(len(verdict.results.experiment.space.tuned), "parameter")
    return [f"The setting of job {outcome.job.id}{runs} changes {len(verdict.changed)} of {total}:", *_indented(rows)]


def _kpis(verdict: Verdict) -> list[str]:
    if verdict.is_baseline or not verdict.change:
        return []
    where = f"on {verdict.describe_cases()}" if verdict.validated else f"in the search ({verdict.mark})"
    rows = [[name, change.show(change.value), _interval(change)] for name, change in verdict.change.items()]
    heading = [["", "change", "90% interval"]] if any(row[2] for row in rows) else []
    return [f"Against the defaults, {where}:", *_indented(heading + rows)]


def _instances(verdict: Verdict) -> list[str]:
    results, goal = verdict.results, verdict.results.goals[0]
    gains = [] if verdict.is_baseline else gains_by_instance(results, verdict.outcome, goal.name)
    rows = [
        [
            it.instance,
            "-" if it.share is None else describe_share(it.share),
            f"validation, {counted(it.jobs, 'pair')}" if it.validation else f"search, {counted(it.jobs, 'job')}",
        ]
        for it in gains
        if it.instance
    ]
    more = [f"  and {len(rows) - _MOST_INSTANCES} more"] if len(rows) > _MOST_INSTANCES else []
    return [f"{goal.name}, by instance:", *_indented(rows[:_MOST_INSTANCES], left=(0, 2)), *more] if rows else []


def _earnings(verdict: Verdict) -> Mapping[str, "Earning"]:
    if not verdict.changed or verdict.results.baseline is None:
        return {}
    try:
        return {it.parameter: it for it in build_tuner(verdict.results).earnings(verdict.outcome.setting)}
    except InputError:  # too few jobs for a model
        return {}


def _interval(change: Change) -> str:
    return (
        "" if change.low is None or change.high is None else f"{change.show(change.low)} to {change.show(change.high)}"
    )


def _indented(rows: list[list[str]], left: tuple[int, ...] = (0, 5)) -> list[str]:
    return [f"  {line}".rstrip() for line in columns(rows, left)]
