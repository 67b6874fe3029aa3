"""A tuning through each scheduler over SSH, with some jobs removed by the queue's own command. It needs root.

python -m benchmarks.queues [--jobs 100] [--removals 10] [slurm] [gridengine]
"""

import argparse
import random
import sys
import time

from benchmarks.remote_runs import RecordedRun, host_table, keep_user_folders_in
from tests.operating import wait_until
from tests.servers.daemons import scratch
from tests.servers.gridengine import private_gridengine
from tests.servers.slurm import private_slurm
from tests.servers.sshd import private_sshd

SCHEDULERS = {"slurm": private_slurm, "gridengine": private_gridengine}


def tune_with_removals(folder, scheduler, jobs, removals):
    """Ten slots on a node of eight, so that both waiting and running jobs are removed."""
    chance, removed = random.Random(1), set()
    with private_sshd(scheduler.environment) as sshd:
        hosts = host_table(sshd, slots=10, queue=scheduler.queue)
        run = RecordedRun(folder, hosts, 3, 6, job='timeout = "5m"', jobs=jobs, strategy="nnqf")
        with run.driver() as driver:
            for moment in sorted(chance.sample(range(1, jobs * 8 // 10), removals)):
                wait_until(lambda moment=moment: len(run.events("start")) >= moment, 300)
                name = chance.choice(wait_until(lambda: sorted(set(scheduler.jobs()) - removed)))
                scheduler.remove(name)
                removed.add(name)
            assert driver.wait(900) == 0, run.output()
    return run.tally()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queues", nargs="*", default=list(SCHEDULERS))
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--removals", type=int, default=10)
    options, faulty = parser.parse_args(), False
    for queue in options.queues:
        with scratch("queues") as folder, SCHEDULERS[queue]() as scheduler:
            keep_user_folders_in(folder)
            began = time.monotonic()
            tally = tune_with_removals(folder, scheduler, options.jobs, options.removals)
            left = len(scheduler.jobs())
            print(f"{queue}: {options.removals} removed, {left} left, {time.monotonic() - began:.0f} s\n{tally}")
        faulty |= tally.done != options.jobs or any((tally.other, tally.run_twice, tally.missing, tally.wrong))
    sys.exit(faulty)


if __name__ == "__main__":
    main()
