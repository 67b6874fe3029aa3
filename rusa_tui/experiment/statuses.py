"""The steady names of a known solver's KPIs, and the words of its status."""

import re
from collections.abc import Iterable
from enum import StrEnum

STATUS = "status"
OBJECTIVE = "objective"
BOUND = "bound"
GAP = "gap"
TIME = "time"
ANSWER = "answer"  # the objective, or 0 where the solver has shown that there is none


class Status(StrEnum):
    """How a solver's run ended."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # a solution, and no proof that it is the best
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible or unbounded"
    SATISFIABLE = "satisfiable"
    UNSATISFIABLE = "unsatisfiable"
    UNKNOWN = "unknown"  # no solution, and no proof that there is none

    @property
    def code(self) -> int:
        return _CODES[self]

    @property
    def has_solution(self) -> bool:
        return self in (Status.OPTIMAL, Status.FEASIBLE, Status.SATISFIABLE)

    @property
    def is_proven(self) -> bool:
        return self not in (Status.FEASIBLE, Status.UNKNOWN)


# A KPI is a number, so a word is stored as a code, and the codes are part of the journal's format. They lie clear of
# the numbers that programs print as a status, and no code is the mean of two others.
_CODES = dict(zip(Status, (9001, 9002, 9004, 9005, 9010, 9011, 9013, 9014), strict=True))
STATUS_BY_CODE: dict[float, Status] = {code: status for status, code in _CODES.items()}
FIRST_OWN_CODE = 9101  # of the first word that a KPI's `require` lists


def has_word(text: str, words: Iterable[str]) -> str | None:
    """The first of the words that the text has whole and does not deny, as `not optimal` and `sub-optimal` do."""
    text = " ".join(text.casefold().split())
    for word in words:
        spelling = re.escape(" ".join(word.casefold().split()))
        if re.search(rf"(?<![\w-])(?<!\bnot )(?<!\bnon )(?<!\bno ){spelling}(?![\w-])", text):
            return word
    return None
