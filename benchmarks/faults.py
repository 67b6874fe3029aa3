"""A tuning over SSH under random faults: every job must run once, and every result reach the journal.

python -m benchmarks.faults [--jobs 200] [--faults 60] [--seed 1] [--client paramiko] [--queue direct]
"""

import argparse
import random
import sys
import time
from collections import Counter
from contextlib import nullcontext

from benchmarks.queues import SCHEDULERS
from benchmarks.remote_runs import RecordedRun, Tally, host_table, keep_user_folders_in
from tests.operating import wait_until
from tests.servers.daemons import scratch
from tests.servers.relay import relay_to
from tests.servers.sshd import private_sshd

BRIEF_FAULTS = ("driver killed", "link cut", "link frozen", "sshd restarted", "driver killed on a frozen link")
# Each costs a whole deadline, so there are few.
DEAD_LINK = "link frozen for good"


class Saboteur:
    def __init__(self, run, sshd, relay, chance):
        self._run, self._sshd, self._relay, self._chance = run, sshd, relay, chance
        self.driver = run.start()

    def strike(self, fault):
        if "frozen" in fault:
            self._relay.freeze()
        if fault == DEAD_LINK:
            before = self._relay.connections
            wait_until(lambda: self._relay.connections > before or self.driver.poll() is not None)
        elif fault == "link cut":
            self._relay.cut()
        elif fault == "sshd restarted":
            self._sshd.stop()
            self._pause()
            self._sshd.start()
        elif "frozen" in fault:
            self._pause()
        if "killed" in fault:
            self.driver.kill()
            self.driver.wait()
            self.driver = self._run.start()
        if fault == "driver killed on a frozen link":
            self._pause()  # What the dead driver sent now arrives beside what its successor sends.
        self._relay.thaw()

    def _pause(self):
        time.sleep(self._chance.uniform(0.2, 2))


def tune_under_faults(folder, jobs, faults, seed, client="paramiko", queue="direct", durations=(1, 3)):
    """Return the tally, and the faults that struck while the run was under way."""
    chance, struck = random.Random(seed), Counter()
    moments = sorted(chance.randint(1, jobs * 9 // 10) for _ in faults)
    with (
        SCHEDULERS.get(queue, nullcontext)() as scheduler,
        private_sshd(scheduler and scheduler.environment) as sshd,
        relay_to(sshd.port) as relay,
    ):
        hosts = host_table(sshd, sshd.config_through(relay), slots=5, client=client, queue=queue)
        run = RecordedRun(folder, hosts, *durations, jobs=jobs, strategy="nnqf", seed=seed)
        saboteur = Saboteur(run, sshd, relay, chance)

        def is_over():
            return saboteur.driver.poll() is not None

        try:
            for moment, fault in zip(moments, chance.sample(faults, len(faults)), strict=True):
                wait_until(lambda moment=moment: len(run.events("start")) >= moment or is_over(), 300)
                time.sleep(chance.uniform(0, 0.4))
                if not is_over():
                    saboteur.strike(fault)
                    struck[fault] += 1
            assert saboteur.driver.wait(300) == 0, run.output()
        finally:
            saboteur.driver.kill()
            saboteur.driver.wait()
    assert "Traceback" not in run.output(), run.output().partition("Traceback")[2][:4000]
    return run.tally(), struck


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"jobs": 200, "faults": 60, "seed": 1, "client": "paramiko", "queue": "direct"}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    options = parser.parse_args()
    faults = [DEAD_LINK if n % 30 == 29 else BRIEF_FAULTS[n % len(BRIEF_FAULTS)] for n in range(options.faults)]
    with scratch("faults") as folder:
        keep_user_folders_in(folder)
        tally, struck = tune_under_faults(folder, options.jobs, faults, options.seed, options.client, options.queue)
    print(f"{struck.total()} faults: {dict(struck)}\n{tally}")
    sys.exit(tally != Tally(done=options.jobs, lost=0, other=0, run_twice=0, missing=0, wrong=0))


if __name__ == "__main__":
    main()
