"""The few sessions that share a host's one connection."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from adapters.errors import Refused, Unreachable
from adapters.shells.base import Crowded, Shell
from adapters.shells.session import Dropped, Session

T = TypeVar("T")

# sshd allows ten by default, and is slow to forget closed ones.
_MOST_SESSIONS = 4
_PAUSES_FOR_ROOM = (0.05, 0.1, 0.25, 0.5, 1, 2)
# So many deadlines of silence are borne from a connection that cost a one-time code: TCP survives an outage.
_DEADLINES_FOR_SECRETS = 20


class Pool:
    def __init__(self, shell: Shell, host: str, definitions: str, deadline: float) -> None:
        self._shell = shell
        self._host = host
        self._definitions = definitions
        self._deadline = deadline
        self._idle: list[Session] = []
        self._busy: set[Session] = set()
        self._limit = _MOST_SESSIONS
        self._freed = asyncio.Event()
        # One at a time, so that there is one login and one question to the operator.
        self._turn = asyncio.Lock()
        self._failure: Exception | None = None
        self._silent_since: float | None = None

    async def use(self, work: Callable[[Session], Awaitable[T]]) -> T:
        """`work` must be safe to repeat."""
        try:
            session, fresh = await self._take()
            try:
                return await self._lend(session, work)
            except Dropped:
                if fresh:
                    raise
            # The session may have ended long ago, while it was idle.
            try:
                session, _ = await self._take()
            except Refused as error:  # But the first try may have got through, so this is no sure no.
                raise Unreachable(str(error)) from None
            return await self._lend(session, work)
        except TimeoutError:
            raise Unreachable(f"{self._host} gave no answer in time. Check the network and the host's load.") from None
        except OSError as error:
            raise Unreachable(f"Cannot talk to {self._host}: {error.strerror or error}.") from None

    def close(self) -> None:
        self._close_idle()
        self._shell.close()
        self._busy.clear()
        self._freed.set()

    async def _lend(self, session: Session, work: Callable[[Session], Awaitable[T]]) -> T:
        reusable = False
        try:
            result = await work(session)
            reusable = not session.spent and session in self._busy
            self._silent_since = None
            return result
        except TimeoutError:
            if session in self._busy:
                self._note_silence()
            raise
        except Dropped:
            self._close_idle()  # They have probably gone the same way.
            raise
        finally:
            self._busy.discard(session)
            if reusable:
                self._idle.append(session)
            else:
                session.close()
            self._freed.set()

    async def _take(self) -> tuple[Session, bool]:
        earlier = self._failure
        async with self._turn:
            if self._failure is not earlier and self._failure and not self._idle:
                raise self._failure  # Those who queued behind a failed login do not each try again.
            while not self._idle:
                if not self._busy:
                    self._limit = _MOST_SESSIONS
                if len(self._busy) >= self._limit:
                    self._freed.clear()
                    await self._freed.wait()
                elif session := await self._open_if_room():
                    self._busy.add(session)
                    return session, True
            session = self._idle.pop()
            self._busy.add(session)
            return session, False

    async def _open_if_room(self) -> Session | None:
        try:
            return await self._open_once_forgotten()
        except Exception as error:
            if isinstance(error, Crowded | Dropped) and (others := len(self._busy) + len(self._idle)):
                self._limit = others
                return None
            if isinstance(error, TimeoutError):
                self._note_silence()
            self._failure = error
            raise

    async def _open_once_forgotten(self) -> Session:
        """With no session of ours left, the server can only be counting one that has just closed."""
        for pause in _PAUSES_FOR_ROOM:
            try:
                return await self._open()
            except Crowded:
                if self._busy or self._idle:
                    raise
            await asyncio.sleep(pause)
        return await self._open()

    async def _open(self) -> Session:
        session = Session(await self._shell.open(), self._host)
        try:
            await session.prepare(self._definitions, self._deadline)
        except BaseException:
            session.close()
            raise
        return session

    def _note_silence(self) -> None:
        self._close_idle()
        self._silent_since = self._silent_since or time.monotonic()
        too_long = time.monotonic() - self._silent_since > _DEADLINES_FOR_SECRETS * self._deadline
        if too_long or not self._shell.is_hard_to_replace():
            self._silent_since = None
            self.close()

    def _close_idle(self) -> None:
        while self._idle:
            self._idle.pop().close()
