"""The commands and their arguments."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rusa_tui import __version__
from rusa_tui.cli.console import complain, has_terminal, say
from rusa_tui.cli.init import init
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError

app = typer.Typer(
    name="rusa",
    help="Tune the parameters of an expensive solver. 'rusa FILE' opens the app, and 'rusa demo' is a first try.",
    context_settings={"help_option_names": ["-h", "--help"]},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_File = Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file.")]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_Jobs = Annotated[int | None, typer.Option(min=1, max=limits.JOBS, metavar="N", help="The budget of tuning jobs.")]
_Job = Annotated[int | None, typer.Option("--job", metavar="N", help="Pick this job from a Pareto front.")]


class Demo(StrEnum):
    pairing = "pairing"
    rostering = "rostering"


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rusa {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command("open")
def open_(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="The experiment file.")] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Only look; change nothing.")] = False,
) -> int:
    """Open the app. The word 'open' may be left out."""
    from rusa_tui.cli.screen import open_app

    return open_app(file, watch=watch)


@app.command()
def demo(
    kind: Annotated[Demo, typer.Argument(help="The bundled optimizer to tune.")] = Demo.pairing,
    headless: Annotated[bool, typer.Option("--headless", help="Print progress, as 'run' does.")] = False,
    folder: Annotated[Path | None, typer.Option("--dir", metavar="DIR", help="Write DIR/experiment.toml.")] = None,
    jobs: _Jobs = None,
    timetable: Annotated[Path | None, typer.Option(metavar="PATH", help="A CSV file of legs, or a folder.")] = None,
    days: Annotated[int | None, typer.Option(min=1, metavar="N", help="Keep the first N days.")] = None,
) -> int:
    """Tune a bundled crew optimizer."""
    from rusa_tui.exchange.demo import write_demo

    say(f"Setting up the {kind} demo...")
    file = write_demo(
        kind.value, folder, jobs=jobs, timetable=timetable, days=days, warn=lambda it: complain(f"Warning: {it}")
    )
    say(f"The experiment is {file}")
    if headless or not has_terminal():
        return run(file)
    from rusa_tui.cli.screen import open_app

    return open_app(file, start=True)


app.command()(init)


@app.command()
def check(file: _File) -> int:
    """Validate the file, and try each host and queue."""
    from rusa_tui.cli.maintenance import check_experiment

    return check_experiment(file)


@app.command()
def run(
    file: _File,
    jobs: _Jobs = None,
    detach: Annotated[bool, typer.Option("--detach", help="Log in, then go on in the background.")] = False,
) -> int:
    """Start or resume the tuning, with no screen."""
    from rusa_tui.cli.running import run_experiment

    return run_experiment(file, jobs, detach=detach)


@app.command()
def status(file: _File, as_json: _Json = False) -> None:
    """Show progress, the best setting and the jobs."""
    from rusa_tui.cli.status import print_status

    print_status(file, as_json=as_json)


@app.command()
def best(
    file: _File,
    as_json: _Json = False,
    as_args: Annotated[bool, typer.Option("--args", help="Print only the solver's arguments.")] = False,
    as_command: Annotated[bool, typer.Option("--command", help="Print only the solver's command.")] = False,
    job: _Job = None,
) -> int:
    """Show the recommended setting, what it changes, and the verdict."""
    from rusa_tui.cli.best import print_best

    if as_json + as_args + as_command > 1:
        raise InputError("--json, --args and --command each choose what is printed. Give one of them.")
    return print_best(file, "json" if as_json else "args" if as_args else "command" if as_command else "text", job)


@app.command()
def validate(
    file: _File,
    instances: Annotated[
        list[str] | None, typer.Argument(metavar="INSTANCE", help="Inputs to validate on; by default the test ones.")
    ] = None,
    pairs: Annotated[
        int | None, typer.Option(min=1, max=limits.INSTANCES, metavar="N", help="More pairs to run.")
    ] = None,
    job: _Job = None,
) -> int:
    """Run the recommended setting beside the defaults on unseen cases."""
    from rusa_tui.cli.validating import validate_experiment

    return validate_experiment(file, instances or [], pairs, job)


@app.command()
def stop(file: _File, cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the jobs too.")] = False) -> int:
    """Stop the driver. Jobs run on, and are collected later."""
    from rusa_tui.cli.maintenance import stop_experiment

    return stop_experiment(file, cancel=cancel)


@app.command()
def predict(
    file: _File,
    values: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE", help="Values that differ from the best job's.")
    ] = None,
    as_json: _Json = False,
    instance: Annotated[str | None, typer.Option(metavar="NAME", help="Predict for this training instance.")] = None,
) -> None:
    """Predict a setting's KPIs, each with its 90% interval."""
    from rusa_tui.cli.prediction import print_prediction

    print_prediction(file, values or [], instance, as_json=as_json)


@app.command()
def read(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="What one run of a solver printed.")],
    as_json: _Json = False,
) -> int:
    """Show the KPIs that RUSA finds in a solver's output."""
    from rusa_tui.cli.reading import print_survey

    return print_survey(log, as_json=as_json)


@app.command("import")
def import_(
    file: _File,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="CSV, TSV, xlsx, or a RUSA or Optuna export.")],
    other_input: Annotated[
        bool, typer.Option("--other-input", help="The results are of another input, so they only guide the search.")
    ] = False,
) -> None:
    """Add earlier results as a warm start."""
    from rusa_tui.cli.files import import_results

    import_results(file, table, other_input=other_input)


@app.command()
def export(
    file: _File,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="Ends in .csv, .xlsx, .json, or .html for the report.")],
) -> None:
    """Write the results as a table, JSON or an HTML report."""
    from rusa_tui.cli.files import export_results

    export_results(file, out)


@app.command()
def clean(file: _File, yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False) -> int:
    """Remove finished jobs' folders from the hosts."""
    from rusa_tui.cli.maintenance import clean_experiment

    return clean_experiment(file, ask=not yes)
