"""The jobs as one table, which the CSV and the workbook share and `rusa import` reads back."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.tables import fold
from rusa_tui.formats.values import Value
from rusa_tui.journal.records import Job

# `feasible` parts the parameters from the KPIs, so that an import can tell them apart.
LEADING = ("job", "batch", "origin", "state", "best")
DIVIDER = "feasible"
TRAILING = ("host", "seed", "excluded", "reason", "instance", "other_input")
_OF_INPUTS = 2  # the last columns, which a tuning on one input does without
OUR_PREFIX, KPI_PREFIX = "rusa.", "kpi."

_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+](?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


class Minutes(NamedTuple):
    total: float


Entry = Value | Minutes | None


def header(parameters: Iterable[str], kpis: Iterable[str]) -> list[str]:
    """A parameter keeps its name in a clash, then a KPI."""
    parameters = list(parameters)
    taken = set(map(fold, parameters))
    kpis = [KPI_PREFIX + name if fold(name) in taken or name.startswith(KPI_PREFIX) else name for name in kpis]
    taken |= set(map(fold, kpis))
    ours = {name: OUR_PREFIX + name if name in taken else name for name in (*LEADING, DIVIDER, *TRAILING)}
    return [*(ours[name] for name in LEADING), *parameters, ours[DIVIDER], *kpis, *(ours[name] for name in TRAILING)]


def job_rows(results: Results) -> Iterator[list[Entry]]:
    """The header, then every job."""
    # Without the removed parameters, jobs that differed only there would look like repeats.
    removed = dict.fromkeys(name for job in results.jobs for name in results.removed(job))
    end = None if any(job.instance or job.other_input for job in results.jobs) else -_OF_INPUTS
    yield [*header([*results.experiment.space.parameters, *removed], results.kpis)[:end]]
    for job in results.jobs:
        setting = results.setting(job)
        yield [
            *(job.id, job.batch, job.origin, job.state, job.id in results.best_ids),
            *(_parameter_entry(parameter, setting.get(parameter.name)) for parameter in results.experiment.space),
            *map(job.setting.get, removed),
            results.feasible(job),
            *(_kpi_entry(job, kpi) for kpi in results.kpis.values()),
            *(job.host, job.seed, job.excluded, job.reason, job.instance, job.other_input)[:end],
        ]


def defuse(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def restore(text: str) -> str:
    """Undo `defuse`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def _parameter_entry(parameter: Parameter, value: Value | None) -> Entry:
    if value is None or parameter.type in ("int", "float", "choice"):
        return value
    return Minutes(int(value)) if parameter.type == "time" else parameter.spell(value)


def _kpi_entry(job: Job, kpi: Kpi) -> Entry:
    value = job.kpis.get(kpi.name)
    if value is None:
        return None
    if word := kpi.word(value):
        return word
    if kpi.time:
        return Minutes(value)
    return int(value) if value == int(value) and abs(value) < 1e15 else value
