import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from support import BETA, RATES, SIGMA, small_tracks

import pymc_msctcrw as msc


def many_animals(time, count, **options):
    rows = len(time) * count
    animal = np.repeat(np.arange(count), len(time))
    return msc.Tracks.from_arrays(
        np.tile(time, count), np.zeros((rows, 2)), animal=animal, **options
    )


def test_fixes_have_the_covariance_of_an_integrated_ou_process():
    time, count, beta, sigma = np.array([0, 0.05, 1, 4]), 20_000, 0.7, 1.3
    error = np.array([[0.3, 0.2], [0.2, 0.5]])
    blank = many_animals(time, count, error_cov=np.tile(error, (4 * count, 1, 1)))
    frame = msc.simulate(blank, [beta], [sigma], None, random_seed=1).to_frame()
    later = frame[["x", "y"]].to_numpy().reshape(count, 8)[:, 2:]

    def variance(t):
        return sigma**2 / beta**3 * (beta * t - 1 + np.exp(-beta * t))

    s, t = np.meshgrid(time[1:], time[1:])
    motion = (variance(s) + variance(t) - variance(np.abs(s - t))) / 2
    expected = np.kron(motion, np.eye(2)) + np.kron(1 + np.eye(3), error)
    standard_error = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / count)
    assert (np.abs(later.T @ later / count - expected) < 4.5 * standard_error).all()


def test_states_follow_the_generator():
    rates, jumps, count = np.array([0.5, 2, 1]), [[0.2, 0.8], [1, 0], [0.4, 0.6]], 20_000
    tracks = msc.simulate(
        many_animals([0, 1.5], count), [1] * 3, [1] * 3, rates, jumps, random_seed=2
    )
    first, last = tracks.to_frame().true_state.to_numpy().reshape(count, 2).T
    generator = rates[:, None] * np.array([[-1, 0.2, 0.8], [1, -1, 0], [0.4, 0.6, -1]])
    expected = expm(1.5 * generator).ravel() / 3 * count
    assert stats.chisquare(np.bincount(3 * first + last), expected).pvalue > 1e-4


def test_the_returned_path_is_the_one_that_made_the_fixes():
    tracks, bouts = small_tracks(400, return_path=True)
    frame = tracks.to_frame()
    assert bouts.start.tolist() == [frame.time[0], *bouts.end[:-1]]
    assert bouts.end.iloc[-1] == frame.time.iloc[-1]
    at_rows = bouts.state.to_numpy()[np.searchsorted(bouts.start, frame.time, "right") - 1]
    assert (at_rows == frame.true_state).all()
    true = msc.log_likelihood(tracks, bouts.start[1:], bouts.state, BETA, SIGMA)
    assert true > msc.log_likelihood(tracks, bouts.start[1:], 1 - bouts.state, BETA, SIGMA) + 100


def test_tracks_keep_their_first_fix_errors_and_missing_rows():
    error = np.tile(np.eye(2), (3, 1, 1))
    blank = msc.Tracks.from_arrays([0, 1, 2], [[5, 6], [np.nan, 0], [0, 0]], error_cov=error)
    frame = msc.simulate(blank, BETA, SIGMA, RATES, random_seed=1).to_frame()
    assert (frame.x[0], frame.y[0], frame.var_x[2]) == (5, 6, 1)
    assert frame.x.isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": [1e12, 1e12]}, "too many to hold"),
        ({"rates": [-1, 1]}, "rates must be finite and not negative"),
        ({"rates": [1, 1, 1]}, "rates has shape"),
        ({"rates": [5, 5], "max_switches": 3}, "max_switches"),
        ({"beta": [1, -1]}, "sigma and their factors must be positive"),
        ({"sigma": [1, np.inf]}, "sigma holds NaN or infinity"),
        ({"error_sd": -1}, "error_sd"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        msc.simulate(np.arange(50.0), **{"beta": BETA, "sigma": SIGMA, "rates": RATES, **changes})
