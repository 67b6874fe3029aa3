"""Keys that arrive in a burst, as they do over a slow link, each act on what the key before left on the screen.

Textual alone hands the whole burst to the widget in focus, so `a` and a name would not reach the form that `a` opens.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any

from textual.app import App
from textual.events import Event
from textual.message_pump import MessagePump


class KeyQueue:
    def __init__(self, app: App[Any], deliver: Callable[[Event], Awaitable[None]]) -> None:
        self._app, self._deliver = app, deliver
        self.events: asyncio.Queue[Event] = asyncio.Queue()

    async def run(self) -> None:
        while True:
            await self._deliver(await self.events.get())
            for _ in range(2):  # the key's own way up to the app, and then that of the messages it caused
                focused = self._app.focused or self._app.screen
                await _catch_up(focused.ancestors_with_self)
            self.events.task_done()


async def _catch_up(nodes: Iterable[MessagePump]) -> None:
    for node in nodes:
        reached = asyncio.Event()
        if node.call_later(reached.set):
            with suppress(TimeoutError):  # a widget that is being removed never answers
                await asyncio.wait_for(reached.wait(), 0.5)
