import numpy as np
from numpy.testing import assert_allclose

from rusa_tui.search.thesis.front import densify, depth_behind

FRONT = np.array([[0.0, 1.0], [1.0, 0.0], [0.2, 0.2]])


def test_depth_is_measured_to_the_front_extended_along_the_axes():
    goals = np.array([[0.2, 0.2], [0.5, 0.5], [0.05, 9.0], [9.0, 0.0], [0.1, 0.1]])
    assert_allclose(depth_behind(goals, FRONT), [0, 0.3, 0.05, 0, -0.1])


def test_a_dense_front_joins_neighbours_and_leaves_no_gap():
    dense = densify(FRONT)
    dense = dense[dense[:, 0].argsort()]
    assert_allclose(dense[:, 1], np.interp(dense[:, 0], [0, 0.2, 1], [1, 0.2, 0]))
    assert np.linalg.norm(np.diff(dense, axis=0), axis=1).max() < 0.02


def test_goals_that_agree_have_a_front_of_one_point():
    assert_allclose(densify(FRONT[:1]), FRONT[:1])
