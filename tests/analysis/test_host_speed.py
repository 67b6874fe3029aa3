import random

import pytest

from rusa_tui.analysis.caveats import caveats
from rusa_tui.analysis.verdict import verdict
from rusa_tui.driver.model.observations import observations_of
from rusa_tui.driver.planning.cross_checks import cross_check_jobs
from tests.analysis.journals import job, results_of

HOSTS = '[[hosts]]\nssh = "slow"\n[[hosts]]\nssh = "fast"'
SPEEDS = {"slow": 1.6, "fast": 1.0}


def on_two_hosts(goal, value, count=12, more=()):
    placed = [(x, [*SPEEDS][x % 2]) for x in range(count)] + list(more)
    jobs = [job(x, {goal: value(x, host)}, host=host, origin="search" if x else "baseline") for x, host in placed]
    return results_of(jobs, HOSTS, f'{goal} = {{ goal = "min" }}')


def test_a_slower_host_is_noticed_allowed_for_and_said():
    results = on_two_hosts("wall_time", lambda x, host: SPEEDS[host] * (10 - x / 100))
    assert verdict(results).change["wall_time"].value == pytest.approx(-0.01, abs=0.005)
    assert "fast gives 0.62 times what slow does" in caveats(results)[0]
    assert [kpis["wall_time"] for _, kpis, _ in observations_of(results)["told"].values()] == pytest.approx(
        [16] * 12, rel=0.02
    )


def test_where_a_time_is_the_goal_the_baseline_runs_once_on_each_host():
    few = on_two_hosts("seconds", lambda x, host: SPEEDS[host] * (1 + 9 * x), count=2)
    assert [(it["origin"], it["host"]) for it in cross_check_jobs(few)] == [("baseline", "fast")]
    measured = on_two_hosts("seconds", lambda x, host: SPEEDS[host] * (1 + 9 * x), count=2, more=[(0, "fast")])
    assert (cross_check_jobs(measured), measured.speeds.factors) == ([], {("fast", "seconds"): 0.625})


@pytest.mark.parametrize(("twin", "factors"), [(16, {}), (10, {("fast", "cost"): 0.625})])
def test_a_cost_is_corrected_only_once_the_same_job_has_differed(twin, factors):
    def cost(x, host):
        return twin if (x, host) == (0, "fast") else 10 * SPEEDS[host]

    suspected = on_two_hosts("cost", cost)
    assert not suspected.speeds.factors and [it["host"] for it in cross_check_jobs(suspected)] == ["fast"]
    assert on_two_hosts("cost", cost, more=[(0, "fast")]).speeds.factors == factors


def test_like_hosts_are_seldom_taken_for_unlike():
    rng = random.Random(0)
    runs = [on_two_hosts("cost", lambda x, host: rng.lognormvariate(0, 0.5), count=8 + n % 30) for n in range(200)]
    assert sum(bool(results.speeds.suspects) for results in runs) <= 2
