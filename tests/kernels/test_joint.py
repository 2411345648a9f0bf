"""The terms in the joint move's acceptance ratio."""

import numpy as np
import pytest
from scipy import stats

from pymc_msctcrw.kernels.joint import matching_rates, shifted, stretched
from pymc_msctcrw.kernels.paths import states_at, sufficient_statistics

TIME, SEGMENTS = np.array([0, 1, 1, 4, 5.0, 0, 2]), np.array([[0, 5, 0], [5, 7, 1]])
PATH = np.array([0.05, 1.1, 2.3, 0.5, 1.7, 2.9, 0, 1.4, 0, np.nan])
SWITCHES = np.flatnonzero(PATH % 1 > 0)


def stretch(path, log_factor):
    return stretched(path, TIME, SEGMENTS, 3, 1, log_factor)


def shift_by(tau):
    return lambda path, amount: shifted(path, TIME, SEGMENTS, 3, 1, tau, amount)


MOVES = {"stretch": stretch, "short glides": shift_by(0.45), "long glides": shift_by(30.0)}
each_move = pytest.mark.parametrize("move", MOVES.values(), ids=MOVES)


@each_move
def test_a_move_is_undone_by_its_opposite_and_keeps_the_state_at_each_row(move):
    new, log_jacobian = move(PATH, 0.8)
    back, log_jacobian_back = move(new, -0.8)
    np.testing.assert_allclose(back, PATH, atol=1e-12)
    assert log_jacobian_back == pytest.approx(-log_jacobian)
    assert np.abs(new - PATH)[SWITCHES].max() > 0.05
    old_states, new_states = (
        states_at(path, TIME, SEGMENTS, TIME, np.array([0, 5, 7])) for path in (PATH, new)
    )
    np.testing.assert_array_equal(new_states, old_states)


def test_entries_far_from_any_row_or_switch_shift_by_so_many_taus():
    new, log_jacobian = shifted(PATH, TIME, SEGMENTS, 3, 1, 0.01, -2.0)
    np.testing.assert_allclose(5 * (new - PATH)[:6], [-0.02, 0, 0, -0.02, 0, 0], atol=1e-12)
    assert log_jacobian == 0


@each_move
def test_the_jacobian_is_that_of_the_switch_times(move):
    shifts = 1e-7 * np.eye(len(PATH))[SWITCHES]
    rises = np.array([move(PATH + h, 0.8)[0] - move(PATH - h, 0.8)[0] for h in shifts])
    expected = np.linalg.slogdet(rises[:, SWITCHES] / 2e-7)[1]
    assert abs(expected) > 0.01
    assert move(PATH, 0.8)[1] == pytest.approx(expected, abs=1e-5)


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
