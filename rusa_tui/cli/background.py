"""Going on in the background with the connections that are already logged in.

A process with threads cannot fork, so the fork comes first: the shell waits for a parent that does nothing,
and the child does the work. To go into the background, the child lets the parent end.
"""

import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from rusa_tui.driver.log_file import open_log


class Detacher:
    """Forks at the start, so that `detach` can later hand the terminal back to the shell."""

    def __init__(self) -> None:
        """Returns in the child only."""
        sys.stdout.flush()
        parents_end, self._line = socket.socketpair()
        if child := os.fork():
            self._line.close()
            _stand_in_for(child, parents_end)
        parents_end.close()
        self._is_detached = False
        threading.Thread(target=self._end_with_parent, daemon=True).start()

    def detach(self) -> None:
        self._is_detached = True
        leave_terminal()
        with suppress(OSError):
            self._line.send(b".")

    def _end_with_parent(self) -> None:
        """Whoever kills the process that they see means to kill the driver."""
        with suppress(OSError):
            self._line.recv(1)
        if not self._is_detached:
            os.kill(os.getpid(), signal.SIGKILL)


def leave_terminal() -> None:
    """From here on, output goes to the log."""
    with suppress(OSError):  # a group's leader cannot, and need not
        os.setsid()
    nothing, log = os.open(os.devnull, os.O_RDONLY), open_log()
    for source, target in ((nothing, 0), (log, 1), (log, 2)):
        os.dup2(source, target)
    os.close(nothing)
    os.close(log)


def _stand_in_for(child: int, line: socket.socket) -> NoReturn:
    def pass_on(number: int, _frame: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, pass_on)
    if line.recv(1):
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os._exit(status if status >= 0 else 128 - status)
