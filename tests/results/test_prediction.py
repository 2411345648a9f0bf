import numpy as np
import pandas as pd
import pymc as pm
import pytest
from support import (
    BETA,
    QUIET,
    RATES,
    SIGMA,
    assert_mean,
    basic_model,
    reference_track,
    small_tracks,
    two_animals,
)

import pymc_msctcrw as msc

MOTION = ["x", "y", "vx", "vy"]
SDS = [f"{name}_sd" for name in MOTION]


def test_predict_mixes_the_smoother_over_parameters_and_paths(sampled):
    tracks, _, idata = sampled
    few, times = idata.isel(draw=slice(0, 300, 60)), [9.5, 3.0, 9.5, 20.25]
    tables = []
    for (chain, draw), bouts in msc.bouts(few).groupby(["chain", "draw"]):
        values = few.posterior.sel(chain=chain, draw=draw)
        path = bouts.start.to_numpy()[1:], bouts.state.map({"slow": 0, "fast": 1})
        tables.append(msc.smooth(tracks, *path, values["beta"], values["sigma"], times=times))
    means, sds = (np.array([table[columns] for table in tables]) for columns in (MOTION, SDS))
    found = msc.predict(few, times=times)
    assert len(tables) == 10
    assert found.time.tolist() == times
    np.testing.assert_allclose(found[MOTION], means.mean(axis=0))
    np.testing.assert_allclose(found[SDS] ** 2, means.var(axis=0) + (sds**2).mean(axis=0))


def test_exact_fixes_are_predicted_exactly(sampled):
    tracks, _, idata = sampled
    found = msc.predict(idata, draws=7)
    pd.testing.assert_frame_equal(found[["time", "x", "y"]], tracks.to_frame()[["time", "x", "y"]])
    assert (found.x_sd == 0).all()


@pytest.mark.parametrize(
    "forces", [{}, {"attraction": 0.5, "centre": [1, 2]}], ids=["free", "home"]
)
def test_imputed_tracks_have_the_joint_distribution(forces):
    """Two times a moment apart must differ by velocity x time, which no marginal draw would."""
    tracks = two_animals(6)
    with pm.Model():
        sigma = pm.LogNormal("sigma", 1, 0.3)
        msc.CTCRW("fixes", None, 0.7, sigma, observed=tracks, error_sd=0.4, **forces)
        idata = pm.sample(100, tune=100, chains=1, step=msc.MovementStep(), **QUIET)
    times = pd.DataFrame({"animal": list("bbaab"), "time": [2.5, 2.5001, 0, 4, 5]})
    expected = msc.predict(idata, times=times)
    table = msc.impute(idata, 2000, times=times, random_seed=1)
    draws = table[MOTION].to_numpy().reshape(1, 2000, 5, 4)
    assert table.animal[-5:].tolist() == list("bbaab")
    assert_mean(draws, expected[MOTION].to_numpy())
    assert_mean((draws - expected[MOTION].to_numpy()) ** 2, expected[SDS].to_numpy() ** 2)
    moved = (draws[0, :, 1, :2] - draws[0, :, 0, :2]) / 0.0001
    assert np.abs(moved - draws[0, :, 0, 2:]).max() < 0.2


def test_imputed_states_are_those_of_the_draws(sampled):
    idata = sampled[2]
    table = msc.impute(idata, 600, every=5, random_seed=1)
    shares = (table.state == "fast").groupby(table.time).mean()
    np.testing.assert_allclose(shares, msc.state_probabilities(idata, every=5).p_fast)
    assert table.equals(msc.impute(idata, 600, every=5, random_seed=1))


def test_bouts_tile_each_animal_s_track():
    idata = pm.sample(5, tune=40, chains=2, model=basic_model(two_animals()), **QUIET)
    bouts = msc.bouts(idata)
    lengths = (bouts.end - bouts.start).groupby([bouts.chain, bouts.draw, bouts.animal]).sum()
    np.testing.assert_allclose(lengths, np.full(20, 19))
    counts = np.isfinite(idata.posterior["path"]).sum("path_dim_0").values
    assert bouts.groupby(["chain", "draw"]).size().tolist() == counts.ravel().tolist()


def test_fixes_given_by_observe_are_the_ones_used():
    template, tracks = small_tracks(), small_tracks(error_sd=2)
    with pm.Model() as model:
        msc.CTCRW("fixes", msc.StatePath("path", RATES, tracks=template), BETA, SIGMA)
    xy = tracks.to_frame()[["x", "y"]].to_numpy()
    observed = pm.sample(5, tune=5, chains=1, model=pm.observe(model, {"fixes": xy}), **QUIET)
    np.testing.assert_allclose(msc.predict(observed)[["x", "y"]], xy)
    with pytest.raises(ValueError, match="fixes was not observed"):
        msc.predict(pm.sample(5, tune=5, chains=1, model=model, **QUIET))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda idata: msc.predict(idata, times=[1e6]), "outside the track"),
        (lambda idata: msc.predict(idata, animal="elk"), "no animal 'elk'"),
        (lambda idata: msc.predict(idata, every=1e-9), "the limit is"),
        (lambda idata: msc.predict(idata, draws=0), "draws is 0"),
        (lambda idata: msc.impute(idata, 10**8), "n, for 30 times, is"),
    ],
)
def test_bad_requests_are_named(sampled, call, message):
    with pytest.raises(ValueError, match=message):
        call(sampled[2])


@pytest.mark.slow
def test_left_out_fixes_are_predicted_with_the_right_spread():
    frame = reference_track("seal_like.csv")[0].to_frame()
    out = np.zeros(len(frame), bool)
    out[np.random.default_rng(0).choice(np.arange(1, len(out) - 1), len(out) // 10, False)] = True
    tracks = msc.Tracks.from_arrays(frame.time[~out], frame[["x", "y"]][~out])
    idata = msc.fit(tracks, error_sd=0, draws=300, chains=2, pilots=4, **QUIET)
    found = msc.predict(idata, times=frame.time[out])
    misses = frame[["x", "y"]][out].to_numpy() - found[["x", "y"]].to_numpy()
    assert (misses / found[["x_sd", "y_sd"]].to_numpy()).std() == pytest.approx(1, abs=0.1)
