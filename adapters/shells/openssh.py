"""The system's ssh: one master process holds the connection, and each session is a client of it."""

import asyncio
import re
import shutil
import subprocess

from adapters.errors import HostError, Refused, gist
from adapters.shells.askpass import askpass, socket_folder
from adapters.shells.base import Stream
from adapters.shells.children import Child, ChildStream
from adapters.shells.config import HostConfig, resolve, ssh_command
from adapters.shells.login import Login, changed_key, denied, out_of_reach, untrusted_key
from adapters.threads import in_thread

# What a config may set for the operator's own logins. An older ssh rejects the ones that it does not know.
_OVERRIDES = {
    "clearallforwardings": "yes",
    "controlpersist": "no",
    "forkafterauthentication": "no",
    "forwardx11": "no",
    "permitlocalcommand": "no",
    "remotecommand": "none",
    "stdinnull": "no",
}

_OBJECTIONS = (
    r"no matching .* found|Bad server host key.*|Error checking host key.*|.*differs from the key for the IP.*"
)


class Connection:
    def __init__(self, host: str, config_file: str | None, deadline: float) -> None:
        self._host = host
        self._ssh = [*ssh_command(config_file), "-T"]
        self._config_file = config_file
        self._master: Child | None = None
        self._control: list[str] = []

    async def log_in(self, login: Login) -> None:
        if shutil.which("ssh") is None:
            raise Refused('client = "openssh" needs the ssh command. Install the OpenSSH client.')
        login.hop = config = await resolve(self._host, self._config_file)
        self._ssh += [f"-o{key}={value}" for key, value in _OVERRIDES.items() if key in config.values]
        if config.get("controlpath") != "" and await in_thread(self._has_a_master):
            return
        folder = socket_folder()
        control = folder / "master"
        self._control = ["-S", str(control)]
        async with askpass(login, folder, self._abort) as environment:
            command = [*self._ssh, *self._control, *_master_options(config), "--", self._host]
            self._master = master = Child(command, environment).tether(str(folder))
            while not control.exists():
                if not master.is_running():
                    raise _failure(config, master.complaint().decode(errors="replace"))
                await asyncio.sleep(0.02)

    def is_up(self) -> bool:
        # A master that is the operator's own is looked for anew each time, which costs no login.
        return self._master is not None and self._master.is_running()

    async def open(self) -> Stream:
        # Should the master refuse, ssh would make a second connection; the failing proxy prevents that.
        options = ["-oControlMaster=no", "-oProxyCommand=false", "-oBatchMode=yes", "-oLogLevel=QUIET"]
        return ChildStream(Child([*self._ssh, *self._control, *options, "--", self._host, "exec sh -s"]).tether())

    def close(self) -> None:
        if self._master:
            self._master.close()

    def _abort(self) -> None:
        if self._master:
            self._master.kill()

    def _has_a_master(self) -> bool:
        command = [*self._ssh, "-O", "check", "--", self._host]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, start_new_session=True)
        return done.returncode == 0


def _failure(host: HostConfig, said: str) -> HostError:
    if "HAS CHANGED" in said or "REVOKED" in said or "revoked by file" in said:
        where = re.search(r"(?:Offending .*key in|revoked by file) (\S+)", said)
        return changed_key(host.alias, where[1] if where else "")
    if objection := re.search(_OBJECTIONS, said):
        return Refused(f"ssh refuses {host.alias}: {gist(objection[0])}. Check that `{host.by_hand}` works.")
    if "Host key verification failed" in said:
        return untrusted_key(host)
    if denial := re.search(r"Permission denied \(.*\)|Too many authentication failures", said):
        return denied(host, gist(denial[0]))
    # ssh's last words on a proxy that failed say less than the proxy's own, and the address is named already.
    said = re.sub(r".*(kex_exchange_identification|UNKNOWN port).*", "", said)
    return out_of_reach(host, gist(said.replace("ssh: connect to host {} port {}: ".format(*host.address), "")))


def _master_options(config: HostConfig) -> list[str]:
    # Our own deadlines notice a dead link. These only keep a firewall from forgetting a quiet one.
    options = ["-oControlMaster=yes", "-N", "-oLogLevel=INFO", "-oServerAliveInterval=30", "-oServerAliveCountMax=30"]
    if not config.allows("stricthostkeychecking"):
        options.append("-oStrictHostKeyChecking=accept-new")  # With "no", ssh would let a changed key pass.
    return options
