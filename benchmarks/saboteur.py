"""The faults of a bad night, each done to real daemons while a real `rusa run` works through them."""

import signal
import threading
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tests.servers.daemons import kill, run, write_script


@dataclass
class Blow:
    """A fault that can take jobs: those that ran during it, or the ones that it names."""

    began: float
    ended: float = float("inf")
    jobs: frozenset[int] | None = None


class LinkSaboteur:
    """Faults between the operator's machine and the host. A method returns False if it found nothing to strike."""

    def __init__(self, tuning, sshd, relay, chance):
        self._tuning, self._sshd, self._relay, self._chance = tuning, sshd, relay, chance
        self._locks = defaultdict(threading.RLock)
        self.early_exits = 0
        self.driver = tuning.start()

    def strike(self, fault):
        return getattr(self, fault.replace(" ", "_"))() is not False

    def attend(self):
        """As a person would have to, if the driver gave up."""
        with self._locks["driver"]:
            if self.driver.poll() is not None:
                self.early_exits += 1
                self.driver = self._tuning.start()

    def driver_killed(self):
        with self._locks["driver"]:
            if self.driver.poll() is not None:
                return False
            self.driver.kill()
            self.driver.wait()
            self.driver = self._tuning.start()
            return True

    def link_cut(self):
        self._relay.cut()

    def link_frozen(self):
        with self._frozen():
            self._wait(0.2, 2)

    def link_frozen_for_good(self):
        with self._frozen():
            before, limit = self._relay.connections, time.monotonic() + 90
            while self._relay.connections == before and time.monotonic() < limit:
                time.sleep(0.2)

    def driver_killed_on_a_frozen_link(self):
        with self._frozen():
            self._wait(0.2, 2)
            is_killed = self.driver_killed()
            self._wait(0.2, 2)  # What the dead driver sent now arrives beside what its successor sends.
            return is_killed

    def sshd_restarted(self):
        with self._locks["link"]:
            self._sshd.stop()
            self._wait(0.2, 2)
            self._sshd.start()

    def login_refused(self):
        with self._locks["link"]:
            keys = self._sshd.authorized_keys.read_text()
            self._sshd.authorized_keys.write_text("")
            self._relay.cut()
            self._wait(2, 5)
            self._sshd.authorized_keys.write_text(keys)

    @contextmanager
    def _frozen(self):
        with self._locks["link"]:
            self._relay.freeze()
            yield
            self._relay.thaw()

    def _wait(self, shortest, longest):
        time.sleep(self._chance.uniform(shortest, longest))


