"""The report's plots, as SVG to put straight into the page. Only shape and words carry meaning, never colour alone."""

import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from rusa_tui.analysis.job_points import Standing, job_points
from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.prediction_error import BatchError
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import Value, format_time, show_number

if TYPE_CHECKING:
    from rusa_tui.search.models.kpi_model import Prediction

Curve = Sequence[tuple[Value, "Prediction"]]
Point = tuple[float, float]

_BLUE, _GREY, _RED, _GOLD, _INK = "#1f62a8", "#8b96a3", "#b5402f", "#e8a317", "#1d2733"
_INKS = {Standing.INFEASIBLE: ("x", _RED), Standing.FEASIBLE: ("o", _GREY), Standing.VALIDATION: ("D", _GOLD)}
_MOST_VECTOR_POINTS = 2000
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "rusa",
    "text.parse_math": False,  # a $ in a name is a $
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
}
_STYLE_LOCK = threading.Lock()  # matplotlib's style is global

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its notes on caches would land on the app's screen


class Bar(NamedTuple):
    name: str
    share: float | None
    is_solid: bool
    interval: tuple[float, float] | None = None


@contextmanager
def drawing() -> Iterator[None]:
    """Every plot must be made inside."""
    warnings.filterwarnings("ignore", message="Glyph .* missing from")  # only its width is guessed
    with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]):
        yield


def progress_plot(results: Results, goal: Kpi) -> str:
    """The same points as the app's overview."""
    figure, points = _figure(3.3), job_points(results, goal)
    axes = figure.subplots()
    inks = {Standing.OFF_SCALE: ("^" if goal.sign > 0 else "v", _GREY), **_INKS}
    for standing, (marker, colour) in inks.items():
        _scatter(axes, points.jobs[standing], s=18, marker=marker, color=colour, linewidths=1, label=standing.value)
    if points.best:
        axes.step(*zip(*points.best, strict=True), where="post", color=_BLUE, label="best so far")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("job")
    if points.is_share:
        axes.axhline(0, color=_INK, linestyle="--", linewidth=1, label="defaults")
        axes.set_ylabel(_label(goal.name, 30))
        _share_ticks(axes.yaxis)
    else:
        _kpi_axis(axes, "y", goal, results)
    return _svg(figure, legend=True)


def share_plot(goal: Kpi, bars: Sequence[Bar], kinds: tuple[str, str]) -> str:
    """`kinds` name the solid bars, and the hatched ones."""
    figure = _figure(0.9 + 0.29 * len(bars))
    axes = figure.subplots()
    for row, bar in enumerate(bars):
        colour = _BLUE if (bar.share or 0) * goal.sign < 0 else _RED
        axes.barh(row, bar.share or 0, height=0.62, **_fill(colour, is_solid=bar.is_solid))
        if bar.interval:
            axes.plot(bar.interval, [row, row], color=_INK, linewidth=1, marker="|")
    axes.set_yticks(range(len(bars)), [_label(bar.name) for bar in bars])
    values = ["no result" if bar.share is None else describe_share(bar.share) for bar in bars]
    axes.secondary_yaxis("right").set_yticks(range(len(bars)), values)
    axes.set_ylim(len(bars) - 0.5, -0.5)
    axes.axvline(0, color=_INK, linewidth=1)
    axes.grid(axis="y", visible=False)
    _share_ticks(axes.xaxis)
    fills = dict.fromkeys(bar.is_solid for bar in bars)
    keys = [Patch(label=kinds[not is_solid], **_fill(_BLUE, is_solid=is_solid)) for is_solid in fills]
    figure.legend(handles=keys, loc="outside upper right", ncols=2)
    return _svg(figure)


def _fill(colour: str, *, is_solid: bool) -> dict[str, Any]:
    return {"facecolor": colour if is_solid else "white", "edgecolor": colour, "hatch": None if is_solid else "////"}


def _share_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:+.3g}%" if abs(share) > 1e-12 else "0"))


