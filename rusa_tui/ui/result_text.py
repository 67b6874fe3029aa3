"""How jobs, values, bounds and gains are written, the same in every pane and dialog."""

import re
import time
from functools import lru_cache
from pathlib import PurePath

from rich.text import Text

from rusa_tui.analysis.advice import keeps_defaults
from rusa_tui.analysis.comparison import job_change
from rusa_tui.analysis.gain import describe_value
from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.precision import round_score
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.status import HostStatus, Status
from rusa_tui.analysis.verdict import Finding, Verdict, verdict
from rusa_tui.experiment.instances import Instances
from rusa_tui.experiment.kpis import WALL_TIME, Kpi
from rusa_tui.formats.values import format_duration
from rusa_tui.formats.wording import common_start
from rusa_tui.journal.records import Job
from rusa_tui.ui.style import ACCENT, BAD, GOOD, NOTICE, QUIET, STATE_STYLES, STRONG, joined, plain

_LONGEST_LINE = 4000
_SHORT_JOB = 9.5  # seconds, below which fractions of one are shown
GOAL_WORDS = {"min": "minimise", "max": "maximise"}
_FINDING_STYLES = {Finding.BETTER: GOOD, Finding.WORSE: BAD}


@lru_cache(maxsize=1)
def recommendation(results: Results) -> Verdict | None:
    """The verdict on the recommended setting, worked out once for all the panels."""
    return verdict(results)


def best_word(results: Results) -> str:
    """What to call the search's choice, which is no longer the best once validation has spoken against it."""
    found = recommendation(results)
    return "rejected" if found and len(results.best) == 1 and keeps_defaults(found) else "best"


def numeric_kpis(results: Results) -> list[Kpi]:
    """Those that can be plotted and predicted, which a word such as a status cannot."""
    return [kpi for name, kpi in results.kpis.items() if name not in results.word_kpis]


def bounds_text(kpi: Kpi) -> str:
    low, high = (
        f"{share * 100:+g}%" if share is not None else None if bound is None else kpi.show(bound)
        for bound, share in ((kpi.min, kpi.min_share), (kpi.max, kpi.max_share))
    )
    if kpi.min_share == kpi.max_share == 0:
        return "as the baseline"
    if low and low == high:
        return low
    if low and high:
        return f"{low} to {high}"
    return f"≤ {high}" if high else f"≥ {low}" if low else ""


def aim_text(kpi: Kpi) -> str:
    return ", ".join(filter(None, [GOAL_WORDS.get(kpi.goal or ""), bounds_text(kpi)]))


def kpi_cell(kpi: Kpi, value: float | None, shown: str = "") -> Text:
    """The value, or what is `shown` for it, with the side on which it breaks a bound."""
    if value is None:
        return Text()
    if kpi.excess(value) and kpi.word(value):
        return plain(f"{kpi.show(value)} differs", BAD)
    if kpi.excess(value):
        return plain(f"{shown or kpi.show(value)} {_side(kpi, value)}", BAD)
    return plain(shown or kpi.show(value))


def value_text(outcome: Outcome, kpi: Kpi, value: float | None) -> str:
    if value is None:
        return ""
    return kpi.show(round_score(kpi, value) if outcome.is_score else value)


def duration_text(job: Job) -> str:
    seconds = job.duration(time.time())
    if seconds is None or (job.open and seconds < 1):
        return ""
    if not job.open and (exact := job.kpis.get(WALL_TIME, seconds)) < _SHORT_JOB:
        return f"{exact:.{1 + (exact < 1)}f}s"
    return format_duration(seconds)


def bounded_for(results: Results, job: Job | None, kpi: Kpi) -> Kpi:
    """The KPI with the bounds that hold for this job, or for a setting's score."""
    return next((it for it in results.bounds(job) if it.name == kpi.name), kpi) if kpi.relative else kpi


def share_cell(kpi: Kpi, share: float | None) -> Text:
    if share is None:
        return Text()
    return plain(describe_share(share), GOOD if kpi.goal and share * kpi.sign < 0 else "")


