"""What the report says of the measured results, as text for its tables."""

from collections import Counter
from typing import NamedTuple

from rusa_tui.analysis.advice import keeps_defaults
from rusa_tui.analysis.correlations import correlation
from rusa_tui.analysis.gain import describe_value, gain, margin
from rusa_tui.analysis.precision import round_score
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.spread import spread_of
from rusa_tui.analysis.verdict import Verdict
from rusa_tui.experiment.kpis import Kpi

_MOST_CORRELATED = 8
_MOST_ON_FRONT = 50


class Grid(NamedTuple):
    """A table whose first column names its rows."""

    titles: list[str]
    rows: list[list[str]]


def featured(results: Results) -> dict[str, Outcome]:
    """The settings to put beside the baseline, by column title: the best, each goal's best, or the nearest miss."""
    goals = results.goals
    if not results.best:
        return {f"Nearest (job {results.nearest.job.id})": results.nearest} if results.nearest else {}
    ends = {end.job.id: end for end in (results.best_for(goal) for goal in goals)}
    word = "Rejected" if len(results.best) == 1 and keeps_defaults(Verdict(results, results.best[0])) else "Best"
    return {f"{word} (job {job})" if len(ends) == 1 else f"Job {job}": outcome for job, outcome in ends.items()}


def verdict(results: Results, found: Verdict | None) -> list[str]:
    """The sentence that the app and `rusa best` give, and then what it rests on."""
    goals = results.goals
    if found is None:
        if results.nearest:
            return ["No job meets every bound.", results.describe_nearest()]
        return [
            "No finished job has every goal and lies within today's ranges." if results.done else "No job has finished."
        ]
    sentences = [_describe_best(results, goal) for goal in goals]
    if len(results.best) > 1:
        sentences.insert(
            0,
            f"{len(results.best)} settings form the Pareto front: none can gain on one goal without losing on another.",
        )
    if results.baseline is None:
        sentences.append("No baseline has finished, so there is nothing to state a gain against.")
    elif breaches := results.breaches(results.baseline.kpis):
        sentences.append(f"The baseline does not meet the bounds: {'; '.join(breaches)}.")
    if len(results.best[0].runs) == 1 and len(goals) == 1 and not found.validated:
        sentences.append("This rests on one run. If the solver's results vary from run to run, a repeat may do worse.")
    return [found.sentence, *sentences]


def job_counts(results: Results) -> str:
    states = Counter("stopped early" if job.was_stopped_early else job.state for job in results.jobs)
    parts = [f"{count} {state}" for state, count in states.most_common()]
    imported, excluded = sum(job.origin == "import" for job in results.jobs), sum(job.excluded for job in results.jobs)
    asides = [f"{count} {word}" for count, word in ((imported, "imported"), (excluded, "excluded")) if count]
    return f"Jobs: {', '.join(parts) or 'none'}" + (f" ({', '.join(asides)})" if asides else "")


def kpi_grid(results: Results) -> Grid:
    baseline, shown = results.baseline, featured(results)
    titles = ["KPI", "Aim", *(["Baseline"] if baseline else [])]
    for title in shown:
        titles += [title, "Change (not validated)"] if baseline else [title]
    rows = []
    for kpi in results.kpis.values():
        row = [kpi.name, _aim(kpi), *([_value(baseline, kpi)] if baseline else [])]
        for outcome in shown.values():
            change = gain(outcome, baseline, kpi.name)
            row += [_value(outcome, kpi), *([change.describe(kpi) if change else "-"] if baseline else [])]
        rows.append(row)
    return Grid(titles, rows)


def setting_grid(results: Results) -> Grid:
    """Values as the solver got them, so that they can be copied."""
    baseline = results.experiment.space.baseline()
    settings = ({"Baseline": baseline} if baseline else {}) | {t: o.setting for t, o in featured(results).items()}
    rows = [
        [
            p.name,
            p.describe_range() if p.fixed is None else "fixed",
            *(p.spell(setting[p.name]) if p.name in setting else "inactive" for setting in settings.values()),
        ]
        for p in results.experiment.space
    ]
    return Grid(["Parameter", "Range", *settings], rows)


