import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.folder.tracker import Sighting, Tracker, final_report
from adapters.queues import queue_for
from adapters.queues.base import Entry
from adapters.requests_and_reports import Place

RUNNING = Sighting("rusa-1", "100.5", None, "7", "unseen", "")
LISTED = [Entry("7", "rusa-1", "live")]


@pytest.fixture
def clock(monkeypatch):
    now = [time.monotonic()]
    monkeypatch.setattr("adapters.folder.tracker.time", type("Clock", (), {"monotonic": lambda: now[0]}))
    return now


@pytest.fixture
def tracker():
    queue = queue_for(Place(None, "slurm", "jobs"))
    return Tracker(queue, queue.grace)


def test_case_13_the_grace_outlasts_nfs_and_runs_only_while_the_queue_is_heard(tracker, clock):
    assert tracker.judge(RUNNING, 0, []).phase == "running"
    clock[0] += 59
    assert tracker.judge(RUNNING, 0, []).phase == "running"
    clock[0] += 2
    assert tracker.judge(RUNNING, 0, None).phase == "running"
    assert tracker.judge(RUNNING, 0, []) == ""


def test_a_job_with_a_heartbeat_is_not_lost_whatever_the_queue_says(tracker, clock):
    for beat in range(5):
        clock[0] += 50
        assert tracker.judge(Sighting("rusa-1", "1", str(beat), "7", "unseen", ""), 0, []).phase == "running"


def test_the_scheduler_rests_longer_as_jobs_last_but_not_while_one_is_missing(tracker, clock):
    tracker.judge(RUNNING, 0, LISTED)
    assert tracker.scheduler_rest(3) == 3
    clock[0] += 3600
    assert tracker.scheduler_rest(3) == 60
    tracker.judge(RUNNING, 0, [])
    assert tracker.scheduler_rest(3) == 3


@pytest.mark.parametrize(("start", "end", "elapsed"), [("100.25", "103.5", 3.25), ("100.N", "103.N", 3), ("9", "8", 0)])
def test_elapsed_time_whatever_date_can_do(start, end, elapsed):
    job = Sighting.parse(f"rusa-1 {start} - - unseen exited {end} 0")
    assert final_report(job, queue_for(Place(None, "direct", "jobs"))).elapsed == elapsed


WORDS = st.sampled_from(["exited", "unprepared", "timeout", "vanished", "signalled", "-", "0", "1.5", "²"]) | st.text()


@given(words=st.lists(WORDS, min_size=1), queue=st.sampled_from(["direct", "slurm", "gridengine"]))
def test_any_completion_file_gives_a_final_verdict(words, queue):
    job = Sighting("rusa-1", "1", None, None, "unseen", " ".join(words))
    report = final_report(job, queue_for(Place(None, queue, "jobs")))
    assert report.phase in ("ended", "timeout", "killed", "lost")
    assert report.reason is None or report.reason.isprintable()
