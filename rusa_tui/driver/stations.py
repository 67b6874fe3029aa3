"""A station at work for each host that is in the file, or that has unfinished business."""

import asyncio
from collections.abc import Iterable, Iterator

from adapters.errors import Refused
from rusa_tui.driver.places import Machines
from rusa_tui.driver.station import Office, Station
from rusa_tui.experiment.hosts import Host


class Stations:
    def __init__(self, machines: Machines, office: Office) -> None:
        self._machines, self._office = machines, office
        self._tending: dict[Station, asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[Station]:
        return iter(self._tending)

    def __len__(self) -> int:
        return len(self._tending)

    @property
    def tasks(self) -> Iterable[asyncio.Task[None]]:
        return self._tending.values()

    def staff(self, busy: Iterable[Host]) -> None:
        experiment = self._office.ledger.experiment
        needed = {(host.name, self._machines.of(host, experiment)): host for host in [*busy, *experiment.hosts]}
        for station in list(self):
            if host := needed.pop((station.host.name, station.machine), None):
                station.host = host
            else:
                self._tending.pop(station).cancel()
        for (_, machine), host in needed.items():
            station = Station(host, machine, self._office)
            self._tending[station] = asyncio.create_task(station.tend())
            self._tending[station].add_done_callback(lambda _: self._office.wake())

    def nudge(self, *, retry: bool = False) -> None:
        for station in self:
            station.nudge(retry=retry)

    def troubles(self) -> dict[str, dict[str, str]]:
        """The state and reason of each host that is not ok."""
        states = {}
        for station in self:
            name, trouble = station.host.name, station.trouble
            if paused := self._office.ledger.history.run.paused_hosts.get(name):
                states[name] = {"state": "paused", "reason": paused}
            elif trouble:
                states[name] = {"state": "paused" if isinstance(trouble, Refused) else "silent", "reason": str(trouble)}
        return states
