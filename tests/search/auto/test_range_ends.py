import numpy as np
import pytest

from rusa_tui.search.auto.range_ends import outward_penalty

ORDERED = np.array([True, True, False])


def test_only_a_move_nearer_to_an_end_than_the_best_job_costs():
    leaders = np.array([[0.9, 0.5, 0], [0.6, 0.4, 1]])
    points = np.array([[0.9, 0.5, 1], [0.7, np.nan, 0], [1, 0.5, 0], [0, 0.5, 0], [0, 1, 0]])
    assert outward_penalty(points, leaders, ORDERED) == pytest.approx([0, 0, 1.5 * (1 - 0.8**2), 1.5, 3])


def test_the_ends_cost_nothing_once_the_leaders_lie_there():
    leaders = np.array([[1, 0.5, 0], [1, 0.4, 1]])
    assert outward_penalty(np.array([[0.0, 1, 0]]), leaders, ORDERED) == [0]
