"""initial, known_states and rate_factor."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.linalg import expm
from support import BETA, QUIET, RATES, SIGMA, assert_mean

import pymc_msctcrw as msc

TIME = np.array([0.0, 1, 3, 3, 14, 15])
TRACKS = msc.Tracks.from_arrays(TIME, np.c_[[0, 1, 2, np.nan, 4, 5], np.ones(6)])
THREE = np.array([0.9, 0.2, 0.5]), np.array([[0.3, 0.7], [1, 0], [0.5, 0.5]])
FACTOR = np.random.default_rng(0).gamma(2, 0.5, (6, 3, 3))
INITIAL = np.array([0.7, 0.0, 0.3])
CYCLE = np.array([[1.0, 0], [0, 1], [1, 0]])


def state_chances(known):
    """At each row, by forward and backward products of matrix exponentials."""
    moves = []
    for factor, dt in zip(FACTOR, np.diff(TIME), strict=False):
        rates = np.zeros((3, 3))
        rates[~np.eye(3, dtype=bool)] = (THREE[0][:, None] * THREE[1]).ravel()
        moves.append(expm(dt * (rates * factor - np.diag((rates * factor).sum(axis=1)))))
    allowed = (known[:, None] < 0) | (known[:, None] == np.arange(3))
    forward, backward = [INITIAL * allowed[0]], [np.ones(3)]
    for row in range(1, 6):
        forward.append(forward[-1] @ moves[row - 1] * allowed[row])
        backward.insert(0, moves[-row] @ (allowed[-row] * backward[0]))
    chances = np.array(forward) * backward
    return chances / chances.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("known", [[-1] * 6, [-1, 1, -1, -1, -1, 2]], ids=["free", "known"])
def test_prior_draws_follow_the_matrix_exponentials(known):
    options = {"initial": INITIAL, "known_states": known, "rate_factor": FACTOR}
    states = msc.state_at_fixes(msc.StatePath.dist(*THREE, tracks=TRACKS, **options))
    draws = pm.draw(states, 20_000, random_seed=1, mode="FAST_COMPILE")
    assert_mean(draws[None, ..., None] == np.arange(3), state_chances(np.array(known)))


def test_log_density_by_hand():
    factor = np.array([[2.0, 3], [5, 7], [1, 1], [0.5, 0.1], [4, 9], [99, 99]])
    options = {"initial": [0.8, 0.2], "rate_factor": factor, "known_states": [0, 0, 1, -1, 1, -1]}
    path = msc.StatePath.dist([0.3, 0.2], tracks=TRACKS, **options)
    hazard = 0.3 * (2 + 5) + 0.2 * (7 + 11 * 0.1 + 9)
    assert pm.logp(path, [2 / 15, 1]).eval() == pytest.approx(np.log(0.8 * 0.3 * 5) - hazard)
    assert pm.logp(path, [4 / 15, 1]).eval() == -np.inf


def test_the_start_goes_round_forbidden_jumps_to_meet_known_states():
    known = [0, 2, 1, 1, -1, 0]
    with pm.Model() as model:
        path = msc.StatePath("path", [1, 1, 1], CYCLE, tracks=TRACKS, known_states=known)
    start = model.initial_point()
    assert np.isfinite(model.point_logps(start)["path"])
    assert msc.state_at_fixes(path).eval({path: start["path"]})[[0, 1, 2, 5]].tolist() == [
        0,
        2,
        1,
        0,
    ]


def test_columns_and_names_serve_as_arguments():
    table = pd.DataFrame({"time": TIME[:3], "x": [0, 900, 5], "y": [7, 0, 900]})
    table = table.assign(seen=["fast", None, "slow"], night=[1, 0.5, 2])
    tracks = msc.read_tracks(table, time_format="number")
    with pm.Model(coords={"state": ["slow", "fast"]}) as model:
        msc.StatePath("path", RATES, tracks=tracks, known_states="seen", rate_factor="night")
    assert model["path__known_states"].data.tolist() == [1, -1, 0]
    assert model["path__rate_factor"].data.tolist() == [[1, 1], [0.5, 0.5], [2, 2]]


def covariate_with_a_gap():
    return pm.math.exp(pm.Normal("effect", shape=3) * np.c_[[1, 2, 3, np.nan, 5, 6]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_factor": np.ones(6)}, r"rate_factor has shape \(6,\)"),
        ({"rate_factor": np.ones((6, 1))}, r"rate_factor has shape \(6, 1\)"),
        ({"rate_factor": np.ones((6, 3, 2))}, "rate_factor has shape"),
        ({"rate_factor": -FACTOR}, "rate_factor holds -"),
        ({"rate_factor": covariate_with_a_gap}, r"rate_factor holds NaN.*\[3, 0\]"),
        ({"rate_factor": "wind"}, "rate_factor names a column 'wind'"),
        ({"initial": [0.5, 0.5]}, "initial has shape"),
        ({"initial": [0.5, 0.5, 0.5]}, "initial sums to 1.5"),
        ({"known_states": [0, 1]}, "known_states has shape"),
        ({"known_states": [0, 3, 0, 0, 0, 0]}, "known_states has 3 in row 1"),
        ({"known_states": [0, 0.5, 0, 0, 0, 0]}, "known_states has 0.5 in row 1"),
        ({"known_states": [0, 0, 0, 1, 0, 0]}, "known_states cannot be connected.* row 2"),
        ({"known_states": [1] * 6, "initial": INITIAL}, "cannot be connected.* row 0"),
        ({"known_states": [0, 0, 0, 0, 0, 1], "rate_factor": 0 * FACTOR}, "connected.* row 4"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        options = {key: value() if callable(value) else value for key, value in options.items()}
        msc.StatePath("path", *THREE, tracks=TRACKS, **options)


def test_per_animal_rates_stay_conjugate_under_a_factor():
    """With no fixes observed the posterior is the prior, which a wrong exposure would shift."""
    tracks = msc.Tracks.from_arrays(np.tile(TIME, 2), np.ones((12, 2)), animal=np.repeat([7, 9], 6))
    with pm.Model():
        rates = pm.Gamma("rates", 3, [[10], [20]], shape=(2, 3))
        jumps = np.stack([THREE[1], CYCLE])
        msc.StatePath("path", rates, jumps, tracks=tracks, rate_factor=np.r_[FACTOR, 3 * FACTOR])
        steps = [msc.RateStep(), msc.PathStep()]
        draws = pm.sample(3000, tune=50, chains=1, step=steps, **QUIET).posterior["rates"]
    assert_mean(draws, np.array([[0.3] * 3, [0.15] * 3]))


def test_simulate_honours_the_path_s_options():
    known = np.arange(40) % 2
    tracks = msc.simulate(np.arange(40.0), BETA, SIGMA, [1e-3, 1e-3], known_states=known)
    assert tracks.to_frame().true_state.tolist() == known.tolist()
    frozen = {"initial": [0, 1], "rate_factor": np.zeros((40, 2))}
    assert msc.simulate(tracks, BETA, SIGMA, [5, 5], **frozen).to_frame().true_state.all()
