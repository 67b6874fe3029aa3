import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from rusa_tui.search.designs import initial_design

KINDS = ["lhs", "maximin", "random"]


def design(kind, count, dimensions, seed=0):
    return initial_design(kind, count, dimensions, np.random.default_rng(seed))


def largest_correlation(points):
    return np.abs(np.triu(np.corrcoef(points.T), 1)).max()


@settings(max_examples=30)
@given(st.sampled_from(KINDS), st.integers(0, 12), st.integers(1, 8), st.integers(0, 99))
def test_a_design_is_distinct_points_in_the_cube_that_follow_from_the_seed(kind, count, dimensions, seed):
    points = design(kind, count, dimensions, seed)
    assert points.shape == (count, dimensions)
    assert ((points >= 0) & (points <= 1)).all()
    assert len(np.unique(points, axis=0)) == count
    assert np.array_equal(points, design(kind, count, dimensions, seed))


def test_a_hypercube_has_one_point_in_each_stratum_of_each_parameter():
    strata = np.sort((design("lhs", 10, 4) * 10).astype(int), axis=0)
    assert (strata == np.arange(10)[:, None]).all()


def test_the_hypercube_is_less_correlated_than_nineteen_in_twenty():
    rng = np.random.default_rng(1)
    diagonal = np.tile(np.arange(10.0)[:, None], (1, 4))
    ordinary = [largest_correlation(rng.permuted(diagonal, axis=0)) for _ in range(200)]
    assert largest_correlation(design("lhs", 10, 4)) < np.quantile(ordinary, 0.05)


@pytest.mark.parametrize(("count", "best_possible"), [(2, 2**0.5), (4, 1.0), (10, 0.4213)])
def test_maximin_comes_near_the_best_packing_of_a_square(count, best_possible):
    assert np.median([pdist(design("maximin", count, 2, seed)).min() for seed in range(5)]) > 0.8 * best_possible


def test_an_unknown_design_names_the_choices():
    with pytest.raises(ValueError, match="lhs, maximin, random"):
        design("sobol", 3, 2)
