import math

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rusa_tui import Tuner
from tests.search.solvers import COST, bowl, floats, play


@pytest.mark.parametrize("batch", [1, 5])
def test_a_smooth_minimum_is_found_in_few_jobs(batch):
    tuner = Tuner(floats(2), COST)
    play(tuner, bowl, 25, batch)
    assert tuner.best()[0].kpis["cost"] < 1e-4


@pytest.mark.parametrize("seed", [0, 1])
def test_the_search_stays_out_of_a_crashing_third_beside_the_minimum(seed):
    def solver(x, y, z):
        return None if x > 2 / 3 else {"cost": (x - 0.65) ** 2 + (y - 0.4) ** 2 + (z - 0.5) ** 2}

    tuner = Tuner(floats(3), COST, seed=seed)
    assert sum(result is None for _, result in play(tuner, solver, 100)[50:]) <= 12
    assert tuner.best()[0].kpis["cost"] < 1e-3


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_few_jobs_fail_even_when_the_goal_leads_into_the_crashes(seed):
    tuner = Tuner(floats(2), COST, seed=seed)
    jobs = play(tuner, lambda x, y: None if x > 2 / 3 else {"cost": (x - 0.75) ** 2 + (y - 0.4) ** 2}, 100)
    assert sum(result is None for _, result in jobs[50:]) <= 12
    assert sum(result is None for _, result in jobs) <= 30
    assert tuner.best()[0].setting["x"] > 0.65


def test_crashes_that_strike_at_random_do_not_pin_the_search_to_where_jobs_have_finished():
    def best(seed):
        tuner, rng = Tuner(floats(3), COST, seed=seed), np.random.default_rng(seed)
        play(tuner, lambda **x: None if rng.random() < 0.4 else {"cost": math.dist(x.values(), (0.2, 0.9, 0.7))}, 50)
        return tuner.best()[0].kpis["cost"]

    assert np.median([best(seed) for seed in range(5)]) < 0.05


def test_the_search_heads_for_a_bound_that_no_job_has_met():
    def solver(x, y, z, u):
        return {"cost": x + y + z + u, "miss": math.dist((x, y, z, u), (0.8, 0.7, 0.9, 0.6))}

    tuner = Tuner(floats(4), COST | {"miss": {"max": 0.08}})
    for row in np.random.default_rng(0).random((30, 4)):
        tuner.tell(dict(zip("xyzu", row, strict=True)), solver(*row))
    assert tuner.best() == []
    play(tuner, solver, 25)
    assert tuner.best()[0].kpis["cost"] < 2.9  # 3 at the centre, 2.84 at best


@pytest.mark.parametrize("unit", [1, 0.37])
def test_results_that_sit_on_a_bound_count_as_safe(unit):
    tuner = Tuner(floats(2), COST | {"open": {"max": 0}})
    play(tuner, lambda x, y: bowl(x, y) | {"open": unit * max(0, math.ceil(20 * (x - 0.5)))}, 30)
    assert tuner.best()[0].kpis["cost"] < 1e-3


def test_a_weight_over_four_decades_is_found_without_log():
    tuner = Tuner({"weight": {"type": "int", "min": 1, "max": 20_000}} | floats(1), COST)
    play(tuner, lambda weight, x: {"cost": math.log(weight / 60) ** 2 + (x - 0.5) ** 2}, 35)
    assert 50 <= tuner.best()[0].setting["weight"] <= 72


def test_a_few_enormous_results_do_not_hide_the_minimum():
    tuner = Tuner(floats(2), COST)
    play(tuner, lambda x, y: {"cost": 1e308} if x + y > 1.4 else bowl(x, y), 40)
    assert tuner.best()[0].kpis["cost"] < 2e-3


def test_a_spent_search_tries_the_end_of_a_range_where_a_feature_switches_off():
    def solver(x, y, passes):
        return {"cost": 1 + bowl(x, y)["cost"] + (-0.5 if passes == 0 else (passes / 20 - 2) ** 2)}

    tuner = Tuner(floats(2) | {"passes": {"type": "int", "min": 0, "max": 50}}, COST)
    play(tuner, solver, 80)
    assert tuner.best()[0].setting["passes"] == 0


def test_two_goals_give_the_whole_front():
    tuner = Tuner(floats(3), {"first": {"goal": "min"}, "second": {"goal": "max"}})
    play(tuner, lambda x, y, z: {"first": x, "second": math.sqrt(x) - 3 * (y + z)}, 40)
    front = [(result.kpis["first"], 1 - result.kpis["second"]) for result in tuner.best()]
    assert moocore.hypervolume(front, ref=(1, 1)) > 0.95 * 2 / 3


@pytest.mark.parametrize("seed", [0, 1])
def test_few_jobs_repeat_the_results_of_a_solver_that_moves_in_steps(seed):
    def solver(x, y, z):
        steps = (int(7 * x) - 2, int(7 * y) - 4, int(7 * z) - 3)
        return {"cost": math.dist(steps, (0.3, 0.1, 0.2))}

    jobs = play(tuner := Tuner(floats(3), COST, seed=seed), solver, 40)
    assert tuner.best()[0].kpis == solver(0.3, 0.6, 0.5)
    assert len({result["cost"] for _, result in jobs}) >= 24  # 19 if plateaus are ignored


def test_a_wide_plateau_does_not_keep_the_search_from_refining_a_smooth_valley():
    tuner = Tuner(floats(2), COST)
    play(tuner, lambda x, y: {"cost": min(bowl(x, y)["cost"], 0.15)}, 45)
    assert tuner.best()[0].kpis["cost"] < 1e-4


@pytest.mark.parametrize("seed", [0, 1])
def test_a_front_is_not_sought_below_a_count_of_zero(seed):
    def solver(x, y, z):
        return {"cost": x + bowl(y, z)["cost"], "changes": max(0, round(40 * (0.5 - x)))}

    jobs = play(Tuner(floats(3), COST | {"changes": {"goal": "min"}}, seed=seed), solver, 40)
    assert sum(result["changes"] == 0 for _, result in jobs[10:]) <= 6


def test_thousands_of_imported_jobs_lead_straight_to_the_minimum():
    tuner = Tuner(floats(2), COST)
    for x, y in np.random.default_rng(0).random((2000, 2)):
        tuner.tell({"x": x, "y": y}, bowl(x, y))
    assert min(bowl(**setting)["cost"] for setting in tuner.ask(2)) < 1e-5


RESULTS = st.none() | st.sampled_from([0, 1, 1e-300, 1e300]) | st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=25)
@given(st.lists(st.tuples(RESULTS, RESULTS), min_size=12, max_size=12), st.sampled_from([{}, {"goal": "max"}]))
def test_any_results_give_proposals_and_ordered_finite_predictions(results, goal):
    tuner = Tuner(floats(2), COST | {"load": {"min": 0, "max": 5} | goal}, initial=12)
    for setting, (cost, load) in zip(tuner.ask(12), results, strict=True):
        tuner.tell(setting, {"cost": cost, "load": load})
    asked = tuner.ask(2)
    assert len(asked) == 2
    assert tuner.notes == []
    if sum(None not in result for result in results) >= 3:
        predictions = tuner.predict(asked[0])
        assert all(-math.inf < p.low <= p.value <= p.high < math.inf for p in predictions.values())
        assert 0 <= predictions["load"].chance <= 1
