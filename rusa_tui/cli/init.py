"""`rusa init`. Every command loads this file, so its imports wait until they are needed."""

from pathlib import Path
from typing import Annotated

import typer

from rusa_tui.cli.console import rusa_command, say


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file to write.")],
    space: Annotated[
        Path | None, typer.Option("--from", metavar="SPACE", help="Take the parameters from an irace or PCS file.")
    ] = None,
) -> None:
    """Write a commented starter file, or one from an irace or PCS file."""
    from rusa_tui.exchange.starter import convert_space, write_starter

    if space is None:
        write_starter(file)
        say(f"Wrote {file}. It runs as it is: {rusa_command('run', file)}")
        return
    notes = convert_space(space, file)
    say(f"Wrote {file}. Set its [kpis] and command, then: {rusa_command('check', file)}")
    if notes:
        say("Not carried over:", *(f"  {note}" for note in notes))
