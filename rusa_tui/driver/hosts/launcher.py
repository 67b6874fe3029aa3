"""Sending jobs to one host: the uploads, the record, and then the launch."""

from adapters.errors import Refused
from adapters.machine import Machine
from adapters.queues.base import Busy
from adapters.requests_and_reports import Order
from rusa_tui.driver import transitions
from rusa_tui.driver.hosts.connections import place_record
from rusa_tui.driver.hosts.input_uploads import Inputs, InputSender
from rusa_tui.driver.hosts.job_command import capped_kpi, folder_name, order_for
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.experiment.hosts import Host
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Journal


class Launcher:
    """Sends jobs to one host. An upload takes time, so see after `prepare` that the job is still wanted."""

    def __init__(self, machine: Machine, opened: OpenExperiment, journal: Journal) -> None:
        self._machine, self._opened, self._journal = machine, opened, journal
        self._sender = InputSender(machine)

    async def prepare(self, job: Job, host: Host) -> Inputs:
        while True:
            experiment = self._opened.experiment
            inputs = await self._sender.send(experiment, host, job.instance)
            if experiment is self._opened.experiment:  # else the job would get stale fingerprints
                return inputs

    async def launch(self, job: Job, host: Host, inputs: Inputs) -> None:
        experiment, results = self._opened.experiment, self._opened.results
        cap = job.cap if capped_kpi(experiment) and not job.runs_in_full else None
        job = job._replace(
            setting=results.setting(job), fingerprints=inputs.fingerprints, content=inputs.content, cap=cap
        )
        job = job._replace(folder=folder_name(experiment, str(self._opened.history.id), job))
        order = order_for(experiment, job, inputs)  # what cannot be built must not be recorded as sent
        fields = {key: getattr(job, key) for key in ("setting", "fingerprints", "folder", "content", "cap")}
        sent = transitions.sent(job, host=host.name, place=place_record(host), **fields)
        # Recorded first: if the link or this process dies now, the next poll finds out whether it started.
        self._journal.write([sent], fingerprints=inputs.fingerprints, assumed=results.assumptions())
        await self._send(job, order)

    async def launch_again(self, job: Job, inputs: Inputs) -> None:
        """For a job that is recorded as sent, and that its host knows nothing of."""
        job = self._opened.history.jobs[job.id]
        if job.active and not job.cancelling:
            if (job.fingerprints, job.content) != (inputs.fingerprints, inputs.content):
                self._journal.update(job, fingerprints=inputs.fingerprints, content=inputs.content)
            await self._send(job, order_for(self._opened.experiment, job, inputs))

    async def _send(self, job: Job, order: Order) -> None:
        try:
            await self._machine.launch(order)
        except (Refused, Busy):  # it has surely not started
            job = self._opened.history.jobs[job.id]
            self._journal.write(transitions.stopped(job) if job.cancelling else [transitions.unsent(job)])
            raise
