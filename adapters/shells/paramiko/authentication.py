"""Keys, passwords and one-time codes, in any combination that a server demands.

`SSHClient.connect` is no use here: it prompts on the terminal, and reports only its last error.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial

import paramiko

from adapters.shells.config import HostConfig
from adapters.shells.login import Login, denied
from adapters.shells.paramiko.identities import identities
from adapters.shells.paramiko.support import permitted, require_no_better_login

Attempt = Callable[[], Sequence[str]]

_OTHER_CLIENT = '; if it does, set client = "openssh"'
_SWITCHES = {
    "publickey": "pubkeyauthentication",
    "keyboard-interactive": "kbdinteractiveauthentication",
    "password": "passwordauthentication",
}


class Transport(paramiko.Transport):
    """Notes a server's goodbye for too many failures, which paramiko only logs."""

    was_dismissed = False
    _active_check_timeout = 1.0  # An idle transport would wake ten times a second.

    def _parse_disconnect(self, message: paramiko.Message) -> None:
        message.get_int()
        self.was_dismissed = b"authentication failures" in message.get_binary()


def authenticate(transport: Transport, host: HostConfig, login: Login) -> None:
    user = host.get("user")
    tries = range(int(host.get("numberofpasswordprompts", "3")))

    def converse(title: str, instructions: str, prompts: list[tuple[str, bool]]) -> list[str]:
        texts = ("\n".join(filter(None, (title, instructions, prompt))) for prompt, _ in prompts)
        return [login.from_thread(login.secret(text)) for text in texts]

    def give_password() -> Sequence[str]:
        password = login.from_thread(login.secret(f"Password for {user}@{host.alias}:"))
        return transport.auth_password(user, password, fallback=False)

    with closing(identities(host, login)) as keys:
        attempts: dict[str, Iterator[Attempt]] = {
            "publickey": (partial(transport.auth_publickey, user, key) for key in keys if _is_accepted(key, host)),
            "keyboard-interactive": (partial(transport.auth_interactive, user, converse) for _ in tries),
            "password": (give_password for _ in tries),
        }
        wanted = _try(transport, host, partial(transport.auth_none, user), [])
        while not transport.is_authenticated():
            usable = ((method, next(attempts[method], None)) for method in _methods(host) if method in wanted)
            method, attempt = next((pair for pair in usable if pair[1]), ("", None))
            if method != "publickey" and not login.took_a_secret:
                require_no_better_login(host, wanted)
            if attempt is None:
                raise denied(host, f"it takes {', '.join(wanted)}", _OTHER_CLIENT)
            wanted = _try(transport, host, attempt, wanted)


def _is_accepted(key: paramiko.PKey, host: HostConfig) -> bool:
    kind = key.public_blob.key_type if key.public_blob else key.get_name()
    # Before OpenSSH 8.5, the option had another name.
    option = "PubkeyAcceptedKeyTypes" if host.get("pubkeyacceptedkeytypes") else "PubkeyAcceptedAlgorithms"
    signatures = [kind.replace("ssh-rsa", name) for name in ("rsa-sha2-512", "rsa-sha2-256")]
    return bool(permitted(host, option, signatures))


def _methods(host: HostConfig) -> list[str]:
    preferred = host.get("preferredauthentications", ",".join(_SWITCHES)).split(",")
    may_ask = not host.allows("batchmode", default=False)
    enabled = [method for method in preferred if method in _SWITCHES and host.allows(_SWITCHES[method])]
    return [method for method in enabled if may_ask or method == "publickey"]


def _try(transport: Transport, host: HostConfig, attempt: Attempt, wanted: Sequence[str]) -> Sequence[str]:
    """Return the methods that the server wants next."""
    try:
        return attempt()
    except paramiko.BadAuthenticationType as error:
        return error.allowed_types
    except paramiko.SSHException:
        if transport.is_active():
            return wanted
        if transport.was_dismissed:
            raise denied(host, "too many attempts; IdentitiesOnly may help") from None
        raise EOFError from None
