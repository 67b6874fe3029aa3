"""`rusa import` and `rusa export`."""

from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.cli.console import rusa_command, say
from rusa_tui.exchange.exports import export
from rusa_tui.exchange.imports import import_table
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.wording import counted
from rusa_tui.journal.lock import AlreadyDriven, DriverLock
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal


def import_results(path: Path, table: Path, *, other_input: bool) -> None:
    experiment = load_experiment(path, draft=True)
    try:
        lock = DriverLock(experiment.state_folder)
    except AlreadyDriven as error:
        raise RusaError(
            f"{path}: nothing can be imported while it is driven by {error.holder.describe()}. "
            f"Stop that with '{rusa_command('stop', path)}' (its jobs run on), import, and then run again."
        ) from None
    with lock:
        report = import_table(
            experiment, Journal(read_history(experiment.state_folder)), table, other_input=other_input
        )
    say(*report.lines())


def export_results(path: Path, out: Path) -> None:
    experiment = load_experiment(path, draft=True)
    results = Results(experiment, read_history(experiment.state_folder))
    export(results, out)
    say(f"Wrote {out}, with {counted(len(results.jobs), 'job')}.")
