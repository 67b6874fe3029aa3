import numpy as np

from rusa_tui.search.auto.plateaus import fit_plateaus

OWNERS = np.arange(2)
X = np.random.default_rng(0).random((80, 2))


def test_results_that_all_differ_show_no_plateau():
    assert fit_plateaus(X, X.sum(axis=1, keepdims=True), OWNERS) is None


def test_jobs_that_differ_in_any_kpi_are_on_no_plateau():
    assert fit_plateaus(X, np.column_stack([np.zeros(80), X[:, 0]]), OWNERS) is None


def test_only_a_parameter_that_has_changed_results_is_expected_to():
    few = X[:25]
    plateaus = fit_plateaus(few, np.floor(4 * few[:, :1]), OWNERS)
    along_first, along_second = np.exp(plateaus.log_chance_of_new(np.array([[1.3, 0.5], [0.5, 1.3]])))
    assert along_first > 100 * along_second


def test_a_running_job_is_not_worth_repeating():
    plateaus, far = fit_plateaus(X, np.floor(6 * X), OWNERS), np.array([[2.0, 2.0]])
    assert np.exp(plateaus.log_chance_of_new(far)) > 0.9
    plateaus.assume(far + 0.001)
    assert np.exp(plateaus.log_chance_of_new(far)) < 0.1
