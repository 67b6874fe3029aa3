"""Which machine a host or a job belongs to, and one connection to each."""

import asyncio
from typing import Any

from adapters.machine import Machine
from adapters.prompter import Prompter
from adapters.requests_and_reports import Place
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.hosts import LOCAL, Host
from rusa_tui.experiment.queue_commands import as_shell
from rusa_tui.journal.records import Job

_REMOTE_WORKDIR = "~/rusa-jobs"
_WHERE = ("ssh", "queue", "workdir")


def place_record(host: Host) -> dict[str, Any]:
    """A job's `place`: enough to find it again. `setup`, `options` and `submit` may hold a secret, and stay out."""
    keys = (*_WHERE, "ssh_config", "client", "list", "cancel")
    return {key: getattr(host, key) for key in keys if getattr(host, key) is not None}


def host_of(job: Job, experiment: Experiment) -> Host:
    """The host that has a sent job's folder: today's entry, or one with no slots if that was edited away."""
    alike = [host for host in experiment.hosts if all(getattr(host, key) == job.place.get(key) for key in _WHERE)]
    named = next((host for host in alike if host.name == job.host), None)
    if named or alike:
        return named or alike[0]
    name = job.host or LOCAL
    is_reused = any(host.name == name for host in experiment.hosts)
    return Host(f"{name} (before)" if is_reused else name, slots=0, **job.place)


def is_in_state_folder(host: Host) -> bool:
    """Whether its job folders move, and are copied, with the journal."""
    return host.ssh is None and host.workdir is None


class Connections:
    """One connection for each machine. They outlive a driver, since logging in again may need a person."""

    def __init__(self, prompter: Prompter) -> None:
        self._prompter = prompter
        self._open: dict[Place, Machine] = {}

    def of(self, host: Host, experiment: Experiment) -> Machine:
        workdir, commands = _workdir(host, experiment), map(as_shell, (host.submit, host.list, host.cancel))
        place = Place(host.ssh, host.queue, workdir, host.options, host.setup, host.ssh_config, host.client, *commands)
        if place not in self._open:
            self._open[place] = Machine(place, self._prompter)
        return self._open[place]

    async def close(self) -> None:
        machines, self._open = self._open, {}
        await asyncio.gather(*(machine.close() for machine in machines.values()))


def _workdir(host: Host, experiment: Experiment) -> str:
    if is_in_state_folder(host):
        return str(experiment.state_folder / "jobs")
    if host.ssh or host.workdir is None:
        return host.workdir or _REMOTE_WORKDIR
    return host.workdir if host.workdir.startswith("~") else str(experiment.folder / host.workdir)
