"""The figures, from the results. Where one cannot be drawn, a sentence says what to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from rusa_tui.analysis.job_points import Standing, job_points
from rusa_tui.analysis.prediction_error import errors_by_batch
from rusa_tui.analysis.progress import cost_kpi, progress
from rusa_tui.analysis.results import Results
from rusa_tui.driver.model.client import Estimate
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.values import Value, format_time, show_number
from rusa_tui.journal.records import Job
from rusa_tui.ui.result_text import best_word, bounded_for, numeric_kpis
from rusa_tui.ui.style import ACCENT, BAD, GOOD, NOTICE, QUIET
from rusa_tui.ui.widgets.axes import Axis
from rusa_tui.ui.widgets.chart import Figure, Point, Series

_JOB = Axis("job", whole=True)
_MOST_BRIEF = 500  # the latest jobs that a small picture shows
_INKS = {Standing.INFEASIBLE: (BAD, "×"), Standing.FEASIBLE: ("", "•"), Standing.VALIDATION: (NOTICE, "v")}


@dataclass(frozen=True)
class Quantity:
    """What can go on an axis."""

    axis: Axis
    of: Callable[[Job], float | None]
    kpi: Kpi | None = None


def kpi_axis(kpi: Kpi) -> Axis:
    return Axis(kpi.name, format_time, minutes=True) if kpi.time else Axis(kpi.name)


def parameter_axis(parameter: Parameter) -> Axis:
    if not parameter.numeric:
        return Axis(parameter.name, names=[parameter.spell(choice) for choice in parameter.choices])
    is_time = parameter.type == "time"
    return Axis(
        parameter.name, format_time if is_time else show_number, parameter.type == "int", is_time, parameter.log
    )


def coordinate(parameter: Parameter, value: Value | None) -> float | None:
    if parameter.numeric:
        return None if value is None else float(value)
    return parameter.choices.index(value) if value in parameter.choices else None


def quantities(results: Results) -> dict[str, Quantity]:
    """Everything that can go on an axis, by the name that the picker shows."""

    found = {kpi.name: _of_kpi(results, kpi) for kpi in numeric_kpis(results)}
    for parameter in results.experiment.space.tuned:
        found[parameter.name + (" (parameter)" if parameter.name in found else "")] = _of_parameter(results, parameter)
    return found | {"job (in order)": Quantity(_JOB, lambda job: job.id)}


def _of_kpi(results: Results, kpi: Kpi) -> Quantity:
    """Jobs on unlike cases cannot be compared, so there each setting is one point, at its first job."""
    if not results.experiment.has_cases:
        return Quantity(kpi_axis(kpi), lambda job: job.kpis.get(kpi.name), bounded_for(results, None, kpi))

    def score(job: Job) -> float | None:
        outcome = results.outcome_of(job)
        return outcome.kpis.get(kpi.name) if outcome.is_score and job.id == outcome.job.id else None

    return Quantity(replace(kpi_axis(kpi), title=f"{kpi.name} (score)"), score, bounded_for(results, None, kpi))


def _of_parameter(results: Results, p: Parameter) -> Quantity:
    return Quantity(parameter_axis(p), lambda job: coordinate(p, results.setting(job).get(p.name)))


def share_axis(kpi: Kpi) -> Axis:
    return Axis(f"{kpi.name} against the defaults", lambda share: f"{100 * share:+.3g}%" if share else "0")


@lru_cache(maxsize=1)
def against_baseline(results: Results) -> Figure | str:
    """Each job's first goal, and the best so far."""
    if not results.goals or not results.done:
        return "Each job appears here as it ends."
    goal = results.goals[0]
    points = job_points(results, goal)
    if not any(points.jobs.values()):
        return "Each job appears here once it has a result to compare."
    inks = {Standing.OFF_SCALE: (QUIET, "↑" if goal.sign > 0 else "↓"), **_INKS}
    series = [
        Series("defaults", [(0, 0)] if points.is_share else [], ACCENT, "╌", "level"),
        Series("", [(point[0], 0) for point in points.best[:1] if points.is_share], ACCENT, "╌"),  # 0 stays in view
        Series("best so far", _staircase(points.best, None), GOOD, kind="line"),
        *(Series("" if it is Standing.FEASIBLE else it, points.jobs[it], *inks[it]) for it in Standing),
        Series("", points.best[-2:-1], f"bold {GOOD}", "★"),
    ]
    axis = share_axis(goal) if points.is_share else kpi_axis(goal)
    return Figure(_JOB, axis, series, title=axis.title if points.is_share else "")


