"""From the command line to a command, and from what it raises to a message and an exit status."""

import os
import sys
from pathlib import Path
from typing import NoReturn

import typer

from rusa_tui.cli.commands import app, open_
from rusa_tui.cli.console import complain
from rusa_tui.formats.errors import InputError, RusaError, suggest

_GLOBAL_OPTIONS = ("-h", "--help", "--version", "--install-completion", "--show-completion")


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
