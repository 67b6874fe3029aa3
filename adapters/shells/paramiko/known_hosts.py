"""Host keys, judged as ssh judges them. paramiko's reader misses wildcards, and fails on a file with a marker."""

import base64
import hmac
import ipaddress
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import paramiko

from adapters.shells.base import NeedsSystemSsh
from adapters.shells.config import HostConfig
from adapters.shells.login import Login, changed_key, untrusted_key


@dataclass(frozen=True)
class _Line:
    marker: str
    hosts: str
    kind: str
    key: str
    where: str


class KnownHosts:
    def __init__(self, host: HostConfig, peer: str | None) -> None:
        """`peer` is the host's IP address, unless a proxy or a jump host hides it."""
        self._host, self._peer = host, peer
        address, port = host.address
        alias = host.get("hostkeyalias")
        self._name = (alias or (address if port == 22 else f"[{address}]:{port}")).lower()
        files = host.path_list("userknownhostsfile") + host.path_list("globalknownhostsfile")
        lines = [line for file in files for line in _read(file)]
        self._lines = [line for line in lines if _covers(line.hosts, self._name)]
        # A key stored without the port is accepted, but another one there is no sign of a change.
        portless = not alias and not any(not line.marker for line in self._lines)
        self._portless = [line for line in lines if portless and _covers(line.hosts, address.lower())]
        checked = peer if peer and host.allows("checkhostip", default=False) else ""
        address_name = checked if port == 22 else f"[{checked}]:{port}"
        self._by_address = [line for line in lines if checked and _covers(line.hosts, address_name)]

    def has_key_for(self, algorithm: str) -> bool:
        kind = "ssh-rsa" if algorithm.startswith("rsa-sha2") else algorithm
        return any(line.kind == kind and not line.marker for line in self._lines + self._portless)

    def verify(self, key: paramiko.PKey, login: Login) -> None:
        alias = self._host.alias
        same = [line for line in self._lines + self._portless if line.key == key.get_base64()]
        if revoked := [line for line in same if line.marker == "@revoked"]:
            raise changed_key(alias, revoked[0].where)
        self._leave_doubts_to_ssh(key)
        if any(not line.marker for line in same) or self._is_exempt():
            return
        if others := [line for line in self._lines if not line.marker]:
            raise changed_key(alias, others[0].where)
        policy = self._host.get("stricthostkeychecking", "ask").lower()
        if policy not in ("accept-new", "false", "no", "off"):
            question = (
                f"The host {alias} ({self._name}) is unknown. "
                f"Its {key.get_name()} key has the fingerprint {key.fingerprint}.\nAccept it?"
            )
            if policy != "ask" or not login.from_thread(login.trust(question)):
                raise untrusted_key(self._host)
        self._remember(key)

    def _is_exempt(self) -> bool:
        is_local = bool(
            self._peer and ipaddress.ip_address(self._peer).is_loopback and not self._host.get("hostkeyalias")
        )
        return is_local and self._host.allows("nohostauthenticationforlocalhost", default=False)

    def _leave_doubts_to_ssh(self, key: paramiko.PKey) -> None:
        alias, lines = self._host.alias, self._lines + self._portless
        is_known = any(line.key == key.get_base64() and not line.marker for line in lines)
        markers = {line.marker for line in lines} - {""}
        # paramiko never sees a host's certificate, whose authority may be trusted or revoked.
        if (markers and shutil.which("ssh")) or ("@cert-authority" in markers and not is_known):
            raise NeedsSystemSsh(alias, "a host CA")
        if not is_known and self._host.allows("verifyhostkeydns", default=False):
            raise NeedsSystemSsh(alias, "VerifyHostKeyDNS")
        if any(line.marker or line.key != key.get_base64() for line in self._by_address if line.kind == key.get_name()):
            raise NeedsSystemSsh(alias, "CheckHostIP")
        if key.get_name() == "ssh-rsa" and key.get_bits() < int(self._host.get("requiredrsasize", "1024")):
            raise NeedsSystemSsh(alias, "RequiredRSASize")

    def _remember(self, key: paramiko.PKey) -> None:
        name = self._name
        if self._host.allows("hashknownhosts", default=False):
            name = _hashed(name, os.urandom(20))
        # As with ssh, a file that cannot be written only means being asked again.
        for file in self._host.path_list("userknownhostsfile")[:1]:
            with suppress(OSError):
                file.parent.mkdir(mode=0o700, exist_ok=True)
                with open(file, "a+b", opener=lambda path, flags: os.open(path, flags, 0o600)) as stored:
                    stored.seek(0)
                    line_break = "" if stored.read()[-1:] in b"\n" else "\n"
                    stored.write(f"{line_break}{name} {key.get_name()} {key.get_base64()}\n".encode())


def _read(file: Path) -> Iterator[_Line]:
    try:
        text = file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        marker = words.pop(0) if words and words[0].startswith("@") else ""
        if len(words) >= 3 and not words[0].startswith("#") and words[2].startswith("AAAA"):
            yield _Line(marker, words[0], words[1], words[2], f"{file}:{number}")


def _covers(hosts: str, name: str) -> bool:
    if hosts.startswith("|1|"):
        try:
            return hosts == _hashed(name, base64.b64decode(hosts.split("|")[2]))
        except ValueError:
            return False
    matches = [pattern for pattern in hosts.lower().split(",") if _fits(pattern.removeprefix("!"), name)]
    return bool(matches) and not any(pattern.startswith("!") for pattern in matches)


def _fits(pattern: str, name: str) -> bool:
    if "*" not in pattern and "?" not in pattern:
        return pattern == name
    return re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name) is not None


def _hashed(name: str, salt: bytes) -> str:
    digest = hmac.digest(salt, name.encode(), "sha1")
    return f"|1|{base64.b64encode(salt).decode()}|{base64.b64encode(digest).decode()}"
