import itertools

from rusa_tui import Tuner

COST = {"cost": {"goal": "min"}}


def whole(**more):
    return {"type": "int", "min": 0, "max": 100, **more}


def grid(parameters, count=1000, **more):
    return [tuple(setting.values()) for setting in Tuner(parameters, COST, strategy="grid", **more).ask(count)]


def test_the_grid_is_the_outer_product_with_rules_on_and_off():
    parameters = {
        "gap": {"type": "float", "min": 0, "max": 1, "grid": [0.123456789, 0.0]},
        "duty": {"type": "time", "min": "8:00", "max": "12:00", "grid": ["8:30", "11:00"]},
        "rule": {"type": "bool", "default": True},
        "pricing": {"type": "choice", "values": ["a", "b", "c"], "grid": ["c", "a"]},
    }
    assert grid(parameters) == list(itertools.product([0.123456789, 0.0], [510, 660], [False, True], "ca"))


def test_forbidden_settings_and_inactive_parameters_add_no_jobs():
    parameters = {"deep": {"type": "bool"}, "depth": whole(grid=[1, 2, 3], when="deep"), "threads": whole(fixed=4)}
    assert grid(parameters, forbid=["depth == 2"]) == [(False, 4), (True, 1, 4), (True, 3, 4)]


def test_a_number_with_no_grid_keeps_its_default_beside_one_that_has_a_grid():
    assert grid({"a": whole(grid=[1, 2]), "b": whole(default=7)}) == [(1, 7), (2, 7)]


def test_otherwise_it_takes_its_few_values_or_its_ends_and_middle():
    assert grid({"a": whole(default=7)}) == [(0,), (50,), (100,)]
    assert grid({"a": whole(min=1, log=True), "b": whole(grid=[5])}) == [(1, 5), (10, 5), (100, 5)]
    assert grid({"a": whole(step=25)}) == [(0,), (25,), (50,), (75,), (100,)]


def test_a_huge_product_is_never_built_even_where_a_rule_forbids_its_start():
    parameters = {f"p{index}": whole(grid=list(range(10))) for index in range(40)}
    assert grid(parameters, 3, forbid=["p0 < 9"]) == [(9, *[0] * 38, last) for last in range(3)]


def test_a_resumed_grid_runs_only_what_is_left():
    tuner = Tuner({"a": whole(grid=[1, 2, 3, 4, 5])}, COST, strategy="grid")
    tuner.tell({"a": 1}, {"cost": 1})
    tuner.tell({"a": 2}, None)
    tuner.tell({"a": 50}, {"cost": 0})
    tuner.hold({"a": 4})
    assert tuner.ask(5) == [{"a": 3}, {"a": 5}]
    assert tuner.ask(1) == []
