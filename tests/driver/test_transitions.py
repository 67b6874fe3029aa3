from typing import get_args

import pytest

from rusa_tui.driver import retries, transitions
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job, State


def job(state, **fields):
    return Job(1, "search", {"a": 1}, state, **fields)


def test_the_table_covers_every_state():
    assert set(transitions.LEGAL) == set(get_args(State))


@pytest.mark.parametrize("state", ["planned", "lost", "cancelled"])
def test_a_job_that_is_not_under_way_gets_no_result(state):
    with pytest.raises(transitions.IllegalTransition, match=f"from {state} to done"):
        transitions.ended(job(state), "done", None)


def test_a_lost_job_goes_again_until_its_attempts_are_used():
    loss, retry = retries.lost(job("running"), Cause.LOST, "gone")
    assert (loss["cause"], retry["replaces"], retry["attempt"]) == (Cause.LOST, 1, 2)
    assert len(retries.lost(job("running", attempt=retries.MOST_ATTEMPTS), Cause.LOST, "gone")) == 1
