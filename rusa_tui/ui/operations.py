"""How an action waits, for a dialog or a host, without holding up the screen."""

import asyncio
import functools
import os
import threading
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Concatenate, ParamSpec, TypeVar

from textual.dom import DOMNode
from textual.message import Message

from rusa_tui.driver.log import log_path, open_log
from rusa_tui.experiment.errors import RusaError

Node = TypeVar("Node", bound=DOMNode)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Acted(Message):
    """Something may have changed, so look now rather than at the next tick."""


def operation(
    method: Callable[Concatenate[Node, Arguments], Awaitable[None]],
) -> Callable[Concatenate[Node, Arguments], None]:
    """Run the method in a worker. What it raises is told to the operator, and never ends the app or its run."""

    @functools.wraps(method)
    def start(node: Node, /, *arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        async def run() -> None:
            try:
                await method(node, *arguments, **options)
            except RusaError as error:
                node.app.notify(str(error), severity="error")
            except Exception as error:
                with os.fdopen(open_log(), "w") as log:
                    traceback.print_exc(file=log)
                node.app.notify(
                    f"That failed on a fault of RUSA's own ({error!r}). See {log_path()}.", severity="error"
                )
            node.post_message(Acted())

        node.run_worker(run, name=method.__name__)  # type: ignore[arg-type]

    return start


async def in_thread(work: Callable[[], Result]) -> Result:
    """Unlike `asyncio.to_thread`, this does not keep the program from ending."""
    future: Future[Result] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)
