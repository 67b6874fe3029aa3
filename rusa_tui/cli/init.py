"""`rusa init`. Every command loads this file, so its imports wait until they are needed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rusa_tui.cli.console import columns, rusa_command, say
from rusa_tui.formats.errors import InputError

if TYPE_CHECKING:
    from rusa_tui.exchange.init import Outline

_PARAMETERS_SHOWN = 20


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file to write.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="GLOB", help="Further inputs, after --instances.")] = None,
    line: Annotated[
        str | None, typer.Option("--command", metavar="LINE", help="Start from a command line that works today.")
    ] = None,
    no_trial: Annotated[bool, typer.Option("--no-trial", help="Do not run that line once first.")] = False,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="Start from a preset: cadical, cbc, highs or scip.")
    ] = None,
    instances: Annotated[
        list[str] | None, typer.Option(metavar="GLOB...", help="The inputs to tune on, for a preset or a line.")
    ] = None,
    space: Annotated[
        Path | None,
        typer.Option("--from", metavar="PATH", help="Start from an irace scenario, or an irace or PCS parameter file."),
    ] = None,
) -> None:
    """Write an experiment from a command, a preset or irace's files."""
    from rusa_tui.exchange.init import outline_preset
    from rusa_tui.exchange.init.outline import check_can_be_written
    from rusa_tui.exchange.starter import write_starter

    if sum(source is not None for source in (line, solver, space)) > 1:
        raise InputError("--command, --solver and --from are different ways to start. Give one of them.")
    if more and not instances:
        raise InputError(f"There is an extra argument, '{more[0]}'. Put a command line in quotes after --command.")
    if instances and line is None and solver is None:
        raise InputError("--instances goes with --solver or --command. Add one of them.")
    if no_trial and line is None:
        raise InputError("--no-trial goes with --command. Remove it.")
    if more and file.suffix != ".toml" and file.exists():  # a glob that the shell expanded has pushed FILE back
        raise InputError("Name the experiment file first: rusa init FILE --solver NAME --instances GLOB...")
    check_can_be_written(file)
    patterns = [*(instances or ()), *(more or ())]
    if line is not None:
        _save(_from_line(line, file, patterns, trial=not no_trial))
    elif solver is not None:
        _save(outline_preset(solver, file, patterns))
    elif space is not None:
        _from_other_tuner(space, file)
    else:
        write_starter(file)
        say(f"Wrote {file}. It runs as it is: {rusa_command('run', file)}")


def _from_line(line: str, file: Path, instances: list[str], *, trial: bool) -> "Outline":
    from rusa_tui.exchange.init import read_line, run_trial
    from rusa_tui.formats.values import format_duration

    outline = read_line(line, file, instances=instances)
    if not outline.options:
        raise InputError(
            "The line has no option to tune. Add those that matter at their present values, such as --depth 5 or "
            f"-decay=0.95, or take a preset with --solver. {' '.join(outline.notes[:2])}".strip()
        )
    outline.experiment()
    if trial:
        say("Running the line once, to learn its exit status and its KPIs. To skip that: Ctrl+C, and add --no-trial.")
        ended = run_trial(outline)
        say(f"It ended after {format_duration(ended.kpis['wall_time'])}, with exit status {ended.exit_status}.")
    else:
        outline.notes.append(
            "The line was not run, so the goal is its wall time. To aim for a figure that it prints, name that under "
            "[kpis]. If it ends well with a status other than 0, add success = [0, STATUS] under [job]."
        )
    return outline


def _from_other_tuner(source: Path, file: Path) -> None:
    from rusa_tui.exchange.init.scenario import is_scenario, outline_scenario
    from rusa_tui.exchange.starter import convert_space

    if is_scenario(source):
        _save(outline_scenario(source, file))
        return
    notes = convert_space(source, file)
    say(f"Wrote {file}. Set its [kpis] and command, then: {rusa_command('check', file)}")
    if notes:
        say("Not carried over:", *(f"  {note}" for note in notes))


def _save(outline: "Outline") -> None:
    from rusa_tui.formats.wording import counted

    outline.save()
    experiment, file = outline.experiment(), outline.path
    tuned, instances = experiment.space.tuned, experiment.instances
    rows = [["parameter", "default", "range", ""]]
    for parameter in tuned[:_PARAMETERS_SHOWN]:
        default = "-" if parameter.default is None else parameter.spell(parameter.default)
        is_guess = outline.comments.get(("parameters", parameter.name)) == "a guess"
        rows.append([parameter.name, default, parameter.describe_range(), "(a guess)" * is_guess])
    say(*(f"  {row}" for row in columns(rows, left=range(4))))
    if len(tuned) > _PARAMETERS_SHOWN:
        say(f"  and {len(tuned) - _PARAMETERS_SHOWN} more")
    if instances:
        test = f", and {len(instances.test)} set aside for the test" if instances.test else ""
        say(f"It tunes on {counted(len(instances.train), 'instance')}{test}.")
    for note in outline.notes:
        say(note)
    if outline.is_ready:
        say(f"Wrote {file}. It runs as it is: {rusa_command('run', file)}")
    else:
        say(f"Wrote {file}. It cannot run until the above is mended. Then: {rusa_command('check', file)}")
