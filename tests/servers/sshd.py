"""A private sshd, with its own keys, home folder and client config."""

import getpass
import os
import secrets
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import (
    daemon,
    descendants,
    free_port,
    kill,
    need_root,
    run,
    scratch,
    write_script,
)

GUEST, GUEST_ID = "guest", 54321


def make_key(path, kind="ed25519", passphrase="", *options):
    run(need_program("ssh-keygen"), "-q", "-t", kind, "-N", passphrase, "-C", "test", "-f", path, *options)
    return path


def public(key):
    return " ".join(Path(f"{key}.pub").read_text().split()[:2])


class Sshd:
    """`ssh -F sshd.config calc` logs in with a key, and finds `sshd.home` as its home."""

    alias = "calc"

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.user = getpass.getuser()
        self.home = folder / "home"
        self.home.mkdir()
        self.host_key = make_key(folder / "host")
        self.key = make_key(folder / "key")
        self.authorized_keys = folder / "authorized_keys"
        self.authorized_keys.write_text(public(self.key) + "\n")
        self.known_hosts = folder / "known_hosts"
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {public(self.host_key)}\n")
        self.config = folder / "config"
        self.log = folder / "log"
        self._prefix = []
        self._running = ExitStack()

    def host_block(self, alias=alias, **options):
        """A block of ssh config. An option of None is left out."""
        options = {
            "HostName": "127.0.0.1",
            "Port": self.port,
            "User": self.user,
            "IdentityFile": self.key,
            "IdentityAgent": "none",
            "UserKnownHostsFile": self.known_hosts,
            "GlobalKnownHostsFile": os.devnull,
            "UpdateHostKeys": "no",
            **options,
        }
        return f"Host {alias}\n" + "".join(f"  {key} {value}\n" for key, value in options.items() if value is not None)

    def config_through(self, relay):
        config = self.folder / f"config-{relay.port}"
        config.write_text(self.host_block(Port=relay.port, HostKeyAlias=f"[127.0.0.1]:{self.port}"))
        return config

    def logins(self):
        return self.log.read_text().count("Accepted ")

    def start(self):
        before = self.log.read_text().count("Server listening") if self.log.exists() else 0
        command = [*self._prefix, need_program("sshd"), "-D", "-e", "-f", self.folder / "sshd_config"]
        self._process = self._running.enter_context(daemon(command, self.log))
        wait_until(lambda: self.log.read_text().count("Server listening") > before or self._process.poll())
        assert self._process.poll() is None, self.log.read_text()

    def stop(self):
        """End the server and its connections, and nothing that they started."""
        servers = [pid for pid in descendants(self._process.pid) if _name(pid).startswith("sshd")]
        kill([self._process.pid, *servers])
        self._process.wait()
        self._running.close()

    def add_guest(self, shell):
        """An account that only this server sees, with a password and a one-time code."""
        need_root("--mount")
        self.user, self.password = GUEST, secrets.token_hex(8)
        hashed = run(need_program("openssl"), "passwd", "-6", "-stdin", input=self.password).strip()
        entry = f"{GUEST}:x:{GUEST_ID}:{GUEST_ID}::{self.home}:{shell}\n"
        (self.folder / "passwd").write_text(Path("/etc/passwd").read_text() + entry)
        (self.folder / "shadow").write_text(f"{GUEST}:{hashed}:19000::::::\n")
        code = self.folder / "code"
        checker = write_script(self.folder / "check-code", f'[ "$(tr -d "\\000")" = "$(cat {code})" ] && rm {code}')
        (self.folder / "pam.d").mkdir()
        (self.folder / "pam.d" / "sshd").write_text(
            f"auth requisite pam_exec.so expose_authtok quiet {checker}\n"
            "auth required pam_permit.so\naccount required pam_permit.so\nsession required pam_permit.so\n"
        )
        shutil.chown(self.home, GUEST_ID, GUEST_ID)
        mounts = "; ".join(f"mount --bind {self.folder}/{name} /etc/{name}" for name in ("passwd", "shadow", "pam.d"))
        self._prefix = ["unshare", "--mount", "sh", "-ec", f'{mounts}; exec "$@"', "sh"]

    def new_code(self):
        """Good for one login, under the options of ONE_TIME_CODE."""
        code = secrets.token_hex(5)
        (self.folder / "code").write_text(code)
        return code


PASSWORD = {"PasswordAuthentication": "yes", "PubkeyAuthentication": "no"}
ONE_TIME_CODE = {
    "UsePAM": "yes",
    "KbdInteractiveAuthentication": "yes",
    "AuthenticationMethods": "publickey,keyboard-interactive",
}


def _name(pid):
    try:
        return Path(f"/proc/{pid}/comm").read_text()
    except OSError:
        return ""


@contextmanager
def private_sshd(environment=None, guest_shell=None, prepare=None, **options):
    """`options` go into sshd_config, and `prepare(server)` returns more lines. A `guest_shell` needs root."""
    need_program("sshd")
    need_program("ssh")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    with scratch("sshd") as folder:
        server = Sshd(folder)
        if guest_shell:
            server.add_guest(guest_shell)
        variables = {"HOME": server.home, **(environment or {})}
        options = {
            "ListenAddress": f"127.0.0.1:{server.port}",
            "HostKey": server.host_key,
            "AuthorizedKeysFile": server.authorized_keys,
            "PidFile": "none",
            "StrictModes": "no",
            "PasswordAuthentication": "no",
            "KbdInteractiveAuthentication": "no",
            "PermitUserRC": "no",
            "SetEnv": " ".join(f'"{name}={value}"' for name, value in variables.items()),
            **options,
        }
        lines = [f"{key} {value}" for key, value in options.items()] + (prepare(server) if prepare else [])
        (folder / "sshd_config").write_text("\n".join(lines) + "\n")
        server.config.write_text(server.host_block())
        server.start()
        try:
            yield server
        finally:
            server.stop()