def change_cell(results: Results, job: Job, kpi: Kpi) -> Text:
    """The job's change from the baseline on its instance."""
    if kpi.name in job.kpis and kpi.word(job.kpis[kpi.name]):
        return plain(kpi.show(job.kpis[kpi.name]))
    if job.state == "done" and results.is_baseline(job):
        return plain("baseline", QUIET)
    return share_cell(kpi, job_change(results, job, kpi.name))


def state_of(job: Job) -> str:
    if job.excluded:
        return "excluded"
    if job.cause and job.cause.is_bound and job.state == "failed":
        return "stopped"
    return "stopping" if job.cancelling and job.open else job.state


def state_cell(job: Job) -> Text:
    return plain(state_of(job), STATE_STYLES.get(state_of(job), ""))


def mark_of(results: Results, job: Job) -> Text:
    if job.id in results.best_ids:
        return plain("★", GOOD)
    return plain("◆" if results.is_baseline(job) else " ", ACCENT)


def note_cell(results: Results, job: Job) -> Text:
    """What is wrong with the job, or else what is special about it."""
    if job.reason:
        brief = job.reason.replace("exit status", "exit", 1).replace(". It last said:", ":", 1)
        return plain(brief, BAD if state_of(job) == "failed" else QUIET)
    if results.feasible(job) is False:
        given = (kpi for kpi in results.bounds(job) if kpi.name in job.kpis)
        if broken := next(
            (kpi for kpi in given if kpi.excess(job.kpis[kpi.name]) and not kpi.word(job.kpis[kpi.name])), None
        ):
            return plain(f"{broken.name} {_side(broken, job.kpis[broken.name])} its bound", BAD)
        return plain(results.job_breaches(job)[0], BAD)
    return plain("" if job.origin == "baseline" else results.describe_origin(job), QUIET)


def setting_text(results: Results, job: Job) -> Text:
    """The job's setting on one line. What differs from the defaults comes first, as a long line is cut."""
    setting = results.setting(job)
    shown = [p for p in results.experiment.space if setting.get(p.name, p.fixed) != p.fixed]
    shown.sort(key=lambda p: setting[p.name] == p.usual)
    return joined((Text.assemble(plain(f"{p.name}=", QUIET), plain(p.spell(setting[p.name]))) for p in shown), " ")


def mark_text(found: Verdict) -> Text:
    """Whether the gain is validated. It stands beside every statement of a setting's gain."""
    return plain(found.mark, QUIET if found.is_baseline else _FINDING_STYLES.get(found.finding, NOTICE))


def gain_text(found: Verdict, goal: Kpi) -> Text:
    """Such as `-4.4%`; empty where like cannot be compared with like."""
    change = None if found.is_baseline else found.change.get(goal.name)
    if change is None:
        return Text()
    is_gain = change.value * goal.sign < 0 and found.finding in (Finding.BETTER, Finding.UNVALIDATED)
    return plain(change.show(change.value), f"{STRONG} {GOOD}" if is_gain else STRONG)


def job_summary(results: Results, job: Job) -> Text:
    """One sentence on how the job went, or why it waits."""
    origin = results.describe_origin(job)
    if job.origin == "baseline" and not results.is_baseline(job):
        origin = "former baseline"
    about = ", ".join(filter(None, [origin, job.instance]))
    head = plain(f"job {job.id}{f' ({about})' if about else ''}: ", STRONG)
    if job.state != "done":
        told = f"{state_of(job)}: {job.reason}".replace("stopped: stopped", "stopped") if job.reason else job.state
        return Text.assemble(head, plain(told, BAD if state_of(job) == "failed" else ""))
    outcome, goals = results.outcome_of(job), results.goals
    runs = f" ({basis})" if (basis := outcome.describe_runs()) else ""
    # A setting is judged by all its runs, which may say otherwise than this one.
    breaches = results.job_breaches(job)
    if not breaches and results.counts(job):
        breaches = [breach + runs for breach in results.breaches(outcome.kpis)]
    parts = [plain(breach, BAD) for breach in breaches]
    if job.excluded:
        parts.insert(0, plain("excluded, so its result does not count", NOTICE))
    elif not results.in_range(job):
        parts.insert(0, plain("outside today's ranges or rules, so it cannot be best", NOTICE))
    is_best = any(outcome is best for best in results.best)
    if is_best and best_word(results) != "best":
        parts.append(plain("not shown to beat the defaults", NOTICE))
    elif is_best:
        parts.append(plain("best" if len(goals) == 1 else "on the Pareto front", GOOD))
    if is_best or not parts:
        parts += _results_of(results, job, outcome, runs)
    return Text.assemble(head, joined(parts, "; ") or "done")


