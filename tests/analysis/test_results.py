from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rusa_tui.analysis.correlations import correlation
from rusa_tui.analysis.gain import gain, margin
from rusa_tui.analysis.progress import progress
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.file import parse_experiment
from rusa_tui.experiment.history import History
from rusa_tui.experiment.jobs import Job

BOUNDED = 'cost = { goal = "min" }\nrest = { type = "time", min = "8:00" }'


def results_of(rows, kpis=BOUNDED):
    """Each row is a value of the one parameter, the KPIs, and perhaps more fields of the job."""
    text = f'parameters.a = {{ type = "int", min = 0, max = 99, default = 0 }}\n[kpis]\n{kpis}'
    history = History(Path())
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


def test_an_unconfirmed_lucky_run_does_not_beat_a_confirmed_mean():
    rerun = {"origin": "confirm"}
    results = results_of([(1, rested(1)), (2, rested(2)), (1, rested(5), rerun), (1, rested(6), rerun)])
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
    rerun, tired = {"origin": "confirm"}, {"cost": 1, "rest": 0}
    results = results_of([(0, rested(30)), (1, tired), (2, rested(14)), (1, tired, rerun), (0, rested(30), rerun)])
    assert results.best[0].job.id == 3
