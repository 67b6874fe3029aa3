"""The `rusa-crew` command."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import count
from pathlib import Path

from rusa_tui.crew.arguments import build_parser
from rusa_tui.crew.legs import tidy
from rusa_tui.crew.pairing.rules import Rules, Solution
from rusa_tui.crew.pairings_file import format_pairings, read_pairings
from rusa_tui.crew.rostering.crew import make_crew, read_crew
from rusa_tui.crew.rostering.rules import Problem, Roster
from rusa_tui.crew.rostering.search import Tactics, search
from rusa_tui.crew.timetable import read_legs, read_timetable
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import format_time

TIME_KPIS = {"block time per working day", "deadhead time", "duty time per working day", "block time spread"}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a queue's locale may not hold a base's name
    try:
        options = build_parser().parse_args(argv)
        (_pair if options.optimizer == "pairing" else _roster)(options)
    except RusaError as error:
        print(f"rusa-crew: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _pair(options: Namespace) -> None:
    timetable = read_timetable(options.timetable, [base for word in options.bases for base in _split(word)], _warn)
    if options.days:
        timetable = timetable.first_days(options.days)
    _check_out(options.out, options.timetable)
    print(f"Pairing {len(timetable.legs)} legs from {', '.join(timetable.bases)}", flush=True)

    # Jobs run side by side, so each keeps to one core. NumPy reads this as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rusa_tui.crew.pairing.solver import solve

    numbers = count(1)

    def report(solution: Solution) -> None:
        steered = f" ({solution.steered_cost:.2f} with penalties)" if solution.steered_cost != solution.cost else ""
        print(f"Solution {next(numbers)}: cost {solution.cost:.2f}{steered}", flush=True)

    solution = solve(timetable, Rules(**{field.name: getattr(options, field.name) for field in fields(Rules)}), report)
    _finish(solution.kpis(), options.out, format_pairings(solution.pairings))


def _roster(options: Namespace) -> None:
    legs = read_legs(options.timetable, _warn)
    pairings = read_pairings(options.pairings, legs)
    crew = read_crew(options.crew, {leg.origin for leg in legs}) if options.crew else make_crew(pairings.values())
    _check_out(options.out, options.timetable, options.pairings, options.crew)
    print(f"Rostering {len(pairings)} trips for {len(crew)} crew", flush=True)
    problem, numbers = Problem(pairings, crew), count(1)
    tactics = Tactics(**{field.name: getattr(options, field.name) for field in fields(Tactics)})
    rosters = search(
        problem, tactics, options.seed, lambda cost: print(f"Solution {next(numbers)}: cost {cost:.2f}", flush=True)
    )
    _finish(problem.kpis(rosters), options.out, _format_rosters(problem, rosters))


def _warn(message: str) -> None:
    print(f"rusa-crew: warning: {printable(message)}", file=sys.stderr, flush=True)


def _split(word: str) -> list[str]:
    return [tidy(part) for part in word.split(",") if part.strip()]


def _format_rosters(problem: Problem, rosters: Sequence[Roster]) -> str:
    owners = [f"Roster {member.name} : Base {member.base}" for member in problem.crew]
    lines = zip([*owners, "Unassigned"], [*rosters, problem.unassigned(rosters)], strict=True)
    return "".join(f"{owner} : {' , '.join(f'Pairing {trip.number}' for trip in trips)};\n" for owner, trips in lines)


def _check_out(out: Path | None, *inputs: Path | None) -> None:
    """Before the solve, so that a slip of the pen does not waste it."""
    if out is None:
        return
    if os.path.isdir(out) or not os.path.isdir(out.parent):  # noqa: PTH112 - unlike Path's, it never raises
        raise InputError(f"{out}: cannot be written. Give --out a file's name in a folder that exists.")
    if any(path and os.path.realpath(path) == os.path.realpath(out) for path in inputs):
        raise InputError(f"{out}: is an input, and would be overwritten. Give --out another name.")


def _finish(kpis: Mapping[str, float], out: Path | None, solution: str) -> None:
    for name, value in kpis.items():
        spelling = format_time(value) if name in TIME_KPIS else f"{value:.2f}" if name.endswith("cost") else value
        print(f"{name}: {spelling}", flush=True)
    try:
        if out:
            out.write_text(solution, encoding="utf-8")
    except OSError as error:
        raise RusaError(f"{out}: cannot be written ({error.strerror}). Give --out another path.") from None
