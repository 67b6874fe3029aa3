"""A program on a pseudo-terminal of 80x24, seen as the bytes that it sends. Needs Linux, for /proc."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import termios
import time
from pathlib import Path


class Terminal:
    def __init__(self, *command: object) -> None:
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
        self.started = time.perf_counter()
        self._process = subprocess.Popen(
            list(map(str, command)),
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=os.environ | {"TERM": "xterm-256color"},
            start_new_session=True,
        )
        os.close(theirs)

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        while self._process.poll() is None:
            self.read(0.05)
        os.close(self._ours)

    def send(self, keys: str) -> None:
        os.write(self._ours, keys.encode())

    def read(self, seconds: float) -> bytes:
        """The next bytes; none if it stays quiet so long."""
        try:
            return os.read(self._ours, 1 << 16) if select.select([self._ours], [], [], seconds)[0] else b""
        except OSError:
            return b""

    def wait_for(self, *texts: str) -> None:
        seen, deadline = b"", time.monotonic() + 120
        while not all(text.encode() in seen for text in texts):
            if time.monotonic() > deadline or self._process.poll() is not None:
                raise SystemExit(f"{texts} never came: {seen[-2000:]!r}")
            seen += self.read(1)

    def listen(self, seconds: float) -> int:
        """How many bytes it sends meanwhile."""
        total, end = 0, time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            total += len(self.read(left))
        return total

    def settle(self, seconds: float) -> None:
        """Listen at least so long, and on a busy machine until the program no longer waits for a core."""
        self.listen(seconds)
        while Path(f"/proc/{self._app()}/stat").read_text().rpartition(")")[2].split()[0] == "R":
            self.listen(0.02)

    def cpu_seconds(self) -> float:
        return sum(map(_cpu_seconds, {self._process.pid, self._app()}))

    def workers_cpu_seconds(self) -> float:
        return sum(map(_cpu_seconds, _children(self._app())))

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self._app()}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def _app(self) -> int:
        """`rusa` forks first, so that it can go into the background later."""
        return next(iter(_children(self._process.pid)), self._process.pid)


def _children(pid: int) -> list[int]:
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def _cpu_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9
