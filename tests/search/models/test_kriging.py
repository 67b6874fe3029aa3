import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rusa_tui.experiment.space import parse_space
from rusa_tui.search.encoding import Encoding
from rusa_tui.search.models.covariance import Covariance, Prior
from rusa_tui.search.models.kriging import Kriging, fit_kriging, fit_warped
from rusa_tui.search.models.likelihood import Likelihood
from rusa_tui.search.models.terms import Terms
from rusa_tui.search.models.warping import candidate_warps

ENCODING = Encoding(
    parse_space(
        {
            "x": {"type": "float", "min": 0, "max": 1},
            "weight": {"type": "int", "min": 1, "max": 20_000},
            "method": {"type": "choice", "values": ["a", "b", "c"]},
        }
    )
)
TERMS = Terms.of(ENCODING)


def sample(count, seed=0):
    x = ENCODING.features(ENCODING.sample(count, np.random.default_rng(seed)))
    return x, np.sin(4 * x[:, 0]) + x[:, 1] * x[:, 2]


def test_the_gradient_agrees_with_central_differences():
    x, y = sample(25)
    likelihood = Likelihood(x, np.exp(y), TERMS, candidate_warps(np.exp(y)))
    theta = likelihood.prior.centre + 0.3 * np.random.default_rng(1).normal(size=len(likelihood.prior.centre))
    steps = 1e-5 * np.eye(len(theta))
    differences = [(likelihood.loss(theta + step)[0] - likelihood.loss(theta - step)[0]) / 2e-5 for step in steps]
    assert_allclose(likelihood.loss(theta)[1], differences, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("size", [1, 4])
def test_leaving_out_agrees_with_fitting_the_rest(size):
    (x, y), groups = sample(15), np.arange(15) // size
    covariance = Covariance(TERMS, Prior(TERMS).centre)
    refitted = [Kriging(covariance, x[groups != g], y[groups != g]).mean(x[[i]])[0] for i, g in enumerate(groups)]
    assert_allclose(Kriging(covariance, x, y).leave_out(groups)[0], refitted, atol=1e-8)


def test_believing_keeps_the_mean_and_removes_the_doubt():
    model, (new, _) = fit_kriging(*sample(12), ENCODING.owners), sample(6, seed=1)
    believing = model.believing(new[:2]).believing(new[2:3])
    assert_allclose(believing.mean(new), model.mean(new), atol=1e-8)
    assert (believing.predict(new[:3])[1] <= model.noise).all()
    assert (believing.predict(new[3:])[1] > model.noise).all()


def test_noise_is_estimated_in_the_results_units():
    x, y = sample(150)
    noisy = 1e6 + 1000 * y + np.random.default_rng(2).normal(0, 100, 150)
    assert fit_kriging(x, noisy, ENCODING.owners).noise == pytest.approx(100, rel=0.2)


def test_a_long_tail_is_warped_so_that_small_results_are_predicted_too():
    (x, y), (new, truth) = sample(50), sample(50, seed=1)
    model, warp, _ = fit_warped(x, np.exp(5 * y), TERMS)
    assert np.median(np.abs(warp.invert(model.mean(new)) / np.exp(5 * truth) - 1)) < 0.05


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=20))
def test_every_warp_rises_and_can_be_undone(numbers):
    values = np.unique(numbers).astype(float)
    probes = np.concatenate([[-3e9], values, [3e9]])
    for warp in candidate_warps(values):
        assert (np.diff(warp.apply(probes)) >= 0).all()
        assert_allclose(warp.invert(warp.apply(values)), values, atol=1e-6 * abs(warp.span))


def test_a_floor_that_most_results_sit_on_is_not_stretched():
    x, y = sample(50)
    _, warp, _ = fit_warped(x, 400 + 700 * np.maximum(0, y - np.quantile(y, 0.8)) ** 2, TERMS)
    assert warp.power == 1 or warp.span < 0
