import random
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rusa_tui.analysis.caveats import caveats
from rusa_tui.analysis.correlations import correlation
from rusa_tui.analysis.gain import gain, margin
from rusa_tui.analysis.progress import progress
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.trust import grade
from rusa_tui.experiment.file import parse_experiment
from rusa_tui.journal.lock import Presence
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job, Run

BOUNDED = 'cost = { goal = "min" }\nrest = { type = "time", min = "8:00" }'
RERUN = {"origin": "confirm"}


def results_of(rows, kpis=BOUNDED, **run):
    """Each row is a value of the one parameter, the KPIs, and perhaps more fields of the job."""
    text = f'parameters.a = {{ type = "int", min = 0, max = 99, default = 0 }}\n[kpis]\n{kpis}'
    history = History(Path())
    history.run = Run(**run)
    for number, (a, values, *more) in enumerate(rows, start=1):
        history.jobs[number] = Job(number, "search", {"a": a}, "done", kpis=values)._replace(**dict(*more))
    return Results(parse_experiment(text, Path("tune.toml")), history)


def rested(cost):
    return {"cost": cost, "rest": 480}


def test_the_best_job_is_feasible_in_range_and_not_excluded():
    rows = [
        (0, rested(10)),
        (1, {"cost": 1, "rest": 479}),
        (100, rested(2)),
        (3, rested(3), {"excluded": True}),
        (4, rested(8)),
    ]
    results = results_of([*rows, (5, {"cost": 0}), (6, rested(8))])
    [best] = results.best
    assert best.job.id == 5
    assert gain(best, results.baseline, "cost").describe(results.kpis["cost"]) == "-20.0%"
    assert results.breaches(results.jobs[1].kpis) == ["rest 7:59 is under 8:00"]


def test_while_nothing_is_feasible_the_nearest_job_is_named():
    results = results_of([(0, {"cost": 1, "rest": 300}), (1, {"cost": 9, "rest": 470})])
    assert (results.best, results.nearest.job.id) == ([], 2)


def test_a_negative_baseline_keeps_the_sign_of_a_gain():
    results = results_of([(0, rested(-10)), (1, rested(-12))])
    assert gain(results.best[0], results.baseline, "cost").share == pytest.approx(-0.2)


def gain_between(ours, theirs):
    results = results_of([(1, rested(cost)) for cost in ours] + [(0, rested(cost)) for cost in theirs])
    return gain(results.outcome_of(results.jobs[0]), results.baseline, "cost"), results.kpis["cost"]


@pytest.mark.parametrize(
    ("ours", "theirs", "told"),
    [
        ([89, 90, 91], [100, 100, 100], "-10.0% ± 1.7%"),
        ([-89, -90, -91], [-100, -100, -100], "+10.0% ± 1.7%"),
        ([20, 20, 20], [70, 100, 130], "-80.0% (-87% to -60%)"),  # 20 over 100 ± 50.6
        ([0.10, 0.11], [0.65, 0.43], "-80.6% (too few runs)"),
    ],
)
def test_a_share_allows_for_the_doubt_in_the_baseline(ours, theirs, told):
    change, kpi = gain_between(ours, theirs)
    assert change.describe(kpi) == told


def test_a_shares_interval_holds_the_true_share_nine_times_in_ten():
    rng = random.Random(0)
    draws = [[[rng.gauss(mean, 0.15 * mean) for _ in range(5)] for mean in (20, 100)] for _ in range(400)]
    intervals = [gain_between(*groups)[0].share_interval for groups in draws]
    assert 0.87 < sum(low < -0.8 < high for low, high in intervals) / 400 < 0.95


@given(*[st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=3)] * 2)
def test_any_runs_give_a_gain_that_can_be_told(ours, theirs):
    change, kpi = gain_between(ours, theirs)
    assert "nan" not in change.describe(kpi)


def test_a_rerun_names_the_job_that_it_confirms():
    results = results_of([(0, rested(3), {"origin": "baseline"}), (1, rested(1)), (1, rested(2), RERUN)])
    assert list(map(results.describe_origin, results.jobs)) == ["baseline", "", "confirms job 2"]


def test_an_unconfirmed_lucky_run_does_not_beat_a_confirmed_mean():
    results = results_of([(1, rested(1)), (2, rested(2)), (1, rested(5), RERUN), (1, rested(6), RERUN)])
    assert [(best.job.id, best.kpis["cost"]) for best in results.best] == [(1, 5.5)]


@pytest.mark.parametrize("count", [2, 4, 12, 40])
def test_intervals_agree_with_scipy(count):
    ours, theirs = [i**1.5 for i in range(count)], [1000 + 3 * i for i in range(count)]
    results = results_of([(1, rested(cost)) for cost in ours] + [(0, rested(cost)) for cost in theirs])
    assert margin(results.best[0], "cost") == pytest.approx(stats.t.ppf(0.95, count - 1) * stats.sem(ours), rel=1e-3)
    welch = stats.ttest_ind(ours, theirs, equal_var=False)
    error = (stats.sem(ours) ** 2 + stats.sem(theirs) ** 2) ** 0.5
    expected = stats.t.ppf(0.95, int(welch.df)) * error
    assert gain(results.best[0], results.baseline, "cost").margin == pytest.approx(expected, rel=1e-3)


