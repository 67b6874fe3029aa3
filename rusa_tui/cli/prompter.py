"""A login's questions, asked on a plain terminal."""

import asyncio
import os
import sys
import termios
from contextlib import suppress

from rusa_tui.formats.text import printable


class TerminalPrompter:
    """Asks for a login's secrets without holding up the event loop."""

    def __init__(self) -> None:
        self.in_background = False
        self._turn = asyncio.Lock()
        self._typed: asyncio.Event | None = None

    @property
    def is_asking(self) -> bool:
        return self._turn.locked()

    def lose_terminal(self) -> None:
        self.in_background = True
        if self._typed:
            asyncio.get_running_loop().remove_reader(0)
            self._typed.set()

    async def secret(self, host: str, prompt: str) -> str | None:
        return await self._ask(f"{host}: {prompt.rstrip()} ", echo=False) if self._can_ask() else None

    async def trust(self, host: str, question: str) -> bool | None:
        if not self._can_ask():
            return None if self.in_background else False
        answer = await self._ask(f"{question} [yes/no] ", echo=True)
        return None if answer is None else answer.strip().lower() in ("y", "yes")

    def _can_ask(self) -> bool:
        with suppress(OSError):  # reading the terminal from a shell's background job would freeze the driver
            return not self.in_background and os.tcgetpgrp(0) == os.getpgrp()
        return not self.in_background and os.isatty(0)

    async def _ask(self, prompt: str, *, echo: bool) -> str | None:
        async with self._turn:
            with suppress(OSError, termios.error):
                usual = termios.tcgetattr(0)
                try:
                    modes = usual[3] if echo else usual[3] & ~termios.ECHO | termios.ECHONL
                    termios.tcsetattr(0, termios.TCSANOW, [*usual[:3], modes, *usual[4:]])
                    lines = "\n".join(map(printable, prompt.split("\n")))
                    print(f"\r\x1b[K{lines}" if sys.stderr.isatty() else lines, end="", file=sys.stderr, flush=True)
                    return await self._read_line()
                finally:
                    termios.tcsetattr(0, termios.TCSANOW, usual)
        return None

    async def _read_line(self) -> str | None:
        loop, self._typed = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(0, self._typed.set)
        try:
            await self._typed.wait()
        finally:
            loop.remove_reader(0)
            self._typed = None
        line = b"" if self.in_background else os.read(0, 4096)
        return line.decode(errors="replace").rstrip("\r\n") if line else None
