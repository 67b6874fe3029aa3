"""The pairings file, as the public solutions write it: `Pairing 1 : Base BASE2 : LEG_29_1 , TDH_LEG_30_11;`"""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path

from rusa_tui.crew.legs import DEADHEAD_MARK, Leg, Pairing, tidy
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.text import read_text

MAX_BYTES = 10_000_000
_PAIRING = re.compile(r"pairing ?(\d{1,9}) ?: ?base ([^:]+):([^;]+);?", re.IGNORECASE)
_FRAME = re.compile(r"|solution ?= ?\{|\};?|#.*", re.IGNORECASE)


def format_pairings(pairings: Iterable[Pairing]) -> str:
    lines = []
    for number, pairing in enumerate(sorted(pairings, key=lambda pairing: pairing.start), 1):
        legs = " , ".join(DEADHEAD_MARK * (leg in pairing.ridden) + leg.name for leg in pairing.legs)
        lines.append(f"Pairing {number} : Base {pairing.base} : {legs};\n")
    return "".join(lines)


def read_pairings(path: Path, legs: Iterable[Leg]) -> dict[int, Pairing]:
    """The pairings by their numbers."""
    by_name = {leg.name: leg for leg in legs}
    pairings: dict[int, Pairing] = {}
    flown_by: dict[Leg, int] = {}
    for line_number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        text = tidy(line).lstrip("\ufeff")
        if _FRAME.fullmatch(text):
            continue
        try:
            number, pairing = _parse(text, by_name)
            if pairings.setdefault(number, pairing) is not pairing:
                raise InputError(f"there is already a pairing {number}. Give each its own number.")
            for leg in pairing.flown:
                if flown_by.setdefault(leg, number) != number:
                    raise InputError(f"pairing {flown_by[leg]} flies {leg.name} too. Write {DEADHEAD_MARK} before one.")
        except InputError as error:
            raise InputError(f"{path}, line {line_number}: {error}") from None
    if not pairings:
        raise InputError(f"{path}: holds no pairings. Write some with `rusa-crew pairing TIMETABLE --out FILE`.")
    return pairings


def _parse(line: str, by_name: Mapping[str, Leg]) -> tuple[int, Pairing]:
    match = _PAIRING.fullmatch(line)
    if not match:
        raise InputError(f"{quoted(line)} is not a pairing. Write `Pairing 1 : Base GOT : LEG_1 , TDH_LEG_2;`.")
    legs, ridden = [], set()
    for word in map(str.strip, match[3].split(",")):
        name = word.removeprefix(DEADHEAD_MARK)
        if name not in by_name:
            raise InputError(f"the timetable has no leg {quoted(name)}. Give the timetable that it was made from.")
        legs.append(by_name[name])
        if name != word:
            ridden.add(by_name[name])
    for before, leg in pairwise(legs):
        if before.destination != leg.origin or before.arrival > leg.departure:
            raise InputError(f"{leg.name} does not leave from where {before.name} has landed. Check their order.")
    base = match[2].strip()
    if not base.casefold() == legs[0].origin.casefold() == legs[-1].destination.casefold():
        raise InputError(f"the pairing does not start and end at {quoted(base)}. Check its base and its legs.")
    return int(match[1]), Pairing(tuple(legs), frozenset(ridden))
