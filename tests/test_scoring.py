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
