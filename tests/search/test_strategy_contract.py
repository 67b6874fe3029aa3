"""What every strategy promises, tried through `Tuner`."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rusa_tui import Tuner
from rusa_tui.experiment.search_options import STRATEGIES
from rusa_tui.experiment.space import parse_space, setting_key

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)

MIXED = {
    "flight": {"type": "time", "min": "8:00", "max": "10:00"},
    "duty": {"type": "time", "min": "10:00", "max": "13:00", "step": "0:05"},
    "penalty": {"type": "int", "min": 1, "max": 20000, "log": True},
    "gap": {"type": "float", "min": 0.0, "max": 0.05},
    "deep": {"type": "bool"},
    "depth": {"type": "int", "min": 1, "max": 5, "when": "deep"},
    "pricing": {"type": "choice", "values": ["fast", "exact", "mixed"]},
    "threads": {"type": "int", "fixed": 4},
}
FORBID = ["flight > duty - '1:30'"]
KPIS = {"cost": {"goal": "min"}, "changes": {"max": 60}}
COST = {"cost": {"goal": "min"}}
SQUARE = {name: {"type": "float", "min": 0, "max": 1, "grid": [i / 5 for i in range(6)]} for name in "xy"}


def solve(setting):
    cost = (setting["flight"] - 540) ** 2 / 100 + 900 * setting["gap"] + 3 * setting.get("depth", 2)
    return {"cost": cost + 5 * (setting["pricing"] == "fast"), "changes": 100 / setting["penalty"] ** 0.1}


def bowl(setting):
    return {"cost": (setting["x"] - 0.3) ** 2 + (setting["y"] - 0.6) ** 2}


def mixed_tuner(strategy, kpis=KPIS):
    return Tuner(MIXED, kpis, jobs=16, strategy=strategy, forbid=FORBID, seed=3)


def play(tuner, solver, *batches):
    asked = []
    for count in batches:
        for setting in (batch := tuner.ask(count)):
            tuner.tell(setting, solver(setting))
        # The tuner covers for a strategy that raises, so only its notes show the fault.
        assert tuner.notes == []
        asked += batch
    return asked


def assert_new_and_allowed(asked, count):
    space = parse_space(MIXED, FORBID)
    assert len(set(map(setting_key, asked))) == len(asked) == count
    for setting in asked:
        assert space.allows(setting)
        assert ("depth" in setting) == setting["deep"]
        assert setting["duty"] % 5 == 0
        assert [type(setting[name]) for name in ("flight", "penalty", "gap", "deep")] == [int, int, float, bool]


@every_strategy
def test_settings_are_new_and_allowed_with_every_type_and_with_failed_jobs(strategy):
    order = itertools.count()
    asked = play(mixed_tuner(strategy), lambda s: None if next(order) % 4 == 0 else solve(s), 10, 3, 3)
    assert_new_and_allowed(asked, 16)


@every_strategy
def test_a_fixed_parameter_stays_fixed_though_other_values_did_better(strategy):
    tuner = mixed_tuner(strategy)
    for threads, setting in enumerate(mixed_tuner("fill").ask(10)):
        tuner.tell(setting | {"threads": threads}, solve(setting) | {"cost": -threads})
    asked = play(tuner, solve, 3, 3)
    assert_new_and_allowed(asked, 6)
    assert [repr(setting["threads"]) for setting in asked] == ["4"] * 6


@every_strategy
def test_running_jobs_are_not_proposed_again_even_past_the_budget(strategy):
    tuner = mixed_tuner(strategy)
    asked = play(tuner, solve, 14) + tuner.ask(2) + tuner.ask(1) + tuner.ask(1)
    assert tuner.notes == []
    assert_new_and_allowed(asked, 18)


@every_strategy
def test_a_tuner_rebuilt_in_another_order_proposes_the_same(strategy):
    first, rebuilt = mixed_tuner(strategy), mixed_tuner(strategy)
    for setting in reversed(play(first, solve, 10, 2)):
        rebuilt.tell(setting, solve(setting))
    rebuilt.hold(*first.ask(1))
    assert rebuilt.ask(1) == first.ask(1)


@pytest.mark.parametrize(("before", "after"), list(itertools.pairwise((*STRATEGIES, STRATEGIES[0]))))
def test_one_strategy_takes_over_from_another(before, after):
    first, second = mixed_tuner(before), mixed_tuner(after)
    asked = play(first, solve, 10, 2)
    for setting in asked:
        second.tell(setting, solve(setting))
    assert_new_and_allowed(asked + play(second, solve, 2), 14)


@every_strategy
def test_several_goals_one_of_them_bounded_give_a_feasible_front(strategy):
    tuner = mixed_tuner(strategy, {"cost": {"goal": "min"}, "changes": {"goal": "max", "min": 30, "max": 200}})
    assert_new_and_allowed(play(tuner, solve, 10, 3), 13)
    assert tuner.best()
    assert all(30 <= result.kpis["changes"] <= 200 for result in tuner.best())


@every_strategy
def test_a_small_space_is_tried_whole_and_then_nothing_is_left(strategy):
    parameters = {"n": {"type": "int", "min": 1, "max": 4}, "on": {"type": "bool"}}
    parameters["k"] = {"type": "choice", "values": ["a", "b", "c"], "when": "on"}
    tuner = Tuner(parameters, COST, strategy=strategy, forbid=["n == 4 and k == 'a'"])
    asked = play(tuner, lambda setting: {"cost": setting["n"] + setting["on"]}, 10, 3, 5)
    assert len(set(map(setting_key, asked))) == len(asked) == 15
    assert tuner.ask(1) == []


@every_strategy
@pytest.mark.parametrize(
    "solver",
    [
        pytest.param(lambda s: None, id="all fail"),
        pytest.param(lambda s: {"cost": 7, "load": 0}, id="all equal"),
        pytest.param(lambda s: {"cost": s["x"], "load": 5 + s["y"]}, id="none feasible"),
        pytest.param(lambda s: {"cost": 1e30 if s["y"] > 0.7 else s["x"], "load": -1e30 * s["x"]}, id="huge"),
    ],
)
def test_awkward_results_do_not_stop_the_search(strategy, solver):
    tuner = Tuner(SQUARE, COST | {"load": {"max": 1}}, jobs=12, strategy=strategy)
    assert len(set(map(setting_key, play(tuner, solver, 10, 2)))) == 12


@every_strategy
def test_a_warm_start_may_repeat_lie_on_a_line_and_leave_the_range(strategy):
    tuner = Tuner(SQUARE, COST, jobs=20, strategy=strategy)
    for step in range(7):
        for shift, cost in ((0, step), (0, step + 1), (1e-9, -step)):
            tuner.tell({"x": step / 4 + shift, "y": 0.5}, {"cost": cost})
    asked = play(tuner, bowl, 2)
    assert len(asked) == 2
    assert all(0 <= value <= 1 for setting in asked for value in setting.values())


@pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name not in ("fill", "grid")])
def test_a_search_climbs_to_a_maximum_that_lies_on_a_bound(strategy):
    tuner = Tuner(SQUARE, {"gain": {"goal": "max"}, "load": {"min": 0.5}}, jobs=22, parallel=4, strategy=strategy)
    play(tuner, lambda setting: {"gain": -bowl(setting)["cost"], "load": setting["x"]}, 10, 4, 4, 4)
    assert tuner.best()[0].kpis["gain"] == pytest.approx(-0.04, abs=0.01)


PARAMETERS = st.sampled_from(
    [
        {"type": "bool"},
        {"type": "int", "min": 3, "max": 3},
        {"type": "int", "min": -2, "max": 7, "step": 4},
        {"type": "float", "min": 1e-6, "max": 1e3, "log": True},
        {"type": "float", "min": 0.1, "max": 0.7, "step": 0.1},
        {"type": "time", "min": "-0:30", "max": "44:35"},
        {"type": "choice", "values": ["only"]},
        {"type": "choice", "values": [1, 2.5, "many"]},
    ]
)


@settings(max_examples=25)
@given(st.sampled_from(STRATEGIES), st.lists(PARAMETERS, min_size=1, max_size=4), st.integers(1, 4), st.randoms())
def test_any_space_and_any_results_give_new_allowed_settings(strategy, tables, goals, random):
    parameters = {f"p{index}": table for index, table in enumerate(tables)}
    kpis = {f"k{index}": {"goal": "min"} for index in range(goals)}
    tuner = Tuner(parameters, kpis, jobs=6, strategy=strategy, initial=3)
    asked = play(tuner, lambda _: {name: random.randint(-2, 2) for name in kpis}, 3, 2)
    assert len(set(map(setting_key, asked))) == len(asked) > 0
    assert all(map(parse_space(parameters).allows, asked))
