"""What `ssh HOST` would do. `ssh -G` says it best: paramiko's parser knows neither Include nor all of Match."""

import getpass
import hashlib
import os
import re
import shlex
import shutil
import socket
import subprocess
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from adapters.errors import Refused, gist
from adapters.shells.base import NeedsSystemSsh
from adapters.threads import in_thread

_WITHOUT_SSH = {
    "port": "22",
    "identityfile": ["~/.ssh/id_rsa", "~/.ssh/id_ecdsa", "~/.ssh/id_ed25519"],
    "userknownhostsfile": "~/.ssh/known_hosts",
    "globalknownhostsfile": "/etc/ssh/ssh_known_hosts",
}


@dataclass(frozen=True)
class HostConfig:
    """The ssh options that apply to one destination, by their lower-case names."""

    destination: str
    file: str | None
    values: dict[str, list[str]]

    @property
    def alias(self) -> str:
        return self.destination.removeprefix("ssh://").rpartition("@")[2]

    @property
    def by_hand(self) -> str:
        """The command with which the operator makes the same login."""
        return shlex.join([*ssh_command(self.file), self.destination])

    def get(self, key: str, default: str = "") -> str:
        value = self.values.get(key, [default])[0]
        return default if value == "none" else value

    def allows(self, key: str, default: bool = True) -> bool:
        return self.get(key, "yes" if default else "no").lower() not in ("no", "false", "off")

    @property
    def address(self) -> tuple[str, int]:
        return self.get("hostname"), int(self.get("port"))

    def paths(self, key: str) -> list[Path]:
        """For a key that is given once for each file."""
        return [Path(self.expand(os.path.expandvars(name))).expanduser() for name in self.values.get(key, [])]

    def path_list(self, key: str) -> list[Path]:
        """For a key whose files stand on one line, where `ssh -G` does not quote spaces."""
        line = self.get(key)
        names = re.split(r" (?=[/~])", line) if line.startswith(("/", "~")) else line.split()
        return [Path(name).expanduser() for name in names]

    def expand(self, text: str) -> str:
        host, port = self.address
        local, user = socket.gethostname(), self.get("user")
        tokens = {"%": "%", "h": host, "p": str(port), "r": user, "n": self.alias, "l": local}
        tokens |= {"L": local.partition(".")[0], "d": str(Path.home()), "u": getpass.getuser(), "i": str(os.getuid())}
        tokens |= {"k": self.get("hostkeyalias", self.alias)}
        tokens |= {"C": hashlib.sha1(f"{local}{host}{port}{user}".encode(), usedforsecurity=False).hexdigest()}
        return re.sub(r"%(.)", lambda token: tokens.get(token[1], token[0]), text)


def ssh_command(config_file: str | None) -> list[str]:
    return ["ssh", "-F", config_file] if config_file else ["ssh"]


async def resolve(destination: str, config_file: str | None) -> HostConfig:
    read = _ask_ssh if shutil.which("ssh") else _parse_with_paramiko
    return HostConfig(destination, config_file, await in_thread(lambda: read(destination, config_file)))


async def route(destination: str, config_file: str | None, depth: int = 0) -> list[HostConfig]:
    """The jump hosts in order, then the host."""
    host = await resolve(destination, config_file)
    if not host.get("proxyjump"):
        return [host]
    if "%" in host.get("proxyjump"):
        raise NeedsSystemSsh(host.alias, "a token in ProxyJump")
    if depth > 8:
        raise Refused(f"The ProxyJump of {host.alias} leads in a circle. Correct the ssh config.")
    first, *others = ("ssh://" + hop.removeprefix("ssh://") for hop in host.get("proxyjump").split(","))
    return [*await route(first, config_file, depth + 1), *[await resolve(hop, config_file) for hop in others], host]


@cache
def _defaults() -> dict[str, list[str]]:
    return _ask_ssh("localhost", os.devnull)


def default_of(key: str) -> str | None:
    """What ssh has with no config, where there is an ssh."""
    return _defaults().get(key, [""])[0] if shutil.which("ssh") else None


def _ask_ssh(destination: str, config_file: str | None) -> dict[str, list[str]]:
    command = [*ssh_command(config_file), "-T", "-G", "--", destination]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, start_new_session=True, timeout=60
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode:
        raise Refused(f"ssh cannot work out {destination}: {gist(done.stderr)}. Correct the name or the ssh config.")
    values = defaultdict(list)
    for line in os.fsdecode(done.stdout).splitlines():
        key, _, value = line.partition(" ")
        values[key].append(value)
    return dict(values)


def _parse_with_paramiko(destination: str, config_file: str | None) -> dict[str, list[str]]:
    import paramiko

    user, _, name = destination.removeprefix("ssh://").rpartition("@")
    name, _, port = name.partition(":") if destination.startswith("ssh://") else (name, "", "")
    file = Path(config_file or "~/.ssh/config").expanduser()
    try:
        found = paramiko.SSHConfig.from_text(file.read_text() if config_file or file.exists() else "").lookup(name)
    except (OSError, ValueError, paramiko.SSHException) as error:
        raise Refused(f"Cannot read {file}: {error}. Correct it, or install the OpenSSH client.") from None
    given = {key: value for key, value in (("user", user), ("port", port)) if value}
    merged = {"user": getpass.getuser(), **_WITHOUT_SSH, **found, **given}
    return {key: [value] if isinstance(value, str) else list(value) for key, value in merged.items() if value}
