"""What the report says from the model rather than from measurement: effects, and how far to trust them."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.trust import grade, unvaried
from rusa_tui.analysis.validation import recommended
from rusa_tui.driver.model.observations import build_tuner
from rusa_tui.exchange.report import plots
from rusa_tui.exchange.report.summary import Grid
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import Setting
from rusa_tui.search.jobs import Earning
from rusa_tui.search.tuner import Tuner

_MOST_KPIS, _MOST_BARS, _MOST_CURVES, _MOST_CHOICES = 8, 12, 6, 16


class Effects(NamedTuple):
    kpi: str
    doubtful: bool
    importance: str  # SVG
    curves: str | None


@dataclass
class Modelled:
    around: int | None = None  # the job whose setting the curves pass through
    earnings: list[Earning] = field(default_factory=list)  # of the recommended setting
    effects: list[Effects] = field(default_factory=list)
    trust: Grid = field(default_factory=lambda: Grid(["KPI", "Verdict", "Explained", "In interval", "Settings"], []))
    notes: list[str] = field(default_factory=list)


def model_sections(results: Results) -> Modelled:
    modelled = Modelled()
    centre = results.best_or_nearest
    if centre is None or not results.experiment.space.tuned:
        modelled.notes.append("There is no model until jobs have finished with a goal and a parameter to tune.")
        return modelled
    modelled.around = centre.job.id
    tuner, unknown = build_tuner(results), unvaried(results)
    if (outcome := recommended(results)) and outcome is not results.baseline:
        with suppress(InputError):  # too few jobs, which the notes on the KPIs say
            modelled.earnings = tuner.earnings(outcome.setting)
    if unknown and len(results.outcomes) > 1:
        modelled.notes.append(f"No job has varied {', '.join(unknown)}, so the effect is unknown.")
    for kpi in results.chosen[:_MOST_KPIS]:
        if kpi.name in results.word_kpis:
            continue
        if len(set(results.values(kpi.name))) == 1 < len(results.done):
            modelled.notes.append(f"{kpi.name} was the same in every job, so there is nothing to model.")
            continue
        try:
            _add_kpi(modelled, results, tuner, kpi, centre.setting, unknown)
        except InputError as error:  # too few jobs
            modelled.notes.append(str(error))
    modelled.notes = list(dict.fromkeys([*modelled.notes, *tuner.notes]))
    return modelled


def _add_kpi(modelled: Modelled, results: Results, tuner: Tuner, kpi: Kpi, around: Setting, unknown: list[str]) -> None:
    trust = tuner.trust(kpi.name)
    verdict = grade(trust.r2, trust.settings)
    modelled.trust.rows.append(
        [kpi.name, verdict, f"{max(0, trust.r2):.0%}", f"{trust.coverage:.0%}", str(trust.settings)]
    )
    known = {name: share for name, share in tuner.importance(kpi.name).items() if name not in unknown}
    if not (total := sum(known.values())):
        return
    shares = sorted(((name, share / total) for name, share in known.items()), key=lambda item: -item[1])
    space = results.experiment.space
    drawn = [space[name] for name, _ in shares if name in around and len(space[name].choices) <= _MOST_CHOICES]
    curves = [(p, curve) for p in drawn[:_MOST_CURVES] if (curve := tuner.effect(kpi.name, p.name, around))]
    modelled.effects.append(
        Effects(
            kpi.name,
            doubtful=verdict.doubtful,
            importance=plots.importance_plot(dict(shares[:_MOST_BARS])),
            curves=plots.effects_plot(kpi, curves, around) if curves else None,
        )
    )
