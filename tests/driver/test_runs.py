"""Whole runs on this machine."""

import json
from collections import Counter
from statistics import mean

import pytest

from rusa_tui.analysis.gain import gain
from tests.driver.tunings import run_to_end
from tests.operating import COST, NOTE_RUN, edit, runs, write_experiment


async def test_sixty_jobs_have_sixty_settings_and_find_the_minimum(tmp_path):
    results = (await run_to_end(write_experiment(tmp_path, jobs=60, parallel=5))).results
    assert len({results.key(job) for job in results.jobs}) == len(results.done) == 60
    assert results.best[0].setting == {"a": 3, "b": 7}
    assert (results.jobs[0].origin, results.jobs[0].setting) == ("baseline", {"a": 5, "b": 5})
    assert [job.batch for job in results.jobs[:21]] == [0] * 10 + [1] * 5 + [2] * 5 + [3]
    assert "cost" in results.jobs[-1].predicted


async def test_a_small_space_ends_when_no_setting_is_left(tmp_path):
    path = write_experiment(
        tmp_path, 'echo "cost: {a}"', parameters='parameters.a = { type = "int", min = 1, max = 3 }'
    )
    status = await run_to_end(path)
    assert (status.state, status.reason, len(status.results.jobs)) == ("finished", "no untried setting is left", 3)
    edit(path, "max = 3", "max = 4")
    assert len((await run_to_end(path)).results.done) == 4


async def test_crashes_timeouts_and_silence_fail_their_jobs_and_the_run_goes_on(tmp_path):
    faults = """case {job} in
        2) echo no licence >&2; exit 3;;
        3) sleep 60;;
        4) echo 'gap: 1'; exit;;
        5) echo cost=nan; exit;;
    esac; """
    status = await run_to_end(write_experiment(tmp_path, faults + COST, job='timeout = "3s"', jobs=8, parallel=2))
    jobs = status.results.jobs
    assert [job.state for job in jobs] == ["done", *["failed"] * 4, *["done"] * 3]
    assert jobs[1].reason == "exit status 3. It last said: no licence"
    assert "time" in jobs[2].reason
    assert jobs[3].reason == "KPI 'cost' was not found. Found: gap. The output ends: gap: 1"
    assert "not a finite number" in jobs[4].reason


async def test_a_lock_file_that_never_came_is_named_in_the_failure(tmp_path, monkeypatch):
    monkeypatch.setattr("adapters.folder.scripts.LOCK_LOOKS", 2)
    [job] = (await run_to_end(write_experiment(tmp_path, "true", job='lock_file = "lock"', jobs=1))).results.jobs
    assert job.reason.startswith("the lock file lock never appeared. KPI 'cost' was not found")


async def test_a_corrected_pattern_turns_failures_into_results_with_no_rerun(tmp_path):
    kpis = "total = { goal = 'min', pattern = 'cots: (\\d+)' }"
    path = write_experiment(tmp_path, NOTE_RUN + COST, kpis=kpis, jobs=8, parallel=5)
    status = await run_to_end(path)
    assert (status.state, runs(path)) == ("paused", [1, 2, 3, 4, 5])
    assert "the first 5 jobs all failed" in status.reason
    edit(path, "cots", "cost")
    results = (await run_to_end(path)).results
    assert (len(results.done), runs(path)) == (8, list(range(1, 9)))
    assert results.jobs[0].kpis["total"] == 18


async def test_failures_of_a_mended_command_use_no_budget(tmp_path):
    path = write_experiment(tmp_path, "slove; " + COST + "; exit 127", jobs=6, parallel=2)
    assert (await run_to_end(path)).state == "paused"
    edit(path, "; exit 127", "")
    results = (await run_to_end(path)).results
    assert Counter(job.state for job in results.jobs) == {"lost": 5, "done": 6}
    assert results.baseline.kpis["cost"] == 18


async def test_a_host_that_fails_every_job_is_paused_and_its_jobs_go_elsewhere(tmp_path):
    hosts = '[[hosts]]\nworkdir = "good"\n[[hosts]]\nworkdir = "bad"'
    command = "case $PWD in */bad/*) exit 9;; esac; sleep 0.5; " + COST
    status = await run_to_end(write_experiment(tmp_path, command, hosts=hosts, jobs=14))
    assert [host.state for host in status.hosts] == ["ok", "paused"]
    assert "exit status 9" in status.hosts[1].reason
    assert Counter(job.state for job in status.results.jobs) == {"done": 14, "lost": 5}