def test_progress_is_the_best_and_the_mean_of_the_five_best():
    results = results_of(
        [(a, {"gain": value}) for a, value in enumerate([3, 1, 5, 2, 4, 9])], 'gain = { goal = "max" }'
    )
    steps = progress(results, results.experiment.goals[0])
    assert [step.best for step in steps] == [3, 3, 5, 5, 5, 9]
    assert [step.mean_of_five for step in steps[3:]] == [None, 3, 4.6]


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), max_size=20), st.integers(2, 3))
def test_the_front_is_exactly_the_undominated_points(points, goals):
    kpis = "\n".join(f'k{i} = {{ goal = "min" }}' for i in range(goals))
    points = [point[:goals] for point in points]
    results = results_of([(a, {f"k{i}": v for i, v in enumerate(point)}) for a, point in enumerate(points)], kpis)
    undominated = {p for p in points if not any(q != p and all(map(int.__le__, q, p)) for q in points)}
    assert [tuple(best.kpis.values()) for best in results.best] == sorted(undominated)


def test_correlations_agree_with_scipy():
    costs, rests = [1, 2, 2, 9, 4, 30], [5, 3, 8, 8, 1, 20]
    results = results_of(
        [(a, {"cost": c, "rest": r, "flat": 1}) for a, (c, r) in enumerate(zip(costs, rests, strict=True))]
    )
    found = correlation(results, "cost", "rest")
    assert (found.pearson, found.rank) == pytest.approx(
        (stats.pearsonr(costs, rests)[0], stats.spearmanr(costs, rests)[0])
    )
    assert correlation(results, "cost", "flat") is None


def test_whole_numbers_too_close_for_floats_have_no_correlation():
    assert correlation(results_of([(a, {"cost": 10**30 + a, "rest": a}) for a in range(4)]), "cost", "rest") is None


def test_a_leader_that_a_new_bound_rules_out_bars_no_other_setting():
    tired = {"cost": 1, "rest": 0}
    results = results_of([(0, rested(30)), (1, tired), (2, rested(14)), (1, tired, RERUN), (0, rested(30), RERUN)])
    assert results.best[0].job.id == 3


def test_a_confirmed_mean_and_gain_leave_out_the_run_that_made_the_leader():
    reruns = [(a, rested(cost), RERUN) for a, cost in [(1, 79), (0, 99), (1, 81), (0, 101)]]
    results = results_of([(0, rested(130)), (1, rested(20)), *reruns])
    [best] = results.best
    assert (best.job.id, best.kpis["cost"], best.describe_runs()) == (2, 80, "mean of 2 reruns")
    assert gain(best, results.baseline, "cost").share == pytest.approx(-0.2)
    assert margin(best, "cost") == pytest.approx(stats.t.ppf(0.95, 1), rel=1e-3)


def test_progress_ends_at_the_best_when_reruns_rule_out_a_lucky_run():
    results = results_of([(1, rested(1)), (2, rested(2)), (1, rested(5), RERUN), (1, rested(6), RERUN)])
    assert [(step.job, step.best) for step in progress(results, results.goals[0])] == [(1, 5.5), (2, 2), (4, 5.5)]


def before_removal(a, gone, cost, **more):
    return a, rested(cost), {"setting": {"a": a, "gone": gone}, **more}


def test_jobs_that_differ_in_a_removed_parameter_are_not_averaged():
    rows = [before_removal(0, 5, 100), before_removal(0, 6, 300), before_removal(0, 7, 80), before_removal(0, 7, 82)]
    results = results_of(rows, assumed={"gone": 5})
    assert [outcome.kpis["cost"] for outcome in results.outcomes.values()] == [100, 300, 81]
    assert (results.baseline.job.id, results.best_ids) == (1, {3})
    assert [job.id for job in results.jobs_with({"a": 0})] == [1]
    assert caveats(results) == ["Job 3 ran with gone=7, since removed; a new run may give another result."]


def test_a_planned_job_will_run_without_the_removed_parameter():
    results = results_of([before_removal(1, 7, 0, state="planned")])
    assert results.jobs_with({"a": 1}) == results.jobs


@pytest.mark.parametrize(("state", "best"), [("running", 1), ("done", 3), ("failed", 2)])
def test_a_leader_with_a_removed_parameter_gives_way_to_its_reruns(state, best):
    rows = [before_removal(1, 7, 10), before_removal(2, 7, 11), (1, rested(20), RERUN | {"state": state})]
    assert results_of([*rows, (0, rested(30)), (0, rested(30), RERUN)]).best_ids == {best}


def test_a_model_is_doubted_while_it_fits_badly_or_has_seen_little():
    assert [grade(*fit).doubtful for fit in [(0.99, 9), (0.45, 50), (0.5, 10)]] == [True, True, False]


def test_no_time_left_is_promised_while_the_run_waits_for_a_host():
    results = results_of([(0, rested(1), {"started_at": 0, "ended_at": 60})])
    driver = Presence(launching=True)
    silent = replace(driver, hosts={"local": {"state": "silent", "reason": "no answer"}})
    assert Status(results, driver).seconds_left(now=60) == 99 * 60
    assert Status(results, silent).seconds_left(now=60) is None
