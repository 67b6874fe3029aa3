"""Which of the ssh config paramiko can honour. For the rest, the system's ssh takes over."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from adapters.shells.base import NeedsSystemSsh
from adapters.shells.config import HostConfig, default_of

# Each can make ssh refuse a host, or reach it in another way.
_VALUES = ("RevokedHostKeys", "KnownHostsCommand", "BindAddress", "BindInterface", "PKCS11Provider")
_SWITCHES = ("ProxyUseFdpass", "GSSAPIKeyExchange")


def require_support(host: HostConfig) -> None:
    beyond = [option for option in _VALUES if host.get(option.lower())]
    beyond += [option for option in _SWITCHES if host.allows(option.lower(), default=False)]
    if host.get("addressfamily", "any") != "any":
        beyond.append("AddressFamily")
    # With a list of the user's own, ssh no longer asks first for the kind of key that it knows.
    if (kinds := host.get("hostkeyalgorithms")) and kinds[0] != "+" and kinds != default_of("hostkeyalgorithms"):
        beyond.append("HostKeyAlgorithms")
    if beyond:
        raise NeedsSystemSsh(host.alias, beyond[0])


def permitted(host: HostConfig, option: str, algorithms: Sequence[str]) -> list[str]:
    """Those of paramiko's algorithms that the option allows. `ssh -G` has resolved a leading +, - or ^, if it ran."""
    value = host.get(option.lower())
    if not value or value[0] in "+^":
        return list(algorithms)
    patterns, is_kept = value.removeprefix("-").split(","), value[0] != "-"
    return [name for name in algorithms if any(fnmatchcase(name, pattern) for pattern in patterns) == is_kept]


def require_no_better_login(host: HostConfig, wanted: Sequence[str]) -> None:
    """Before a secret is asked for or the login is given up: ssh may have a way that needs neither."""
    ways = {
        "Kerberos": "gssapi-with-mic" in wanted and host.allows("gssapiauthentication", default=False),
        "HostbasedAuthentication": "hostbased" in wanted and host.allows("hostbasedauthentication", default=False),
        "a hardware key": "publickey" in wanted and any(map(_is_hardware_key, host.paths("identityfile"))),
        "ControlPath": any(path.is_socket() for path in host.paths("controlpath")),
    }
    if way := next((way for way, is_open in ways.items() if is_open), None):
        raise NeedsSystemSsh(host.alias, way)


def _is_hardware_key(file: Path) -> bool:
    try:
        return Path(f"{file}.pub").read_bytes().startswith(b"sk-")
    except OSError:
        return False
