"""The terms in the joint move's acceptance ratio."""

import numpy as np
import pytest
from scipy import stats

from pymc_msctcrw.kernels.joint import matching_rates, stretched
from pymc_msctcrw.kernels.paths import states_at, sufficient_statistics

TIME, SEGMENTS = np.array([0, 1, 1, 4, 5.0, 0, 2]), np.array([[0, 5, 0], [5, 7, 1]])
PATH = np.array([0.05, 1.1, 2.3, 0.5, 1.7, 2.9, 0, 1.4, 0, np.nan])
SWITCHES = np.flatnonzero(PATH % 1 > 0)


def stretch(path, log_factor):
    return stretched(path, TIME, SEGMENTS, 3, 1, log_factor)


def test_a_stretch_is_undone_by_its_opposite_and_keeps_the_state_at_each_row():
    new, log_jacobian = stretch(PATH, 0.8)
    back, log_jacobian_back = stretch(new, -0.8)
    np.testing.assert_allclose(back, PATH, atol=1e-12)
    assert log_jacobian_back == pytest.approx(-log_jacobian)
    assert np.abs(new - PATH)[SWITCHES].max() > 0.05
    old_states, new_states = (
        states_at(path, TIME, SEGMENTS, TIME, np.array([0, 5, 7])) for path in (PATH, new)
    )
    np.testing.assert_array_equal(new_states, old_states)


def test_the_jacobian_is_that_of_the_switch_times():
    shifts = 1e-6 * np.eye(len(PATH))[SWITCHES]
    rises = np.array([stretch(PATH + h, 0.8)[0] - stretch(PATH - h, 0.8)[0] for h in shifts])
    expected = np.linalg.slogdet(rises[:, SWITCHES] / 2e-6)[1]
    assert stretch(PATH, 0.8)[1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("n_rows", [1, 2], ids=["shared rates", "rates by animal"])
def test_the_rates_ratio_is_that_of_the_path_and_the_prior(n_rows):
    before, after = (
        sufficient_statistics(path, TIME, SEGMENTS, np.array([0, 3]))
        for path in (PATH, stretch(PATH, 0.8)[0])
    )
    logs, alpha, scale = np.random.default_rng(0).gamma(2, size=(3, n_rows, 3))

    def log_density(logs, totals):
        of_path = totals[..., 1:].sum(axis=-1) * logs - totals[..., 0] * np.exp(logs)
        return of_path.sum() + (stats.gamma.logpdf(np.exp(logs), alpha, scale=scale) + logs).sum()

    new, log_ratio = matching_rates(logs, before, after, alpha, scale)
    assert log_ratio == pytest.approx(log_density(new, after) - log_density(logs, before))