def along_parameter(results: Results, parameter: Parameter) -> Figure | str:
    if not results.goals or parameter.fixed is not None:
        return ""
    return _brief_scatter(results, _of_parameter(results, parameter), _of_kpi(results, results.goals[0]))


def job_by_job(results: Results, kpi: Kpi) -> Figure | str:
    if kpi not in numeric_kpis(results):
        return ""
    return _brief_scatter(results, Quantity(_JOB, lambda job: job.id), _of_kpi(results, kpi))


def kpi_against_kpi(results: Results, x: Kpi, y: Kpi) -> Figure | str:
    return _brief_scatter(results, _of_kpi(results, x), _of_kpi(results, y))


def effect_figure(parameter: Parameter, kpi: Kpi, curve: Sequence[tuple[Value, Estimate]], mark: Series) -> Figure:
    """The KPI as predicted along one parameter."""
    points = [(x, it) for value, it in curve if (x := coordinate(parameter, value)) is not None]
    means = [(x, it.value) for x, it in points]
    if parameter.numeric:
        band = [Series("90% interval", [(x, y) for x, it in points for y in (it.low, it.high)], QUIET, "░", "band")]
        mean = Series("predicted", means, f"bold {ACCENT}", kind="line")
    else:
        band = [
            Series("" if x else "90% interval", [(x, it.low), (x, it.high)], QUIET, "░", "line") for x, it in points
        ]
        mean = Series("predicted", means, f"bold {ACCENT}", "•")
    return Figure(parameter_axis(parameter), kpi_axis(kpi), [*band, *bound_lines(kpi, kpi_axis(kpi)), mean, mark])


def with_job(results: Results, job: Job) -> Figure | str:
    """The job's solutions, or else its place among the others."""
    if len(job.costs) > 1:
        return cost_figure(results, job)
    figure = against_baseline(results)
    if isinstance(figure, str):
        return figure
    points = (point for series in figure.series if series.mark not in ("", "╌") for point in series.points)
    return replace(figure, selected=next((point for point in points if point[0] == job.id), None))


def _brief_scatter(results: Results, x: Quantity, y: Quantity) -> Figure | str:
    return scatter_figure(results, x, y, scatter_points(results, x, y, _MOST_BRIEF))


def bound_lines(kpi: Kpi | None, axis: Axis, *, upright: bool = False) -> list[Series]:
    if kpi is None:
        return []
    return [
        Series(
            f"{sign} {axis.show(bound)}", [(bound, bound)], NOTICE, *(("╎", "upright") if upright else ("╌", "level"))
        )
        for sign, bound in (("≥", kpi.min), ("≤", kpi.max))
        if bound is not None
    ]


def progress_figure(results: Results, goal: Kpi) -> Figure | str:
    steps = progress(results, goal)
    if not steps:
        return "No job meets every bound yet. Trade-offs shows the jobs against their bounds."
    last = max(job.id for job in results.done)
    best = _staircase([(step.job, step.best) for step in steps], last)
    five = _staircase([(step.job, step.mean_of_five) for step in steps if step.mean_of_five is not None], last)
    baseline = results.baseline.kpis.get(goal.name) if results.baseline else None
    series = [
        Series("baseline", [] if baseline is None else [(last, baseline)], QUIET, "╌", "level"),
        Series("mean of the five best", five, NOTICE, "·", "line"),
        Series("best", best, f"bold {GOOD}", kind="line"),
    ]
    return Figure(_JOB, kpi_axis(goal), series)


def scatter_points(results: Results, x: Quantity, y: Quantity, most: int = 0) -> list[tuple[Point, Job]]:
    """The finished jobs as points, from left to right. `most` keeps only so many of the latest jobs."""
    pairs = ((x.of(job), y.of(job), job) for job in results.done[-most:])
    return sorted((((a, b), job) for a, b, job in pairs if a is not None and b is not None), key=lambda it: it[0])


