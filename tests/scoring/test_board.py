from rusa_tui import Tuner

PARAMETERS = {"a": {"type": "int", "min": 0, "max": 9, "default": 0}}
COST = {"cost": {"goal": "min"}}


def best_of(*told):
    tuner = Tuner(PARAMETERS, COST)
    for a, cost in told:
        tuner.tell({"a": a}, None if cost is None else {"cost": cost})
    return [best.setting["a"] for best in tuner.best()]


def test_a_setting_that_mostly_fails_is_not_best():
    assert best_of((1, 1), *[(1, None)] * 9, (2, 5)) == [2]


def test_where_every_setting_fails_now_and_then_the_steadiest_is_best():
    assert best_of((1, 1), (1, None), (1, None), (2, 5), (2, 5), (2, None)) == [2]


def test_a_lucky_single_run_does_not_beat_a_leader_that_was_repeated():
    assert best_of((1, 1), (2, 2), (1, 5), (1, 6)) == [1]


def test_a_leader_whose_repeats_lose_to_the_baselines_is_not_best():
    assert best_of((0, 100), (1, 20), (1, 105), (0, 100), (1, 107), (0, 100)) == [0]


def test_of_equal_results_the_one_with_fewer_changes_is_best():
    tuner = Tuner(PARAMETERS | {"idle": PARAMETERS["a"]}, COST)
    for idle in (5, 0, 7):
        tuner.tell({"a": 3, "idle": idle}, {"cost": 1})
    assert tuner.best()[0].setting == {"a": 3, "idle": 0}


def test_a_relative_bound_on_one_input_waits_for_the_baseline():
    tuner = Tuner(PARAMETERS, COST | {"load": {"max": "+5%"}})
    tuner.tell({"a": 1}, {"cost": 1, "load": 106})
    tuner.tell({"a": 2}, {"cost": 2, "load": 105})
    assert tuner.best() == []
    tuner.tell({}, {"cost": 3, "load": 100})
    assert tuner.best()[0].setting == {"a": 2}
