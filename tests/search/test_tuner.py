import math

import numpy as np
import pytest

from rusa_tui import Tuner
from rusa_tui.experiment.space import setting_key
from rusa_tui.formats.errors import InputError
from rusa_tui.search.auto.strategy import Auto
from rusa_tui.search.models.likelihood import Likelihood
from tests.search.solvers import COST, bowl, floats, play

TEN = {"type": "int", "min": 1, "max": 10}


def test_no_setting_is_repeated_running_ones_included():
    tuner = Tuner({"a": TEN, "b": TEN}, COST)
    asked = tuner.ask(5)
    for setting in asked:  # one ends, one starts
        tuner.tell(setting, {"cost": (setting["a"] - 3) ** 2 + (setting["b"] - 7) ** 2})
        asked += tuner.ask(1) if len(asked) < 60 else []
    assert len(set(map(setting_key, asked))) == 60
    assert tuner.best()[0].setting == {"a": 3, "b": 7}


def test_the_few_settings_that_forbid_leaves_are_all_found():
    wide = {"type": "int", "min": 1, "max": 300}
    tuner = Tuner({"a": wide, "b": wide}, COST, forbid=["a + b > 3"])
    assert sorted((s["a"], s["b"]) for s in tuner.ask(5)) == [(1, 1), (1, 2), (2, 1)]
    assert tuner.ask(1) == []


def test_rules_that_forbid_all_of_a_huge_space_end_the_search(monkeypatch):
    monkeypatch.setattr("rusa_tui.search.enumeration._MOST_REFUSED", 1000)
    wide = {"type": "int", "min": 1, "max": 10**6}
    assert Tuner({"a": wide, "b": wide}, COST, forbid=["a + b > 0"]).ask(5) == []


def test_a_space_with_nothing_to_tune_has_one_setting():
    tuner = Tuner({"a": {"type": "int", "fixed": 3}}, COST)
    assert tuner.ask(5) == [{"a": 3}]
    for cost in (1, 2, 3):
        tuner.tell({"a": 3}, {"cost": cost})
    assert tuner.ask(1) == []
    assert tuner.predict({})["cost"].value == pytest.approx(2)


def test_a_released_setting_comes_back_and_a_held_or_skipped_one_does_not():
    tuner = Tuner({"a": TEN | {"max": 3}}, COST)
    tuner.hold({"a": 1})
    tuner.skip({"a": 2})
    assert tuner.ask(3) == [{"a": 3}]
    tuner.release({"a": 1})
    assert tuner.ask(3) == [{"a": 1}]


def test_the_design_is_the_same_asked_whole_or_singly_across_restarts():
    asked = []
    for _ in range(10):
        tuner = Tuner(floats(2), COST, seed=3)
        for setting in asked:
            tuner.hold(setting)
        asked += tuner.ask(1)
    assert asked == Tuner(floats(2), COST, seed=3).ask(10) != Tuner(floats(2), COST, seed=4).ask(10)


def test_a_warm_start_replaces_the_part_of_the_design_that_it_covers():
    tuner = Tuner(floats(1), COST)
    for x in (0.02, 0.12, 0.22, 0.32, 0.42):
        tuner.tell({"x": x}, {"cost": x})
    assert all(setting["x"] > 0.5 for setting in tuner.ask(5))


def test_predicting_changes_no_proposal():
    quiet, curious = Tuner(floats(2), COST), Tuner(floats(2), COST)
    assert play(quiet, bowl, 15) == play(curious, bowl, 15)
    curious.predict({"x": 0.5, "y": 0.5})
    curious.importance("cost")
    assert quiet.ask(3) == curious.ask(3)


@pytest.mark.parametrize("result", [None, {}, {"cost": None}, {"cost": math.nan}, {"cost": -math.inf}, {"cost": "nan"}])
def test_a_job_without_a_finite_goal_has_failed(result):
    tuner = Tuner({"a": TEN | {"max": 2}}, COST)
    tuner.tell({"a": 1}, result)
    assert tuner.best() == []
    assert tuner.ask(2) == [{"a": 2}]


