"""Putting the report together."""

import datetime as dt
from importlib.resources import files
from itertools import combinations

import jinja2

from rusa_tui.analysis.advice import failing_values, keeps_defaults
from rusa_tui.analysis.prediction_error import errors_by_batch
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.spending import describe_spending
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.verdict import verdict
from rusa_tui.exchange.report import finding, plots, summary
from rusa_tui.exchange.report.modelled import model_sections
from rusa_tui.formats.text import printable
from rusa_tui.journal.lock import find_driver

_MOST_BOUND_PLOTS = 3


def render_page(results: Results) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, finalize=_printable
    )
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    status = Status(results, find_driver(results.experiment.state_folder))
    goals = results.goals
    found = verdict(results)
    with plots.drawing():
        model = model_sections(results)
        return template.render(
            name=results.experiment.name,
            written=dt.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
            counts=summary.job_counts(results),
            state=status.state,
            notes=[*status.notes(), *failing_values(results)],
            verdict=summary.verdict(results, found),
            found=found,
            keeps_defaults=found and keeps_defaults(found),
            spending=describe_spending(results),
            changes=finding.changes_grid(found, model.earnings) if found and found.changed else None,
            earnings=finding.earnings_picture(results, model.earnings),
            instances=finding.instances_picture(found) if found else None,
            is_scored=results.experiment.has_cases,
            has_featured=bool(summary.featured(results)),
            kpis=summary.kpi_grid(results),
            settings=summary.setting_grid(results),
            bounds=summary.bounds_grid(results),
            progress={goal.name: plots.progress_plot(results, goal) for goal in goals if results.done},
            front=summary.front_grid(results) if len(goals) > 1 else None,
            front_size=len(results.best),
            trade_offs=_trade_offs(results),
            correlations=summary.correlation_matrix(results),
            model=model,
            predictions=_predictions(results),
        )


def _trade_offs(results: Results) -> dict[str, str]:
    """Each pair of goals; or the one goal against what bounds it."""
    chosen = [kpi for kpi in results.bounds() if kpi.name not in results.word_kpis]
    goals = [kpi for kpi in chosen if kpi.goal]
    pairs = list(combinations(goals, 2)) or [(kpi, goal) for goal in goals for kpi in chosen[1 : 1 + _MOST_BOUND_PLOTS]]
    return {f"{y.name} against {x.name}": plots.trade_off_plot(results, x, y) for x, y in pairs if results.done}


def _predictions(results: Results) -> dict[str, str]:
    """By caption."""
    drawn = {}
    for name in (goal.name for goal in results.experiment.goals):
        jobs = [job for job in results.done if name in job.predicted and name in job.kpis]
        if len(jobs) >= 3:
            caption = f"Measured {name} against what was predicted before each job ran."
            drawn[caption] = plots.prediction_plot(
                results.kpis[name], [(j.predicted[name], j.kpis[name]) for j in jobs]
            )
        if len(errors := [error for error in errors_by_batch(results.jobs, name) if error.e2]) >= 2:
            caption = f"How far each batch's {name} fell from its prediction, as a share of the range of all results."
            drawn[caption] = plots.error_plot(errors)
    return drawn


def _printable(value: object) -> object:
    return printable(value) if type(value) is str else value  # Markup, a subclass, is already safe
