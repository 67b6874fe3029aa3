"""All that a way of reaching a host must supply: a running `sh` to talk to."""

from typing import Protocol

from adapters.errors import Refused, Unreachable


class Crowded(Unreachable):
    """The connection stands, but takes no more sessions."""


class NeedsSystemSsh(Refused):
    """paramiko cannot do what ssh would. The operator sees this only where there is no ssh to take over."""

    def __init__(self, host: str, what: str) -> None:
        super().__init__(f"The login to {host} needs {what}, which only ssh can honour. Install the OpenSSH client.")


class Stream(Protocol):
    """The input and output of one `sh -s`. A broken stream raises OSError."""

    async def send(self, data: bytes) -> None: ...

    async def receive(self) -> bytes:
        """Empty at the end."""

    def complaint(self) -> bytes:
        """What has come on the error stream."""

    def close(self) -> None: ...


class Shell(Protocol):
    async def open(self) -> Stream:
        """Start one more `sh`, logging in first if there is no connection."""

    def is_hard_to_replace(self) -> bool:
        """Whether a new login would need the operator."""

    def close(self) -> None:
        """End the connection. The next `open` makes another."""
