"""The `/` filter: words, or a condition as in `when`."""

import re
from collections.abc import Callable

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.expressions import parse_expression
from rusa_tui.formats.errors import InputError, quoted, suggest
from rusa_tui.formats.values import Value
from rusa_tui.journal.records import Job
from rusa_tui.ui.result_text import state_of

_OWN = ("job", "batch", "state", "host", "origin", "instance")


def parse_filter(text: str, results: Results) -> Callable[[Job], bool]:
    return _condition(text, results) if re.search(r"[<>=]", text) else _words(text, results)


def _words(text: str, results: Results) -> Callable[[Job], bool]:
    """A job matches if each word begins one of its own."""
    wanted = text.casefold().split()

    def matches(job: Job) -> bool:
        feasibility = {True: "feasible", False: "infeasible", None: ""}[results.feasible(job)]
        marks = ["best" if job.id in results.best_ids else "", "excluded" if job.excluded else "", feasibility]
        choices = [value for value in job.setting.values() if isinstance(value, str)]
        own = " ".join(
            [
                "",
                job.state,
                job.origin,
                job.host or "",
                job.instance or "",
                state_of(job),
                job.reason or "",
                *marks,
                *choices,
            ]
        )
        own = f"{own} {own.replace('/', ' ')}".casefold()  # an instance is found without its folder too
        return all(word == str(job.id) if word.isdigit() else f" {word}" in own for word in wanted)

    return matches


def _condition(text: str, results: Results) -> Callable[[Job], bool]:
    names = [*results.experiment.space.parameters, *results.kpis, *_OWN]
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))

    def tidy(match: re.Match[str]) -> str:
        """Spare the operator the file's quoting: names with spaces, bare times and a single =."""
        name, time, equals = match.groups()
        return f"`{name}`" if name else f"'{time}'" if time else "==" if equals else match[0]

    pattern = rf"""'[^']*'|"[^"]*"|`[^`]*`|(?<![\w.])({known})(?![\w.])|(\d+:\d\d)|(?<![<>=!])(=)(?!=)"""
    expression = parse_expression(re.sub(pattern, tidy, text))
    for name in expression.names:
        if name not in names:
            raise InputError(f"Nothing is named {quoted(name)}; a word needs quotes. {suggest(name, names)}")

    def matches(job: Job) -> bool:
        facts = (job.id, job.batch, job.state, job.host or "", job.origin, job.instance or "")
        own: dict[str, Value] = dict(zip(_OWN, facts, strict=True))
        return expression.holds({**own, **job.kpis, **results.setting(job)})

    return matches