def trade_off_plot(results: Results, across: Kpi, up: Kpi) -> str:
    figure = _figure(3.6)
    axes = figure.subplots()
    _scatter_jobs(axes, results, across, up)
    best = sorted((outcome.kpis[across.name], outcome.kpis[up.name]) for outcome in results.best)
    label = "Pareto front" if len(results.experiment.goals) > 1 else "best"
    _scatter(axes, best, marker="*", s=130, color=_GOLD, edgecolors=_INK, linewidths=0.5, zorder=4, label=label)
    if (baseline := results.baseline) and {across.name, up.name} <= baseline.kpis.keys():
        point = (baseline.kpis[across.name], baseline.kpis[up.name])
        _scatter(axes, [point], marker="s", s=70, facecolors="none", edgecolors=_INK, zorder=5, label="baseline")
    lines = [(draw, b) for draw, kpi in ((axes.axvline, across), (axes.axhline, up)) for b in (kpi.min, kpi.max)]
    for number, (draw, bound) in enumerate((draw, bound) for draw, bound in lines if bound is not None):
        draw(bound, color=_RED, linestyle=":", label=None if number else "bound")
    _kpi_axis(axes, "x", across, results)
    _kpi_axis(axes, "y", up, results)
    return _svg(figure, legend=True)


def importance_plot(shares: Mapping[str, float]) -> str:
    figure = _figure(0.6 + 0.27 * len(shares))
    axes = figure.subplots()
    bars = axes.barh(range(len(shares)), list(shares.values()), color=_BLUE, height=0.62)
    axes.bar_label(bars, [f"{share:.0%}" for share in shares.values()], padding=3)
    axes.set_yticks(range(len(shares)), [_label(name) for name in shares])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y", visible=False)
    return _svg(figure)


