"""The columns of a table of jobs."""

import time

from rich.text import Text

from rusa_tui.analysis.comparison import job_change
from rusa_tui.analysis.paired import describe_share
from rusa_tui.analysis.precision import round_recorded
from rusa_tui.analysis.progress import cost_kpi
from rusa_tui.analysis.results import Results
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.values import Value
from rusa_tui.journal.records import Job
from rusa_tui.ui.result_text import (
    bounded_for,
    change_cell,
    duration_text,
    instance_name,
    kpi_cell,
    mark_of,
    note_cell,
    state_cell,
    state_of,
)
from rusa_tui.ui.style import BAD, QUIET, joined, plain
from rusa_tui.ui.widgets.table import Column

STATE: Column[Job] = Column("state", state_cell, least=7, order=state_of)
HOST: Column[Job] = Column("host", lambda job: job.host or "", most=16, order=lambda job: job.host)
BATCH: Column[Job] = Column("batch", lambda job: str(job.batch), right=True, order=lambda job: job.batch)


TIME: Column[Job] = Column("time", duration_text, right=True, order=lambda job: job.duration(time.time()))


def brief(tuning: Tuning, *, is_wide: bool) -> list[Column[Job]]:
    """The overview's columns, where the values need no titles."""
    results = tuning.results

    def result(job: Job) -> Text:
        goal = next(iter(results.goals), None)
        if goal is None or job.state != "done" or goal.name not in job.kpis:
            return Text()
        if results.is_baseline(job):
            return plain("0%", QUIET)
        return change_cell(results, job, goal) or plain(goal.show(job.kpis[goal.name]))

    def rest(job: Job) -> Text:
        """What is left out of a narrow table is in the job's details."""
        name, note = instance_name(results, job.instance), note_cell(results, tuning.status.live(job))
        if not is_wide:
            is_infeasible = job.state == "done" and results.feasible(job) is False
            return plain("× bound", BAD) if is_infeasible else plain(name) or note
        return joined([name, plain(job.host or "", QUIET), note])

    return [
        Column("", lambda job: Text.assemble(mark_of(results, job), f"{job.id:>3}"), right=True),
        Column("", state_cell),
        Column("", duration_text, right=True),
        Column("", result, right=True),
        Column("", rest, prose=True, most=200),
    ]


def instance(results: Results) -> list[Column[Job]]:
    """The instance's column; an empty list without instances."""
    column: Column[Job] = Column(
        "instance", lambda job: instance_name(results, job.instance), most=24, order=lambda job: job.instance
    )
    return [column] if results.experiment.instances else []


def solutions(tuning: Tuning) -> list[Column[Job]]:
    """The column that counts solutions; an empty list without a progress pattern."""
    live = tuning.status.live
    column: Column[Job] = Column(
        "solutions", lambda job: str(live(job).solutions or ""), right=True, order=lambda job: live(job).solutions
    )
    return [column] if tuning.experiment.job.progress else []


def note(tuning: Tuning, width: int) -> Column[Job]:
    """`width` is the terminal's."""
    return Column(
        "note", lambda job: note_cell(tuning.results, tuning.status.live(job)), prose=True, most=max(22, width // 4)
    )


def value(results: Results, kpi: Kpi) -> Column[Job]:
    return Column(
        kpi.name,
        lambda job: kpi_cell(bounded_for(results, job, kpi), job.kpis.get(kpi.name)),
        right=True,
        decimal=True,
        order=lambda job: job.kpis.get(kpi.name),
    )


def change(results: Results, kpi: Kpi, title: str = "") -> Column[Job]:
    def cell(job: Job) -> Text:
        share, bounded = job_change(results, job, kpi.name), bounded_for(results, job, kpi)
        if share is not None and bounded.excess(job.kpis[kpi.name]):
            return kpi_cell(bounded, job.kpis[kpi.name], describe_share(share))
        return change_cell(results, job, kpi)

    return Column(title or kpi.name, cell, right=True, order=lambda job: job_change(results, job, kpi.name))


def goal(tuning: Tuning, kpi: Kpi) -> Column[Job]:
    """The goal's value; until there is one, the job's latest cost or its prediction."""
    results, live, cost = tuning.results, tuning.status.live, cost_kpi(tuning.results)

    def cell(job: Job) -> Text:
        if kpi.name in job.kpis:
            return plain(kpi.show(job.kpis[kpi.name]), QUIET if job.excluded or job.state != "done" else "")
        if kpi == results.goals[0] and job.active and (costs := live(job).costs):
            return plain(f"({cost.show(costs[-1][1])})", QUIET)
        if job.state == "planned" and kpi.name in job.predicted:
            return plain(f"~{kpi.show(round_recorded(results, kpi, job.predicted[kpi.name]))}", QUIET)
        return Text()

    return Column(kpi.name, cell, right=True, decimal=True, order=lambda job: job.kpis.get(kpi.name))


def parameter(results: Results, it: Parameter) -> Column[Job]:
    def of(job: Job) -> Value | None:
        return results.setting(job).get(it.name)

    def order(job: Job) -> Value | None:
        return of(job) if it.numeric or of(job) is None else str(of(job))  # choices may mix types

    def cell(job: Job) -> Text:
        return plain(it.show(of(job)), QUIET if of(job) == it.usual else "")

    return Column(it.name, cell, it.numeric, decimal=it.numeric, most=16, order=order)
