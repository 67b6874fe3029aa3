"""What must hold after any night, by the hosts' own ledgers."""

from collections import defaultdict
from itertools import pairwise

from rusa_tui.journal.causes import Cause
from tests.simulation.site import TIMEOUT, Truth

_SURE_OUTAGE = 6  # so many failures in a row are always checked


def broken_rules(tuning, sites, tally):
    """A sentence for each breach. `tally` counts what is allowed but has a price."""
    results = tuning.results
    runs = [run for site in sites for run in site.ledger if "check" not in run.folder.name]
    tally["solver runs"] += len(runs)
    tally["checks"] += sum(len(site.ledger) for site in sites) - len(runs)
    yield from _ended(tuning)
    yield from _ran_once(results, runs, tally)
    yield from _recorded_rightly(results, runs, tally)
    if results.spent != results.budget or results.active:
        yield f"the budget is not exact: {results.spent} of {results.budget} are spent, {len(results.active)} active"


def _ended(tuning):
    run = tuning.results.run
    if tuning.drives:
        yield "the run did not end"
    if tuning.fault:
        yield f"the driver stopped: {tuning.fault}"
    for pause in filter(None, (run.paused, *run.paused_hosts.values())):
        yield f"a person was needed: {pause.reason}"


def _ran_once(results, runs, tally):
    by_setting = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.began):
        by_setting[run.folder.value].append(run)
        if run.harm == "vanished":
            yield f"job {run.folder.job} was given up while it was running well"
    for first, second in (pair for group in by_setting.values() for pair in pairwise(group)):
        if first.ended is None or first.ended > second.began:
            yield f"jobs {first.folder.job} and {second.folder.job} ran one setting at the same time"
        elif first.harm:
            continue
        elif Truth.of(first.folder.value).crashes and results.by_id[first.folder.job].cause is Cause.OUTAGE:
            tally["crashes beside an outage, run again"] += 1
        else:
            yield f"job {second.folder.job} ran the setting of job {first.folder.job}, which was not lost"


def _recorded_rightly(results, runs, tally):
    last_run = {run.folder.job: run for run in runs}
    unexcused = defaultdict(int)
    for job in results.jobs:
        run, truth = last_run.get(job.id), Truth.of(job.setting["x"])
        tally[job.state] += 1
        tally["settings given up"] += job.state == "lost" and not any(it.replaces == job.id for it in results.jobs)
        if job.state == "done":
            unexcused[job.host] = 0
            is_whole = run and run.harm in (None, "purged") and not truth.crashes and truth.seconds <= TIMEOUT
            if not is_whole or job.kpis["cost"] != truth.cost or abs(job.kpis["wall_time"] - truth.seconds) > 0.05:
                yield f"job {job.id} has a wrong result: {dict(job.kpis)}"
        elif job.state == "failed" and run and run.harm == "no licence" and not results.experiment.job.retry:
            tally["failures in an outage too short to notice"] += 1
            unexcused[job.host] += 1
            if unexcused[job.host] == _SURE_OUTAGE:
                yield f"an outage was not excused, up to job {job.id}"
        elif job.state == "failed":
            cause = Cause.CRASH if truth.crashes else Cause.TIMEOUT if truth.seconds > TIMEOUT else None
            if not run or run.harm not in (None, "purged") or job.cause is not cause:
                yield f"job {job.id} is blamed for what the site did: {job.reason}"
        elif run and not run.harm and not (truth.crashes and job.cause is Cause.OUTAGE):
            yield f"the result of job {job.id} is missing: it is {job.state}, {job.reason}"
