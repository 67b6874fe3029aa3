import math
from collections import Counter
from statistics import median

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from benchmarks.thesis import (
    BRANIN_SPACE,
    COST,
    bounded_figures,
    branin,
    cube,
    fill_errors,
    run,
    zdt_share,
)
from rusa_tui import Tuner
from rusa_tui.experiment.search_options import KERNELS, parse_search
from rusa_tui.experiment.space import parse_space
from rusa_tui.formats.errors import InputError
from rusa_tui.search.encoding import Encoding
from rusa_tui.search.thesis.optimizer import direct_search, integrality
from rusa_tui.search.thesis.schedules import SIGMA, SIGMA_C, weight_at


def bowl(setting):
    return {"cost": sum((value - 0.37) ** 2 for value in setting.values())}


def points(rows, size=2):
    return np.array([[row[name] for name in cube(size)] for row in rows])


def stretched(schedule, jobs):
    return [weight_at(schedule, job, jobs) for job in range(jobs)]


def test_sigma_keeps_the_stated_percentages_and_a_schedule_stretches_to_any_budget():
    assert Counter(stretched(SIGMA, 100)) == {0: 20, 5: 15, 10: 25, 20: 25, 50: 15}
    assert stretched(SIGMA_C, 10) == [0, 0, 2, 2, 2, 4, 4, 7, 7, 10]
    assert stretched((0, 10, 50), 15) == [0] * 5 + [10] * 5 + [50] * 5
    assert weight_at(SIGMA, 100, 100) == weight_at(SIGMA, 0, 0) == 50


def test_the_schedule_follows_the_jobs_however_they_are_asked_for():
    for counts in ([4], [1, 1, 1, 1]):
        tuner = Tuner(cube(2), COST, jobs=24, strategy="nnqf", initial=20, sigma=[0, 5000])
        run(tuner, bowl, 20)
        costs = [bowl(setting)["cost"] for count in counts for setting in tuner.ask(count)]
        assert max(costs[2:]) < 0.002 < min(costs[:2])


def test_a_peak_too_narrow_for_direct_is_found():
    tuner = Tuner(cube(6), COST, strategy="nnqf", sigma=1e6, min_distance=0)
    run(tuner, lambda setting: {"cost": sum(setting.values())}, 10)
    assert tuner.ask(1) == [dict.fromkeys(cube(6), 0.0)]


@pytest.mark.parametrize(("given", "least"), [(None, math.sqrt(2) / 120), (0.1, 0.1)])
def test_jobs_keep_the_least_distance(given, least):
    chosen = points(run(Tuner(cube(2), COST, strategy="nnqf", sigma=1e5, min_distance=given), bowl, 15))
    assert least <= min(pdist(chosen[10:]).min(), cdist(chosen[10:], chosen[:10]).min()) < 1.2 * least


def test_a_least_distance_that_nothing_keeps_gives_the_farthest_setting():
    tuner = Tuner(cube(1), COST, strategy="nnqf", initial=2, min_distance=5)
    for x in (0.0, 0.3):
        tuner.tell({"x0": x}, {"cost": x})
    assert tuner.ask(1) == [{"x0": 1.0}]


@pytest.mark.parametrize(("top", "log_gamma", "peak"), [(4, -0.45, 0.25), (99, 0, 0.33)])
def test_gamma_draws_direct_to_whole_levels_of_short_ranges_only(top, log_gamma, peak):
    encoding = Encoding(parse_space({"n": {"type": "int", "min": 0, "max": top}}))
    assert integrality(encoding)(np.array([[0.25], [0.375]])) == pytest.approx([0, log_gamma])
    found = direct_search(lambda rows: -((rows[:, 0] - 0.33) ** 2), encoding)
    assert found[0, 0] == pytest.approx(peak, abs=0.02)


@pytest.mark.parametrize("strategy", ["nnqf", "cors"])
def test_the_units_of_a_kpi_change_nothing(strategy):
    def proposals(factor):
        def solver(setting):
            return {name: factor * (value + 100) for name, value in branin(setting).items()}

        kpis = COST | {"g1": {"min": 100 * factor}, "g2": {"min": 100 * factor}}
        return [(row["x1"], row["x2"]) for row in run(Tuner(BRANIN_SPACE, kpis, 15, 5, strategy), solver, 15)]

    assert np.array(proposals(1 / 60)) == pytest.approx(np.array(proposals(1)), abs=0.05)


