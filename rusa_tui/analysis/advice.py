"""What the operator should do about the results: whether to keep the defaults, and which range to narrow."""

from collections.abc import Iterator, Sequence

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.verdict import Finding, Verdict
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats.values import Value
from rusa_tui.formats.wording import numbered
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

_LEAST_CRASHES, _LEAST_SETTINGS = 2, 5
_MOST_SUSPECTS = 2  # where more parameters would explain the crashes, none does


def keeps_defaults(found: Verdict) -> bool:
    """Whether validation speaks against the setting. Between several goals, an unclear trade is the operator's."""
    return found.finding is Finding.WORSE or (found.finding is Finding.UNCLEAR and len(found.results.goals) == 1)


def failing_values(results: Results) -> list[str]:
    """Where every crash has had values of one parameter that no job with a result had."""
    crashed = [job for job in results.index.where(_has_crashed) if results.in_range(job)]
    if len(crashed) < _LEAST_CRASHES:
        return []
    # Settings, not jobs: where only the defaults have worked, any other value would seem to be the cause.
    if len({results.key(job) for job in results.done}) < _LEAST_SETTINGS:
        return []
    suspects = [told for parameter in results.experiment.space.tuned for told in _apart(results, parameter, crashed)]
    if not 0 < len(suspects) <= _MOST_SUSPECTS:
        return []
    jobs = numbered("job", [job.id for job in crashed])
    return [f"No job with {' or '.join(suspects)} has worked ({jobs}). The range may be too wide."]


def _apart(results: Results, parameter: Parameter, crashed: Sequence[Job]) -> Iterator[str]:
    def values(jobs: Sequence[Job]) -> Iterator[Value]:
        return (it for job in jobs if (it := results.setting(job).get(parameter.name)) is not None)

    bad = list(values(crashed))
    if len(bad) < len(crashed) or next(values(results.done), None) is None:
        return
    if len(set(bad)) == 1 and bad[0] not in values(results.done):
        yield f"{parameter.name} = {parameter.show(bad[0])}"
    elif parameter.numeric:
        for sign, edge, words in ((1, max(bad, key=float), "or less"), (-1, min(bad, key=float), "or more")):
            if all(sign * float(value) > sign * float(edge) for value in values(results.done)):
                yield f"{parameter.name} = {parameter.show(edge)} {words}"


def _has_crashed(job: Job) -> bool:
    return job.cause is Cause.CRASH and not job.excluded
