import numpy as np
import pytest

from rusa_tui import Tuner
from rusa_tui.formats.errors import InputError
from tests.search.solvers import COST, bowl, floats, play

MIDDLE = {"x": 0.5, "y": 0.5}


def told(solver, jobs=40, kpis=COST, more=None):
    tuner = Tuner(floats(2) | (more or {}), kpis, initial=jobs)
    play(tuner, solver, jobs)
    return tuner


@pytest.mark.parametrize("others", [0, 12])
def test_a_setting_told_three_times_is_predicted_at_its_mean(others):
    tuner = Tuner(floats(2), COST)
    play(tuner, lambda x, y: {"cost": 8 + 4 * x + 2 * y}, others)
    for cost in (10, 11, 12):
        tuner.tell(MIDDLE, {"cost": cost})
    prediction = tuner.predict(MIDDLE)["cost"]
    assert prediction.value == pytest.approx(11, abs=0.3)
    assert prediction.high - prediction.low > 1
    assert len(tuner.ask(12)) == 12
    assert tuner.notes == []


def test_intervals_hold_about_nine_new_noisy_results_in_ten():
    rng = np.random.default_rng(0)

    def solver(x, y):
        return {"cost": 5 + np.sin(5 * x) * y + rng.normal(0, 0.2)}

    tuner = told(solver, 100)
    new = [{"x": x, "y": y} for x, y in rng.random((300, 2))]
    inside = [(p := tuner.predict(setting)["cost"]).low <= solver(**setting)["cost"] <= p.high for setting in new]
    assert 0.84 <= np.mean(inside) <= 0.96


def test_the_chance_follows_the_bounds():
    tuner = told(lambda x, y: bowl(x, y) | {"load": x}, kpis=COST | {"load": {"min": 0.3, "max": 0.7}})
    chances = [tuner.predict({"x": x, "y": 0.5})["load"].chance for x in (0.1, 0.5, 0.9)]
    assert chances == pytest.approx([0, 1, 0], abs=0.01)
    assert tuner.predict(MIDDLE)["cost"].chance is None


def test_a_count_is_never_negative_and_zero_can_be_likely():
    tuner = told(lambda x, y: bowl(x, y) | {"open": max(0, round(10 * x - 5))}, kpis=COST | {"open": {"max": 0}})
    prediction = tuner.predict({"x": 0.1, "y": 0.5})["open"]
    assert prediction.low == 0 <= prediction.value < 0.5
    assert prediction.chance > 0.8


def test_constant_and_patchy_kpis_among_two_hundred():
    def solver(x, y):
        return bowl(x, y) | {f"k{i}": i for i in range(197)} | ({"patchy": y} if x > 0.5 else {})

    tuner = told(solver, 12)
    tuner.tell(MIDDLE, solver(0.5, 0.5) | {"rare": 1})
    predictions = tuner.predict(MIDDLE)
    assert len(predictions) == 199
    assert (predictions["k7"].low, predictions["k7"].value, predictions["k7"].high) == (7, 7, 7)
    assert predictions["patchy"].value == pytest.approx(0.5, abs=0.05)
    assert tuner.importance("k7") == {"x": 0, "y": 0}
    assert list(tuner.predict(MIDDLE, ["k1"])) == ["k1"]
    with pytest.raises(InputError, match="3 finished jobs that report rare; there is 1"):
        tuner.predict(MIDDLE, ["rare"])


def test_too_few_jobs_are_explained():
    tuner = told(bowl, 2)
    assert tuner.expected([MIDDLE]) == [{}]
    for question in (lambda: tuner.predict(MIDDLE), lambda: tuner.trust("cost"), lambda: tuner.importance("cost")):
        with pytest.raises(InputError, match=r"Prediction needs 3 finished jobs; there are 2\."):
            question()


def test_importance_is_each_parameters_share_of_the_variance():
    tuner = Tuner(floats(3) | {"method": {"type": "choice", "values": ["a", "b", "c"], "default": "a"}}, COST)
    for x, y, z in np.random.default_rng(0).random((40, 3)):
        tuner.tell({"x": x, "y": y, "z": z}, {"cost": 2 * x + y})
    assert tuner.importance("cost") == pytest.approx({"x": 0.8, "y": 0.2, "z": 0, "method": 0}, abs=0.04)
    assert tuner.outside({"x": 1, "y": 0.5, "z": 0.5, "method": "b"}) == ["x", "method"]


def test_an_effect_follows_the_parameter_and_what_it_switches_on():
    more = {"deep": {"type": "bool"}, "depth": {"type": "int", "min": 1, "max": 5, "default": 2, "when": "deep"}}
    tuner = told(lambda x, y, deep, depth=0: {"cost": x + depth}, more=more)

    def effect(parameter, deep):
        return {value: p.value for value, p in tuner.effect("cost", parameter, MIDDLE | {"deep": deep}, points=3)}

    assert effect("x", False) == pytest.approx({0: 0, 0.5: 0.5, 1: 1}, abs=0.05)
    assert effect("deep", False) == pytest.approx({False: 0.5, True: 2.5}, abs=0.05)
    assert effect("depth", True) == pytest.approx({1: 1.5, 3: 3.5, 5: 5.5}, abs=0.05)


def test_trust_tells_a_pattern_from_noise():
    rng = np.random.default_rng(0)
    tuner = told(lambda x, y: bowl(x, y) | {"noise": rng.normal()})
    assert tuner.trust("cost").r2 > 0.99
    assert tuner.trust("noise").r2 < 0.3
    assert tuner.trust("noise").settings == 40
    assert tuner.expected([MIDDLE]) == [pytest.approx(bowl(0.5, 0.5), abs=0.01)]


@pytest.mark.parametrize("count", [1, 12])
def test_trust_does_not_predict_a_rerun_from_its_own_setting(count):
    tuner, rng = Tuner({"a": {"type": "int", "min": 0, "max": 99}}, {"cost": {"goal": "min"}}), np.random.default_rng(0)
    for a in range(count):
        for cost in rng.normal(rng.normal(), 0.01, 3):
            tuner.tell({"a": 8 * a}, {"cost": cost})
    assert tuner.trust("cost").settings == count
    assert tuner.trust("cost").r2 < 0.5
