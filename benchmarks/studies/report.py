"""Tables of the studies' figures, the floors that they must keep, and the picture of the front."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median

from benchmarks.studies.study import Study
from benchmarks.studies.tuning import Trace, best_jobs

Figures = dict[str, list[dict[str, float]]]  # for each method, each seed's

COVERAGE = (80, 97)


def table(study: Study, figures: Figures) -> str:
    """Markdown: the median over the seeds, and their range."""
    names = dict.fromkeys(name for seeds in figures.values() for name in seeds[0])
    rows = [[study.name, *(f"{method}, {len(seeds)} seeds" for method, seeds in figures.items())]]
    rows.append(["---"] * len(rows[0]))
    for name in names:
        rows.append([name, *(_spread([seed[name] for seed in seeds if name in seed]) for seeds in figures.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def missed_floors(study: Study, figures: Figures) -> Iterator[str]:
    if "auto" not in figures:
        return
    if study.score:
        own = [seed[study.score] for seed in figures["auto"]]
        for method, seeds in figures.items():
            theirs = [seed[study.score] for seed in seeds]
            # Level within the seeds' spread: one method's median lies inside the other's range.
            if median(own) < min(theirs) and max(own) < median(theirs):
                yield f"{study.name}: auto is behind {method}"
    if study.name == "prediction":
        for method, seeds in figures.items():
            if not COVERAGE[0] <= median(seed["inside the 90% interval, %"] for seed in seeds) <= COVERAGE[1]:
                yield f"prediction: after {method}, the intervals do not hold {COVERAGE[0]} to {COVERAGE[1]}%"


def mean_ranks(results: list[tuple[Study, Figures]]) -> dict[str, float]:
    """Each method's place among the others, 1 being first, over every study and seed."""
    ranks: dict[str, list[float]] = {}
    for study, figures in results:
        for same_seed in zip(*figures.values(), strict=False) if study.score else ():
            scores = [seed[study.score] for seed in same_seed]
            for method, score in zip(figures, scores, strict=True):
                place = sum(other > score for other in scores) + (scores.count(score) + 1) / 2
                ranks.setdefault(method, []).append(place)
    return {method: fmean(places) for method, places in ranks.items()}


def draw_front(study: Study, traces: dict[str, Trace], path: Path) -> None:
    from matplotlib.figure import Figure

    cost, changes = study.kpis
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (method, trace), marker in zip(traces.items(), "osx+", strict=False):
        front = [(kpis[changes], kpis[cost]) for _, kpis in best_jobs(trace, study.kpis)]
        axes.plot(*zip(*front, strict=True), marker=marker, drawstyle="steps-pre", fillstyle="none", label=method)
    axes.plot(trace[0][1][changes], trace[0][1][cost], "k*", markersize=10, label="baseline")
    axes.set(xlabel=changes, ylabel=cost)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _spread(values: list[float]) -> str:
    if not values:
        return ""
    middle, low, high = (_show(pick(values)) for pick in (median, min, max))
    return middle if low == high else f"{middle} ({low} to {high})"


def _show(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else "none"
