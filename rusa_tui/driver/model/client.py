"""Asking the worker process, so that nothing here waits for a fit and quitting never hangs."""

import asyncio
import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from adapters.errors import gist
from adapters.shells.children import Child, ChildStream
from rusa_tui.driver.log_file import log_path
from rusa_tui.driver.model.observations import Observations, Request, observations_of, tuner_arguments
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.values import Setting, Value

_WORKER = (sys.executable, "-P", "-m", "rusa_tui.driver.model.worker")
# The matrices are small, and the cores are for the jobs.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    chance: float | None = None


@dataclass(frozen=True)
class Forecast:
    kpis: dict[str, Estimate]
    outside: list[str]  # parameters beyond what has been explored


@dataclass(frozen=True)
class Trust:
    r2: float
    coverage: float
    settings: int


@dataclass(frozen=True)
class Earning:
    """What one change from the defaults earns, as a share of the first goal."""

    parameter: str
    value: float
    low: float
    high: float
    ran: bool  # whether the setting has been run without this change; else it is only predicted


@dataclass(frozen=True)
class Proposal:
    jobs: list[Request]
    expected: list[dict[str, float]]
    initial: int  # the size of the initial design
    notes: list[str]
    ranking: list[Setting]  # the leaders, the best first


class ModelClient:
    """The client of one worker, which starts when first needed and follows the journal. Any call may be cancelled."""

    def __init__(self, opened: OpenExperiment) -> None:
        self._opened = opened
        self._worker: Child | None = None
        self.told = opened.results  # what the latest answer rests on
        self._is_closed = False
        self._turn = asyncio.Lock()
        self._exchange: asyncio.Task[dict[str, Any]] | None = None
        self._sent: tuple[dict[str, Any], Observations] | None = None

    async def ask(self, count: int) -> Proposal:
        return Proposal(**await self._call("ask", count))

    async def predict(
        self, setting: Mapping[str, Value], kpis: list[str] | None = None, instance: str | None = None
    ) -> Forecast:
        """Of those `kpis`, or of all, that enough jobs have given: on one training instance, or else as a score."""
        answer = await self._call("predict", dict(setting), kpis, instance)
        return Forecast({name: Estimate(**fields) for name, fields in answer["kpis"].items()}, answer["outside"])

    async def earnings(self, setting: Mapping[str, Value]) -> list[Earning]:
        return [Earning(**fields) for fields in await self._call("earnings", dict(setting))]

    async def importance(self, kpi: str) -> dict[str, float]:
        return dict(await self._call("importance", kpi))

    async def effect(self, kpi: str, parameter: str, around: Mapping[str, Value]) -> list[tuple[Value, Estimate]]:
        return [(value, Estimate(**fields)) for value, fields in await self._call("effect", kpi, parameter, around)]

    async def trust(self, kpi: str) -> Trust:
        answer = await self._call("trust", kpi)
        return Trust(answer["r2"], answer["coverage"], answer["settings"])

    async def close(self) -> None:
        self._is_closed = True
        if self._exchange:
            self._exchange.cancel()
            await asyncio.wait([self._exchange])
        self._end_worker()

    async def _call(self, name: str, *arguments: object) -> Any:
        async with self._turn:
            if self._exchange and not self._exchange.done():
                await asyncio.wait([self._exchange])  # its caller has left, but its answer must be read
            if self._is_closed:  # a call that waited its turn would start a worker that nobody ends
                raise RusaError("The experiment has been closed.")
            self._exchange = asyncio.create_task(self._converse(name, arguments))
            reply = await asyncio.shield(self._exchange)
        if "refusal" in reply:
            raise InputError(reply["refusal"])
        if "fault" in reply:
            raise RusaError(f"The model could not be fitted ({reply['fault']}). See {log_path()}.")
        return reply["answer"]

    async def _converse(self, name: str, arguments: tuple[object, ...]) -> dict[str, Any]:
        said = ""
        for _ in range(2):  # the worker may have been killed since its last answer
            with suppress(OSError, ValueError):
                self._worker = self._worker or Child(_WORKER, _ONE_THREAD | dict(os.environ))
                request = json.dumps({"call": name, "with": arguments, **self._news()}, default=_plain)
                reply: dict[str, Any] = json.loads(await _answer_to(request, ChildStream(self._worker)))
                if "answer" not in reply:
                    self._sent = None
                return reply
            said = gist(self._worker.complaint(), lines=1) if self._worker else ""
            self._end_worker()
        return {"fault": said or "its process ended"}

    def _news(self) -> dict[str, Any]:
        """What the worker lacks; everything, where something that it knows no longer holds."""
        results = self._opened.results
        self.told, observations = results, observations_of(results)
        arguments = tuner_arguments(results, observations)
        before, self._sent = self._sent, (arguments, observations)
        if before is None or before[0] != arguments:
            return {"arguments": arguments, "observations": observations}
        told, skipped = before[1]["told"], before[1]["skipped"]
        if not (told.items() <= observations["told"].items() and skipped.items() <= observations["skipped"].items()):
            return {"arguments": arguments, "observations": observations}
        return {
            "observations": {
                **observations,
                "told": {job: it for job, it in observations["told"].items() if job not in told},
            }
        }

    def _end_worker(self) -> None:
        worker, self._worker, self._sent = self._worker, None, None
        if worker:
            worker.kill()
            worker.close()


async def _answer_to(request: str, stream: ChildStream) -> bytearray:
    await stream.send(request.encode() + b"\n")
    line = bytearray()
    while not line.endswith(b"\n") and (data := await stream.receive()):
        line += data
    return line


def _plain(value: object) -> object:
    return dict(value) if isinstance(value, Mapping) else str(value)  # TOML's own times travel as text
