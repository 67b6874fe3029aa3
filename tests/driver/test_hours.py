"""`solver_time` and `deadline`."""

import pytest

from rusa_tui.driver.model.observations import observations_of, tuner_arguments
from rusa_tui.driver.planning.hours import Hours
from rusa_tui.experiment.search_options import parse_search
from rusa_tui.formats.errors import InputError
from tests.analysis.journals import WEEKS, job, pairs, results_of
from tests.driver.tunings import run_to_end
from tests.operating import COST, rusa, write_experiment

HOUR = 3600
DONE = [job(x, 9 - x, name, sent_at=0, started_at=0, ended_at=HOUR) for x in (0, 1) for name in "ab"]


def running(since):
    return job(5, {}, "a", state="running", sent_at=since, started_at=since)


def hours(jobs, keys, now):
    return Hours(results_of(jobs, f"{WEEKS}\n[search]\nparallel = 4\n{keys}", started_at=0), now)


def test_solver_time_allows_for_what_running_jobs_will_still_use():
    assert hours([*DONE, running(HOUR)], 'solver_time = "10h"', 1.25 * HOUR).room() == (5, "solver_time")


@pytest.mark.parametrize(("validate", "room"), [(0, 4 * 12), (6, 4 * 8)])
def test_a_deadline_keeps_time_for_the_validation(validate, room):
    assert hours(DONE, f'deadline = "14h"\nvalidate = {validate}', 1.5 * HOUR).room() == (room, "deadline")


def test_a_search_job_that_would_hold_up_the_validation_is_cancelled():
    jobs = [*DONE, running(8 * HOUR)]
    assert hours(jobs, 'deadline = "14h"', 9.8 * HOUR).too_late() == []
    assert [change["cancelling"] for change in hours(jobs, 'deadline = "14h"', 10.1 * HOUR).too_late()] == ["deadline"]


def test_at_the_deadline_a_pair_that_has_begun_is_finished_and_no_other_begins():
    jobs = DONE + [it | {"state": "planned"} for it in pairs((1, 1, "t1"), (1, 1, "t2"))]
    jobs[4] |= {"state": "running", "sent_at": 13 * HOUR}
    assert [change["id"] for change in hours(jobs, 'deadline = "14h"', 13.5 * HOUR).too_late()] == [7, 8]


@pytest.mark.parametrize("deadline", ["07:00", "2027-03-01", "soon", 14, "0h"])
def test_a_deadline_that_could_be_misread_is_refused(deadline):
    with pytest.raises(InputError, match=r"search\.deadline"):
        parse_search({"deadline": deadline})


async def test_a_run_ends_when_its_solver_time_is_used_up(tmp_path):
    status = await run_to_end(write_experiment(tmp_path, f"sleep 0.2; {COST}", solver_time="1s", strategy="fill"))
    assert (status.state, status.reason) == ("finished", "its solver time is used up")
    assert 1 <= status.results.spent <= 5


def test_the_time_kept_for_validation_allows_for_a_baseline_that_is_slower_than_the_leaders():
    slow = [job(0, 9, name, sent_at=0, started_at=0, ended_at=5 * HOUR) for name in "ab"]
    quick = [job(x, 1, "a", sent_at=0, started_at=0, ended_at=HOUR) for x in range(1, 40)]
    # Six pairs of 1 and 5 hours keep four slots busy for 9 hours, so no search job may still run at 32.
    late = hours([*slow, *quick, running(31 * HOUR)], 'deadline = "40h"', 31.1 * HOUR).too_late()
    assert [change["cancelling"] for change in late] == ["deadline"]


def test_a_deadline_that_has_passed_is_named_before_any_job_runs(tmp_path):
    said = rusa("run", write_experiment(tmp_path, deadline="2020-01-01 07:00"), expect=1).stderr
    assert "the deadline, 2020-01-01 07:00, has passed. Set a later one" in said


@pytest.mark.parametrize(("affordable", "by_hours"), [(40, True), (400, False)])
def test_the_search_prefers_quick_jobs_only_where_hours_run_out_before_its_jobs(affordable, by_hours):
    results = results_of(DONE, f'{WEEKS}\n[search]\nsolver_time = "40h"', affordable=affordable)
    assert tuner_arguments(results, observations_of(results))["_by_hours"] == by_hours
