import math
from dataclasses import astuple

import pytest

from rusa_tui.analysis.prediction_error import errors_by_batch
from rusa_tui.journal.records import Job


def job(batch, result, predicted=None, state="done", **more):
    kpis = {} if result is None else {"cost": result}
    forecast = {} if predicted is None else {"cost": predicted}
    return Job(1, "search", {}, state, batch, kpis=kpis, predicted=forecast, **more)


def test_both_errors_in_three_norms_match_a_calculation_by_hand():
    jobs = [job(0, 300), job(2, 150, 150), job(1, 100, 130), job(1, 200, 120)]
    first, second = errors_by_batch(jobs, "cost")
    assert (first.batch, first.count, second.batch, second.count) == (1, 2, 2, 1)
    assert astuple(first.e1) == pytest.approx((0.7, 0.5, 0.4))
    assert astuple(first.e2) == pytest.approx((0.55, math.hypot(0.15, 0.4), 0.4))
    assert astuple(second.e1) == astuple(second.e2) == (0, 0, 0)


def test_only_done_and_included_jobs_count_towards_errors_or_the_range():
    ignored = [job(1, 9000, 1, excluded=True), job(1, 7000, 1, "failed"), job(1, None, 1, "running"), job(1, None, 1)]
    (error,) = errors_by_batch([job(0, 20), job(1, 10, 15), *ignored], "cost")
    assert (error.count, error.e1.max, error.e2.max) == (1, 0.5, 0.5)


def test_a_negative_result_gives_a_positive_error():
    assert errors_by_batch([job(1, -10, -12)], "cost")[0].e1.one == pytest.approx(0.2)


def test_an_error_that_would_divide_by_zero_is_absent():
    (zero,) = errors_by_batch([job(1, 0, 1), job(1, 4, 4)], "cost")
    assert (zero.e1, zero.e2.max) == (None, 0.25)
    (flat,) = errors_by_batch([job(1, 4, 5), job(1, 4, 4)], "cost")
    assert (flat.e1.max, flat.e2) == (0.25, None)


def test_with_no_predictions_there_are_no_batches():
    assert errors_by_batch([], "cost") == []
    assert errors_by_batch([job(0, 1), job(1, 2, math.nan)], "cost") == []
    assert errors_by_batch([job(1, 2, 3)], "another KPI") == []
