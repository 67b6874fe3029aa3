"""A login's questions, asked as dialogs."""

import asyncio
from collections.abc import Callable
from typing import Any

from textual.app import App

from rusa_tui.ui.dialogs.dialog import Dialog


class DialogPrompter:
    """Asks one question at a time. It answers None once the app has ended, since the driver may outlive it."""

    def __init__(self, app: App[Any]) -> None:
        self._app = app
        self._turn = asyncio.Lock()
        self._answer: asyncio.Future[Any] | None = None
        self._is_closed = False

    async def secret(self, host: str, prompt: str) -> str | None:
        from rusa_tui.ui.dialogs.form import Field, Form

        field = Field("answer", "It is used once and never stored.", secret=True)
        texts = await self._ask(lambda: Form(f"Log in to {host}", [field], verb="send", text=prompt.strip()))
        return None if texts is None else str(texts["answer"])

    async def trust(self, host: str, question: str) -> bool | None:
        from rusa_tui.ui.dialogs.question import Question

        answer = await self._ask(lambda: Question(f"Trust {host}?", question.strip()))
        return None if self._is_closed else answer == "y"

    def close(self) -> None:
        self._is_closed = True
        _settle(self._answer, None)

    async def _ask(self, make: Callable[[], Dialog[Any]]) -> Any:
        async with self._turn:
            if self._is_closed:
                return None
            answer = self._answer = asyncio.get_running_loop().create_future()
            dialogs: list[Dialog[Any]] = []

            def show() -> None:  # in the app's own task, whose context a screen needs
                dialogs.append(make())
                self._app.push_screen(dialogs[0], lambda given: _settle(answer, given))

            self._app.call_later(show)
            try:
                return await answer
            except asyncio.CancelledError:
                self._app.call_later(lambda: dialogs[0].answer(None) if dialogs else None)
                raise


def _settle(answer: asyncio.Future[Any] | None, given: Any) -> None:
    if answer and not answer.done():
        answer.set_result(given)
