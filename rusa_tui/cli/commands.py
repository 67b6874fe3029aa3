"""The commands and their arguments."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from rusa_tui.cli import files
from rusa_tui.cli.console import complain, has_terminal
from rusa_tui.experiment import limits
from rusa_tui.experiment.errors import InputError, RusaError, suggest

app = typer.Typer(
    name="rusa",
    help="Tune the parameters of an expensive solver. 'rusa FILE' opens the app, and 'rusa demo' is a first try.",
    context_settings={"help_option_names": ["-h", "--help"]},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_File = Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file.")]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_Jobs = Annotated[int | None, typer.Option(min=1, max=limits.JOBS, metavar="N", help="The budget of jobs.")]
_GLOBAL_OPTIONS = ("-h", "--help", "--version", "--install-completion", "--show-completion")


class Demo(StrEnum):
    pairing = "pairing"
    rostering = "rostering"


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rusa {version('rusa')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command("open")
def open_(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="The experiment file.")] = None,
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
    from rusa_tui.cli.console import say
    from rusa_tui.exchange.demo import write_demo

    say(f"Setting up the {kind} demo...")
    file = write_demo(kind.value, folder, jobs=jobs, timetable=timetable, days=days)
    say(f"The experiment is {file}")
    if headless or not has_terminal():
        return run(file)
    from rusa_tui.cli.screen import open_app

    return open_app(file, start=True)


app.command()(files.init)


@app.command()
def check(file: _File) -> int:
    """Validate the file, and try each host and queue."""
    from rusa_tui.cli.upkeep import check_experiment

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
def stop(file: _File, cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the jobs too.")] = False) -> int:
    """Stop the driver. Jobs run on, and are collected later."""
    from rusa_tui.cli.upkeep import stop_experiment

    return stop_experiment(file, cancel=cancel)


@app.command()
def predict(
    file: _File,
    values: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="The rest take the best job's values.")
    ] = None,
    as_json: _Json = False,
) -> None:
    """Predict a setting's KPIs, each with its 90% interval."""
    from rusa_tui.cli.prediction import print_prediction

    print_prediction(file, values or [], as_json=as_json)


app.command("import")(files.import_)
app.command()(files.export)


@app.command()
def clean(file: _File, yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False) -> int:
    """Remove finished jobs' folders from the hosts."""
    from rusa_tui.cli.upkeep import clean_experiment

    return clean_experiment(file, ask=not yes)


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot spell is no reason to stop
    try:
        exit_status = _carry_out(_with_command(sys.argv[1:]))
        sys.stdout.flush()
    except RusaError as error:
        complain(str(error))
        exit_status = 2 if isinstance(error, InputError) else 1
    except typer.TyperException as error:
        complain(f"{error.format_message().rstrip('.')}. See 'rusa --help'.")
        exit_status = 2
    except (KeyboardInterrupt, typer.Abort):
        exit_status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        exit_status = 0
    except OSError as error:
        complain(f"{error.filename or 'rusa'}: {error.strerror or error}. Mend that, and try again.")
        exit_status = 1
    sys.exit(exit_status)


def _carry_out(arguments: list[str]) -> int:
    paths = [argument for argument in arguments[1:] if argument != "--watch"]
    is_plain = len(paths) < 2 and not any(path.startswith("-") for path in paths)
    if arguments[0] == "open" and is_plain and "_RUSA_COMPLETE" not in os.environ:
        # Past typer, whose parsing would add a quarter to the wait for the first screen.
        return open_(Path(paths[0]) if paths else None, watch="--watch" in arguments)
    return app(arguments, prog_name="rusa", standalone_mode=False) or 0


def _with_command(arguments: list[str]) -> list[str]:
    """`rusa [FILE]` is short for `rusa open [FILE]`."""
    names = [command.name or getattr(command.callback, "__name__", "") for command in app.registered_commands]
    first = arguments[0] if arguments else "--watch"
    if first in names or first in _GLOBAL_OPTIONS:
        return arguments
    if first.isalpha() and not Path(first).exists():
        raise InputError(f"'{first}' is neither a command nor a file. {suggest(first, names)}")
    return ["open", *arguments]