def scatter_figure(results: Results, x: Quantity, y: Quantity, points: Sequence[tuple[Point, Job]]) -> Figure | str:
    if not points:
        return f"No finished job has both {x.axis.title} and {y.axis.title}. Press x or y to choose others."
    groups: dict[str, list[Point]] = {name: [] for name in ("outside", "infeasible", "feasible", "baseline", "best")}
    for point, job in points:
        kind = "infeasible" if not results.feasible(job) else "feasible" if results.in_range(job) else "outside"
        kind = "best" if job.id in results.best_ids else "baseline" if results.is_baseline(job) else kind
        groups[kind].append(point)
    goals = results.experiment.goals
    is_front = len(goals) == 2 and {goal.name for goal in goals} == {it.kpi and it.kpi.name for it in (x, y)}
    series = [
        *bound_lines(x.kpi, x.axis, upright=True),
        *bound_lines(y.kpi, y.axis),
        Series("", groups["best"] if is_front else [], GOOD, kind="line"),
        Series("out of range", groups["outside"], QUIET, "∘"),
        Series("breaks a bound", groups["infeasible"], BAD, "×"),
        Series("setting" if results.experiment.has_cases else "job", groups["feasible"], "", "•"),
        Series("baseline", groups["baseline"], ACCENT, "◆"),
        Series(best_word(results) if len(goals) == 1 else "Pareto front", groups["best"], f"bold {GOOD}", "★"),
    ]
    return Figure(x.axis, y.axis, series)


def cost_figure(results: Results, job: Job) -> Figure:
    baselines = results.baseline.jobs if results.baseline else []
    if job.origin == "validation":
        baselines = [it for it in results.jobs if it.origin == "validation" and it.pair == job.pair]
    peers = (it for it in baselines if it.instance == job.instance and results.is_baseline(it))
    others = () if results.is_baseline(job) else next((it.costs for it in peers), ())
    is_long = max(seconds for seconds, _ in [*job.costs, *others]) > 600
    axis = Axis("run time", format_time, minutes=True) if is_long else Axis("run time in seconds")
    own, usual = (
        [(seconds / (60 if is_long else 1), cost) for seconds, cost in costs] for costs in (job.costs, others)
    )
    series = [
        Series("baseline", _staircase(usual, None), QUIET, "·", "line"),
        Series("", _staircase(own, None), ACCENT, kind="line"),
        Series(f"solutions of job {job.id}", own, ACCENT, "•"),
    ]
    return Figure(axis, kpi_axis(cost_kpi(results)), series)


def error_figure(results: Results, kpi: Kpi, *, of_range: bool) -> Figure | str:
    batches = [(it.batch, it.e2 if of_range else it.e1) for it in errors_by_batch(results.jobs, kpi.name)]
    norms = [(batch, it) for batch, it in batches if it is not None]
    if not norms:
        return f"No batch has both predictions and results for {kpi.name} yet. They follow the initial design."
    series = [
        Series("", [(norms[0][0], 0)], mark=" "),  # errors are seen against zero
        Series("sum of the misses", [(batch, 100 * it.one) for batch, it in norms], NOTICE, "+"),
        Series("root of the sum of squares", [(batch, 100 * it.two) for batch, it in norms], "", "∘"),
        Series("", [(batch, 100 * it.max) for batch, it in norms], ACCENT, kind="line"),
        Series("largest miss", [(batch, 100 * it.max) for batch, it in norms], ACCENT, "•"),
    ]
    return Figure(Axis("batch", whole=True), Axis(f"miss in {kpi.name}, %"), series)


def _staircase(points: Sequence[Point], end: float | None) -> list[Point]:
    """The corners of a line on which each value holds until the next one."""
    corners: list[Point] = list(points[:1])
    for x, y in points[1:]:
        if y != corners[-1][1]:
            corners += [(x, corners[-1][1]), (x, y)]
    return [*corners, (points[-1][0] if end is None else end, corners[-1][1])] if corners else []
