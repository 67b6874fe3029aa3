import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.needs import need_program

EXAMPLES = Path(__file__).parents[1] / "examples"


def tuned(name, folder, jobs):
    file = shutil.copytree(EXAMPLES / name, folder / "my example") / "experiment.toml"
    subprocess.run(["rusa", "run", file, "--jobs", str(jobs)], check=True)
    found = json.loads(subprocess.check_output(["rusa", "status", file, "--json"]))["jobs"]
    assert [job["state"] for job in found] == ["done"] * jobs
    return found


def test_cbc_proves_the_same_optimum_with_every_setting(tmp_path):
    need_program("cbc")
    jobs = tuned("cbc", tmp_path, 3)
    assert {job["kpis"]["objective"] for job in jobs} == {11242}
    assert jobs[0]["kpis"]["cpu_time"] > 0


def test_the_launchers_job_lasts_until_its_last_solution(tmp_path):
    baseline = tuned("carmen", tmp_path, 3)[0]["kpis"]
    assert (baseline["total cost"], baseline["aircraft changes"], baseline["deadhead time"]) == (2869065, 167, 46 * 60)


def test_the_script_finds_a_short_tour_within_its_bound():
    printed = subprocess.check_output([sys.executable, EXAMPLES / "tuner_script.py"], text=True)
    length, moves = re.search(r"Length (\S+) in (\d+) moves", printed).groups()
    assert float(length) == pytest.approx(550, abs=150)  # the cities in their first order are some 2 000 apart
    assert int(moves) <= 1000
