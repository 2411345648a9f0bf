"""Drift, attraction and matrices."""

import numpy as np
import pymc as pm
import pytest
from scipy.linalg import solve_continuous_lyapunov
from support import BETA, RATES, SIGMA, assert_mean, small_tracks, two_animals

import pymc_msctcrw as msc

TRACKS, PATH = small_tracks(8), ([4.0], [0, 1])
IDENTITY = np.eye(2)
ROTATING = np.array([[0.5, 2], [-1, 0.3]])


def test_neutral_values_give_the_paper_s_model():
    plain = msc.log_likelihood(TRACKS, *PATH, BETA, SIGMA)
    zeros = {"drift": np.zeros((2, 2)), "attraction": [0, 0], "centre": np.ones((2, 2))}
    assert msc.log_likelihood(TRACKS, *PATH, BETA, SIGMA, **zeros) == pytest.approx(
        plain, abs=1e-10
    )
    matrices = np.multiply.outer(BETA, IDENTITY)
    assert msc.log_likelihood(TRACKS, *PATH, matrices, SIGMA) == pytest.approx(plain, abs=1e-10)


@pytest.mark.parametrize("beta", [1e-6, 1e5])
def test_the_series_holds_at_extremes(beta):
    arguments = TRACKS, *PATH, [beta, 1], [max(beta, 1), 1]
    faint = {"attraction": [1e-30, 1e-30], "centre": np.zeros((2, 2))}
    expected = msc.log_likelihood(*arguments)
    assert msc.log_likelihood(*arguments, **faint) == pytest.approx(expected, abs=1e-7)


def test_a_far_centre_costs_no_precision():
    frame, far = TRACKS.to_frame(), np.array([2.0**22, -(2.0**23)])
    xy = np.round(frame[["x", "y"]].to_numpy() * 1024) / 1024
    values = [
        msc.log_likelihood(
            msc.Tracks.from_arrays(frame.time, xy + shift),
            *(*PATH, BETA, SIGMA),
            attraction=[0.3, 2],
            centre=IDENTITY + shift,
        )
        for shift in (0, far)
    ]
    assert values[0] == values[1]


def test_simulated_home_range_has_its_stationary_moments():
    sigma, attraction, centre = np.array([[1, 0], [0.5, 2]]), 0.2, np.array([3, -2])
    options = {"attraction": attraction, "centre": centre, "random_seed": 1}
    tracks = msc.simulate(np.arange(40_000) * 3.0, [ROTATING], [sigma], None, **options)
    xy = tracks.to_frame()[["x", "y"]].to_numpy()[100:] - centre
    flow = np.block([[0 * IDENTITY, IDENTITY], [-attraction * IDENTITY, -ROTATING]])
    noise = np.kron([[0, 0], [0, 1]], sigma @ sigma.T)
    assert_mean(xy[None], 0)
    assert_mean(
        (xy[:, None] * xy[..., None])[None], solve_continuous_lyapunov(flow, -noise)[:2, :2]
    )


def test_each_animal_has_its_own_drift():
    tracks, drift = two_animals(400), np.array([[[1, 0]], [[0, -2]]])
    frame = msc.simulate(tracks, [5], [1], None, drift=drift, random_seed=1).to_frame()
    steps = np.diff(frame[["x", "y"]].to_numpy().reshape(2, 400, 2), axis=1)
    assert_mean(steps.swapaxes(0, 1)[None], drift[:, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drift": [1, 0]}, r"drift has shape \(2,\)"),
        ({"drift": [[1, np.nan], [0, 0]]}, "drift holds NaN"),
        ({"attraction": 1, "centre": IDENTITY}, r"attraction has shape \(\)"),
        ({"attraction": [1, 0]}, "Give both"),
        ({"centre": IDENTITY}, "Give both"),
        ({"attraction": [1, -1], "centre": IDENTITY}, "attraction is negative"),
        ({"beta": ROTATING}, r"beta has shape \(2, 2\)"),
        ({"beta": np.ones((2, 3, 3))}, "beta has shape"),
        ({"beta": [IDENTITY, [[0, 1], [-1, 0]]]}, r"beta\[1\] has no stationary velocity"),
        ({"beta": [[[1, 2], [2, 1]], IDENTITY]}, r"beta\[0\] has no stationary velocity"),
        ({"sigma": np.ones((2, 2, 2))}, r"sigma\[0\] has no noise"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        path = msc.StatePath("path", RATES, tracks=TRACKS)
        msc.CTCRW("fixes", path, **{"beta": BETA, "sigma": SIGMA, **options}, observed=TRACKS)


def test_drift_with_attraction_in_one_state_is_warned_of():
    with pm.Model(), pytest.warns(UserWarning, match="State 0 has both drift and attraction"):
        forces = {"drift": pm.Normal("drift", shape=2), "attraction": 1, "centre": [0, 0]}
        msc.CTCRW("fixes", None, 1, 1, observed=TRACKS, **forces)


def test_coordinates_that_contradict_the_order_of_states_are_refused():
    with pm.Model(coords={"state": ["a", "b"], "reversed": ["b", "a"], "axis": ["x", "y"]}):
        beta = pm.LogNormal("beta", dims="state")
        path = msc.StatePath("path", pm.Gamma("rates", 1, 1, dims="reversed"), tracks=TRACKS)
        with pytest.raises(ValueError, match=r"rates lists the states as \['b', 'a'\]"):
            msc.CTCRW("fixes", path, beta, SIGMA, observed=TRACKS)
        drift = pm.Normal("drift", dims=("axis", "state"))
        with pytest.raises(ValueError, match="drift has the states last"):
            msc.CTCRW("fixes", path, beta, SIGMA, observed=TRACKS, drift=drift)
