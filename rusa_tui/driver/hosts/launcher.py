"""Sending jobs to one host: the uploads, the record, and then the launch."""

from contextlib import suppress
from functools import partial

from adapters.errors import Refused
from adapters.folder.uploads import members
from adapters.machine import Machine
from adapters.orders import Order
from adapters.threads import in_thread
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.connections import place_record
from rusa_tui.driver.hosts.job_command import folder_name, order_for
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.hosts import Host
from rusa_tui.journal.fingerprints import Fingerprints, content_digest, fingerprint, written_fingerprints
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Journal


def all_fingerprints(experiment: Experiment) -> Fingerprints:
    """With the uploads, which may be large."""
    uploads = {}
    with suppress(OSError, Refused):  # the upload itself will say what is wrong
        for inside, source in members(experiment.job.upload):
            uploads[str(inside)] = content_digest(source)
    return written_fingerprints(experiment) | {"upload": fingerprint(uploads)}


class Launcher:
    """Sends jobs to one host. Await `prepare` before choosing each job, since an upload takes time."""

    def __init__(self, machine: Machine, opened: OpenExperiment, journal: Journal) -> None:
        self._machine, self._opened, self._journal = machine, opened, journal
        self._fingerprints: Fingerprints = {}
        self._dir = ""  # what `{dir}` stands for on this host

    async def prepare(self, host: Host) -> None:
        experiment = None
        while experiment is not self._opened.experiment:  # edited meanwhile, so the job would get stale fingerprints
            experiment = self._opened.experiment
            fingerprints = await in_thread(partial(all_fingerprints, experiment))
            if host.ssh is None:
                self._dir = str(experiment.folder)
            # A reboot or a purge may have emptied the workdir, and every later job would fail.
            elif fingerprints["upload"] != self._fingerprints.get("upload") or not await self._machine.has_uploads(
                self._dir
            ):
                self._dir = await self._machine.upload(experiment.job.upload)
            self._fingerprints = fingerprints

    async def launch(self, job: Job, host: Host) -> None:
        experiment, results = self._opened.experiment, self._opened.results
        job = job._replace(setting=results.setting(job), fingerprints=self._fingerprints)
        job = job._replace(folder=folder_name(experiment, str(self._opened.history.id), job))
        order = order_for(experiment, job, self._dir)  # what cannot be built must not be recorded as sent
        fields = {key: getattr(job, key) for key in ("setting", "fingerprints", "folder")}
        sent = transitions.sent(job, host=host.name, place=place_record(host), **fields)
        # Recorded first: if the link or this process dies now, the next poll finds out whether it started.
        self._journal.write([sent], fingerprints=self._fingerprints, assumed=results.assumptions())
        await self._send(job, order)

    async def launch_again(self, job: Job) -> None:
        """For a job that is recorded as sent, and that its host knows nothing of."""
        job = self._opened.history.jobs[job.id]
        if not job.cancelling:
            if job.fingerprints != self._fingerprints:
                self._journal.update(job, fingerprints=self._fingerprints)
            await self._send(job, order_for(self._opened.experiment, job, self._dir))

    async def _send(self, job: Job, order: Order) -> None:
        try:
            await self._machine.launch(order)
        except Refused:
            job = self._opened.history.jobs[job.id]
            self._journal.write(transitions.stopped(job) if job.cancelling else [transitions.unsent(job)])
            raise