async def test_a_vanished_job_is_sent_again_a_bounded_number_of_times(tmp_path):
    status = await run_to_end(write_experiment(tmp_path, "[ {a}{b} = 55 ] && kill -s KILL 0; " + COST, jobs=1))
    jobs = status.results.jobs
    assert [job.state for job in jobs] == ["lost"] * 4 + ["done"]
    assert "given up" in jobs[3].reason


async def test_a_straggler_is_cancelled_and_uses_no_budget(tmp_path):
    command = "[ {job} = 1 ] && sleep 100; sleep 0.3; " + COST
    results = (await run_to_end(write_experiment(tmp_path, command, jobs=5, parallel=2, patience=15))).results
    assert (results.jobs[0].state, len(results.done)) == ("cancelled", 5)
    assert "straggler" in results.jobs[0].reason


async def test_with_batches_no_job_starts_before_the_last_batch_has_ended(tmp_path):
    path = write_experiment(tmp_path, "sleep 0.$(({job} % 3)); " + COST, jobs=10, parallel=3, initial=4, batches=True)
    jobs = (await run_to_end(path)).results.jobs
    assert [job.batch for job in jobs] == [0] * 4 + [1] * 3 + [2] * 3
    assert all(early.ended_at <= late.sent_at for early in jobs for late in jobs if early.batch < late.batch)


async def test_confirm_reruns_the_leaders_and_reports_the_means_of_the_new_seeds(tmp_path):
    noisy = 'echo "cost: $(( 100 + {a} + $(echo {a} {b} {seed} | cksum | cut -d" " -f1) % 9 ))"'
    results = (await run_to_end(write_experiment(tmp_path, noisy, jobs=36, parallel=4, confirm=3, seed=7))).results
    reruns = [job for job in results.jobs if job.origin == "confirm"]
    assert (len(results.jobs), reruns) == (36, results.jobs[24:])
    assert Counter(job.seed for job in reruns) == {8: 4, 9: 4, 10: 4}
    [best] = results.best
    assert len(best.jobs) == len(results.baseline.jobs) == 4
    assert best.kpis["cost"] == pytest.approx(mean(job.kpis["cost"] for job in best.jobs if job in reruns))
    assert gain(best, results.baseline, "cost").margin > 0


async def test_an_experiment_changed_under_way_keeps_its_results(tmp_path):
    parameters = """[parameters]
    a = { type = "int", min = 1, max = 30 }
    mode = { type = "choice", values = ["x", "y"] }"""
    path = write_experiment(tmp_path, 'echo "cost: {a}"', parameters=parameters, jobs=15, parallel=3)
    before = (await run_to_end(path)).results.jobs
    edit(path, "min = 1,", "min = 10,")
    edit(path, '["x", "y"] }', '["y", "z"] }\nextra = { type = "bool", default = false }')
    results = (await run_to_end(path, jobs=22)).results
    assert results.jobs[:15] == before
    assert all(results.setting(job)["extra"] is False for job in before)
    for setting in [results.best[0].setting, *(job.setting for job in results.jobs[15:])]:
        assert setting["a"] >= 10
        assert setting["mode"] != "x"


async def test_templates_progress_downloads_and_a_changed_fingerprints(tmp_path):
    (tmp_path / "rules.in").write_bytes("a {a} {{a}}\r\n".encode("utf-16"))
    job = r"""templates = { "rules.txt" = "rules.in" }
    progress = 'Solution \d+: (\S+)'
    download = ["rules.txt", "parameters.json"]"""
    path = write_experiment(tmp_path, "printf 'Solution 1: 30\\nSolution 2: 20\\n'; " + COST, job=job, jobs=1)
    status = await run_to_end(path)
    [job] = status.results.jobs
    assert (job.solutions, job.costs[-1][1], status.notes()) == (2, 20, [])
    fetched = tmp_path / "tune.rusa" / "downloads" / "1"
    assert (fetched / "rules.txt").read_text() == "a 5 {a}\n"
    assert json.loads((fetched / "parameters.json").read_text()) == {"a": 5, "b": 5}
    (tmp_path / "rules.in").write_text("b {b}")
    assert status.notes() == ["A template has changed since job 1 ran; the old results still count."]
