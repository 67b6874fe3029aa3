"""The JSON of `rusa export` and `rusa status`, as the table that a CSV export would have been."""

import json
from pathlib import Path
from typing import Any

from rusa_tui.exchange.job_table import header
from rusa_tui.formats import limits
from rusa_tui.formats.cells import Cell
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.tables import Row, Table
from rusa_tui.formats.text import read_text
from rusa_tui.formats.values import format_exact_time


def read_json_table(path: Path) -> Table:
    text = read_text(path, limits.TABLE_BYTES)
    try:
        return _as_table(path, json.loads(text, parse_constant=str))
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg}). Export it again.") from None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path}: is not JSON as 'rusa export' writes it. Give that, or a table.") from None


def _as_table(path: Path, export: Any) -> Table:
    jobs = export["jobs"]
    parameters = list(dict.fromkeys(name for job in jobs for name in job["setting"]))
    kpis = list(dict.fromkeys(name for job in jobs for name in job["kpis"]))
    if len(jobs) > limits.JOBS or len(parameters) > limits.PARAMETERS or len(kpis) > 2 * limits.KPIS:
        raise InputError(f"{path}: has more jobs, parameters or KPIs than an experiment may. Remove some.")
    times = {name for name, kpi in export.get("kpis", {}).items() if kpi["type"] == "time"}
    rows = []
    for number, job in enumerate(jobs, 1):
        results = {name: format_exact_time(value) if name in times else value for name, value in job["kpis"].items()}
        results |= job.get("words", {})
        entries = [
            *(number, None, job.get("origin"), job.get("state"), None),
            *map(job["setting"].get, parameters),
            None,
            *map(results.get, kpis),
            *(None, job.get("seed"), job.get("excluded"), None, job.get("instance"), job.get("other_input")),
        ]
        rows.append(Row(int(job.get("id", number)), [_cell(entry) for entry in entries]))
    return Table(path, Row(0, [*header(parameters, kpis)]), rows, None, row_word="job")


def _cell(entry: object) -> Cell:
    return entry if isinstance(entry, str | int | float) else "" if entry is None else json.dumps(entry)
