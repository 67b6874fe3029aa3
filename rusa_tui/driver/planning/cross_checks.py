"""Running a few jobs again, to learn whether results from elsewhere can be compared with today's.

They come from an imported table, from before an input changed, or from another host.
"""

from collections.abc import Hashable, Iterator, Sequence
from statistics import fmean

from rusa_tui.analysis.host_speed import is_run_time
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change

_LEADERS = 3
_LATEST_JOBS = 50
_ROUNDING, _NOISE = 0.002, 0.1  # how far a table may be off and still agree: for a steady KPI, and for a noisy one
_JOBS_FOR_A_HOST = 10  # of the budget, before each host is worth a job to measure its speed


def cross_check_jobs(results: Results) -> list[Change]:
    """Those that are due, the baseline's first."""
    earlier = [*_table_baselines(results), *_earlier_leaders(results)]
    jobs = {_case(results, job): _again(results, job) for job in earlier if not _has_run_here(results, job)}
    return [*jobs.values(), *_host_baselines(results)]


def agreements(results: Results) -> list[Change]:
    """What those jobs show: which input an imported table is of, or that a change to a file made no difference."""
    changes: list[Change] = []
    for table, rows in results.index.grouped(_unchecked_table).items():
        if verdicts := list(_table_agrees(results, table)):
            mark = {} if all(verdicts) else {"other_input": table}
            changes += [{"id": job.id, "unchecked_table": None, **mark} for job in rows]
    for name in results.index.grouped(_earlier_input):
        if _made_no_difference(results, name):
            changes += [{"id": job.id, "other_input": None} for job in results.jobs if job.other_input == name]
    return changes


def _again(results: Results, job: Job, **fields: object) -> Change:
    origin, search = "baseline" if results.is_baseline(job) else "search", results.experiment.search
    seed = job.seed if search.seeds == "vary" and job.seed is not None else search.seed
    instance = job.instance if job.instance in results.training else min(results.training, key=str)
    return {"origin": origin, "setting": results.setting(job), "instance": instance, "seed": seed, **fields}


def _case(results: Results, job: Job) -> Hashable:
    return results.key(job), job.instance


def _has_run_here(results: Results, job: Job) -> bool:
    """Whatever came of it, so that a job which the operator cancels is not planned again."""
    here = [it for it in results.jobs_with(results.setting(job)) if it.origin != "import"]
    return any(it.instance == job.instance or job.instance not in results.training for it in here)


def _table_baselines(results: Results) -> Iterator[Job]:
    jobs = results.baseline.jobs if results.baseline else ()
    yield from {job.unchecked_table: job for job in reversed(jobs) if job.unchecked_table}.values()


def _earlier_leaders(results: Results) -> list[Job]:
    """Of the last input before today's, while little is known of today's. On one input, the search sees to this."""
    priors = results.priors if results.experiment.instances else []
    if not priors or sum(job.origin != "import" for job in results.done[: 5 * _LEADERS]) >= 5 * _LEADERS:
        return []
    name, tests = priors[-1].other_input, {instance.name for instance in results.experiment.instances.test}
    jobs = [job for job in priors if job.other_input == name and job.instance not in tests]
    jobs = [job for job in jobs if not job.excluded and results.in_range(job)]
    by_key: dict[Hashable, list[Job]] = {}
    for job in jobs:
        by_key.setdefault(results.key(job), []).append(job)
    trials = {results.key(own[0]): [results.trial(job) for job in own] for own in by_key.values()}
    board = results.empty_scoreboard(sorted({job.instance for job in jobs if job.instance})).updated(trials)
    rest = [score for score in board.scores.values() if not results.is_baseline(by_key[score.key][0])]
    leaders = [key for key, own in by_key.items() if results.is_baseline(own[0])]
    most = len(leaders) + _LEADERS
    while len(leaders) < most and (front := board.best_of(rest)):
        leaders += [score.key for score in front]
        rest = [score for score in rest if score.key not in leaders]
    return [by_key[key][0] for key in leaders[:most]]


def _host_baselines(results: Results) -> Iterator[Change]:
    """The baseline's first job again, on each host whose speed may matter."""
    speeds, experiment = results.speeds, results.experiment
    if speeds.reference is None or results.baseline is None:
        return
    wanted = {host for host, _ in speeds.suspects}
    if any(map(is_run_time, experiment.goals)):
        if len(experiment.hosts) <= max(2, results.budget // _JOBS_FOR_A_HOST):
            wanted |= {job.host for job in results.done[-_LATEST_JOBS:] if job.host}
        elif results.budget - results.spent <= 2 * experiment.parallel:
            wanted |= {outcome.job.host for outcome in results.best[:1] if outcome.job.host}
    first = next((job for job in results.baseline.jobs if job.host == speeds.reference), None)
    twins = [job for job in results.jobs_with(results.baseline.setting) if first and job.instance == first.instance]
    twins = [job for job in twins if first and job.seed == first.seed and job.origin == "baseline"]
    if first and len(twins) < 2 * len(experiment.hosts):  # a host that is down passes its job on
        for host in experiment.hosts:
            if host.name in wanted and all(job.host != host.name for job in [first, *twins]):
                yield _again(results, first, host=host.name, seed=first.seed)


def _table_agrees(results: Results, table: str) -> Iterator[bool]:
    """For each setting and instance that has a result both in the table and here."""
    search = results.experiment.search
    here = [*(results.baseline.jobs if results.baseline else ()), *results.done[-_LATEST_JOBS:]]
    for job in {_case(results, job): job for job in here if job.origin != "import"}.values():
        twins = [it for it in results.jobs_with(results.setting(job)) if it.instance == job.instance]
        ours = [it for it in twins if it.origin != "import" and results.counts(it)]
        if theirs := [it for it in twins if it.unchecked_table == table and results.counts(it)]:
            is_noisy = (search.seeds == "vary" or search.confirm > 0) and {job.seed for job in ours + theirs} != {
                ours[0].seed
            }
            yield all(_is_near(kpi, ours, theirs, is_noisy) for kpi in results.chosen)


def _is_near(kpi: Kpi, ours: Sequence[Job], theirs: Sequence[Job], is_noisy: bool) -> bool:
    own, other = ([job.kpis[kpi.name] for job in jobs if kpi.name in job.kpis] for jobs in (ours, theirs))
    if not own or not other:
        return True
    value = fmean(own)
    slack = max(abs(value) * (_NOISE if is_noisy or is_run_time(kpi) else _ROUNDING), 0.5 * kpi.time)
    return min(other) - slack <= value <= max(other) + slack


def _made_no_difference(results: Results, name: str) -> bool:
    """As after an edit to a comment in a script: the baseline and the leaders give exactly what they gave before."""
    agreed = set()
    for job in results.index.grouped(_earlier_input)[name]:
        if job.state not in ("done", "failed") or (job.cause and job.cause.is_bound):
            continue
        for twin in results.jobs_with(results.setting(job)):
            if (twin.instance, twin.seed) == (job.instance, job.seed) and twin.state not in ("lost", "cancelled"):
                if twin.state != job.state or any(
                    twin.kpis.get(k.name) != job.kpis.get(k.name) for k in results.chosen
                ):
                    return False
                agreed.add(results.key(job) if job.state == "done" else None)
    return len(agreed - {None}) >= 2


def _unchecked_table(job: Job) -> str | None:
    return job.unchecked_table if job.other_input is None else None


def _earlier_input(job: Job) -> str | None:
    """Not that of an instance, whose content says exactly when it is the same again."""
    return job.other_input if job.other_input != job.content and job.origin not in ("import", "validation") else None
