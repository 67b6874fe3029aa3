"""Another machine, over one SSH connection that is made when it is needed."""

import importlib
import os
import shutil
from pathlib import Path
from typing import Protocol

from adapters.errors import Refused
from adapters.prompter import Prompter
from adapters.shells.base import NeedsSystemSsh, Stream
from adapters.shells.login import Login
from adapters.threads import in_thread

_CLIENTS = {"paramiko": "adapters.shells.paramiko", "openssh": "adapters.shells.openssh"}


class Connection(Protocol):
    async def log_in(self, login: Login) -> None: ...

    def is_up(self) -> bool: ...

    async def open(self) -> Stream: ...

    def close(self) -> None: ...


class RemoteShell:
    def __init__(self, host: str, config_file: str | None, client: str, prompter: Prompter, deadline: float) -> None:
        self._host = host
        self._config_file = config_file
        self._client = client
        self._prompter = prompter
        self._deadline = deadline
        self._connection: Connection | None = None
        self._took_a_secret = False
        self._agent: Path | None = None

    async def open(self) -> Stream:
        connection = self._connection
        if connection is None or not connection.is_up():
            self.close()
            try:
                connection = await self._log_in()
            except NeedsSystemSsh:
                if shutil.which("ssh") is None:
                    raise
                self._client = "openssh"
                connection = await self._log_in()
        return await connection.open()

    def is_hard_to_replace(self) -> bool:
        # A forwarded agent goes with the terminal that brought it.
        return self._took_a_secret or (self._agent is not None and not self._agent.exists())

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    async def _log_in(self) -> Connection:
        if self._client not in _CLIENTS:
            raise Refused(f"There is no SSH client {self._client!r}. Use paramiko or openssh.")
        # paramiko takes a fifth of a second to load.
        client = await in_thread(lambda: importlib.import_module(_CLIENTS[self._client]))
        connection: Connection = client.Connection(self._host, self._config_file, self._deadline)
        login = Login(self._host, self._prompter, self._deadline)
        self._connection = connection
        try:
            await login.attend(connection.log_in(login))
        except BaseException:
            self.close()
            raise
        agent = Path(os.environ.get("SSH_AUTH_SOCK", ""))
        self._took_a_secret, self._agent = login.took_a_secret, agent if agent.is_socket() else None
        return connection
