"""An event loop whose clock jumps to the next timer, so that a night passes in a fraction of a second."""

import asyncio
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

EPOCH = 1_800_000_000.0


class VirtualLoop(asyncio.BaseEventLoop):
    def __init__(self):
        super().__init__()
        self._now = 1000.0
        self._selector = self

    def time(self):
        return self._now

    def select(self, timeout):
        assert timeout is not None, "nothing is left to wait for"
        # Every turn takes a moment, as on a real clock, so that a wait for an exact time ends.
        self._now += timeout + 1e-5
        return []

    def _process_events(self, events):
        pass

    def _write_to_self(self):
        pass


@contextmanager
def virtual_time():
    """The loop, with the `time` module on its clock, and threads' work done at once."""
    loop = VirtualLoop()
    with ExitStack() as stack:
        stack.enter_context(patch("time.monotonic", loop.time))
        stack.enter_context(patch("time.time", lambda: EPOCH + loop.time()))
        stack.enter_context(patch("adapters.threads.in_background", lambda call: call()))
        stack.callback(loop.close)
        yield loop
