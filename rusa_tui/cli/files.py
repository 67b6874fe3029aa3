"""The commands that bring work in and take results out."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rusa_tui.experiment.text import printable

_File = Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file.")]


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file to write.")],
    space: Annotated[
        Path | None, typer.Option("--from", metavar="SPACE", help="Take the parameters from an irace or PCS file.")
    ] = None,
) -> None:
    """Write a commented starter file, or one from an irace or PCS file."""
    from rusa_tui.exchange.starter import convert_space, write_starter

    name = printable(shlex.quote(str(file)))
    if space is None:
        write_starter(file)
        print(f"Wrote {name}. It runs as it is: rusa run {name}")
        return
    notes = convert_space(space, file)
    print(f"Wrote {name}. Set its [kpis] and command, then: rusa check {name}")
    if notes:
        print("Not carried over:", *notes, sep="\n  ")


def import_(
    file: _File,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="CSV, TSV, xlsx, or a RUSA or Optuna export.")],
) -> None:
    """Add earlier results as a warm start."""
    from rusa_tui.exchange.imports import import_table
    from rusa_tui.experiment.file import load_experiment
    from rusa_tui.experiment.history import read_history
    from rusa_tui.experiment.journal import Journal
    from rusa_tui.experiment.lock import DriverLock

    experiment = load_experiment(file, draft=True)
    with DriverLock(experiment.state_folder):
        report = import_table(experiment, Journal(read_history(experiment.state_folder)), table)
    print(*report.lines(), sep="\n")


def export(
    file: _File,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="Ends in .csv, .xlsx, .json, or .html for the report.")],
) -> None:
    """Write the results as a table, JSON or an HTML report."""
    from rusa_tui.analysis.results import Results
    from rusa_tui.exchange import exports
    from rusa_tui.experiment.file import load_experiment
    from rusa_tui.experiment.history import read_history

    experiment = load_experiment(file, draft=True)
    results = Results(experiment, read_history(experiment.state_folder))
    exports.export(results, out)
    print(f"Wrote {printable(str(out))}, with {len(results.jobs)} job{'s' * (len(results.jobs) != 1)}.")
