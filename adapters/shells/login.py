"""One attempt to log in: its deadline, and its questions to the operator, during which the deadline rests."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from adapters.errors import HostError, NeedsOperator, Refused, Unreachable, gist
from adapters.prompter import Prompter
from adapters.shells.config import HostConfig

T = TypeVar("T")


def changed_key(host: str, where: str = "") -> Refused:
    return Refused(
        f"The host key of {host} has changed or is revoked{f' ({where})' if where else ''}: this may be an attack. "
        "If its administrator confirms the change, remove the old key with `ssh-keygen -R`."
    )


def untrusted_key(host: HostConfig) -> Refused:
    return Refused(
        f"The host key of {host.alias} is unknown and was not accepted. Run `{host.by_hand}` once, and check the key."
    )


def denied(host: HostConfig, detail: str, advice: str = "") -> Refused:
    return Refused(
        f"{host.alias} denied the login of {host.get('user')} ({detail}). Check that `{host.by_hand}` works{advice}."
    )


def out_of_reach(host: HostConfig, cause: str) -> Unreachable:
    address, port = host.address
    return Unreachable(
        f"Cannot reach {host.alias} ({address}, port {port}): {cause or 'the connection was closed'}. "
        f"Check that `{host.by_hand}` works."
    )


class Login:
    def __init__(self, host: str, prompter: Prompter, deadline: float) -> None:
        self._host = host
        self._prompter = prompter
        self._deadline = deadline
        self._loop = asyncio.get_running_loop()
        self._clock: asyncio.Timeout | None = None
        self._questions: set[asyncio.Future[Any]] = set()
        self._unanswered: NeedsOperator | None = None
        self.hop: HostConfig | None = None  # the host or jump host that is being tried
        self.took_a_secret = False

    async def attend(self, steps: Awaitable[None]) -> None:
        try:
            async with asyncio.timeout(self._deadline) as self._clock:
                await steps
        except TimeoutError:
            if self.hop:
                raise out_of_reach(self.hop, "no answer in time") from None
            raise Unreachable(f"ssh took too long to work out {self._host}. Check the ssh config.") from None
        except HostError as error:
            # Whatever the client made of it, the cause is the missing answer.
            raise self._unanswered or error from None
        finally:
            self._clock = None
            for question in self._questions:
                question.cancel()

    async def secret(self, prompt: str) -> str:
        lack = f'{self._host} asks "{gist(prompt, lines=1)}", and nobody answered. Open the app or run in a terminal.'
        secret = await self._ask(lambda: self._prompter.secret(self._host, _printable(prompt)), lack)
        self.took_a_secret = True
        return secret

    async def trust(self, question: str) -> bool:
        lack = (
            f"The host key of {self._host} is unknown. Run `rusa check` or `ssh` in a terminal, to see and accept it."
        )
        return await self._ask(lambda: self._prompter.trust(self._host, _printable(question)), lack)

    def from_thread(self, question: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(question, self._loop).result()

    async def _ask(self, put: Callable[[], Awaitable[T | None]], lack: str) -> T:
        answer = None
        if self._set_clock(None):
            question = asyncio.ensure_future(put())
            self._questions.add(question)
            try:
                answer = await question
            finally:
                self._questions.discard(question)
                self._set_clock(self._loop.time() + self._deadline)
        if answer is None:
            self._unanswered = self._unanswered or NeedsOperator(lack)
            raise NeedsOperator(lack)
        return answer

    def _set_clock(self, when: float | None) -> bool:
        if self._clock is None or self._clock.expired():
            return False
        self._clock.reschedule(when)
        return True


def _printable(text: str) -> str:
    """A server writes the prompt, and must not steer the terminal with it."""
    return "".join(letter for letter in text if letter.isprintable() or letter == "\n").strip()
