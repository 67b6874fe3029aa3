"""How a job starts and stops: at once, or through Slurm or Grid Engine."""

from adapters.errors import Refused
from adapters.orders import Place
from adapters.queues.base import Queue
from adapters.queues.direct import Direct
from adapters.queues.gridengine import GridEngine
from adapters.queues.slurm import Slurm


def queue_for(place: Place) -> Queue:
    if place.queue == "direct":
        return Direct()
    if place.queue == "slurm":
        return Slurm(place)
    if place.queue == "gridengine":
        return GridEngine(place)
    raise Refused(f"There is no queue {place.queue!r}. Use direct, slurm or gridengine.")
