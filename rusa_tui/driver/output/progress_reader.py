"""Counting a running job's solutions, from the part of its log that each poll brings."""

from contextlib import suppress
from typing import Any

from adapters.machine import Machine
from adapters.requests_and_reports import OUTPUT, Piece, Slice
from adapters.threads import in_thread
from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.job_text import WINDOW, wide_encoding
from rusa_tui.driver.output.printed_values import read_figure
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import decode

_MOST_POINTS = 100


class ProgressReader:
    """Follows one job's log, and keeps its count of solutions and their costs over time."""

    def __init__(self, pattern: str, file: str | None) -> None:
        self._pattern, self._file = pattern, file or OUTPUT
        self._gave_up = False
        self._restart()

    def _restart(self) -> None:
        self._offset = 0
        self._wide: str | None = None
        self._solutions = 0
        self._latest: float | None = None  # a cost that has no point yet
        self._costs: list[list[float]] = []
        self.is_behind = False

    @property
    def next_slice(self) -> Slice | None:
        return None if self._gave_up else Slice(self._file, self._offset, WINDOW)

    @property
    def fields(self) -> dict[str, Any]:
        return {} if self._gave_up else {"solutions": self._solutions, "costs": list(self._costs)}

    async def feed(self, piece: Piece | None, elapsed: float | None, *, ended: bool = False) -> None:
        self.is_behind = False
        if piece is None or self._gave_up:
            return
        if piece.total < self._offset:  # the solver started its log afresh
            self._restart()
            self.is_behind = True
            return
        self.is_behind = bool(piece.data) and piece.start + len(piece.data) < piece.total
        if piece.start == 0:
            self._wide = wide_encoding(piece.data[:256])
        if data := piece.data if ended and not self.is_behind else self._whole_lines(piece.data):
            self._offset = piece.start + len(data)
            await self._count(parsing.clean(decode(data, self._wide)))
        if self._latest is not None and elapsed is not None and not self.is_behind:
            # A log carries no times, so of the solutions that one poll finds only the last can be placed.
            self._costs.append([round(elapsed, 1), self._latest])
            self._latest = None
            if len(self._costs) > _MOST_POINTS:
                del self._costs[1:-1:2]

    async def finish(self, machine: Machine, folder: str, elapsed: float | None) -> None:
        while part := self.next_slice:
            [piece] = await machine.read(folder, [part])
            await self.feed(piece, elapsed, ended=True)
            if not self.is_behind:
                return

    def _whole_lines(self, data: bytes) -> bytes:
        ends = [mark.encode(self._wide or "ascii") for mark in "\n\r"]
        last = max(data.rfind(end) for end in ends)
        if last < 0:
            return data if len(data) >= WINDOW else b""
        return data[: last + len(ends[0]) - (last % 2 if self._wide else 0)]

    async def _count(self, text: str) -> None:
        try:
            count, last = await in_thread(lambda: parsing.matches(self._pattern, text))
        except TimeoutError:
            self._gave_up = True
            return
        self._solutions += count
        if last is not None:
            with suppress(InputError):
                self._latest = read_figure(last).value
