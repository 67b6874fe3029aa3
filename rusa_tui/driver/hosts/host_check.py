"""What `rusa check` tries on a host: all that a run would do there, short of starting a job."""

import os
from functools import partial

from adapters.errors import HostError
from adapters.folder.scripts import queue_limit
from adapters.folder.uploads import members
from adapters.machine import Machine
from adapters.threads import in_thread
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.hosts import Host


async def check_host(machine: Machine, experiment: Experiment, host: Host) -> list[str]:
    """What to fix. The uploads are sent, or mended, as the first job would have them; the instances are not."""
    options = experiment.job
    problems = await machine.check(queue_limit(options.timeout, options.on_timeout == "keep"))
    if host.ssh and options.upload and not problems:
        try:
            await machine.upload(options.upload)
        except HostError as error:
            problems.append(str(error))
    return problems + await in_thread(partial(_unreadable_instances, experiment))


def _unreadable_instances(experiment: Experiment) -> list[str]:
    paths = [it.path for it in (*experiment.instances.train, *experiment.instances.test) if it.path]
    try:
        sources = (source for path in paths for _, source in members({"instance": path}))
        unreadable = next((source for source in sources if not os.access(source, os.R_OK)), None)
    except OSError as error:
        unreadable = error.filename
    return [f"{unreadable} cannot be read, so its jobs could not be sent. Check its permissions."] if unreadable else []
