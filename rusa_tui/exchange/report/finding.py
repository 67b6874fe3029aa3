"""What the report opens with: the verdict, the changes from the defaults, and the gain on each instance."""

from collections.abc import Sequence
from typing import NamedTuple

from rusa_tui.analysis.advice import keeps_defaults
from rusa_tui.analysis.comparison import gains_by_instance
from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.verdict import Verdict
from rusa_tui.exchange.report import plots
from rusa_tui.exchange.report.summary import Grid
from rusa_tui.search.jobs import Earning

_MOST_BARS = 40


class Picture(NamedTuple):
    svg: str
    caption: str


def changes_grid(found: Verdict, earnings: Sequence[Earning]) -> Grid:
    """Those that earn most first."""
    earned = {it.parameter: it for it in earnings}
    rows = {}
    for change in found.changed:
        parameter, it = change.parameter, earned.get(change.parameter.name)
        default = "-" if parameter.usual is None else parameter.spell(parameter.usual)
        rows[parameter.name] = [parameter.name, default, parameter.spell(change.value)]
        if it:
            interval = f"{describe_share(it.low)} to {describe_share(it.high)}"
            rows[parameter.name] += [describe_share(it.value), interval, "measured" if it.ran else "predicted"]
        elif earned:
            rows[parameter.name] += ["-", "-", "cannot be put back alone"]
    effect = [f"Effect on {found.results.goals[0].name}", "90% interval", "Basis"] if earned else []
    titles = ["Parameter", "Default", "Tried" if keeps_defaults(found) else "Recommended", *effect]
    return Grid(titles, [rows[name] for name in {**earned, **rows} if name in rows])


def earnings_picture(results: Results, earnings: Sequence[Earning]) -> Picture | None:
    if not earnings:
        return None
    goal = results.goals[0]
    bars = [plots.Bar(it.parameter, it.value, it.ran, (it.low, it.high)) for it in earnings[:_MOST_BARS]]
    caption = (
        f"What each change does to {goal.name}, against the same setting with that change alone put back. "
        "The lines are 90% intervals. These figures are not validated."
    )
    return Picture(plots.share_plot(goal, bars, ("measured", "predicted")), caption)


def instances_picture(found: Verdict) -> Picture | None:
    results, goal = found.results, found.results.goals[0]
    gains = gains_by_instance(results, found.outcome, goal.name) if results.experiment.instances else []
    if found.is_baseline or not gains:
        return None
    caption = f"This setting's {goal.name} against the defaults, on each instance."
    if len(gains) > _MOST_BARS:
        caption += f" These are the worst {_MOST_BARS} of {len(gains)}, the unseen ones first."
        gains.sort(key=lambda it: (not it.validation, it.share is not None, -goal.sign * (it.share or 0)))
    bars = [plots.Bar(it.instance or "", it.share, it.validation) for it in gains[:_MOST_BARS]]
    return Picture(plots.share_plot(goal, bars, ("validation", "tuned on, so not validated")), caption)
