"""One long-lived `sh` that runs script after script, so that each costs a single round trip and no login."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import IO

from adapters.errors import Unreachable, gist
from adapters.quoting import encode
from adapters.shells.base import Stream
from adapters.threads import in_thread

Sink = Callable[[bytes], Awaitable[object]]

_SEND_SIZE = 1 << 17


class Dropped(Unreachable):
    """The session has ended."""


@dataclass(frozen=True)
class Section:
    """What a script printed with `say KIND DETAIL...`, and from there to its next `say`."""

    kind: str
    detail: str
    body: bytes


@dataclass(frozen=True)
class Reply:
    """A script's exit status, and its output cut into sections."""

    status: int
    sections: list[Section]
    """The first is of no kind, and holds what came before any `say`."""

    def all(self, kind: str) -> list[Section]:
        return [section for section in self.sections if section.kind == kind]

    def first(self, kind: str) -> Section | None:
        return next(iter(self.all(kind)), None)


class Session:
    """Runs scripts in one `sh`, one at a time.

    A deadline here is the longest silence, so that a long transfer goes on while it moves.
    """

    def __init__(self, stream: Stream, host: str) -> None:
        self._stream = stream
        self._host = host
        self._unread = b""
        # Logins chatter and logs hold anything, so every reply is framed by a word that neither can know.
        self._mark = secrets.token_hex(12)
        self.spent = False

    async def prepare(self, definitions: str, deadline: float) -> None:
        say = f"""say() {{ printf '\\n{self._mark} %s\\n' "$*"; }}"""
        await self._send(f"{{\n{say}\n{definitions}\n}} </dev/null; say begin\n", deadline)
        await self._read_to("begin", None, deadline)

    async def run(self, script: str, deadline: float, payload: IO[bytes] | None = None) -> Reply:
        """The script reads `payload`, if there is one, from its standard input."""
        chunks: list[bytes] = []

        async def keep(chunk: bytes) -> None:
            chunks.append(chunk)

        status = await self.pour(script, keep, deadline, payload)
        lead, *rest = b"".join(chunks).split(f"\n{self._mark} ".encode())
        sections = [Section("", "", lead)]
        for part in rest:
            title, _, body = part.partition(b"\n")
            kind, _, detail = title.decode(errors="surrogateescape").partition(" ")
            sections.append(Section(kind, detail, body))
        return Reply(status, sections)

    async def pour(self, script: str, sink: Sink, deadline: float, payload: IO[bytes] | None = None) -> int:
        """Pass on the script's output as it comes, and return its exit status."""
        # The shell parses all of this before it runs any, so a script cut short does nothing.
        # After a payload it exits, lest unread data be taken for commands.
        self.spent = payload is not None
        ending = "; say end $?; exit" if self.spent else " </dev/null; say end $?"
        await self._send(f"say begin; (\n{script}\n) 2>&1{ending}\n", deadline)
        await self._read_to("begin", None, deadline)
        while payload and (chunk := await in_thread(lambda: payload.read(_SEND_SIZE))):
            await self._send(chunk, deadline)
        return int(await self._read_to("end", sink, deadline))

    def close(self) -> None:
        self._stream.close()

    async def _send(self, message: str | bytes, deadline: float) -> None:
        data = encode(message) if isinstance(message, str) else message
        for start in range(0, len(data), _SEND_SIZE):
            async with asyncio.timeout(deadline):
                try:
                    await self._stream.send(data[start : start + _SEND_SIZE])
                except OSError:
                    raise self._dropped() from None

    async def _read_to(self, word: str, sink: Sink | None, deadline: float) -> bytes:
        """Give the sink all that comes before `say WORD`, and return the rest of that line."""
        frame = f"\n{self._mark} {word}".encode()
        while True:
            found = self._unread.find(frame)
            # The last bytes may be the start of the frame.
            sure = found if found >= 0 else max(0, len(self._unread) - len(frame))
            if sink and sure:
                await sink(self._unread[:sure])
            if sink or found >= 0 or sure > _SEND_SIZE:
                self._unread = self._unread[sure:]
            if found >= 0 and b"\n" in self._unread[1:]:
                rest, _, self._unread = self._unread[len(frame) :].partition(b"\n")
                return rest
            self._unread += await self._receive(deadline, chatter=b"" if sink else self._unread)

    async def _receive(self, deadline: float, chatter: bytes) -> bytes:
        async with asyncio.timeout(deadline):
            try:
                data = await self._stream.receive()
            except OSError:
                data = b""
        if not data:
            raise self._dropped(chatter)
        return data

    def _dropped(self, chatter: bytes = b"") -> Dropped:
        said = gist(chatter + b"\n" + self._stream.complaint())
        return Dropped(f"The connection to {self._host} was closed{f' ({said})' if said else ''}.")
