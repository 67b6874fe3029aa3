"""Carries the questions of a child `ssh` to the operator, since the child has no terminal."""

import asyncio
import os
import shlex
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from adapters.errors import NeedsOperator
from adapters.shells.login import Login

_ASKER = """
import socket, sys
line = socket.socket(socket.AF_UNIX)
line.connect(sys.argv[1])
line.sendall(" ".join(sys.argv[2:]).encode(errors="replace"))
line.shutdown(socket.SHUT_WR)
answer = line.makefile("rb").read()
sys.stdout.buffer.write(answer)
sys.exit(not answer)
"""


def socket_folder() -> Path:
    """Private, and short enough for a socket's path."""
    return Path(tempfile.mkdtemp(prefix="rusa-", dir=None if len(tempfile.gettempdir()) < 50 else "/tmp"))


@asynccontextmanager
async def askpass(login: Login, folder: Path, abort: Callable[[], None]) -> AsyncIterator[dict[str, str]]:
    """Yield the child's environment. `abort` must end the child, or it would try an empty password."""

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            prompt = (await reader.read()).decode(errors="replace")
            if "(yes/no" in prompt:
                question = prompt.partition("Are you sure you want")[0] + "Accept it?"
                writer.write(b"yes\n" if await login.trust(question) else b"no\n")
            else:
                writer.write((await login.secret(prompt)).encode() + b"\n")
        except (NeedsOperator, asyncio.CancelledError):
            abort()
        finally:
            writer.close()

    program, address = folder / "askpass", folder / "questions"
    command = shlex.join([sys.executable, "-I", "-S", "-c", _ASKER, str(address)])
    # A prompt of kind "none" is a notice, such as to touch a key, and wants no answer.
    program.write_text(f'#!/bin/sh\n[ "$SSH_ASKPASS_PROMPT" != none ] || exit 0\nexec {command} "$@"\n')
    program.chmod(0o700)
    server = await asyncio.start_unix_server(answer, address)
    try:
        # Before version 8.4, ssh asks a program only if there is a display.
        yield {"DISPLAY": "none", **os.environ, "SSH_ASKPASS": str(program), "SSH_ASKPASS_REQUIRE": "force"}
    finally:
        server.close()
