"""The transport to a host, through its proxy or jump hosts, and the sessions on it."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from typing import Any, TypeVar

import paramiko

from adapters.errors import HostError, Unreachable, gist
from adapters.shells.askpass import askpass, socket_folder
from adapters.shells.base import Crowded, NeedsSystemSsh, Stream
from adapters.shells.children import Child
from adapters.shells.config import HostConfig, route
from adapters.shells.login import Login, out_of_reach
from adapters.shells.paramiko.authentication import Transport, authenticate
from adapters.shells.paramiko.known_hosts import KnownHosts
from adapters.shells.paramiko.support import permitted, require_support
from adapters.threads import in_background, in_thread

T = TypeVar("T")

_BROKEN = (paramiko.SSHException, EOFError, OSError)
# paramiko's own timeouts would count the wait for the operator. Closing the transport is what ends a wait.
_NEVER = 10**7


class Connection:
    def __init__(self, host: str, config_file: str | None, deadline: float) -> None:
        self._host = host
        self._config_file = config_file
        self._deadline = deadline
        self._transport: Transport | None = None
        self._proxy: Child | None = None
        self._variables: list[str] = []
        self._parts: list[Any] = []

    async def log_in(self, login: Login) -> None:
        hops = await route(self._host, self._config_file)
        await in_thread(lambda: list(map(require_support, hops)))
        self._variables = hops[-1].values.get("setenv", [])
        async with AsyncExitStack() as stack:
            if command := hops[0].get("proxycommand"):
                folder = socket_folder()
                environment = await stack.enter_async_context(askpass(login, folder, self._abort_proxy))
                self._proxy = Child(["/bin/sh", "-c", hops[0].expand(command)], environment).tether(str(folder))
            for hop in hops:
                self._transport = await self._reach(hop, login)

    def is_up(self) -> bool:
        return self._transport is not None and self._transport.is_active()

    async def open(self) -> Stream:
        try:
            async with asyncio.timeout(self._deadline):
                return await in_thread(self._start_sh, ChannelStream.close)
        except paramiko.ChannelException:
            raise Crowded(f"{self._host} allows no more sessions on the connection.") from None
        except TimeoutError:
            raise
        except _BROKEN:
            raise Unreachable(f"The connection to {self._host} was closed.") from None

    def close(self) -> None:
        parts, self._parts, self._transport = self._parts, [], None
        if self._proxy:
            self._proxy.close()
        # The outermost first: closing an inner one writes to it, which a frozen link would block.
        in_background(lambda: _close(*parts))

    async def _reach(self, hop: HostConfig, login: Login) -> Transport:
        login.hop = hop
        try:
            link = await in_thread(lambda: self._dial(hop), _close)
            transport = Transport(link)
            self._parts += [link, transport]
            peer = None if self._transport or self._proxy else link.getpeername()[0]
            await in_thread(lambda: _greet(transport, hop, login, peer))
        except HostError:
            raise
        except paramiko.ssh_exception.IncompatiblePeer:
            raise NeedsSystemSsh(hop.alias, "other algorithms") from None
        except Exception as error:  # paramiko lets many kinds through when a peer misbehaves.
            said = gist(self._proxy.complaint()) if self._proxy else ""
            cause = said or gist(getattr(error, "strerror", None) or str(error))
            if "protocol banner" in cause:
                cause = "the connection was closed before the login"
            raise out_of_reach(hop, cause) from None
        return transport

    def _dial(self, hop: HostConfig) -> Any:
        if self._transport:
            return self._transport.open_channel("direct-tcpip", hop.address, ("127.0.0.1", 0))
        if self._proxy:
            return self._proxy.socket
        link = socket.create_connection(hop.address, self._deadline)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Else each exchange stalls for 40 ms.
        return link

    def _start_sh(self) -> "ChannelStream":
        if (transport := self._transport) is None:
            raise EOFError
        channel = transport.open_session(timeout=_NEVER)
        for variable in self._variables:
            name, _, value = variable.partition("=")
            channel.set_environment_variable(name, value)
        # Any login shell understands this much, tcsh included.
        channel.exec_command("exec sh -s")
        return ChannelStream(channel)

    def _abort_proxy(self) -> None:
        if self._proxy:
            self._proxy.kill()


def _greet(transport: Transport, hop: HostConfig, login: Login, peer: str | None) -> None:
    known = KnownHosts(hop, peer)
    options = transport.get_security_options()
    key_types = permitted(hop, "HostKeyAlgorithms", options.key_types)
    options.key_types = sorted(key_types, key=lambda algorithm: not known.has_key_for(algorithm))
    options.kex = permitted(hop, "KexAlgorithms", options.kex)
    options.ciphers = permitted(hop, "Ciphers", options.ciphers)
    options.digests = permitted(hop, "MACs", options.digests)
    transport.banner_timeout = transport.handshake_timeout = transport.auth_timeout = _NEVER
    transport.use_compression(hop.allows("compression", default=False))
    transport.start_client()
    known.verify(transport.get_remote_server_key(), login)
    authenticate(transport, hop, login)
    transport.set_keepalive(30)  # It detects nothing, but keeps a firewall from forgetting the connection.


def _close(*parts: Any) -> None:
    for part in parts:
        with suppress(*_BROKEN):
            part.close()


class ChannelStream:
    """A `Stream` to an `sh` on one SSH channel.

    It never sends EOF alone: if that crosses the command's end, sshd drops the whole connection.
    """

    def __init__(self, channel: paramiko.Channel) -> None:
        self._channel = channel

    async def send(self, data: bytes) -> None:
        await _as_stream_call(lambda: self._channel.sendall(data))

    async def receive(self) -> bytes:
        return await _as_stream_call(lambda: self._channel.recv(1 << 20))

    def complaint(self) -> bytes:
        return bytes(self._channel.in_stderr_buffer.empty())

    def close(self) -> None:
        in_background(lambda: _close(self._channel))


async def _as_stream_call(call: Callable[[], T]) -> T:
    try:
        return await in_thread(call)
    except (paramiko.SSHException, EOFError) as error:
        raise OSError(str(error)) from None
