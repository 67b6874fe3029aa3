"""The panels on the recommended setting, as lines that fit a given width and height."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from rich.text import Text

from rusa_tui.analysis.comparison import Difference, InstanceGain, gains_by_instance
from rusa_tui.analysis.gain import gain
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.spending import describe_spending, seconds_saved, stopped_jobs
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.verdict import Finding
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import counted
from rusa_tui.ui.result_text import (
    best_word,
    bounded_for,
    gain_text,
    host_state,
    instance_name,
    kpi_cell,
    mark_text,
    numeric_kpis,
    recommendation,
    share_cell,
    slots_cell,
    value_text,
)
from rusa_tui.ui.style import BAD, CONSOLE, GOOD, NOTICE, QUIET, STRONG, aligned, joined, plain, shorten, wrapped
from rusa_tui.ui.widgets.frame import Frame
from rusa_tui.ui.widgets.lines import fitted

_NOT_YET = "No setting has beaten the defaults yet."
_LEAST_NAME = 12


def best_frame(results: Results) -> Frame:
    title = "Best so far" if _is_under_way(results) else "Result"
    if (found := recommendation(results)) is None:
        return Frame(title)
    if found.is_baseline:
        return Frame("No gain yet" if _is_under_way(results) else "Result: keep the defaults")
    title = "Best so far" if found.pairs_to_come else title
    title = title if found.label == "best" else found.label.capitalize().removesuffix(":")
    gains = [joined([goal.name, it], " ") for goal in results.goals if (it := gain_text(found, goal))]
    heading = joined([plain(title, STRONG), joined(gains, ", ")], ": ")
    style = {Finding.BETTER: GOOD, Finding.WORSE: BAD}.get(found.finding, QUIET)
    return Frame(heading, mark_text(found), style=style)


def best(results: Results, width: int, height: int) -> list[Text]:
    """The verdict, and the setting as its changes from the defaults."""
    if (found := recommendation(results)) is None:
        return fitted([_why_no_best(results)], width, height)
    front = f"{counted(len(results.best), 'setting')} form the Pareto front; this is job {found.outcome.job.id}. "
    is_early = found.is_baseline and _is_under_way(results)
    sentence = plain(front * (len(results.best) > 1) + (_NOT_YET if is_early else short_sentence(results)))
    lines = fitted([sentence], width, max(1, height - bool(found.changed)))
    if not found.changed:
        return lines
    if height - len(lines) > len(found.changed) + 1 and height > 7:
        unchanged = sum(p.name in found.outcome.setting for p in results.experiment.space.tuned) - len(found.changed)
        rest = [plain(f"{counted(unchanged, 'other parameter')} unchanged", QUIET)] if unchanged > 0 else []
        spending = [Text(), plain(told, QUIET)] if (told := describe_spending(results)) else []
        return fitted([*change_lines(found.changed), *rest, Text(), *lines, *spending], width, height)
    return [*_in_columns(found.changed, width, height - len(lines)), *lines]


def change_lines(changed: Sequence[Difference]) -> list[Text]:
    """Such as `penalty  500 → 1,100`, lined up."""
    table = [[plain(f"{it.parameter.name} "), *change_cells(it)] for it in changed]
    return aligned(table, right={1}, gap=1)


@lru_cache(maxsize=1)
def instance_gains(results: Results) -> list[InstanceGain]:
    found = recommendation(results)
    if found is None or found.is_baseline or not results.experiment.instances:
        return []
    return gains_by_instance(results, found.outcome, results.goals[0].name)


def by_instance(results: Results, width: int, height: int) -> list[Text]:
    """A bar for the gain on each instance. If not all fit, the unseen come first, and the worst of each kind."""
    gains, goal = instance_gains(results), results.goals[0]
    if len(gains) > height:
        gains = sorted(gains, key=lambda it: (not it.validation, it.share is not None, -goal.sign * (it.share or 0)))
    shown = gains[:height]
    kinds = [plain("unseen" if it.validation else "tuned on", "" if it.validation else QUIET) for it in shown]
    shares = [share_cell(goal, it.share) or plain("no result", NOTICE) for it in shown]
    names = [instance_name(results, it.instance) for it in shown]
    room = width - sum(max((it.cell_len for it in cells), default=0) + 2 for cells in (kinds, shares))
    longest = min(max(map(len, names), default=0), max(8, room - 7))
    bars = share_bars([it.share for it in shown], goal, min(24, room - longest - 2))
    table = zip((plain(shorten(name, longest)) for name in names), bars, shares, kinds, strict=True)
    return aligned(list(table), right={2})


def instances_frame(results: Results, height: int) -> Frame:
    count = len(instance_gains(results))
    return Frame("By instance", position=plain(f"{height} of {count} shown; Setup has all" * (count > height), QUIET))


def share_bars(shares: Sequence[float | None], goal: Kpi, width: int) -> list[Text]:
    """A bar for each share, all to one scale. A gain is solid, and a loss is hollow."""
    longest = max((abs(share or 0) for share in shares), default=0) or 1
    lengths = [max(bool(share), round(abs(share or 0) / longest * width)) if width > 0 else 0 for share in shares]
    inks = [("■", GOOD) if (share or 0) * goal.sign < 0 else ("□", BAD) for share in shares]
    return [Text(mark * length, style) for length, (mark, style) in zip(lengths, inks, strict=True)]


def kpis_frame(results: Results) -> Frame:
    found, title = recommendation(results), f"KPIs of the {best_word(results)} setting"
    if not found or not found.outcome.is_score:
        return Frame(title)
    over = "instances" if results.experiment.instances else "seeds"
    return Frame(title, note=plain(f"averaged over the {over}", QUIET))


def kpis(results: Results, width: int, height: int) -> list[Text]:
    """The best setting's KPIs as the search measured them, so the change may differ from a validated one."""
    outcome, baseline = (found := recommendation(results)) and found.outcome, results.baseline
    if not outcome:
        return [plain("There is no best setting yet.", QUIET)]
    table = [[plain(title, QUIET) for title in ("while tuning", "defaults", best_word(results), "change")]]
    for kpi in [kpi for kpi in numeric_kpis(results) if kpi.name in outcome.kpis][: height - 1]:
        change = None if outcome is baseline else gain(outcome, baseline, kpi.name)
        usual = baseline.kpis.get(kpi.name) if baseline else None
        bounded = bounded_for(results, None, kpi)
        values = [kpi_cell(bounded, it, value_text(outcome, kpi, it)) for it in (usual, outcome.kpis[kpi.name])]
        share = share_cell(kpi, change.share if change else None)
        table.append([plain(kpi.name, STRONG if kpi.chosen else ""), *values, share])
    room = width - max(line.cell_len for line in aligned([row[1:] for row in table], right={0, 1, 2})) - 2
    if room < _LEAST_NAME:  # the defaults give way, since a number must not be cut
        room += max(row.pop(1).cell_len for row in table) + 2
    named = [[plain(shorten(name.plain, max(4, room)), str(name.style)), *cells] for name, *cells in table]
    return aligned(named, right={1, 2, 3})


