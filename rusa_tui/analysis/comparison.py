"""Like against like: a setting against the defaults, and a job against the baseline on its instance."""

from collections import defaultdict
from dataclasses import dataclass

from rusa_tui.analysis.paired import Values, paired_change
from rusa_tui.analysis.results import Outcome, Results
from rusa_tui.analysis.validation import pairs_of
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.values import Value
from rusa_tui.journal.records import Job


@dataclass(frozen=True)
class Difference:
    """A parameter that a setting changes from its default."""

    parameter: Parameter
    value: Value

    def describe(self) -> str:
        """Such as `penalty from 500 to 1100`."""
        parameter, default = self.parameter, self.parameter.usual
        before = "" if default is None else f" from {parameter.show(default)}"
        return f"{parameter.name}{before} to {parameter.show(self.value)}"


@dataclass(frozen=True)
class InstanceGain:
    """A setting's change from the baseline on one instance."""

    instance: str | None
    share: float | None  # None where a job failed, or the baseline has no result there
    jobs: int  # of the setting
    validation: bool  # whether it comes from validation, and not from the jobs that chose the setting


def differences(results: Results, outcome: Outcome) -> list[Difference]:
    space = results.experiment.space
    return [Difference(space[name], value) for name, value in outcome.setting.items() if value != space[name].usual]


def job_change(results: Results, job: Job, kpi: str) -> float | None:
    """As a share of the baseline's value on the same instance. None for the baseline, and where it is not known."""
    if job.state != "done" or kpi not in job.kpis or kpi in results.word_kpis or results.is_baseline(job):
        return None
    if job.origin == "validation":
        ours, theirs = job.kpis[kpi], results.baseline_in_pair(job).get(kpi)
    elif results.is_today(job) and results.is_comparable(job):
        ours, theirs = results.speeds.corrected(job)[kpi], results.baseline_on(job.instance).get(kpi)
    else:
        return None
    return (ours - theirs) / abs(theirs) if theirs else None


def gains_by_instance(results: Results, outcome: Outcome, kpi: str) -> list[InstanceGain]:
    """The validation's instances, and then the training instances that the setting ran on; each kind by name."""
    tested: defaultdict[str | None, list[Values | None]] = defaultdict(list)
    for pair in pairs_of(results, outcome):
        if pair.complete:
            tested[pair.case.instance].append(pair.values(kpi))
    trained: defaultdict[str | None, list[Values | None]] = defaultdict(list)
    for job in results.jobs_with(outcome.setting):
        if results.counts(job) or results.is_own_failure(job):
            ours = results.speeds.corrected(job).get(kpi) if job.state == "done" else None
            theirs = results.baseline_on(job.instance).get(kpi) if results.is_comparable(job) else None
            trained[job.instance].append(None if ours is None or theirs is None else (ours, theirs))
    return [
        InstanceGain(name, _share(results, found[name]), len(found[name]), found is tested)
        for found in (tested, trained)
        for name in sorted(found, key=str)
    ]


def _share(results: Results, values: list[Values | None]) -> float | None:
    known = [it for it in values if it]
    is_total = results.experiment.instances.score == "total"
    change = paired_change([known], total=is_total) if len(known) == len(values) else None
    return change.value if change and change.is_share else None
