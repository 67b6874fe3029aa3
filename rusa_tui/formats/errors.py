"""Errors written for the operator: where, what, and what to do."""

import difflib
from collections.abc import Iterable


class RusaError(Exception):
    """The work could not be done. Commands exit with status 1."""


class InputError(RusaError, ValueError):
    """Something that the user wrote is wrong. Commands exit with status 2."""

    def __init__(self, problem: str, *, place: tuple[str, ...] = ()) -> None:
        super().__init__(f"{'.'.join(place)}: {problem}" if place else problem)
        self.problem = problem
        self.place = place  # the keys that lead to the mistake, such as ("parameters", "gap", "min")


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows 'unknown name': the nearest known one, or else the choices."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if close := difflib.get_close_matches(word[:200].casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[close[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Use one of: {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
