import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.experiment.space import parse_space, setting_key
from rusa_tui.search.encoding import Encoding, point_keys
from rusa_tui.search.enumeration import every_setting

PARAMETERS = {
    "duty": {"type": "time", "min": "11:00", "max": "13:02", "step": "0:05"},
    "penalty": {"type": "int", "min": 1, "max": 20_000, "log": True},
    "gap": {"type": "float", "min": 0, "max": 0.05},
    "tolerance": {"type": "float", "min": 1e-9, "max": 0.1, "log": True},
    "share": {"type": "float", "min": -0.3, "max": 0.3, "step": 0.1},
    "method": {"type": "choice", "values": ["a", "b", "c"]},
    "block": {"type": "choice", "values": [1, 2, 4, 8], "ordered": True},
    "rounds": {"type": "int", "min": 1, "max": 1000, "log": True, "special": [-1, 0]},
    "deep": {"type": "bool", "when": "method != 'a'"},
    "depth": {"type": "int", "min": 1, "max": 5, "when": "deep"},
    "threads": {"type": "int", "fixed": 4, "when": "method == 'b'"},
    "pinned": {"type": "bool", "when": "threads > 2"},
    "only": {"type": "int", "min": 7, "max": 7},
}


@given(st.lists(st.floats(-1, 2), min_size=12, max_size=12))
def test_a_snapped_point_and_its_setting_agree(units):
    space = parse_space(PARAMETERS, ["share > 0.1 and depth < 3", "gap * 100 > duty / 200"])
    encoding = Encoding(space)
    point = encoding.snap(np.array([units]))
    setting = encoding.decode(point[0])
    assert all(space[name].read_allowed(value) == value for name, value in setting.items())
    assert {type(value) for value in setting.values()} <= {int, float, bool, str}
    assert encoding.allowed(point)[0] == space.allows(setting)
    np.testing.assert_allclose(encoding.encode([setting]), point, atol=1e-12)


def test_each_level_gets_an_equal_share_of_a_design():
    encoding = Encoding(parse_space({"n": {"type": "int", "min": 1, "max": 3}}))
    points = encoding.spread((np.arange(9)[:, None] + 0.5) / 9)
    assert [encoding.decode(point)["n"] for point in points] == [1, 1, 1, 2, 2, 2, 3, 3, 3]


def test_all_choices_are_equally_far_apart():
    encoding = Encoding(parse_space({"method": {"type": "choice", "values": list("abcd")}}))
    points = encoding.encode([{"method": method} for method in "abcd"])
    np.testing.assert_allclose(encoding.distances(points, points), 1 - np.eye(4))


def test_floats_are_short_but_listed_values_stay_exact():
    encoding = Encoding(parse_space({"x": {"type": "float", "min": 0, "max": 1, "grid": [0.123456789]}}))
    points = encoding.snap(np.array([[1 / 3], [0.123456789]]))
    assert [encoding.decode(point)["x"] for point in points] == [0.33333, 0.123456789]


@pytest.mark.parametrize(("forbid", "count"), [((), 1 + 4 + 8), (["depth == 2", "method == 'a'"], 3 + 6)])
def test_every_setting_comes_once(forbid, count):
    parameters = {name: PARAMETERS[name] for name in ("pinned", "threads", "deep", "method")}
    encoding = Encoding(parse_space(parameters | {"depth": PARAMETERS["depth"] | {"max": 3}}, forbid))
    settings = list(every_setting(encoding.space))
    assert len(settings) == len(set(map(setting_key, settings))) == count
    assert len(set(point_keys(encoding.encode(settings)))) == count
