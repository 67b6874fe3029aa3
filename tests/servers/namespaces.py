"""Linux namespaces for the schedulers' daemons: a network with only loopback, and nodes that can die."""

import os
import signal
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import daemon, kill, need_root, write_script


class Network:
    """A network namespace. Its daemons may listen on every address, since nothing outside can reach one."""

    def __init__(self, folder, pid):
        self.folder, self.pid = folder, pid
        self.inside = [need_program("nsenter"), f"--net=/proc/{pid}/ns/net"]
        """Goes before a command that is to run there."""

    def path_with(self, *clients):
        """A PATH on which these commands step into the network, and so work from anywhere."""
        for client in clients:
            write_script(self.folder / "clients" / client, f'exec {" ".join(self.inside)} {need_program(client)} "$@"')
        return f"{self.folder}/clients:{os.environ['PATH']}"


@contextmanager
def private_network(folder):
    ip = need_program("ip")
    need_root("--net")
    # With loopback's own address alone, getaddrinfo finds nothing.
    script = f"{ip} link set lo up && {ip} addr add 127.0.0.2/8 dev lo && : >{folder}/up && exec sleep 1d"
    with daemon(["unshare", "--net", "sh", "-c", script], folder / "log") as holder:
        wait_until((folder / "up").exists)
        yield Network(folder, holder.pid)


class Node:
    """A compute node: a daemon under a host name of its own. That namespace also tells which processes it has."""

    def __init__(self, network, name, command, environment):
        need_root("--uts")
        self.name = name
        self._network, self._command, self._environment = network, command, environment
        self._running = ExitStack()
        self._namespace = None

    @property
    def is_up(self):
        return self._namespace is not None

    def boot(self, *more):
        named = self._network.folder / f"{self.name}.named"
        named.unlink(missing_ok=True)
        script = f'hostname {self.name} && : >{named} && exec "$@"'
        command = [*self._network.inside, "unshare", "--uts", "sh", "-c", script, "sh", *self._command, *more]
        process = self._running.enter_context(daemon(command, self._network.folder / "log", env=self._environment))
        wait_until(named.exists)
        # While it is held open, no other namespace can get its number.
        held = self._running.enter_context(Path(f"/proc/{process.pid}/ns/uts").open())  # noqa: SIM115
        self._namespace = f"uts:[{os.fstat(held.fileno()).st_ino}]"

    def processes(self):
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if str((process / "ns" / "uts").readlink()) == self._namespace:
                    found.append(int(process.name))
        return found

    def die(self):
        """As in a power cut: all is stopped first, so that no process sees another go."""
        if self.is_up:
            stopped = set()
            while running := set(self.processes()) - stopped:
                kill(running, signal.SIGSTOP)
                stopped |= running
            kill(stopped)
        self._namespace = None
        self._running.close()
