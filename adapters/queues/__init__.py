"""How a job starts and stops: at once, or through a scheduler."""

from collections.abc import Callable

from adapters.errors import Refused
from adapters.queues.base import Queue
from adapters.queues.custom import Custom
from adapters.queues.direct import Direct
from adapters.queues.gridengine import GridEngine
from adapters.queues.lsf import Lsf
from adapters.queues.pbs import Pbs
from adapters.queues.slurm import Slurm
from adapters.requests_and_reports import Place

_QUEUES: dict[str, Callable[[Place], Queue]] = {
    "direct": lambda place: Direct(),
    "slurm": Slurm,
    "gridengine": GridEngine,
    "pbs": Pbs,
    "lsf": Lsf,
    "custom": Custom,
}


def queue_for(place: Place) -> Queue:
    if place.queue not in _QUEUES:
        raise Refused(f"There is no queue {place.queue!r}. Use one of {', '.join(_QUEUES)}.")
    return _QUEUES[place.queue](place)
