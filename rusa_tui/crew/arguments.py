"""The flags of `rusa-crew`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from rusa_tui.crew.legs import DAY
from rusa_tui.crew.pairing.rules import Rules
from rusa_tui.crew.rostering.search import Tactics
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import format_time, parse_bool, parse_number, parse_time

MAX_COST = 10_000_000  # beyond it, the LP's tolerances would swallow the smaller costs
T = TypeVar("T")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ').rstrip('.')}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="rusa-crew", description="RUSA's bundled airline crew optimizers.", allow_abbrev=False)
    commands = parser.add_subparsers(dest="optimizer", required=True, metavar="pairing|rostering")
    for name, about, add_flags in (
        ("pairing", "Cover a timetable's legs with crew pairings, by column generation.", _pairing_flags),
        ("rostering", "Assign pairings to named crew, by seeded local search.", _rostering_flags),
    ):
        add_flags(commands.add_parser(name, help=about, description=about, allow_abbrev=False))
    return parser


def _pairing_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("timetable", type=Path, metavar="TIMETABLE", help="a CSV file of legs, or a folder of them")
    parser.add_argument("--days", type=_whole(1, 10**6), metavar="N", help="keep the legs of the first N dates")
    parser.add_argument(
        "--bases", nargs="+", action="extend", default=[], metavar="AIRPORT",
        help="the crew bases, or `busiest` (default: those in listOfBases.csv)",
    )  # fmt: skip
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the pairings here")
    for field, kind, metavar, about in (
        ("max_flight_time", _time, "H:MM", "most flying in a duty"),
        ("max_duty_time", _time, "H:MM", "longest duty"),
        ("max_changes", _whole(0, 1000), "N", "most aircraft changes in a duty"),
        ("change_penalty", _cost, "COST", "steers away from aircraft changes"),
        ("long_trip_penalty", _cost, "COST", "steers away from 4-day trips"),
        ("duty_cost", _cost, "COST", "of a duty"),
        ("rest_cost", _cost, "COST", "of a rest"),
        ("away_cost", _cost, "COST", "of an hour away from base"),
        ("deadhead_cost", _cost, "COST", "of a deadhead minute"),
        ("open_leg_cost", _cost, "COST", "of a leg left open"),
    ):
        _add_field(parser, Rules(), field, kind, metavar, about)


def _rostering_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("pairings", type=Path, metavar="PAIRINGS", help="as `rusa-crew pairing --out` writes them")
    parser.add_argument("--timetable", type=Path, required=True, help="the one that the pairings were made from")
    parser.add_argument("--crew", type=Path, metavar="FILE", help="name, base and day off (default: made to suit)")
    parser.add_argument("--seed", type=_whole(-(2**64), 2**64), default=0, metavar="N", help="(default: 0)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the rosters here")
    for field, kind, metavar, about in (
        ("temperature", _whole(0, 100), "0..100", "how readily a worse move is taken at first"),
        ("longest_first", _switch, "true|false", "place long trips before short ones"),
        ("swaps", _switch, "true|false", "let two members exchange trips"),
        ("rebuild", _switch, "true|false", "now and then empty part of some rosters and refill them"),
        ("rebuild_size", _whole(1, 5), "1..5", "how many rosters a rebuild empties"),
    ):
        _add_field(parser, Tactics(), field, kind, metavar, about)


def _add_field(
    parser: argparse.ArgumentParser, defaults: object, field: str, kind: Callable[[str], Any], metavar: str, about: str
) -> None:
    default = getattr(defaults, field)
    shown = format_time(default) if kind is _time else str(default).lower()
    flag = f"--{field.replace('_', '-')}"
    parser.add_argument(flag, type=kind, default=default, metavar=metavar, help=f"{about} (default: {shown})")


def _parsed(parse: Callable[[str], T], text: str) -> T:
    try:
        return parse(text)
    except InputError as error:  # argparse would put its own words in place of a ValueError's
        raise argparse.ArgumentTypeError(str(error)) from None


def _time(text: str) -> int:
    if not 0 < (minutes := _parsed(parse_time, text)) <= DAY:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is out of range. Give a time from 0:01 to 24:00.")
    return minutes


def _cost(text: str) -> float:
    if not 0 <= (cost := _parsed(parse_number, text)) <= MAX_COST:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is out of range. Give a number from 0 to {MAX_COST}.")
    return float(cost)


def _switch(text: str) -> bool:
    return _parsed(parse_bool, text)


def _whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        number = _parsed(parse_number, text)
        if number != int(number) or not low <= number <= high:
            raise argparse.ArgumentTypeError(f"{quoted(text)} does not fit. Give a whole number from {low} to {high}.")
        return int(number)

    return parse