def test_sigma_c_of_zero_ignores_the_bounds():
    def last_load(sigma_c):
        tuner = Tuner(cube(2), COST | {"load": {"min": 0.7}}, strategy="nnqf", sigma=50, sigma_c=sigma_c)
        return run(tuner, lambda setting: bowl(setting) | {"load": setting["x0"]}, 11)[-1]["load"]

    assert last_load(0) < 0.6 < 0.7 <= last_load(10)


def test_a_plateau_of_results_on_a_bound_counts_as_inside_it():
    def solver(setting):
        return bowl(setting) | {"open": math.floor(max(0, 20 * (setting["x0"] + setting["x1"] - 1.2)))}

    tuner = Tuner(cube(3), COST | {"open": {"max": 0}}, jobs=25, strategy="cors")
    run(tuner, solver, 25)
    assert tuner.best()[0].kpis["cost"] < 0.005


def test_the_search_leaves_a_region_where_jobs_fail_though_the_surrogate_points_there():
    tuner = Tuner(cube(2), COST, strategy="nnqf", sigma=20)
    failed = []
    for _ in range(30):
        (setting,) = tuner.ask(1)
        failed.append(setting["x0"] < 0.4)
        tuner.tell(setting, None if failed[-1] else {"cost": setting["x0"] + 0.1 * setting["x1"]})
    assert sum(failed[10:]) <= 8
    assert tuner.best()[0].kpis["cost"] < 0.47


def test_jobs_spread_along_a_front_that_is_squeezed_into_part_of_the_range():
    goals = {"up": {"goal": "min"}, "down": {"goal": "min"}}
    tuner = Tuner(cube(2), goals, strategy="nnqf", sigma=50)
    rows = run(tuner, lambda s: {"up": s["x0"] ** 3 + s["x1"], "down": 1 - s["x0"] ** 3 + s["x1"]}, 20)
    along = sorted(row["up"] for row in rows if row["x1"] < 0.02)
    assert np.diff([0, *along, 1]).max() < 0.2


@pytest.mark.parametrize(
    "keys",
    [*({"kernel": kernel} for kernel in KERNELS), {"surrogate": "kriging"}, {"smoothing": 0.01}, {"design": "maximin"}],
    ids=str,
)
def test_each_surrogate_and_design_finds_the_bottom_of_a_bowl(keys):
    tuner = Tuner(cube(2), COST, jobs=20, strategy="gutmann", **keys)
    assert min(row["cost"] for row in run(tuner, bowl, 20)) < 0.003
    assert tuner.notes == []


def test_the_surrogate_passes_through_each_result_unless_smoothed():
    def largest_miss(smoothing):
        tuner = Tuner(BRANIN_SPACE, COST, strategy="fill", smoothing=smoothing)
        rows = run(tuner, branin, 10)
        expected = tuner.expected([{name: row[name] for name in BRANIN_SPACE} for row in rows])
        return max(abs(kpis["cost"] - row["cost"]) for kpis, row in zip(expected, rows, strict=True))

    assert largest_miss(0) < 1e-6 < 1 < largest_miss(0.1)


def test_kernels_take_their_other_usual_names():
    names = ["thin_plate_spline", "Thin plate spline", "thin-plate", "multiquadratic", "Gaussian"]
    assert [parse_search({"kernel": n}).kernel for n in names] == [*["thin_plate"] * 3, "multiquadric", "gaussian"]
    with pytest.raises(InputError, match="Did you mean 'cubic'"):
        parse_search({"kernel": "cubik"})


def test_the_published_results_of_one_goal_hold_on_a_few_seeds():
    runs = [run(Tuner(BRANIN_SPACE, COST, 25, 5, "nnqf", seed), branin, 25) for seed in range(7)]
    assert median(min(row["cost"] for row in rows) for rows in runs) <= 0.8
    assert median(next(bounded_figures(range(3))).values) >= 8


def test_the_front_of_zdt2_is_covered():
    assert zdt_share(2, 3, 30, seed=0) > 0.9


def test_filling_the_space_lowers_the_error_on_unseen_settings():
    early, middle, late = fill_errors((10, 20, 40), seed=0)
    assert early > middle > late
