"""A private Slurm of two nodes, in a network namespace of its own. It needs root."""

import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import daemon, free_port, run, scratch
from tests.servers.namespaces import Node, private_network

NODES = ("n1", "n2")


class Slurm:
    queue = "slurm"
    submitter, lister, ten_minutes = "sbatch", "squeue", "--time 10"
    full = "sbatch: error: AssocGrpSubmitJobsLimit"
    hold = ("--hold",)
    bad_options = ("--partition=nowhere",)

    def __init__(self, network):
        self.network = network
        self.environment = {
            "SLURM_CONF": str(network.folder / "slurm.conf"),
            "PATH": network.path_with("sbatch", "squeue", "scancel", "scontrol", "sinfo", "sacct"),
        }
        """What a client needs, here or in a private sshd."""
        slurmd, environment = need_program("slurmd"), os.environ | self.environment
        self.nodes = {name: Node(network, name, [slurmd, "-D", "-N", name], environment) for name in NODES}

    def run(self, *command):
        return run(*command, env=os.environ | self.environment)

    def attempt(self, *command):
        """Whether it worked: its job may have ended meanwhile."""
        return not subprocess.run(command, env=os.environ | self.environment, capture_output=True).returncode

    def jobs(self):
        """The names of the jobs that wait or run."""
        return self.run("squeue", "-h", "-o", "%j").split()

    def node_of(self, name):
        return self._field(name, "%N")

    def minutes_of(self, name):
        return int(self._field(name, "%l").partition(":")[0])

    def remove(self, name):
        self.run("scancel", "-n", name)

    def release(self, name):
        self.run("scontrol", "release", f"jobname={name}")

    def suspend(self, name):
        return self.attempt("scontrol", "suspend", self._field(name, "%i"))

    def resume(self, name):
        return self.attempt("scontrol", "resume", self._field(name, "%i"))

    def preempt(self, name):
        """An urgent job takes the whole of this job's node. Its steps get TERM, and five seconds of grace."""
        urgent = ["--partition=urgent", "--exclusive", "--job-name=urgent", "--output=/dev/null", "--wrap=true"]
        return bool(node := self.node_of(name)) and self.attempt("sbatch", f"--nodelist={node}", *urgent)

    def kill_node(self, node, noticed=True):
        """If it is not `noticed`, Slurm lists its jobs as running until SlurmdTimeout has passed."""
        self.nodes[node].die()
        if noticed:
            self.run("scontrol", "update", f"nodename={node}", "state=down", "reason=dead")

    def revive_node(self, node):
        self.nodes[node].boot("-b", "-c")
        self.await_node(node)

    @contextmanager
    def drained(self):
        self.run("scontrol", "update", "partitionname=main", "state=drain")
        try:
            yield
        finally:
            self.run("scontrol", "update", "partitionname=main", "state=up")

    def await_node(self, node):
        def is_up():
            command = ["sinfo", "-h", "-p", "main", "-n", node, "-o", "%T"]
            state = subprocess.run(command, env=os.environ | self.environment, capture_output=True, text=True).stdout
            if state.startswith("down"):
                self.attempt("scontrol", "update", f"nodename={node}", "state=resume")
            return state.strip() in ("idle", "mixed", "allocated")

        wait_until(is_up)

    def _field(self, name, field):
        return self.run("squeue", "-h", "-n", name, "-o", field).strip().rpartition("\n")[2]


def _config(folder, slots):
    nodes = (
        f"NodeName={name} NodeAddr=127.0.0.1 Port={6901 + number} CPUs={slots // 2} RealMemory={500 * slots}"
        for number, name in enumerate(NODES)
    )
    return f"""
ClusterName=test
SlurmctldHost={socket.gethostname().partition(".")[0]}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=500
SlurmdParameters=config_overrides
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
ReturnToService=2
EnforcePartLimits=ALL
KillWait=10
MinJobAge=30
SchedulerParameters=batch_sched_delay=0,bf_interval=1,sched_interval=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
{chr(10).join(nodes)}
PartitionName=main Nodes=ALL Default=YES State=UP MaxTime=1-0 GraceTime=5
PartitionName=other Nodes=ALL State=UP
PartitionName=urgent Nodes=ALL State=UP PriorityTier=10 PreemptMode=OFF
"""


@contextmanager
def private_slurm(slots=8):
    mungekey, munged, controller = map(need_program, ("mungekey", "munged", "slurmctld"))
    with scratch("slurm") as folder, private_network(folder) as network, ExitStack() as stack:
        slurm, log = Slurm(network), folder / "log"
        for part in ("state", *(f"spool-{name}" for name in NODES)):
            (folder / part).mkdir()
        (folder / "slurm.conf").write_text(_config(folder, slots))
        run(mungekey, "-c", "-k", folder / "munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        stack.enter_context(daemon([munged, "-F", "-f", f"--socket={folder}/munge.sock", *files], log))
        wait_until((folder / "munge.sock").exists)
        command = [*network.inside, controller, "-D", "-c"]
        slurm.master = stack.enter_context(daemon(command, log, env=os.environ | slurm.environment))
        for node in slurm.nodes.values():
            stack.callback(node.die)
            node.boot()
        for name in NODES:
            slurm.await_node(name)
        yield slurm
