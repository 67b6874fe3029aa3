"""How an action waits, for a dialog or a host, without holding up the screen."""

import functools
from collections.abc import Awaitable, Callable
from typing import Concatenate, ParamSpec, TypeVar

from textual.dom import DOMNode
from textual.message import Message

from rusa_tui.driver.log_file import log_fault, log_path
from rusa_tui.formats.errors import RusaError

Node = TypeVar("Node", bound=DOMNode)
Arguments = ParamSpec("Arguments")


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
                log_fault()
                node.app.notify(
                    f"That failed on a fault of RUSA's own ({error!r}). See {log_path()}.", severity="error"
                )
            node.post_message(Acted())

        node.run_worker(run, name=method.__name__)  # type: ignore[arg-type]

    return start
