"""Keys that arrive in a burst, as they do over a slow link, each act on what the key before left on the screen.

Textual alone hands the whole burst to the widget in focus, so `a` and a name would not reach the form that `a` opens.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from textual.app import App
from textual.events import Event, Key
from textual.message_pump import MessagePump

_LOOK_SECONDS = 0.05
_LOOKS = 200  # on a busy machine a widget may take seconds to answer, but one that is stuck must not hold the keys


class KeyQueue:
    def __init__(self, app: App[Any], deliver: Callable[[Event], Awaitable[None]]) -> None:
        self._app, self._deliver = app, deliver
        self.events: asyncio.Queue[Event] = asyncio.Queue()
        self.holds: set[asyncio.Event] = set()
        _keep_esc_and_digit_apart()

    def put(self, event: Event) -> None:
        """tmux holds an Esc for half a second, and sends it with the next key as if Alt were down."""
        if isinstance(event, Key) and event.key.startswith("alt+") and (letter := event.character or "").isalnum():
            self.events.put_nowait(Key("escape", "\x1b"))
            event = Key(letter, letter)
        self.events.put_nowait(event)

    async def run(self) -> None:
        while True:
            await self._deliver(await self.events.get())
            await self._settle()
            if self.holds:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LOOKS * _LOOK_SECONDS):
                        await asyncio.gather(*(released.wait() for released in self.holds))
                await self._settle()
            self.events.task_done()

    async def _settle(self) -> None:
        for _ in range(2):  # the key's own way up to the app, and then that of the messages it caused
            focused = self._app.focused or self._app.screen
            await _catch_up(focused.ancestors_with_self)


@contextmanager
def keys_held(app: App[Any]) -> Iterator[None]:
    """For a short wait between a key and the dialog that it opens, so that the next keys reach that dialog."""
    queue: KeyQueue = app.key_queue  # type: ignore[attr-defined]
    released = asyncio.Event()
    queue.holds.add(released)
    try:
        yield
    finally:
        queue.holds.remove(released)
        released.set()


def _keep_esc_and_digit_apart() -> None:
    """Textual reads Esc and 3 as £, as a Mac's Option key gives it, and its event is then that of a typed £.

    So there is no public way. Should the private table move, only this convenience is lost.
    """
    with suppress(ImportError, AttributeError):
        from textual._ansi_sequences import ANSI_SEQUENCES_KEYS

        for digit in "0123456789":
            cast(dict[str, object], ANSI_SEQUENCES_KEYS).pop(f"\x1b{digit}", None)


async def _catch_up(nodes: Iterable[MessagePump]) -> None:
    for node in nodes:
        reached = asyncio.Event()
        if not node.call_later(reached.set):
            continue
        for _ in range(_LOOKS):
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await reached.wait()
            if reached.is_set() or not node.is_attached:  # a widget that has been removed never answers
                break
