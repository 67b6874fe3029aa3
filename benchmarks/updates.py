"""What one change to the journal costs, with 100 jobs and with 10,000.

python -m benchmarks.updates [--instances N]
"""

import argparse
import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.limits import experiment_text
from rusa_tui.analysis.status import Status
from rusa_tui.cli.summary import headline
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.scheduling.dispatch import Dispatch
from rusa_tui.journal.writer import Journal

ROUNDS, SETTINGS = 60, 3000


def life_of_a_job(rng: random.Random, instances: list[str]) -> list[dict]:
    """Over instances, some settings run many times."""
    source = random.Random(int(SETTINGS * rng.random() ** 2)) if instances else rng
    setting = {f"p{n}": round(source.random(), 6) for n in range(6)}
    return [
        {"origin": "search", "setting": setting, **({"instance": rng.choice(instances)} if instances else {})},
        {"state": "queued", "host": "local", "sent_at": time.time()},
        {"state": "running", "started_at": time.time()},
        {"state": "done", "ended_at": time.time() + rng.random(), "kpis": {f"k{n}": rng.random() for n in range(3)}},
    ]


def derive(opened: OpenExperiment) -> None:
    """What the driver and `rusa run` work out after each change."""
    results = opened.results
    dispatch = Dispatch(results, (), ())
    dispatch.health.victims_of_set_up()
    dispatch.health.broken_host(results.experiment.hosts[0])
    dispatch.health.too_impatient()
    dispatch.jobs_wanted()
    Status(results).notes()
    headline(Status(results))


def seconds_a_change(jobs: int, instances: list[str]) -> float:
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tune.toml")
        path.write_text(experiment_text(instances=f"upload = false\ntrain = {instances}" if instances else ""))
        opened = OpenExperiment(path)
        opened.experiment.state_folder.mkdir()
        journal = Journal(opened.history)
        earlier = (life_of_a_job(rng, instances) for _ in range(jobs))
        journal.write({key: it for step in life for key, it in step.items()} for life in earlier)
        derive(opened)
        lives = []
        for _ in range(ROUNDS):
            start, known = time.process_time(), {}
            for step in (steps := life_of_a_job(rng, instances)):
                known = {"id": journal.write([known | step])[0].id}
                derive(opened)
            lives.append((time.process_time() - start) / len(steps))
        return statistics.median(lives)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=0)
    names = [f"week-{number}" for number in range(parser.parse_args().instances)]
    few, many = (seconds_a_change(jobs, names) for jobs in (100, 10_000))
    print(f"CPU a change: {few * 1e3:.2f} ms with 100 jobs, {many * 1e3:.2f} ms with 10,000; ratio {many / few:.1f}")
