import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.studies.cbc import DEFAULTS, run_cbc
from benchmarks.verdicts import WORLDS, simulate, true_change
from tests.crew.running import SAMPLE
from tests.needs import need_program


def run_study(module, work, *flags):
    command = [sys.executable, "-m", module, "--timetable", SAMPLE, "--work", work, *flags]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def test_the_studies_resume_from_a_cut_file_without_repeating_a_job(tmp_path):
    def run():
        flags = ["--days", "2", "--jobs", "7", "--seeds", "1", "--methods", "random"]
        done = run_study("benchmarks.studies", tmp_path, *flags)
        assert done.returncode == 0, done.stderr
        return done.stdout

    first, jobs = run(), (tmp_path / "jobs.jsonl").read_text()
    assert all(f"| {study} | random" in first for study in ("loose", "tight", "front"))
    assert jobs.count("total rule cost") == 7  # three studies, one set of jobs
    tunings = tmp_path / "tunings.jsonl"
    tunings.write_text(tunings.read_text()[:2000])
    assert run() == first and (tmp_path / "jobs.jsonl").read_text() == jobs


def test_the_rostering_study_misses_its_floor_where_the_advice_is_the_defaults(tmp_path):
    flags = ["--only", "rostering", "--rostering-days", "2", "--rostering-jobs", "1", "--rostering-tunings", "1"]
    done = run_study("benchmarks.studies.transfer", tmp_path, *flags)
    assert "| tuned over seeds | +0.0% |" in done.stdout and "| tuned on one seed | +0.0% |" in done.stdout
    assert done.returncode == 1 and "MISSED rostering" in done.stdout


def test_a_simulated_tuning_ends_with_an_interval_for_its_true_gain():
    found = simulate(WORLDS["plain"], matters=True, seed=0, jobs=20)
    assert len(found.pairs) == 10 and found.results.spent == 20
    assert found.change["cost"].value == pytest.approx(
        true_change(found.outcome.setting, WORLDS["plain"], True), abs=0.2
    )


def test_cbc_gives_its_optimum_and_cpu_time(tmp_path):
    need_program("cbc")
    (tmp_path / "m.lp").write_text("Minimize\n 3 x + 4 y\nSubject To\n 2 x + 3 y >= 7\nGeneral\n x y\nEnd\n")
    result = run_cbc(tmp_path / "m.lp", DEFAULTS | {"cuts": "off", "strong": 0})
    assert result["objective"] == 10 and result["seconds"] > 0
    assert run_cbc(tmp_path / "none.lp", DEFAULTS) is None
