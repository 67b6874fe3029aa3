"""The Plots pane's figures, from the results. Where one cannot be drawn, a sentence says what to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rusa_tui.analysis.prediction_error import errors_by_batch
from rusa_tui.analysis.progress import cost_kpi, progress
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.values import Value, format_time, show_number
from rusa_tui.journal.records import Job
from rusa_tui.ui.cells import is_baseline
from rusa_tui.ui.style import ACCENT, BAD, GOOD, NOTICE, QUIET
from rusa_tui.ui.widgets.axes import Axis
from rusa_tui.ui.widgets.chart import Figure, Point, Series

_JOB = Axis("job", whole=True)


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
    """By the name to choose them by."""

    def of_kpi(kpi: Kpi) -> Quantity:
        return Quantity(kpi_axis(kpi), lambda job: job.kpis.get(kpi.name), kpi)

    def of_parameter(p: Parameter) -> Quantity:
        return Quantity(parameter_axis(p), lambda job: coordinate(p, results.setting(job).get(p.name)))

    found = {name: of_kpi(kpi) for name, kpi in results.kpis.items()}
    for parameter in results.experiment.space.tuned:
        found[parameter.name + (" (parameter)" if parameter.name in found else "")] = of_parameter(parameter)
    return found | {"job (in order)": Quantity(_JOB, lambda job: job.id)}


def bound_lines(kpi: Kpi | None, *, upright: bool = False) -> list[Series]:
    if kpi is None:
        return []
    return [
        Series(
            f"{sign} {kpi.show(bound)}", [(bound, bound)], NOTICE, *(("╎", "upright") if upright else ("╌", "level"))
        )
        for sign, bound in (("≥", kpi.min), ("≤", kpi.max))
        if bound is not None
    ]


def progress_figure(results: Results, goal: Kpi) -> Figure | str:
    steps = progress(results, goal)
    if not steps:
        return "No job is feasible yet, so there is no best to follow. Tab shows the jobs against their bounds."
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


def scatter_points(results: Results, x: Quantity, y: Quantity) -> list[tuple[Point, Job]]:
    """From left to right."""
    pairs = ((x.of(job), y.of(job), job) for job in results.done)
    return sorted((((a, b), job) for a, b, job in pairs if a is not None and b is not None), key=lambda it: it[0])


def scatter_figure(results: Results, x: Quantity, y: Quantity, points: Sequence[tuple[Point, Job]]) -> Figure | str:
    if not points:
        return f"No finished job has both {x.axis.title} and {y.axis.title}. Press x or y to choose others."
    groups: dict[str, list[Point]] = {name: [] for name in ("outside", "infeasible", "feasible", "baseline", "best")}
    for point, job in points:
        kind = "infeasible" if not results.feasible(job) else "feasible" if results.in_range(job) else "outside"
        kind = "best" if job.id in results.best_ids else "baseline" if is_baseline(results, job) else kind
        groups[kind].append(point)
    goals = results.experiment.goals
    is_front = len(goals) == 2 and {goal.name for goal in goals} == {it.kpi and it.kpi.name for it in (x, y)}
    series = [
        *bound_lines(x.kpi, upright=True),
        *bound_lines(y.kpi),
        Series("", groups["best"] if is_front else [], GOOD, kind="line"),
        Series("out of range", groups["outside"], QUIET, "∘"),
        Series("infeasible", groups["infeasible"], BAD, "×"),
        Series("feasible", groups["feasible"], "", "•"),
        Series("baseline", groups["baseline"], ACCENT, "◆"),
        Series("best" if len(goals) == 1 else "Pareto front", groups["best"], f"bold {GOOD}", "★"),
    ]
    return Figure(x.axis, y.axis, series)


def cost_figure(results: Results, job: Job) -> Figure:
    others = results.baseline.job.costs if results.baseline and results.baseline.job.id != job.id else ()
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
        Series("1-norm", [(batch, 100 * it.one) for batch, it in norms], NOTICE, "+"),
        Series("2-norm", [(batch, 100 * it.two) for batch, it in norms], "", "∘"),
        Series("", [(batch, 100 * it.max) for batch, it in norms], ACCENT, kind="line"),
        Series("largest", [(batch, 100 * it.max) for batch, it in norms], ACCENT, "•"),
    ]
    return Figure(Axis("batch", whole=True), Axis(f"error in {kpi.name}, %"), series)


def _staircase(points: Sequence[Point], end: float | None) -> list[Point]:
    """A value holds until the next one."""
    corners: list[Point] = list(points[:1])
    for x, y in points[1:]:
        if y != corners[-1][1]:
            corners += [(x, corners[-1][1]), (x, y)]
    return [*corners, (points[-1][0] if end is None else end, corners[-1][1])] if corners else []
