"""Everything that is known of one job, uncut."""

import time

from rich.text import Text

from rusa_tui.analysis.precision import round_recorded
from rusa_tui.analysis.results import Results
from rusa_tui.formats.values import format_duration, format_value
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import bounds_text, kpi_cell, verdict
from rusa_tui.ui.dialogs.reader import Reader
from rusa_tui.ui.style import QUIET, STRONG, joined, plain


def job_sheet(results: Results, job: Job) -> Reader:
    seconds, setting = job.duration(time.time()), results.setting(job)
    facts = {
        "batch": job.batch,
        "seed": job.seed,
        "host": job.host,
        "folder": job.folder,
        "started": job.started_at and time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(job.started_at)),
        "time": None if seconds is None else format_duration(seconds),
        "exit status": job.exit_code,
        "solutions": job.solutions,
    }
    kpis = {}
    for name, kpi in results.kpis.items():
        predicted = round_recorded(results, kpi, job.predicted[name]) if name in job.predicted else None
        if name in job.kpis or predicted is not None:
            asides = [bounds_text(kpi), "" if predicted is None else f"predicted {kpi.show(predicted)}"]
            value = kpi_cell(kpi, job.kpis.get(name), padded=False)
            kpis[name] = joined([value, *(plain(aside, QUIET) for aside in asides)])
    values = {p.name: plain(p.spell(setting[p.name])) for p in results.experiment.space if p.name in setting}
    unused = {name: format_value(value) for name, value in job.setting.items() if name not in values}
    values |= {name: plain(f"{value} (unused today)", QUIET) for name, value in unused.items()}
    groups = {"Job": {name: plain(it) for name, it in facts.items() if it is not None}, "Setting": values, "KPIs": kpis}
    width = min(40, max(len(name) for group in groups.values() for name in group))
    lines = [verdict(results, job)]
    for title, group in groups.items():
        rows = [Text.assemble(plain(f" {name:<{width}}  "), value) for name, value in group.items()]
        lines += [Text(), plain(title, STRONG), *rows] if rows else []
    return Reader(f"Job {job.id}", lines)
