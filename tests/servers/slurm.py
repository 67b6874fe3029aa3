"""A private Slurm of one node with eight slots. It needs root."""

import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import daemon, free_port, need_root, run, scratch


class Slurm:
    queue = "slurm"
    submitter, lister, ten_minutes = "sbatch", "squeue", "--time 10"
    full = "sbatch: error: QOSMaxSubmitJobPerUserLimit"
    hold = ("--hold",)
    bad_options = ("--partition=nowhere",)

    def __init__(self, folder):
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf")}
        """What a client needs, here or in a private sshd."""

    def run(self, *command):
        return run(*command, env=os.environ | self.environment)

    def jobs(self):
        """The names of the jobs that wait or run."""
        return self.run("squeue", "-h", "-o", "%j").split()

    def minutes_of(self, name):
        return int(self.run("squeue", "-h", "-n", name, "-o", "%l").partition(":")[0])

    def remove(self, name):
        self.run("scancel", "-n", name)

    def release(self, name):
        self.run("scontrol", "release", f"jobname={name}")


def _config(folder):
    node = socket.gethostname().partition(".")[0]
    return f"""
ClusterName=test
SlurmctldHost={node}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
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
SchedulerParameters=batch_sched_delay=0
NodeName={node} NodeAddr=127.0.0.1 CPUs=8 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP MaxTime=1-0
"""


@contextmanager
def private_slurm():
    programs = {name: need_program(name) for name in ("mungekey", "munged", "slurmctld", "slurmd", "sbatch")}
    need_root()
    with scratch("slurm") as folder, ExitStack() as stack:
        slurm, log = Slurm(folder), folder / "log"
        environment = os.environ | slurm.environment
        (folder / "state").mkdir()
        (folder / "spool").mkdir()
        (folder / "slurm.conf").write_text(_config(folder))
        run(programs["mungekey"], "-c", "-k", folder / "munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        stack.enter_context(daemon([programs["munged"], "-F", "-f", f"--socket={folder}/munge.sock", *files], log))
        wait_until((folder / "munge.sock").exists)
        stack.enter_context(daemon([programs["slurmctld"], "-D", "-c"], log, env=environment))
        stack.enter_context(daemon([programs["slurmd"], "-D"], log, env=environment))

        def state():
            return subprocess.run(["sinfo", "-h", "-o", "%T"], env=environment, capture_output=True).stdout

        wait_until(lambda: state() == b"idle\n")
        try:
            yield slurm
        finally:
            slurm.run("scancel", "-u", "root")
            wait_until(lambda: not slurm.jobs())
