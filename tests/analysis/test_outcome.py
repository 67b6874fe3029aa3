"""What a setting's jobs add up to."""

import pytest

from rusa_tui.analysis.correlations import correlation
from rusa_tui.analysis.gain import describe_value, gain
from rusa_tui.experiment.statuses import Status
from tests.analysis.journals import job, results_of

THREE = '[instances]\ntrain = ["a", "b", "c"]\nupload = false'
KPIS = 'cost = { goal = "min" }\nstatus = { min = "0%", max = "0%" }'


def ended(x, status, instance=None, **fields):
    return job(x, {"cost": 100 - x, "status": Status(status).code}, instance, **fields)


@pytest.mark.parametrize(("last", "shown"), [("optimal", "optimal"), ("infeasible", "mixed")])
def test_repeats_give_their_word_or_mixed_and_never_the_word_of_their_mean(last, shown):
    results = results_of([ended(0, status, seed=seed) for seed, status in enumerate(["optimal", "optimal", last])])
    assert describe_value(results.baseline, results.kpis["status"]) == shown


def test_a_word_has_no_score_gain_or_correlation_over_instances():
    answers = {"a": "satisfiable", "b": "satisfiable", "c": "unsatisfiable"}
    jobs = [ended(x, answers[name], name) for x, names in ((0, "abc"), (1, "ab")) for name in names]
    results = results_of(jobs, THREE, KPIS)
    [best], status = results.best, results.kpis["status"]
    assert [describe_value(it, status) for it in (best, results.baseline)] == ["satisfiable", "mixed"]
    assert results.breaches(best.kpis) == []
    assert gain(best, results.baseline, "status") is correlation(results, "cost", "status") is None


def test_scores_that_are_equal_but_for_rounding_show_no_change():
    sizes = {"a": 600, "b": 601.7, "c": 13}
    jobs = [job(x, {"cost": 9 - x, "rest": sizes[n]}, n) for x, names in ((0, "abc"), (1, "ac")) for n in names]
    results = results_of(jobs, THREE)
    assert gain(results.best[0], results.baseline, "rest").describe(results.kpis["rest"]) == "+0.0%"


def test_a_score_says_how_many_of_the_instances_it_is_over():
    assert results_of([job(0, 5, "a"), job(0, 9, "c")], THREE).describe_instances() == "2 of 3 instances"
