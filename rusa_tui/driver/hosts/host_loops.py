"""The set of host loops, kept in step with the experiment file and the journal."""

import asyncio
from collections.abc import Iterable, Iterator

from adapters.errors import Refused
from rusa_tui.driver.hosts.connections import Connections
from rusa_tui.driver.hosts.host_loop import HostLoop, Owner
from rusa_tui.experiment.hosts import Host


class HostLoops:
    """A running loop for each host that is in the file, or that has pending work."""

    def __init__(self, machines: Connections, owner: Owner) -> None:
        self._machines, self._owner = machines, owner
        self._running: dict[HostLoop, asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[HostLoop]:
        return iter(self._running)

    def __len__(self) -> int:
        return len(self._running)

    @property
    def tasks(self) -> Iterable[asyncio.Task[None]]:
        return self._running.values()

    def update(self, busy: Iterable[Host]) -> None:
        experiment = self._owner.opened.experiment
        needed = {(host.name, self._machines.of(host, experiment)): host for host in [*busy, *experiment.hosts]}
        for loop in list(self):
            if host := needed.pop((loop.host.name, loop.machine), None):
                loop.host = host
            else:
                self._running.pop(loop).cancel()
        for (_, machine), host in needed.items():
            loop = HostLoop(host, machine, self._owner)
            self._running[loop] = asyncio.create_task(loop.run())
            self._running[loop].add_done_callback(lambda _: self._owner.wake())

    def wake(self, *, retry: bool = False) -> None:
        for loop in self:
            loop.wake(retry=retry)

    def troubles(self) -> dict[str, dict[str, str]]:
        """The state and reason of each host that is not ok."""
        states = {}
        for loop in self:
            name, trouble = loop.host.name, loop.trouble
            if paused := self._owner.opened.history.run.paused_hosts.get(name):
                states[name] = {"state": "paused", "reason": paused.reason}
            elif trouble:
                state = "paused" if loop.is_refused else "waiting" if isinstance(trouble, Refused) else "silent"
                states[name] = {"state": state, "reason": str(trouble)}
            elif wait := self._owner.wait_of(loop):
                states[name] = {"state": "waiting", "reason": f"{wait.reason.rstrip('.')}. RUSA keeps trying."}
        return states
