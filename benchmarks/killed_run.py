"""A tuning over instances on a real sshd, whose driver is killed again and again. Exits with 1 on any fault.

python -m benchmarks.killed_run [--jobs 40] [--seed 0]
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.remote_runs import RUSA, host_table, keep_user_folders_in
from tests.operating import write_experiment
from tests.servers.sshd import private_sshd

TABLES = """
[parameters]
a = { type = "int", min = 1, max = 100, default = 50 }
b = { type = "int", min = 1, max = 100, default = 50 }
[instances]
train = ["train/*"]
test = ["test/*"]
"""
# The file's inode and time of change tell one upload of an instance from another.
COMMAND = (
    "read size <{instance}; echo {job} $size $(stat -c %i-%Z {instance}) >>RECORD; sleep $((1 + {job} % 3)); "
    "echo cost: $((size * (2000 + ({a} - 20) * ({a} - 20) + {b} + {seed} % 50)))"
)
INSTANCES = 6  # of each kind
MOST_RECORDS = 16  # that a driver may add to the journal before it is killed


def write_instances(folder: Path) -> dict[str, int]:
    """Each one's size. A test instance has the file name of a training one, so that a mix-up on the host would show."""
    names = [f"{kind}/week {number}.txt" for kind in ("train", "test") for number in range(INSTANCES)]
    sizes = {name: 10 + 27 * place for place, name in enumerate(names)}
    for name, size in sizes.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(f"{size}\n")
    return sizes


def run_with_kills(path: Path, rng: random.Random) -> Counter[str]:
    """Kills go by the journal's growth, so a slow machine gets as many. Returns them by the phase that they hit."""
    journal, kills = path.with_suffix(".rusa") / "journal.jsonl", Counter[str]()

    def records() -> int:
        return journal.read_bytes().count(b"\n") if journal.exists() else 0

    while True:
        last = records() + rng.randint(1, MOST_RECORDS)
        with subprocess.Popen([RUSA, "run", path], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as driver:
            while driver.poll() is None and records() < last:
                time.sleep(0.02)
            time.sleep(rng.uniform(0, 0.1))
            driver.kill()
        if driver.returncode == 0:
            return kills
        if driver.returncode > 0:
            sys.exit(f"The driver exited with {driver.returncode}.")
        kills["validation" if b'"validation"' in journal.read_bytes() else "search"] += 1


def faults(jobs: list[dict], record: list[list[str]], sizes: dict[str, int], budget: int) -> dict[str, int]:
    def cost(job: dict) -> int:
        return sizes[job["instance"]] * (
            2000 + (job["setting"]["a"] - 20) ** 2 + job["setting"]["b"] + job["seed"] % 50
        )

    starts, uploads = Counter(int(job) for job, _, _ in record), {(size, upload) for _, size, upload in record}
    tested = [job for job in jobs if job["origin"] == "validation"]
    return {
        "jobs that did not start exactly once": sum(starts[job["id"]] != 1 for job in jobs),
        "jobs that repeat another": len(jobs) - len({repr([j["setting"], j["instance"], j["seed"]]) for j in jobs}),
        "jobs with no result, or a wrong one": sum(job["kpis"].get("cost") != cost(job) for job in jobs),
        "jobs over or under the budget": abs(len(jobs) - len(tested) - budget),
        "test instances outside validation": sum(j["instance"].startswith("test/") for j in jobs if j not in tested),
        "instances uploaded again": len(uploads) - len({size for size, _ in uploads}),
    }


def ask(command: str, path: Path) -> dict:
    return json.loads(subprocess.run([RUSA, command, path, "--json"], capture_output=True, check=True).stdout)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, private_sshd() as sshd:
        folder = Path(scratch)
        keep_user_folders_in(folder)
        sizes, command = write_instances(folder), COMMAND.replace("RECORD", str(folder / "record"))
        search = {"jobs": options.jobs, "seed": options.seed, "seeds": "vary"}
        path = write_experiment(folder, command, parameters=TABLES, hosts=host_table(sshd, slots=4), **search)
        kills = run_with_kills(path, random.Random(options.seed))
        jobs, best = ask("status", path)["jobs"], ask("best", path)
        record = [line.split() for line in (folder / "record").read_text().splitlines()]
    print(f"{len(jobs)} jobs; killed {kills['search']} times in the search and {kills['validation']} in the validation")
    print(f"The verdict is {best['verdict']}, on {best['pairs']} pairs.")
    found = faults(jobs, record, sizes, options.jobs)
    for name, count in found.items():
        print(f"{name}: {count}")
    return int(any(found.values()) or best["verdict"] == "unvalidated")


if __name__ == "__main__":
    sys.exit(main())
