"""Child processes that cannot reach the terminal, and that end with their owner."""

import asyncio
import os
import signal
import socket
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress

from adapters.threads import in_background

# The guard's input ends when its owner closes it or dies, even by kill -9.
_GUARD = 'read -r spare || kill -s TERM -- "-$1"; [ -z "$2" ] || rm -rf -- "$2"'


class Child:
    """A process in a session of its own, whose input and output are `socket`."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str] | None = None) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the child
        self._guard: subprocess.Popen[bytes] | None = None
        self.socket, theirs = socket.socketpair()
        with theirs:
            end = theirs.fileno()
            try:
                self._process = subprocess.Popen(
                    command, stdin=end, stdout=end, stderr=self._errors, env=environment, start_new_session=True
                )
            except OSError:
                self.socket.close()
                self._errors.close()
                raise

    def tether(self, scratch_folder: str = "") -> "Child":
        """For a process that would not stop at the end of its input. The folder goes when it does."""
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "rusa-guard", str(self._process.pid), scratch_folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        return self

    def is_running(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        if self.is_running():
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def complaint(self) -> bytes:
        if self._errors.closed:
            return b""
        size = os.fstat(self._errors.fileno()).st_size
        return os.pread(self._errors.fileno(), 8000, max(0, size - 8000))

    def close(self) -> None:
        if not self._errors.closed:
            self._errors.close()
            self.socket.close()
            in_background(self._reap)

    def _reap(self) -> None:
        # Once the child is reaped, its id may pass to another process, which the guard must spare.
        if self._guard:
            self._guard.communicate(b"" if self._process.returncode is None else b"spare\n")
        self._process.wait()


class ChildStream:
    """A `Stream` to an `sh` that a child process runs, here or through ssh."""

    def __init__(self, child: Child) -> None:
        self._child = child
        child.socket.setblocking(False)

    async def send(self, data: bytes) -> None:
        await asyncio.get_running_loop().sock_sendall(self._child.socket, data)

    async def receive(self) -> bytes:
        return await asyncio.get_running_loop().sock_recv(self._child.socket, 1 << 18)

    def complaint(self) -> bytes:
        return self._child.complaint()

    def close(self) -> None:
        self._child.close()
