import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.analysis.precision import describe_chance, round_interval, round_recorded
from tests.analysis.test_results import results_of

RESULTS = results_of([(a, {"cost": 1000 * a + 0.5, "trips": a, "rest": 480 + a}) for a in range(5)])


@pytest.mark.parametrize(
    ("name", "exact", "shown"),
    [
        ("cost", (2762307.4, 2741218.9, 2783999.1), "2,762,000, 2,741,000, 2,784,000"),
        ("cost", (0.123456, 0.120011, 0.126902), "0.1235, 0.12, 0.1269"),
        ("cost", (12.34, 3.21, 5432.1), "12, 3, 5,400"),
        ("cost", (1.23456, 1.23456, 1.23456), "1.23456, 1.23456, 1.23456"),
        ("trips", (3.37, 2.71, 4.2), "3, 3, 4"),
        ("trips", (1e-13, -1e-12, 1e-12), "0, 0, 0"),
        ("rest", (2675.2, 2431.0, 2918.9), "44:40, 40:30, 48:40"),
        ("rest", (26752.0, 24310.0, 29189.0), "446:00, 405:00, 486:00"),
    ],
)
def test_a_prediction_has_the_digits_that_its_interval_supports(name, exact, shown):
    kpi = RESULTS.kpis[name]
    assert ", ".join(map(kpi.show, round_interval(RESULTS, kpi, *exact))) == shown


@given(st.sampled_from(["cost", "trips", "rest"]), st.lists(st.floats(-1e100, 1e100), min_size=3, max_size=3))
def test_a_rounded_value_stays_in_its_interval(name, numbers):
    low, value, high = sorted(numbers)
    value, low, high = round_interval(RESULTS, RESULTS.kpis[name], value, low, high)
    assert low <= value <= high


def test_a_recorded_prediction_goes_by_the_misses_or_else_by_the_spread():
    cost, trips = RESULTS.kpis["cost"], RESULTS.kpis["trips"]
    assert (round_recorded(RESULTS, cost, 2345.678), round_recorded(RESULTS, trips, 2.6)) == (2300, 3)
    close = results_of([(1, {"cost": 2000.5}, {"predicted": {"cost": 2003.7}})])
    assert round_recorded(close, cost, 2345.678) == 2345.7
    wild = results_of([(1, {"cost": 1e9}, {"predicted": {"cost": 2003.7}})])
    assert round_recorded(wild, cost, 2345.678) == 2300


def test_a_chance_is_never_certain():
    assert list(map(describe_chance, (0, 0.5, 1))) == ["<1%", "50%", ">99%"]