class SiteSaboteur(LinkSaboteur):
    """The faults of a site besides: of its disk, its licence server, its scheduler and its nodes."""

    def __init__(self, tuning, sshd, relay, chance, scheduler):
        super().__init__(tuning, sshd, relay, chance)
        self._scheduler, self._site = scheduler, tuning.site
        self.blows = []
        self.suspensions = []
        """(job, from, until)"""

    def upload_purged(self):
        with self._locks["disk"], self._blow():
            files = list(self._tuning.workdir.glob("uploads-*/weight"))
            for file in files:
                file.unlink(missing_ok=True)
            return bool(files)

    def workdir_away(self):
        """An empty, writable folder stands in its place."""
        with self._locks["disk"], self._blow():
            run("mount", "-t", "tmpfs", "away", self._tuning.workdir)
            self._wait(4, 10)
            run("umount", "--lazy", self._tuning.workdir)

    def disk_full(self):
        filler = self._tuning.workdir / "filler"
        with self._locks["disk"], self._blow():
            with filler.open("wb", buffering=0) as file:
                until = time.monotonic() + self._chance.uniform(2, 6)
                while time.monotonic() < until:
                    try:
                        file.write(bytes(1 << 20))
                    except OSError:
                        time.sleep(0.05)
            filler.unlink()

    def licence_server_away(self):
        with self._flag("unlicensed"):
            self._wait(5, 20)

    def job_killed(self):
        """All of its processes at once, as by a reboot."""
        if not (name := self._some_running_job()):
            return False
        with self._blow(name):
            kill(self._processes_of(name))
        return True

    def job_suspended(self):
        if not (name := self._some_running_job()) or not self._locks[name].acquire(blocking=False):
            return False
        stopped = [] if self._scheduler else self._processes_of(name)
        kill(stopped, signal.SIGSTOP)
        if self._scheduler and not self._scheduler.suspend(name):
            return False
        began = time.time()
        self._wait(8, 20)
        self.suspensions.append((job_number(name), began, time.time()))
        kill(stopped, signal.SIGCONT)
        while self._scheduler and not self._scheduler.resume(name) and name in self._listed():
            time.sleep(1)
        return True

    def job_removed(self):
        with self._locks["scheduler"]:
            if not (names := [name for name in self._listed() if name.startswith("rusa-")]):
                return False
            with self._blow(name := self._chance.choice(names)):
                self._scheduler.remove(name)
        return True

    def job_preempted(self):
        with self._locks["scheduler"], self._blow(lasting=15):
            return bool(name := self._some_running_job()) and self._scheduler.preempt(name)

    def node_dies(self):
        with self._locks["node"], self._blow():
            with self._locks["scheduler"]:
                if not (name := self._some_running_job()) or not (node := self._scheduler.node_of(name)):
                    return False
                self._scheduler.kill_node(node)
            # Now and then it stays away until only the heartbeat can have told.
            self._wait(*((200, 220) if self._chance.random() < 0.1 else (5, 20)))
            self._scheduler.revive_node(node)
            if self._scheduler.queue == "gridengine":
                # A job that was just starting puts the queue in error, which only its administrator can clear.
                time.sleep(10)
                with self._locks["scheduler"]:
                    self._scheduler.attempt("qmod", "-cq", "all.q")
        return True

    def partition_drained(self):
        with self._locks["partition"], self._scheduler.drained():
            self._wait(5, 12)

    def scheduler_stalled(self):
        with self._locks["scheduler"]:
            kill([self._scheduler.master.pid], signal.SIGSTOP)
            self._wait(2, 7)
            kill([self._scheduler.master.pid], signal.SIGCONT)

    def list_fails(self):
        with self._flag("mute"):
            self._wait(3, 15)

    def submit_limit_reached(self):
        with self._flag("full"):
            self._wait(3, 12)

    def submit_accepted_with_an_error(self):
        with self._flag("confused"):
            self._wait(3, 12)

    def _listed(self):
        with suppress(AssertionError):  # The scheduler may be stalled.
            return self._scheduler.jobs()
        return []

    def _some_running_job(self):
        running = self._tuning.running()
        names = [path.name for path in self._tuning.workdir.glob("rusa-*") if job_number(path.name) in running]
        return self._chance.choice(sorted(names)) if names else None

    def _processes_of(self, name):
        return processes_in(self._tuning.workdir / name)

    @contextmanager
    def _blow(self, name=None, lasting=0):
        self.blows.append(blow := Blow(time.time(), jobs=name and frozenset([job_number(name)])))
        try:
            yield
        finally:
            blow.ended = time.time() + lasting

    @contextmanager
    def _flag(self, name):
        with self._locks[name]:
            (self._site / name).touch()
            yield
            (self._site / name).unlink()


def job_number(name):
    """0 for a run with which the driver checks its host."""
    return 0 if "-check-" in name else int(name.split("-")[2])


def processes_in(folder):
    """The processes of the job that has this folder, and not the driver's session that started it."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").readlink() == folder and (process / "cmdline").read_bytes() != b"sh\0-s\0":
                found.append(int(process.name))
    return found


def unreliable_commands(site, scheduler):
    """A PATH on which the scheduler's commands fail while a flag file in `site` says so."""
    path = scheduler.environment["PATH"]
    write_script(
        site / "bin" / scheduler.submitter,
        f"""PATH={path}
[ ! -e {site}/full ] || {{ echo '{scheduler.full}' >&2; exit 1; }}
[ -e {site}/confused ] || exec {scheduler.submitter} "$@"
{scheduler.submitter} "$@" >/dev/null; echo 'error: the accounting hook returned 7' >&2; exit 1""",
    )
    write_script(
        site / "bin" / scheduler.lister,
        f"""PATH={path}
[ -e {site}/mute ] || exec {scheduler.lister} "$@"
echo 'error: Socket timed out on send/recv operation' >&2; exit 1""",
    )
    return f"{site}/bin:{path}"
