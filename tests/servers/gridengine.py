"""A private Grid Engine of one node, in a network namespace of its own. It needs root."""

import os
import re
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import daemon, run, scratch
from tests.servers.namespaces import Node, private_network

SHARE, LIB = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine")


class GridEngine:
    queue = "gridengine"
    submitter, lister, ten_minutes = "qsub", "qstat", "-l h_rt=600"
    full = "job rejected: only 5 jobs are allowed per user (current job count: 5)"
    hold = ("-h",)
    bad_options = ("-q nowhere.q",)

    def __init__(self, network):
        self.network = network
        self.environment = {
            "SGE_ROOT": str(network.folder),
            "SGE_CELL": "default",
            "SGE_QMASTER_PORT": "6444",
            "SGE_EXECD_PORT": "6445",
            "PATH": network.path_with("qsub", "qstat", "qdel", "qconf", "qacct", "qrls", "qmod"),
        }
        """What a client needs, here or in a private sshd."""
        environment = os.environ | self.environment | {"SGE_ND": "1"}
        self.nodes = {"localhost": Node(network, "localhost", [need_program("sge_execd")], environment)}

    def run(self, *command):
        return run(*command, env=os.environ | self.environment)

    def attempt(self, *command):
        """Whether it worked: its job may have ended meanwhile."""
        return not subprocess.run(command, env=os.environ | self.environment, capture_output=True).returncode

    def jobs(self):
        """The names of the jobs that wait or run."""
        return re.findall(r"<JB_name>(.*)</JB_name>", self.run("qstat", "-xml"))

    def minutes_of(self, name):
        return int(re.search(r"h_rt=(\d+)", self.run("qstat", "-j", name))[1]) / 60

    def remove(self, name):
        self.attempt("qdel", name)

    def release(self, name):
        self.run("qrls", name)

    def suspend(self, name):
        return self.attempt("qmod", "-sj", name)

    def resume(self, name):
        return self.attempt("qmod", "-usj", name)

    def node_of(self, name):
        return "localhost"

    def kill_node(self, node):
        """Grid Engine goes on listing its jobs as running."""
        self.nodes[node].die()

    def revive_node(self, node):
        self.nodes[node].boot()
        wait_until(lambda: "lx-" in (queues := self.run("qstat", "-f")) and "-NA-" not in queues)

    @contextmanager
    def drained(self):
        self.run("qmod", "-d", "all.q")
        try:
            yield
        finally:
            self.run("qmod", "-e", "all.q")


def _edited(text, **settings):
    for key, value in settings.items():
        text = re.sub(rf"(?m)^{key}\s(.*\\\n)*.*", f"{key} {value}", text)
    return text


def _lay_out(folder, engine):
    common = folder / "default" / "common"
    for part in (common, folder / "spooldb", folder / "qmaster" / "job_scripts", folder / "execd"):
        part.mkdir(parents=True)
    for part in ("bin", "lib", "util", "utilbin"):
        (folder / part).symlink_to(f"/var/lib/gridengine/{part}")

    def default(name):
        return (SHARE / f"default-{name}").read_text().replace("/var/spool/gridengine", str(folder))

    (common / "bootstrap").write_text(default("bootstrap").replace("sgeadmin", "none"))
    (common / "act_qmaster").write_text("localhost\n")
    (common / "host_aliases").write_text(f"localhost {socket.gethostname()}\n")
    settings = {"min_uid": 0, "min_gid": 0, "mailer": "/bin/true", "login_shells": "none"}
    settings |= {"load_report_time": "00:00:02", "reporting_params": "accounting=true accounting_flush_time=00:00:00"}
    (folder / "conf").write_text(_edited(default("configuration"), **settings))
    engine.run(LIB / "spoolinit", "berkeleydb", "libspoolb", folder / "spooldb", "init")
    engine.run(LIB / "spooldefaults", "configuration", folder / "conf")
    engine.run(LIB / "spooldefaults", "managers", "root")
    engine.run(LIB / "spooldefaults", "complexes", SHARE / "util/resources/centry")
    engine.run(LIB / "spooldefaults", "usersets", SHARE / "util/resources/usersets")


def _add_queue(folder, engine, slots):
    engine.run("qconf", "-as", "localhost")
    queue = {"qname": "all.q", "hostlist": "localhost", "slots": slots, "load_thresholds": "NONE", "pe_list": "NONE"}
    (folder / "queue").write_text(_edited(engine.run("qconf", "-sq"), **queue, h_rt="24:00:00"))
    engine.run("qconf", "-Aq", folder / "queue")
    scheduler = {"schedule_interval": "0:0:1", "job_load_adjustments": "NONE"}
    (folder / "scheduler").write_text(_edited(engine.run("qconf", "-ssconf"), **scheduler))
    engine.run("qconf", "-Msconf", folder / "scheduler")


@contextmanager
def private_gridengine(slots=8):
    master = need_program("sge_qmaster")
    with scratch("sge") as folder, private_network(folder) as network, ExitStack() as stack:
        engine = GridEngine(network)
        _lay_out(folder, engine)
        environment = os.environ | engine.environment | {"SGE_ND": "1"}
        engine.master = stack.enter_context(daemon([*network.inside, master], folder / "log", env=environment))
        wait_until(lambda: engine.attempt("qconf", "-sh"))
        _add_queue(folder, engine, slots)
        stack.callback(engine.kill_node, "localhost")
        engine.revive_node("localhost")
        yield engine
