"""Richer models, fitted to tracks whose truth is known, and to a buffalo."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from support import QUIET, real_file

import pymc_msctcrw as msc

pytestmark = pytest.mark.slow

HOURS = np.arange(1500.0)


def assert_recovered(idata, **truth):
    """Within 3.5 posterior SDs, each of which is under half of the prior's."""
    for name, (value, prior_sd) in truth.items():
        draws = idata.posterior[name].values
        assert (np.abs(draws.mean(axis=(0, 1)) - value) < 3.5 * draws.std(axis=(0, 1))).all(), name
        assert (draws.std(axis=(0, 1)) < prior_sd / 2).all(), name


def test_a_day_and_night_effect_on_switching():
    night, effect = np.c_[HOURS % 24 >= 12], np.array([-1.2, 1.5])
    factor = np.exp(effect * night)
    tracks = msc.simulate(HOURS, [1, 0.3], [0.3, 3], [0.15, 0.1], rate_factor=factor, random_seed=0)
    with pm.Model():
        factor = pm.math.exp(pm.Normal("effect", 0, 2, shape=2) * night)
        rates = pm.Gamma("rates", 1, 2, shape=2)
        path = msc.StatePath("path", rates, tracks=tracks, rate_factor=factor)
        beta, sigma = pm.LogNormal("beta", shape=2), pm.LogNormal("sigma", [-1, 1])
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
        idata = msc.sample(600, 200, 1, thin=2, **QUIET)
    assert_recovered(idata, effect=(effect, 2), rates=([0.15, 0.1], 0.5), sigma=([0.3, 3], 1))


def test_a_home_range_beside_a_drifting_state(tmp_path):
    def forces(pull, home, velocity):
        return {"attraction": [pull, 0], "centre": [home, [0, 0]], "drift": [[0, 0], velocity]}

    truth = {"pull": (0.2, 1), "home": ([5, -3], 20), "velocity": ([2, 1], 3)}
    options = forces(*(value for value, _ in truth.values()))
    tracks = msc.simulate(HOURS[:600], [1.5, 1], [1, 1], [0.03, 0.1], random_seed=0, **options)
    with pm.Model():
        pull = pm.LogNormal("pull", -1, 1)
        home, velocity = pm.Normal("home", 0, 20, shape=2), pm.Normal("velocity", 0, 3, shape=2)
        path = msc.StatePath("path", pm.Gamma("rates", 2, 20, shape=2), tracks=tracks)
        beta, sigma = (
            pm.LogNormal("beta", 0.3, 0.5, shape=2),
            pm.LogNormal("sigma", 0, 0.5, shape=2),
        )
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, **forces(pull, home, velocity))
        msc.save(msc.sample(600, 400, 1, thin=2, **QUIET), tmp_path / "fit.nc")
    idata = msc.load(tmp_path / "fit.nc")
    assert_recovered(idata, **truth, beta=([1.5, 1], 0.7), sigma=([1, 1], 0.6))
    wrong = (msc.state_probabilities(idata).p_1 > 0.5) != tracks.to_frame().true_state
    assert wrong.mean() < 0.1
    assert msc.residuals(idata, draws=3).x.std() == pytest.approx(1, abs=0.1)


def test_buffalo_cilla_is_within_ctmm_s_intervals():
    table = pd.read_csv(real_file("ctmm_buffalo.csv"))
    tracks = msc.read_tracks(table).select("Cilla")
    own = table.iloc[tracks.to_frame().row]
    tracks = msc.Tracks.from_arrays(tracks.to_frame().time, own[["x", "y"]] / 1000)
    with pm.Model():
        tau_v, tau_p = pm.LogNormal("tau_v", 0, 2), pm.LogNormal("tau_p", 5, 2)
        centre = pm.Normal("centre", own[["x", "y"]].mean().to_numpy() / 1000, 50)
        forces = {"attraction": 1 / (tau_v * tau_p), "centre": centre}
        beta, sigma = 1 / tau_v + 1 / tau_p, pm.LogNormal("sigma", 0, 2)
        msc.CTCRW("fixes", None, beta, sigma, observed=tracks, **forces)
        mean = msc.summary(msc.sample(1000, 300, 1, thin=2, **QUIET))["mean"]
    assert 39.6 < 60 * mean["tau_velocity[0]"] < 44.7
    assert 4.4 < mean["tau_position[0]"] / 24 < 12.7