def test_times_and_numpy_numbers_are_read_and_odd_extras_ignored():
    kpis = COST | {"deadhead": {"type": "time", "max": "50:00"}}
    tuner = Tuner({"duty": {"type": "time", "min": "8:00", "max": "9:00"}}, kpis)
    tuner.tell({"duty": "8:30"}, {"cost": np.float32(2), "deadhead": "44:35", "status": "optimal", "gap": math.inf})
    tuner.tell({"duty": np.int64(500)}, {"cost": 1, "deadhead": 3001})
    (best,) = tuner.best()
    assert (best.setting, best.kpis) == ({"duty": 510}, {"cost": 2, "deadhead": 2675})


def test_a_repeated_setting_counts_by_its_mean():
    tuner = Tuner({"a": TEN}, COST)
    for a, cost in [(1, 1), (1, 9), (2, 4)]:
        tuner.tell({"a": a}, {"cost": cost})
    assert tuner.best()[0].setting == {"a": 2}


@pytest.mark.parametrize("seed", range(4))
def test_jobs_from_an_earlier_space_inform_but_are_never_best(seed):
    method = {"type": "choice", "values": ["a", "b", "c"]}
    parameters = floats(1, high=0.5) | {"method": method, "n": {"type": "int", "fixed": 2}, "new": TEN}
    tuner = Tuner(parameters, COST, seed=seed)
    for i, x in enumerate(np.linspace(0, 1, 12)):
        tuner.tell({"x": x, "method": ["a", "gone"][i % 2], "n": 2 + i % 3}, {"cost": 5 - 4 * x})
    assert tuner.best() == []
    asked = tuner.ask(3)
    assert asked[0]["x"] > 0.4
    assert all(s["x"] <= 0.5 and s["method"] != "gone" and s["n"] == 2 for s in asked)
    tuner.tell(asked[0], {"cost": 3})
    assert tuner.best()[0].setting == asked[0]


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        ({"type": "int", "fixed": 20}, [20, 0, 10, 30]),
        ({"type": "int", "min": 1, "max": 50, "log": True, "fixed": 20}, [20, 0, 10, 30]),
        ({"type": "float", "min": 2e-4, "max": 2e-4}, [2e-4, 0.0, 1e-4, 3e-4]),
        ({"type": "bool", "fixed": True}, [True, False, False, False]),
        ({"type": "choice", "values": ["a", "b"], "fixed": "b", "when": "x >= 0"}, ["b", "a", "a", "a"]),
    ],
)
def test_jobs_from_before_a_parameter_was_held_still_are_not_taken_for_todays(parameter, values):
    tuner = Tuner(floats(1) | {"held": parameter}, COST)
    for i, x in enumerate(np.linspace(0, 1, 20)):
        value = values[i % 4]
        share = value / values[0] if isinstance(value, int | float) else value == values[0]
        tuner.tell({"x": x, "held": value}, {"cost": x + 10 * share})
    predicted = tuner.predict({"x": 0.5, "held": values[0]})["cost"]
    assert 10.3 < predicted.low <= predicted.value <= predicted.high < 10.7
    assert tuner.importance("cost")["x"] == 1
    assert [setting["held"] for setting in tuner.ask(3)] == [values[0]] * 3


@pytest.mark.parametrize(
    ("owner", "method", "note"), [(Likelihood, "loss", "default length scales"), (Auto, "propose", "filling the space")]
)
def test_a_failed_fit_steps_down_and_says_so(monkeypatch, owner, method, note):
    def fail(*_):
        raise np.linalg.LinAlgError("singular")

    tuner = Tuner(floats(2), COST)
    play(tuner, bowl, 10)
    monkeypatch.setattr(owner, method, fail)
    assert len(tuner.ask(5)) == 5
    assert note in tuner.notes[0]
    monkeypatch.undo()
    tuner.ask(1)
    assert tuner.notes == []


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda _: Tuner({}, COST), "parameters: there are none"),
        (lambda _: Tuner(floats(1), {"cost": {"max": 1}}), "none is a goal"),
        (lambda _: Tuner(floats(1), COST, confirm=3), "confirm"),
        (lambda tuner: tuner.ask(-1), "count"),
        (lambda tuner: tuner.tell({"xx": 1}, None), "Did you mean 'x'"),
        (lambda tuner: tuner.tell([0.5], None), "is not a dict"),
        (lambda tuner: tuner.tell({"x": 0.5}, 12.5), "is not a dict"),
        (lambda tuner: tuner.tell({"x": 0.5}, {"cost": "low"}), "cost: 'low' is not a number"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(Tuner(floats(1), COST))
