"""Blocking calls that hold up neither the event loop nor the process's exit, as asyncio's own threads would."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


async def in_thread(call: Callable[[], T], if_abandoned: Callable[[T], object] | None = None) -> T:
    """`if_abandoned` disposes of a result that comes after its caller has stopped waiting."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    def dispose(late: Future[T]) -> None:
        if if_abandoned and late.exception() is None:
            if_abandoned(late.result())

    in_background(work)
    try:
        return await asyncio.wrap_future(outcome)
    except asyncio.CancelledError:
        outcome.add_done_callback(dispose)
        raise


def in_background(call: Callable[[], object]) -> None:
    threading.Thread(target=call, daemon=True, name="rusa-host").start()
