"""Passing faults under whole runs: the run waits, says what for, and goes on."""

import asyncio
import math
import shutil
from collections import Counter

import pytest

from rusa_tui.driver.hosts.outages import Outage
from rusa_tui.driver.scheduling.health import Health
from rusa_tui.journal.causes import Cause
from tests.adapters.helpers import eventually
from tests.analysis.journals import job, results_of
from tests.driver.tunings import opened, run_to_end, settled
from tests.operating import AWAIT_GATE, COST, NOTE_RUN, runs, rusa, states, write_experiment

NO_LICENCE = "[ -e {dir}/licence ] || { echo 'licence unavailable' >&2; exit 1; }; "
NEEDS_LICENCE = f"if [ {{job}} -gt 4 ]; then {AWAIT_GATE} {NO_LICENCE} fi; "


@pytest.mark.parametrize("retry", ["", "retry = 'licen[cs]e.*unavailable'"])
async def test_a_licence_outage_is_waited_out_and_costs_no_budget(tmp_path, retry):
    path = write_experiment(tmp_path, NEEDS_LICENCE + COST, job=retry, jobs=12, parallel=2, strategy="fill")
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: len(tuning.results.done) == 4)
        (tmp_path / "go").touch()
        await eventually(lambda: any(job.cause is Cause.OUTAGE for job in tuning.results.jobs))
        await eventually(lambda: tuning.status.hosts[0].state == "waiting")
        assert (tuning.status.state, "licence unavailable" in tuning.status.reason) == ("running", True)
        (tmp_path / "licence").touch()
        await settled(tuning)
        assert Counter(job.state for job in tuning.results.jobs if job.cause is not Cause.OUTAGE) == {"done": 12}
        assert {job.attempt for job in tuning.results.jobs} == {1}


def test_a_good_job_whose_start_was_seen_late_does_not_clear_its_host_of_a_failure():
    def ran(kpis, sent, started):
        return job(sent, kpis, host="local", sent_at=sent, started_at=started, ended_at=started + 0.1)

    results = results_of([ran(None, 1, 1), ran(5, 10, 13), ran(None, 11, 12), ran(None, 14, 14)])
    victims = Health(results).victims(results.experiment.hosts[0], Outage(14.1, math.inf, 60))
    assert [victim.id for victim in victims] == [3, 4]


async def test_settings_that_crash_in_a_row_are_checked_once_and_stay_failures(tmp_path):
    command = NOTE_RUN + "case {job} in 7 | 8 | 9) touch ../../{a}-{b};; esac; [ -e ../../{a}-{b} ] && exit 3; " + COST
    path = write_experiment(tmp_path, command, jobs=10, strategy="fill")
    await run_to_end(path)
    assert states(path) == ["done"] * 6 + ["failed"] * 3 + ["done"]
    assert len(runs(path)) == 13  # with one setting that failed, and a good one before and after it
    assert len(list((tmp_path / "tune.rusa" / "jobs").iterdir())) == 10


async def test_a_solver_that_got_over_the_fault_keeps_its_result(tmp_path):
    command = "echo licence unavailable, trying again; " + COST
    path = write_experiment(tmp_path, command, job="retry = 'licence unavailable'", jobs=1)
    await run_to_end(path)
    assert states(path) == ["done"]


async def test_stop_cancel_in_a_copy_asks_before_it_ends_the_originals_jobs(tmp_path):
    path = write_experiment(tmp_path / "original", AWAIT_GATE + COST, jobs=1)
    async with opened(path) as tuning:
        await tuning.start()
        await eventually(lambda: states(path) == ["running"])
        copy = shutil.copytree(path.parent, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pipe")) / path.name
        said = (await asyncio.to_thread(rusa, "stop", copy, "--cancel")).stdout
        assert ("Cancel them?" in said, "Left 1 job running." in said) == (True, True)
        (path.parent / "go").touch()
        await settled(tuning)
    assert states(path) == ["done"]
