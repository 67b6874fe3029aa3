import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from rusa_tui.search.thesis.integral import Integral, focused_sample


def bounding_box(candidate, jobs):
    """Thesis equations 49 and 57."""
    sides = jobs - candidate
    limits = (sides * (jobs + candidate)).sum(axis=1) / 2
    axes = np.eye(len(candidate))
    return [
        np.array([sign * linprog(sign * axis, sides, limits, bounds=(0, 1)).fun for axis in axes]) for sign in (1, -1)
    ]


def lp_bounded_integral(candidate, jobs, log_omega, rng):
    low, high = bounding_box(candidate, jobs)
    nodes = rng.uniform(low, high, (100_000, len(candidate)))
    falls = np.maximum(cdist(nodes, jobs).min(axis=1) - np.linalg.norm(nodes - candidate, axis=1), 0)
    return np.prod(high - low) * np.mean(falls * np.exp(log_omega(nodes)))


@pytest.mark.parametrize(("dimensions", "sigma"), [(2, 0), (2, 50), (5, 0), (5, 10), (5, 50)])
def test_the_shared_sample_agrees_with_the_lp_bounded_integral(dimensions, sigma):
    def log_omega(points):
        return -sigma * ((points - 0.35) ** 2).sum(axis=1) / (0.2 * dimensions)

    rng = np.random.default_rng(dimensions + sigma)
    jobs, candidates = rng.random((15, dimensions)), rng.random((300, dimensions))
    nodes, log_density = focused_sample(log_omega, dimensions, rng)
    integral = Integral(nodes, cdist(nodes, jobs).min(axis=1), log_omega(nodes) - log_density)
    leaders = candidates[np.argsort(-integral.log(candidates))[[0, 2, 5, 10, 20, 40]]]
    exact = np.array([lp_bounded_integral(candidate, jobs, log_omega, rng) for candidate in leaders])
    assert np.exp(integral.log(leaders)) == pytest.approx(exact, rel=0.25)
    assert exact[0] > 0.85 * exact.max()