def bounds_grid(results: Results) -> Grid:
    shown = ({"Baseline": results.baseline} if results.baseline else {}) | featured(results)
    rows = []
    for kpi, fixed in zip(results.chosen, results.bounds(), strict=True):
        if not kpi.bounded:
            continue
        within = f"{spread.within} of {spread.jobs}" if (spread := spread_of(results, kpi)) else "-"
        rows.append([kpi.name, _bounds(kpi), *(_against_bounds(outcome, fixed) for outcome in shown.values()), within])
    return Grid(["KPI", "Bound", *shown, "Jobs within"], rows)


def front_grid(results: Results) -> Grid:
    kpis, tuned = results.chosen, results.experiment.space.tuned
    count = min(len(results.best), _MOST_ON_FRONT)
    spread = [results.best[index * (len(results.best) - 1) // max(1, count - 1)] for index in range(count)]
    rows = [
        [
            str(outcome.job.id),
            *(_value(outcome, kpi) for kpi in kpis),
            *(p.show(outcome.setting.get(p.name)) for p in tuned),
        ]
        for outcome in spread
    ]
    return Grid(["Job", *(kpi.name for kpi in kpis), *(p.name for p in tuned)], rows)


def correlation_matrix(results: Results) -> dict[str, list[float | None]]:
    """Rank correlations of the first KPIs that vary; empty unless there are two."""
    names: list[str] = []
    for name in results.kpis:
        if len(names) < _MOST_CORRELATED and name not in results.word_kpis and len(set(results.values(name))) > 1:
            names.append(name)
    ranks: dict[tuple[str, str], float] = {}
    for index, first in enumerate(names):
        for second in names[:index]:
            if found := correlation(results, first, second):
                ranks[first, second] = ranks[second, first] = found.rank
    return {first: [ranks.get((first, second)) for second in names] for first in names} if ranks else {}


def _describe_best(results: Results, goal: Kpi) -> str:
    outcome, baseline = results.best_for(goal), results.baseline
    repeats = f", {runs}" if (runs := outcome.describe_runs()) else ""
    found = f"While tuning, the best {goal.name} was {_value(outcome, goal)} (job {outcome.job.id}{repeats})"
    if outcome is baseline:
        return f"{found}: no setting has beaten the baseline."
    change = gain(outcome, baseline, goal.name)
    if baseline is None or change is None:
        return f"{found}."
    return f"{found}: {change.describe(goal)} against the baseline's {_value(baseline, goal)}."


def _value(outcome: Outcome, kpi: Kpi) -> str:
    if kpi.name not in outcome.kpis:
        return "-"
    if outcome.is_score and margin(outcome, kpi.name) is None:
        return kpi.show(round_score(kpi, outcome.kpis[kpi.name]))
    return describe_value(outcome, kpi)


def _against_bounds(outcome: Outcome, kpi: Kpi) -> str:
    if kpi.name not in outcome.kpis:
        return "-"
    state = "broken" if kpi.excess(outcome.kpis[kpi.name]) else "met"
    return state if kpi.name in outcome.words else f"{_value(outcome, kpi)} ({state})"


def _aim(kpi: Kpi) -> str:
    return ", ".join(filter(None, ({"min": "lowest", "max": "highest"}.get(kpi.goal or ""), _bounds(kpi))))


def _bounds(kpi: Kpi) -> str:
    sides = (("at least", kpi.min), ("at most", kpi.max))
    shares = (("at least", kpi.min_share), ("at most", kpi.max_share))
    if kpi.min_share == kpi.max_share == 0:
        return "the same as the baseline"
    parts = [f"{words} {kpi.show(bound)}" for words, bound in sides if bound is not None]
    parts += [f"{words} {share * 100:+g}% from the baseline" for words, share in shares if share is not None]
    return ", ".join(parts)
