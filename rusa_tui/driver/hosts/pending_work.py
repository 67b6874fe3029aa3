"""The work that each host has pending, as the journal shows it."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field

from rusa_tui.analysis.caveats import unread_jobs
from rusa_tui.analysis.results import Results
from rusa_tui.driver.hosts.connections import host_of
from rusa_tui.driver.hosts.final_state import is_now_readable
from rusa_tui.experiment.hosts import Host
from rusa_tui.journal.records import Job


@dataclass
class PendingWork:
    """The jobs that one host has yet to finish, read again or download from."""

    active: list[Job] = field(default_factory=list)
    unread: list[Job] = field(default_factory=list)  # under today's [kpis]
    undownloaded: list[Job] = field(default_factory=list)

    @property
    def has_tasks(self) -> bool:
        return bool(self.unread or self.undownloaded)


def jobs_to_read(results: Results) -> list[Job]:
    """Ended jobs whose kept output may say something else under today's file."""
    options = results.experiment.job
    return [*unread_jobs(results), *results.index.where(is_now_readable, options.success, options.on_timeout)]


def pending_by_host(results: Results, missed: Container[int] = ()) -> dict[Host, PendingWork]:
    """Only the hosts that have any. The `missed` jobs' folders have been looked for in vain."""
    experiment = results.experiment
    found: dict[Host, PendingWork] = defaultdict(PendingWork)
    for job in results.active:
        found[host_of(job, experiment)].active.append(job)
    for job in jobs_to_read(results):
        if job.id not in missed:
            found[host_of(job, experiment)].unread.append(job)
    if experiment.job.download:
        for job in {outcome.job.id: outcome.job for outcome in [*results.best, results.baseline] if outcome}.values():
            if job.folder and not job.downloaded and not job.cleaned and job.id not in missed:
                found[host_of(job, experiment)].undownloaded.append(job)
    return dict(found)
