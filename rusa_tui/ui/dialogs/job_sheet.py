"""Everything that is known of one job, uncut."""

import time
from collections.abc import Container, Mapping, Sequence

from rich.text import Text

from rusa_tui.analysis.comparison import job_change
from rusa_tui.analysis.precision import round_recorded
from rusa_tui.analysis.results import Results
from rusa_tui.formats.values import format_value
from rusa_tui.journal.records import Job
from rusa_tui.ui.result_text import bounded_for, bounds_text, duration_text, job_summary, kpi_cell, share_cell
from rusa_tui.ui.style import QUIET, STRONG, aligned, joined, labelled, plain

_WIDEST_VALUE = 16


def job_lines(results: Results, job: Job) -> list[Text]:
    groups = {"KPIs": _kpi_lines(results, job), "Setting": setting_lines(results, job), "Run": _run_lines(job)}
    lines = [job_summary(results, job)]
    for title, group in groups.items():
        lines += [Text(), plain(title, STRONG), *group] if group else []
    return lines


def setting_lines(results: Results, job: Job) -> list[Text]:
    """The job's setting, a parameter to a line, with what differs from the defaults first."""
    setting, values = results.setting(job), {}
    for p in sorted(
        (p for p in results.experiment.space if p.name in setting), key=lambda p: setting[p.name] == p.usual
    ):
        default = "" if p.usual in (None, setting[p.name]) else f"default {p.show(p.usual)}"
        values[p.name] = [plain(p.spell(setting[p.name])), plain(default, QUIET)]
    unused = {name: format_value(value) for name, value in job.setting.items() if name not in values}
    values |= {name: [plain(value, QUIET), plain("(unused today)", QUIET)] for name, value in unused.items()}
    return _lined_up(values)


def _kpi_lines(results: Results, job: Job) -> list[Text]:
    values = {}
    for name, kpi in results.kpis.items():
        bounded = bounded_for(results, job, kpi)
        is_word = name in results.word_kpis
        is_predicted = name in job.predicted and not is_word and (job.open or name in job.kpis)
        bounds = bounds_text(bounded)
        is_wrong = name in job.kpis and bounded.excess(job.kpis[name])
        asides = [f"should be {bounds}" * bool(is_wrong) if is_word else bounds]
        if is_predicted:
            asides.append(f"predicted {kpi.show(round_recorded(results, kpi, job.predicted[name]))}")
        if name in job.kpis or is_predicted:
            measured = [kpi_cell(bounded, job.kpis.get(name)), share_cell(kpi, job_change(results, job, name))]
            values[name] = [*measured, joined(plain(aside, QUIET) for aside in asides)]
    return _lined_up(values, right=(0, 1))


def _lined_up(facts: Mapping[str, Sequence[Text]], right: Container[int] = ()) -> list[Text]:
    """Labelled rows in columns. A long value stays out of the columns, as it would push the others aside."""
    short = {name: cells for name, cells in facts.items() if cells[0].cell_len <= _WIDEST_VALUE}
    lines = dict(zip(short, aligned(list(short.values()), right), strict=True))
    return labelled({name: lines.get(name) or joined(cells) for name, cells in facts.items()})


def _run_lines(job: Job) -> list[Text]:
    facts = {
        "instance": job.instance,
        "seed": job.seed,
        "batch": job.batch,
        "host": job.host,
        "folder": job.folder,
        "started": job.started_at and time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(job.started_at)),
        "waited for" if job.state == "queued" else "ran for": duration_text(job) or None,
        "cap": None if job.cap is None else f"{job.cap:g}",
        "exit status": job.exit_code,
        "solutions": job.solutions,
    }
    return labelled({name: str(it) for name, it in facts.items() if it is not None})
