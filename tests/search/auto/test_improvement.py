import moocore
import numpy as np
import pytest
from scipy import stats

from rusa_tui.search.auto.improvement import Floor, VolumeGain, find_floor, log_chance, log_improvement
from rusa_tui.search.models.warping import Warp

TAILS = [(False, stats.norm), (True, stats.t(4))]


@pytest.mark.parametrize(("heavy", "law"), TAILS)
@pytest.mark.parametrize("gap", [-6, -0.5, 0, 3])
def test_improvement_agrees_with_its_integral(gap, heavy, law):
    integral = law.expect(lambda z: gap + 2 * z, lb=-gap / 2)
    assert np.exp(log_improvement(np.array([gap]), np.array([2.0]), heavy)) == pytest.approx(integral, rel=1e-5)


@pytest.mark.parametrize(("low", "high"), [(-np.inf, 1), (2, np.inf), (-1, 2), (30, 31), (-np.inf, np.inf)])
def test_the_chance_of_a_bound_is_exact_far_into_the_tail(low, high):
    chance = np.exp(log_chance(low, high, np.zeros(1), np.ones(1)))
    assert chance == pytest.approx(stats.norm.sf(low) - stats.norm.sf(high), rel=1e-9, abs=0)


def test_hopeless_candidates_are_still_ranked():
    assert (np.diff(log_improvement(-np.array([10, 100, 1e4]), np.ones(3), heavy=False)) < 0).all()


@pytest.mark.parametrize("goals", [2, 3, 4])
def test_hypervolume_improvement_agrees_with_sampling(goals):
    rng = np.random.default_rng(goals)
    front, corner = rng.dirichlet(np.ones(goals), 8), np.full(goals, 1.2)
    gain = VolumeGain(front, corner, [Warp(0, 1)] * goals, [Floor()] * goals)
    exact = np.exp(gain([np.array([0.3])] * goals, [np.array([0.2])] * goals, heavy=False))
    volume = moocore.Hypervolume(ref=corner)
    draws = 0.3 + 0.2 * stats.norm.ppf(stats.qmc.Sobol(goals, rng=0).random(1024))
    assert exact == pytest.approx(np.mean([volume(np.vstack([front, d])) for d in draws]) - volume(front), rel=0.02)


def test_no_volume_is_expected_below_a_floor():
    front, corner = np.array([[0.0, 0.8], [0.5, 0.2]]), np.ones(2)
    gain = VolumeGain(front, corner, [Warp(0, 1)] * 2, [Floor(0, hope=0), Floor()])
    exact = np.exp(gain([np.array([-0.1]), np.array([0.7])], [np.array([0.2])] * 2, heavy=False))
    volume = moocore.Hypervolume(ref=corner)
    draws = np.maximum([-0.1, 0.7] + 0.2 * stats.norm.ppf(stats.qmc.Sobol(2, rng=0).random(1024)), [0, -np.inf])
    assert exact == pytest.approx(np.mean([volume(np.vstack([front, d])) for d in draws]) - volume(front), rel=0.02)


def test_a_best_value_is_a_floor_only_once_it_is_shared():
    alone, twice, often, zero = (find_floor(np.array(r)) for r in ([0, 5], [3, 3, 5], [3, 3, 3, 3], [0, 0, 5]))
    assert 1 == alone.hope > twice.hope > often.hope > zero.hope > 0
