import numpy as np
import pandas as pd
import pytest
from support import BETA, SIGMA, case_tracks, cases, small_tracks, two_animals

import pymc_msctcrw as msc

CASES = cases("likelihood.json", "core", "drift", "attraction", "matrix")
MOTION = ["x", "y", "vx", "vy"]


def arguments(case):
    given = [case[key] for key in ("switch_times", "states", "beta", "sigma")]
    options = ("initial_velocity_sd", "drift", "attraction", "centre")
    return [case_tracks(case), *given], {key: case.get(key) for key in options}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_log_likelihood_matches_the_dense_gaussian(case):
    args, options = arguments(case)
    expected = case["expected"]["loglik"]
    assert msc.log_likelihood(*args, **options) == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_smoother_matches_the_dense_gaussian(case):
    args, options = arguments(case)
    table = msc.smooth(*args, times=case["predict_times"][::-1], **options)[::-1]
    sd = np.array(case["expected"]["predict_sd"])
    assert (
        np.abs(table[MOTION].to_numpy() - case["expected"]["predict_mean"]) <= 1e-6 * (1 + sd)
    ).all(axis=None)
    assert (np.abs(table[[f"{c}_sd" for c in MOTION]] - sd) <= 1e-6 * (1 + sd)).all(axis=None)
    assert table.time.tolist() == case["predict_times"]


def test_error_options_combine_as_documented():
    case = CASES["error_ellipses"]
    args, _ = arguments(case)
    sd = np.linspace(0, 1, len(case["time"]))
    combined = 4 * np.array(case["error_cov"]) + sd[:, None, None] ** 2 * np.eye(2)
    direct = msc.log_likelihood(case_tracks({**case, "error_cov": combined}), *args[1:])
    assert msc.log_likelihood(*args, error_scale=2, error_sd=sd) == pytest.approx(direct)


def test_dated_tracks_count_hours_from_the_first_fix():
    hours, xy = np.array([0, 1, 2.5, 4]), [[0, 0], [1, 1], [2, 0], [3, 3]]
    dates = pd.Timestamp("2020-03-01 12:00", tz="UTC") + pd.to_timedelta(hours, unit="h")
    dated, plain = msc.Tracks.from_arrays(dates, xy), msc.Tracks.from_arrays(hours, xy)
    path = [1.7], [0, 1], BETA, SIGMA
    assert msc.log_likelihood(dated, *path) == msc.log_likelihood(plain, *path)
    at_date = msc.smooth(dated, *path, times=["2020-03-01 14:00"])
    assert at_date.x[0] == msc.smooth(plain, *path, times=[2]).x[0]


def test_a_switch_at_the_first_fix_sets_the_first_state():
    tracks = msc.Tracks.from_arrays([5, 6, 7], [[0, 0], [1, 1], [2, 0]])
    switched = msc.log_likelihood(tracks, [5], [0, 1], BETA, SIGMA)
    assert switched == msc.log_likelihood(tracks, [], [1], BETA, SIGMA)


@pytest.mark.parametrize("value", [0, -1, np.inf, np.nan, 1e-320, 1e308])
@pytest.mark.parametrize("name", ["beta", "sigma"])
def test_out_of_range_parameters_give_minus_infinity(name, value):
    parameters = {"beta": [1.0], "sigma": [1.0], name: [value]}
    assert msc.log_likelihood(small_tracks(), [], [0], **parameters) == -np.inf


@pytest.mark.parametrize("name", ["error_sd", "error_scale", "initial_velocity_sd"])
def test_negative_spreads_give_minus_infinity(name):
    assert msc.log_likelihood(small_tracks(), [], [0], [1], [1], **{name: -0.1}) == -np.inf
    with pytest.raises(ValueError, match="must not be negative"):
        msc.smooth(small_tracks(), [], [0], [1], [1], **{name: -0.1})


@pytest.mark.parametrize(
    ("switch_times", "states", "sigma", "message"),
    [
        ([5], [0], SIGMA, "one longer"),
        ([5], [0, 2], SIGMA, "from 0 to 1"),
        ([5], [0, 0.5], SIGMA, "whole numbers"),
        ([6, 5], [0, 1, 0], SIGMA, "in order"),
        ([1e6], [0, 1], SIGMA, "within the track"),
        ([np.nan], [0, 1], SIGMA, "within the track"),
        ([5], [0, 1], [1, 2, 3], r"sigma has shape \(3,\)"),
    ],
)
def test_bad_paths_are_named(switch_times, states, sigma, message):
    with pytest.raises(ValueError, match=message):
        msc.log_likelihood(small_tracks(), switch_times, states, BETA, sigma)


def test_several_segments_are_refused():
    with pytest.raises(ValueError, match="2 segments"):
        msc.log_likelihood(two_animals(), [], [0], BETA, SIGMA)


def test_conflicting_exact_fixes_are_refused_even_with_a_noisy_one_between():
    error = np.zeros((4, 2, 2))
    error[2] = np.eye(2)
    tracks = msc.Tracks.from_arrays([0, 1, 1, 1], [[0, 0], [1, 1], [1, 3], [2, 2]], error_cov=error)
    with pytest.raises(ValueError, match="Rows 1 and 3 .* error_sd"):
        msc.log_likelihood(tracks, [], [0], [1], [1])
    assert np.isfinite(msc.log_likelihood(tracks, [], [0], [1], [1], error_sd=0.1))


def test_an_exact_copy_of_an_exact_fix_adds_nothing():
    once = msc.Tracks.from_arrays([0, 1, 2], [[0, 0], [1, 1], [2, 0]])
    twice = msc.Tracks.from_arrays([0, 1, 1, 2], [[0, 0], [1, 1], [1, 1], [2, 0]])
    assert msc.log_likelihood(twice, [], [0], 1, 1) == msc.log_likelihood(once, [], [0], 1, 1)
