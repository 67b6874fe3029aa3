import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

from rusa_tui.experiment.search_options import KERNELS, SearchOptions
from rusa_tui.search.thesis.rbf import RbfBasis
from rusa_tui.search.thesis.scales import Scale, likeliest_scale
from rusa_tui.search.thesis.surrogates import Rbf

TAIL_DEGREES = {"cubic": 1, "thin_plate": 1, "linear": 0, "multiquadric": 0, "gaussian": -1}  # thesis Table 1
X, UNSEEN = np.random.default_rng(0).random((2, 30, 3))
Y = np.sin(5 * X[:, 0]) + X[:, 1] * X[:, 2]
STRETCH = np.array([1.5, 0.7, 1.0])
every_kernel = pytest.mark.parametrize("kernel", KERNELS)


def fit(x, y, points, *options):
    basis = RbfBasis(x, *options)
    return basis.at(points) @ basis.coefficients(y)


@every_kernel
@pytest.mark.parametrize("smoothing", [0, 0.05])
@pytest.mark.parametrize("stretch", [1.0, STRETCH])
def test_the_fit_is_scipys(kernel, smoothing, stretch):
    name = "thin_plate_spline" if kernel == "thin_plate" else kernel
    epsilon = RbfBasis(X, kernel).epsilon
    theirs = RBFInterpolator(X * stretch, Y, None, smoothing, name, epsilon, TAIL_DEGREES[kernel])
    assert_allclose(fit(X, Y, UNSEEN, kernel, smoothing, stretch), theirs(UNSEEN * stretch), atol=1e-7)


@every_kernel
def test_repeated_and_nearly_equal_runs_count_by_their_mean(kernel):
    x, y = np.vstack([X, X[:1], X[1:2] + 1e-9]), np.append(Y, Y[:2] + 1)
    assert_allclose(fit(x, y, UNSEEN, kernel), fit(X, Y + 0.5 * (np.arange(30) < 2), UNSEEN, kernel), atol=1e-5)


@every_kernel
@pytest.mark.parametrize("x", [X[:1], X[:2], X[:4], np.linspace([0, 0, 0.5], [1, 1, 0.5], 6)])
def test_runs_too_few_or_too_aligned_for_the_tail_are_still_interpolated(kernel, x):
    assert_allclose(fit(x, Y[: len(x)], x, kernel), Y[: len(x)], atol=1e-7)


@every_kernel
def test_gutmanns_utility_is_the_bumpiness_that_a_target_adds(kernel):
    basis, point, target = RbfBasis(X, kernel), UNSEEN[:1], -3.0
    x = np.vstack([X, point])
    larger = RbfBasis(x, kernel, stretch=basis.epsilon / RbfBasis(x, kernel).epsilon)
    added = larger.bumpiness(np.append(Y, target)) - basis.bumpiness(Y)
    assert_allclose((fit(X, Y, point, kernel) - target) ** 2 / basis.power(basis.at(point)), added, rtol=1e-5)


@every_kernel
def test_the_misfits_gradient_matches_central_differences(kernel):
    def misfit(change):
        return RbfBasis(X, kernel, 0.01, STRETCH * np.exp(change)).misfit(Y)

    differences = [(misfit(step) - misfit(-step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_allclose(RbfBasis(X, kernel, 0.01, STRETCH).misfit_gradient(Y), differences, rtol=1e-4)


def test_weighting_the_norm_predicts_better_where_one_parameter_matters():
    y, truth = np.sin(7 * X[:, 0]), np.sin(7 * UNSEEN[:, 0])
    model = Rbf(X, y, np.arange(3), SearchOptions())
    assert_allclose(model.mean(X), y, atol=1e-6)
    assert np.abs(model.mean(UNSEEN) - truth).mean() < 0.3 * np.abs(fit(X, y, UNSEEN) - truth).mean()


def test_only_a_long_tail_bends_the_scale():
    basis = RbfBasis(X)
    assert likeliest_scale(basis, Y).knee is None
    assert likeliest_scale(basis, X.sum(axis=1)).knee is None
    high, low = (likeliest_scale(basis, sign * np.exp(6 * Y)) for sign in (1, -1))
    assert (high.knee < 0.01, high.from_top, low.knee < 0.01, low.from_top) == (True, False, True, True)


@pytest.mark.parametrize("scale", [Scale(5, 20), Scale(5, 20, 0.01), Scale(5, 20, 0.01, from_top=True)])
def test_a_scale_keeps_order_and_can_be_undone(scale):
    values = np.linspace(5, 25, 9)
    assert (np.diff(scale.forward(np.array([-np.inf, -100, *values, 100, np.inf]))) > 0).all()
    assert_allclose(scale.backward(scale.forward(values)), values)
