"""A private Grid Engine of one node with eight slots. It needs root.

Its daemons listen on every address, so they live in a network namespace that has only loopback.
The client commands on its PATH step into that namespace, and so work from anywhere.
"""

import os
import re
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import daemon, need_root, run, scratch, write_script

SHARE, LIB = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine")


class GridEngine:
    queue = "gridengine"
    submitter, lister, ten_minutes = "qsub", "qstat", "-l h_rt=600"
    full = "job rejected: only 5 jobs are allowed per user (current job count: 5)"
    hold = ("-h",)
    bad_options = ("-q nowhere.q",)

    def __init__(self, folder):
        self.environment = {
            "SGE_ROOT": str(folder),
            "SGE_CELL": "default",
            "SGE_QMASTER_PORT": "6444",
            "SGE_EXECD_PORT": "6445",
            "PATH": f"{folder}/clients:{os.environ['PATH']}",
        }
        """What a client needs, here or in a private sshd."""

    def run(self, *command):
        return run(*command, env=os.environ | self.environment)

    def jobs(self):
        """The names of the jobs that wait or run."""
        return re.findall(r"<JB_name>(.*)</JB_name>", self.run("qstat", "-xml"))

    def minutes_of(self, name):
        return int(re.search(r"h_rt=(\d+)", self.run("qstat", "-j", name))[1]) / 60

    def remove(self, name):
        subprocess.run(["qdel", name], env=os.environ | self.environment, capture_output=True)

    def release(self, name):
        self.run("qrls", name)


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


def _add_queue(folder, engine):
    engine.run("qconf", "-as", "localhost")
    queue = {"qname": "all.q", "hostlist": "localhost", "slots": 8, "load_thresholds": "NONE", "pe_list": "NONE"}
    (folder / "queue").write_text(_edited(engine.run("qconf", "-sq"), **queue, h_rt="24:00:00"))
    engine.run("qconf", "-Aq", folder / "queue")
    scheduler = {"schedule_interval": "0:0:1", "job_load_adjustments": "NONE"}
    (folder / "scheduler").write_text(_edited(engine.run("qconf", "-ssconf"), **scheduler))
    engine.run("qconf", "-Msconf", folder / "scheduler")


@contextmanager
def private_gridengine():
    master, executor, ip, nsenter = map(need_program, ("sge_qmaster", "sge_execd", "ip", "nsenter"))
    need_root("--net")
    with scratch("sge") as folder, ExitStack() as stack:
        engine, log = GridEngine(folder), folder / "log"
        environment = os.environ | engine.environment | {"SGE_ND": "1"}
        _lay_out(folder, engine)
        # With loopback's own address alone, getaddrinfo finds nothing.
        network = f"{ip} link set lo up && {ip} addr add 127.0.0.2/8 dev lo && : >{folder}/up && exec sleep 1d"
        holder = stack.enter_context(daemon(["unshare", "--net", "sh", "-c", network], log))
        wait_until((folder / "up").exists)
        inside = [nsenter, f"--net=/proc/{holder.pid}/ns/net"]
        for client in ("qsub", "qstat", "qdel", "qconf", "qacct", "qrls"):
            write_script(folder / "clients" / client, f'exec {" ".join(inside)} {need_program(client)} "$@"')
        stack.enter_context(daemon([*inside, master], log, env=environment))
        wait_until(lambda: not subprocess.run(["qconf", "-sh"], env=environment, capture_output=True).returncode)
        _add_queue(folder, engine)
        stack.enter_context(daemon([*inside, executor], log, env=environment))
        wait_until(lambda: "lx-" in engine.run("qstat", "-f") and "-NA-" not in engine.run("qstat", "-f"))
        yield engine
