import pytest

from rusa_tui.analysis.more_jobs import describe_more_jobs
from tests.analysis.journals import job, results_of


def said(early, late, jobs=60, tables="", goal="min"):
    costs = [early] * 30 + [late] * 30
    kpis = f'cost = {{ goal = "{goal}" }}'
    ended = [job(x, cost) for x, cost in enumerate(costs[:jobs])]
    return describe_more_jobs(results_of(ended, tables or f"[search]\njobs = {jobs}", kpis))


@pytest.mark.parametrize(
    ("early", "late", "goal", "size"),
    [(200, 190, "min", "5.0%"), (200, 220, "max", "10.0%"), (3, -4, "min", "7"), (1e6, 999_999, "min", "under 0.01%")],
)
def test_the_gain_of_the_second_half_is_the_limit_for_as_many_jobs_again(early, late, goal, size):
    sentence = f"The last 30 jobs improved cost by {size}. Another 60 would probably gain less."
    assert said(early, late, goal=goal) == sentence


def test_a_second_half_that_found_nothing_promises_little():
    assert said(200, 210) == "The last 30 jobs found nothing better, so another 60 would probably gain little."


@pytest.mark.parametrize("search", ["jobs = 61", "jobs = 60\nstrategy = 'fill'", "jobs = 60\nseeds = 'vary'"])
def test_nothing_is_said_while_the_search_goes_on_or_where_the_rule_was_not_measured(search):
    assert said(200, 190, tables=f"[search]\n{search}") == ""


def test_nothing_is_said_after_few_jobs_or_when_the_first_half_had_no_result():
    assert (said(200, 190, jobs=40), said(None, 190)) == ("", "")
