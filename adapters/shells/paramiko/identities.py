"""The keys to offer a host, in ssh's order, but with those that need a passphrase last."""

import base64
import io
import os
import socket
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path

import paramiko
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from paramiko.agent import AgentKey, AgentSSH
from paramiko.pkey import PublicBlob

from adapters.errors import NeedsOperator
from adapters.shells.config import HostConfig
from adapters.shells.login import Login

_UNUSABLE = (OSError, ValueError, IndexError, UnsupportedAlgorithm, paramiko.SSHException)


class _Agent(AgentSSH):
    """paramiko's own class knows only SSH_AUTH_SOCK, and not IdentityAgent."""

    def attach(self, line: socket.socket, host: HostConfig) -> None:
        address = host.values.get("identityagent", ["SSH_AUTH_SOCK"])[0]
        if address == "SSH_AUTH_SOCK" or address.startswith("$"):
            address = os.environ.get(address.strip("${}"), "none")
        if address != "none":
            with suppress(*_UNUSABLE):
                line.connect(str(Path(host.expand(address)).expanduser()))
                self._connect(line)  # type: ignore[attr-defined]


class _HeldCertificate(AgentKey):
    """paramiko offers the bare key in place of an agent's RSA certificate."""

    def __init__(self, agent: AgentSSH, blob: bytes) -> None:
        super().__init__(agent, blob)
        self.public_blob = PublicBlob(self.name, blob)  # type: ignore[assignment]

    def asbytes(self) -> bytes:
        return self.blob


def identities(host: HostConfig, login: Login) -> Generator[paramiko.PKey, None, None]:
    files = [(file, _public_half(file)) for file in host.paths("identityfile") if _exists(file)]
    named = {public: file for file, public in files if public}
    with socket.socket(socket.AF_UNIX) as line:
        agent = _Agent()
        agent.attach(line, host)
        held = [key for key in agent.get_keys() if key.name.startswith(("ssh-ed25519", "ssh-rsa", "ecdsa-"))]
        for key in sorted(held, key=lambda key: key.asbytes() not in named):
            if key.asbytes() in named or not host.allows("identitiesonly", default=False):
                yield from _from_agent(key, named.get(key.asbytes()), host)
    locked = []
    for file, public in files:
        if public not in {key.asbytes() for key in held}:
            try:
                yield from _with_certificates(_load(file, None), file, host)
            except TypeError:
                locked.append(file)
            except _UNUSABLE:
                continue
    for file in locked:
        if unlocked := _unlock(file, login):
            yield from _with_certificates(unlocked, file, host)


def _exists(file: Path) -> bool:
    return os.access(file, os.R_OK) or os.access(f"{file}.pub", os.R_OK)


def _from_agent(key: AgentKey, file: Path | None, host: HostConfig) -> Iterator[paramiko.PKey]:
    if "-cert-" in key.name:
        yield _HeldCertificate(key.agent, key.blob)
    else:
        yield from _with_certificates(key, file, host)


def _with_certificates(key: paramiko.PKey, file: Path | None, host: HostConfig) -> Iterator[paramiko.PKey]:
    for path in host.paths("certificatefile") or ([Path(f"{file}-cert.pub")] if file else []):
        try:
            certificate = PublicBlob.from_file(str(path))
        except _UNUSABLE:
            continue
        # A certificate holds the numbers of the key that it is for.
        if key.asbytes()[-32:] in certificate.key_blob:
            key.public_blob = certificate
            yield key
    key.public_blob = None
    yield key


def _unlock(file: Path, login: Login) -> paramiko.PKey | None:
    for _ in range(3):
        try:
            passphrase = login.from_thread(login.secret(f"Passphrase for {file}:"))
        except NeedsOperator:
            return None
        if not passphrase:
            return None
        with suppress(*_UNUSABLE):
            return _load(file, passphrase.encode())
    return None


def _load(file: Path, passphrase: bytes | None) -> paramiko.PKey:
    """Raises TypeError for want of a passphrase. paramiko's own loaders miss PKCS8, and blur their errors."""
    data = file.read_bytes()
    if b"BEGIN OPENSSH" not in data:
        key: object = serialization.load_pem_private_key(data, passphrase)
    elif passphrase is None and b"bcrypt" in _unarmoured(data)[:80]:
        raise TypeError
    else:
        key = serialization.load_ssh_private_key(data, passphrase)
    if isinstance(key, rsa.RSAPrivateKey):
        return paramiko.RSAKey(key=key)
    if isinstance(key, ec.EllipticCurvePrivateKey):
        return paramiko.ECDSAKey(vals=(key, key.public_key()))
    if isinstance(key, ed25519.Ed25519PrivateKey):
        form = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
        return paramiko.Ed25519Key(file_obj=io.StringIO(key.private_bytes(*form).decode()))
    raise ValueError("no key that paramiko can use")


def _public_half(file: Path) -> bytes | None:
    for candidate in (Path(f"{file}.pub"), file):
        with suppress(*_UNUSABLE):
            data = candidate.read_bytes()
            if b"PRIVATE KEY" not in data:
                return base64.b64decode(data.split()[1])
            if b"BEGIN OPENSSH" in data:
                # In the clear, after the cipher, the key derivation, its options and the number of keys.
                fields = paramiko.Message(_unarmoured(data).removeprefix(b"openssh-key-v1\0"))
                fields.get_binary(), fields.get_binary(), fields.get_binary(), fields.get_int()
                return fields.get_binary()
    return None


def _unarmoured(data: bytes) -> bytes:
    return base64.b64decode(data.split(b"-----")[2])
