"""`rusa export`: the results as CSV, a workbook, JSON or the report. Any thread may call it."""

import csv
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.verdict import verdict
from rusa_tui.exchange.job_table import Entry, Minutes, defuse, job_rows
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.saving import replace_file
from rusa_tui.formats.values import format_exact_time, format_value
from rusa_tui.journal.lock import find_driver

FORMAT = 1
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def export(results: Results, out: Path) -> None:
    """The suffix chooses the form. An older file is replaced only once the new one is whole."""
    render = _RENDERERS.get(out.suffix.lower())
    if render is None:
        raise InputError(f"{out}: is no kind of export. End the name in .csv, .xlsx, .json or .html.")
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out}: is not a file in an existing folder. Check the path.")
    job = results.experiment.job
    listed = results.experiment.instances
    inputs = [results.experiment.path, *job.upload.values(), *job.templates.values()]
    inputs += [instance.path for instance in [*listed.train, *listed.test] if instance.path]
    if any(out.resolve().is_relative_to(path.resolve()) for path in inputs):  # an upload may be a folder
        raise InputError(f"{out}: is among the experiment's own files. Choose another name or folder.")
    data = render(results)
    try:
        replace_file(out, data)
    except OSError as error:
        raise RusaError(f"{out}: cannot be written ({error.strerror}). Choose another place.") from None


def _csv(results: Results) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_csv_cell, row) for row in job_rows(results))
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark to see UTF-8


def _csv_cell(entry: Entry) -> str:
    if isinstance(entry, str):
        return defuse(entry)
    if isinstance(entry, Minutes):
        return format_exact_time(entry.total)
    return "" if entry is None else format_value(entry)


def _workbook(results: Results) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Jobs")
    rows = job_rows(results)
    names = next(rows)
    for number, name in enumerate(names, 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(40, max(11, len(str(name)) + 4))
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(results.jobs) + 1}"
    titles = [_fill(WriteOnlyCell(sheet), name) for name in names]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    for row in rows:
        sheet.append([e if e is None or isinstance(e, int) else _fill(WriteOnlyCell(sheet), e) for e in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill(cell: Any, entry: Entry) -> Any:
    if isinstance(entry, Minutes) and 0 <= entry.total < 600_000:  # Excel has no other times
        cell.value, cell.number_format = entry.total / 1440, "[h]:mm:ss" if entry.total % 1 else "[h]:mm"
    elif isinstance(entry, float):
        cell.value = repr(entry)  # openpyxl would drop a float's seventeenth digit
        cell.data_type = "n"
    else:
        text = format_exact_time(entry.total) if isinstance(entry, Minutes) else _NOT_XML.sub("\ufffd", str(entry))
        cell.value = text
        cell.data_type = "s"  # never a formula
        if defuse(text) != text:
            cell.quotePrefix = True  # nor once someone edits the cell
    return cell


def _json(results: Results) -> bytes:
    """What `rusa status --json` prints, and what it takes to understand it."""
    kpis = {
        name: {"type": "time" if kpi.time else "number", "goal": kpi.goal, "min": kpi.min, "max": kpi.max}
        | ({"min_share": kpi.min_share, "max_share": kpi.max_share} if kpi.relative else {})
        for name, kpi in results.kpis.items()
    }
    parameters = {
        p.name: {"type": p.type}
        | ({"min": p.min, "max": p.max} if p.numeric else {"values": p.choices})
        | {"default": p.default, "fixed": p.fixed, "when": p.when and p.when.text}
        for p in results.experiment.space
    }
    status = Status(results, find_driver(results.experiment.state_folder)).as_json()
    jobs = ",\n".join(map(json.dumps, status.pop("jobs")))  # a line each, for grep and diff
    advice = found.as_json() if (found := verdict(results)) else None
    head = json.dumps({"format": FORMAT, **status, "advice": advice, "parameters": parameters, "kpis": kpis}, indent=1)
    return f'{head[:-2]},\n "jobs": [\n{jobs}\n]}}\n'.encode()


def _report(results: Results) -> bytes:
    try:
        from rusa_tui.exchange.report.page import render_page
    except ModuleNotFoundError as error:
        raise RusaError(
            f"The HTML report needs {error.name}, which is not installed. "
            "Install RUSA with its extra 'report' (pip install '.[report]'), or export .xlsx."
        ) from None
    return render_page(results).encode("utf-8", "replace")


_RENDERERS: dict[str, Callable[[Results], bytes]] = {
    ".csv": _csv,
    ".xlsx": _workbook,
    ".json": _json,
    ".html": _report,
    ".htm": _report,
}