@lru_cache(maxsize=1)
def time_saved(results: Results) -> str:
    """What `cap` and `prune` have done, in a few words."""
    if not (stopped := stopped_jobs(results)):
        return ""
    saved = seconds_saved(results)
    return f"{len(stopped)} stopped early" + (f", saved ~{format_duration(saved)}" if saved >= 0.5 else "")


def hosts(status: Status, width: int, height: int) -> list[Text]:
    """A line for each host. Those in trouble come first, each with its reason."""
    listed = sorted(status.hosts, key=lambda host: host.state == "ok")[:height]
    table = aligned([[plain(it.name), host_state(status, it), slots_cell(status.results, it.name)] for it in listed])
    lines = []
    for host, whole in zip(listed, table, strict=True):
        line = whole.wrap(CONSOLE, max(1, width))[0]  # the picture of its slots may be left out
        lines += [line, *wrapped([plain(host.reason, NOTICE)] if host.reason else [], width)]
    return fitted(lines, width, height)


@lru_cache(maxsize=1)
def short_sentence(results: Results) -> str:
    """The verdict's sentence without the changes, which stand above it."""
    found = recommendation(results)
    return replace(found, names_changes=False).sentence if found else ""


def _is_under_way(results: Results) -> bool:
    return not results.is_search_over


def _why_no_best(results: Results) -> Text:
    if results.nearest:
        return plain(f"No job meets every bound. {results.describe_nearest()}", NOTICE)
    if not results.goals:
        return plain("There is no goal yet, so no setting is best.")
    if results.done:
        return plain("No finished job has every goal and lies within today's ranges and rules.", NOTICE)
    return plain("No job has given a result yet.")


def change_cells(difference: Difference) -> list[Text]:
    parameter = difference.parameter
    before = "" if parameter.usual is None else parameter.show(parameter.usual)
    return [plain(before, QUIET), Text.assemble(plain("→ ", QUIET), plain(parameter.show(difference.value), STRONG))]


def _in_columns(changed: Sequence[Difference], width: int, height: int) -> list[Text]:
    """The changes, as many to a line as fit. Where some are left out, the last cell says so."""
    cells = [joined([it.parameter.name, joined(change_cells(it), " ")]) for it in changed]
    across = max(1, (width + 4) // (max(cell.cell_len for cell in cells) + 4))
    lined_up = [change_lines(changed[column::across]) for column in range(min(across, len(changed)))]
    if sum(max(line.cell_len for line in column) + 4 for column in lined_up) <= width + 4:
        cells = [lined_up[index % across][index // across] for index in range(len(changed))]
    if len(cells) > across * height > 0:
        cells[across * height - 1 :] = [plain(f"{len(cells) - across * height + 1} more: u shows all", QUIET)]
    return aligned([cells[start : start + across] for start in range(0, len(cells), across)], gap=4)[:height]