def instance_name(results: Results, name: str | None) -> str:
    """The name less the folder and the ending that all instances share. A bare number keeps its folder's name."""
    folder, ending = _shared_parts(results.experiment.instances)
    short = (name or "").removeprefix(folder).removesuffix(ending)
    return f"{parent}/{short}" if short.isdigit() and (parent := PurePath(folder).name) else short


def host_state(status: Status, host: HostStatus) -> Text:
    is_unasked = host.state == "ok" and not status.driver
    return plain("idle", QUIET) if is_unasked else plain(host.state, STATE_STYLES.get(host.state, ""))


def slots_cell(results: Results, host: str) -> Text:
    used = sum(job.host == host for job in results.active)
    slots = next((it.slots for it in results.experiment.hosts if it.name == host), 0)
    picture = [("■" * used, ACCENT), ("□" * (slots - used), QUIET)] if max(slots, used) <= 16 else []
    return Text.assemble(f"{used} of {slots} busy ", *picture)


def log_lines(text: str) -> list[Text]:
    """A log as lines to draw. Escape codes are shown, with `^[` for their first character."""
    lines = re.split(r"\r\n|[\r\n]", text.rstrip("\r\n")) if text.strip() else []
    return [plain(line[:_LONGEST_LINE].expandtabs().replace("\x1b", "^[")) for line in lines]


@lru_cache(maxsize=1)
def _shared_parts(instances: Instances) -> tuple[str, str]:
    names = [instance.name.rstrip("/") for instance in (*instances.train, *instances.test)]
    start, endings = common_start(names), {PurePath(name).suffix for name in names}
    return start[: start.rfind("/") + 1], endings.pop() if len(endings) == 1 and instances.upload else ""


def _results_of(results: Results, job: Job, outcome: Outcome, runs: str) -> list[Text]:
    goals = [goal for goal in results.goals if goal.name in outcome.kpis]
    if not results.counts(job) or (outcome.is_score and len(outcome.jobs) == 1 and job.id not in results.best_ids):
        changes = (share_cell(goal, job_change(results, job, goal.name)) for goal in goals)
        return [joined([g.name, g.show(job.kpis[g.name]), it], " ") for g, it in zip(goals, changes, strict=True)]
    found = Verdict(results, outcome)
    gains = {goal.name: gain_text(found, goal) for goal in goals}
    if found.validated:  # its gain is then of other jobs than its value
        told = joined((joined([name, gain], " ") for name, gain in gains.items() if gain), ", ")
        told = joined([told, f"on {found.describe_cases()}"], " ")
        return [told] if job.id in results.best_ids and best_word(results) != "best" else [told, mark_text(found)]
    shown = [
        value_text(outcome, g, outcome.kpis[g.name]) if outcome.is_score else describe_value(outcome, g) for g in goals
    ]
    values = (joined([g.name, plain(text, STRONG), gains[g.name]], " ") for g, text in zip(goals, shown, strict=True))
    told = Text.assemble("its setting scores " * outcome.is_score, joined(values, ", "), plain(runs, QUIET))
    has_gain = any(gains[goal.name] and found.change[goal.name].value * goal.sign < 0 for goal in goals)
    return [told, mark_text(found)] if has_gain else [told]


def _side(kpi: Kpi, value: float) -> str:
    return "over" if kpi.max is not None and value > kpi.max else "under"