def effects_plot(kpi: Kpi, curves: Sequence[tuple[Parameter, Curve]], around: Mapping[str, Value]) -> str:
    across = min(3, len(curves)) if len(curves) != 4 else 2
    down = -(-len(curves) // across)
    figure = _figure(0.4 + 2.1 * down)
    panels = list(figure.subplots(down, across, sharey=True, squeeze=False).flat)
    for axes, (parameter, curve) in zip(panels, curves, strict=False):
        _effect_panel(axes, parameter, curve, around[parameter.name])
        _ticks(axes.yaxis, kpi.time)
    for spare in panels[len(curves) :]:
        spare.remove()
    figure.supylabel(_label(kpi.name, 14 * down + 14), fontsize=9.5)
    return _svg(figure)


def prediction_plot(kpi: Kpi, pairs: Sequence[Point]) -> str:
    figure = _figure(3.3)
    axes = figure.subplots()
    ends = [min(map(min, pairs)), max(map(max, pairs))]
    axes.plot(ends, ends, color=_INK, linestyle="--", linewidth=1, label="a perfect prediction")
    _scatter(axes, pairs, s=18, color=_BLUE, label="job")
    axes.set(xlabel=f"predicted {_label(kpi.name)}", ylabel=f"measured {_label(kpi.name, 26)}")
    for axis in (axes.xaxis, axes.yaxis):
        _ticks(axis, kpi.time)
    return _svg(figure, legend=True)


def error_plot(errors: Sequence[BatchError]) -> str:
    figure = _figure(2.6)
    axes = figure.subplots()
    points = [(error.batch, error.e2.one / error.count, error.e2.max) for error in errors if error.e2]
    batches, means, largest = zip(*points, strict=True)
    axes.plot(batches, largest, ":", marker="^", color=_GREY, label="largest miss")
    axes.plot(batches, means, marker="o", color=_BLUE, label="mean miss")
    axes.set(xlabel="batch", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _svg(figure, legend=True)


def _effect_panel(axes: Axes, parameter: Parameter, curve: Curve, chosen: Value) -> None:
    values = [value for value, _ in curve]
    middle, low, high = ([getattr(p, part) for _, p in curve] for part in ("value", "low", "high"))
    if parameter.numeric:
        places, mark = [float(value) for value in values], float(chosen)
        axes.fill_between(places, low, high, color=_BLUE, alpha=0.15, linewidth=0)
        axes.plot(places, middle, color=_BLUE)
        is_log = parameter.log and parameter.max >= 20 * parameter.min
        axes.set_xscale("log" if is_log else "linear")
        _ticks(axes.xaxis, parameter.type == "time", count=3, whole=parameter.type == "int")
    else:
        places, mark = list(range(len(values))), values.index(chosen) if chosen in values else -1
        axes.vlines(places, low, high, color=_BLUE, alpha=0.25, linewidth=7)
        axes.plot(places, middle, "o", color=_BLUE)
        labels = [_label(parameter.spell(value), 12) for value in values]
        axes.set_xticks(places, labels, rotation=90 if sum(map(len, labels)) > 22 else 0)
        axes.set_xlim(-0.5, len(values) - 0.5)
    axes.axvline(mark, color=_INK, linestyle=":", linewidth=1)
    axes.set_xlabel(_label(parameter.name, 28))


def _scatter_jobs(axes: Axes, results: Results, across: Kpi, up: Kpi) -> None:
    """Jobs on unlike instances cannot be compared, so there each point is a setting's score."""
    noun = "setting" if results.experiment.has_cases else "job"
    groups: dict[str, list[Point]] = {noun: [], "breaks a bound": [], "outside today's ranges": []}
    for job in results.done:
        outcome = results.outcome_of(job)
        kpis = outcome.kpis if outcome.is_score else job.kpis
        if up.name in kpis and across.name in kpis and (job is outcome.job or not outcome.is_score):
            kind = noun if results.feasible(job) else "breaks a bound"
            groups[kind if results.in_range(job) else "outside today's ranges"].append(
                (kpis[across.name], kpis[up.name])
            )
    for (label, points), marker, colour in zip(groups.items(), "ox+", (_GREY, _RED, _GREY), strict=True):
        _scatter(axes, points, s=18, marker=marker, color=colour, linewidths=1, label=label)


def _scatter(axes: Axes, points: Sequence[Point], **style: Any) -> None:
    if points:
        xs, ys = zip(*points, strict=True)
        axes.scatter(xs, ys, rasterized=len(points) > _MOST_VECTOR_POINTS, **style)


def _kpi_axis(axes: Axes, which: str, kpi: Kpi, results: Results) -> None:
    """A few very bad jobs would flatten all the good ones, so a wide range is drawn on a log scale."""
    values = results.values(kpi.name)
    values += [bound for bound in (kpi.min, kpi.max) if bound is not None]
    is_log = bool(values) and 0 < 50 * min(values) < max(values)
    label = _label(kpi.name, 30 if which == "y" else 60) + (" (log scale)" if is_log else "")
    axes.set(**{f"{which}scale": "log" if is_log else "linear", f"{which}label": label})
    _ticks(axes.xaxis if which == "x" else axes.yaxis, kpi.time)


def _ticks(axis: Axis, is_time: bool, count: int = 6, whole: bool = False) -> None:
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(numticks=count + 1))
        axis.set_minor_formatter(NullFormatter())
    else:
        steps = [1, 1.2, 1.5, 3, 6, 10] if is_time else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(count, steps=steps, integer=is_time or whole, min_n_ticks=2))
    spell = format_time if is_time else show_number
    axis.set_major_formatter(FuncFormatter(lambda value, _: spell(float(f"{value:.12g}"))))


def _label(text: str, width: int = 40) -> str:
    """Cut in the middle, since names and paths that are alike differ at their ends."""
    return printable(text if len(text) <= width else f"{text[: width // 2]}…{text[width // 2 - width + 1 :]}")


def _figure(height: float) -> Figure:
    return Figure(figsize=(8.4, height), layout="constrained")


def _svg(figure: Figure, legend: bool = False) -> str:
    if legend and figure.axes[0].get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=6)
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    opening, _, rest = svg[svg.index("<svg") :].partition(">")
    # HTML needs no namespaces, and the names of groups would repeat from plot to plot.
    opening = re.sub(r' (?:xmlns[:\w]*|width|height)="[^"]*"', "", opening)
    return opening + ">" + re.sub(r'<g id="[^"]*"', "<g", rest)
