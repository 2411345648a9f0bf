import numpy as np
import pymc as pm
import pytest
from pymc.exceptions import SamplingError
from support import (
    BETA,
    QUIET,
    RATES,
    SIGMA,
    assert_mean,
    basic_model,
    monte_carlo_error,
    reference_track,
    small_tracks,
    two_animals,
)

import pymc_msctcrw as msc


def test_a_full_array_is_counted_and_named():
    model = basic_model(small_tracks(), max_switches=2)
    with pytest.warns(UserWarning, match="max_switches"):
        idata = pm.sample(50, tune=50, chains=1, model=model, **QUIET)
    assert idata.sample_stats["path_full"].sum() > 0
    for result in (msc.summary, msc.state_probabilities):
        with pytest.warns(UserWarning) as caught:
            result(idata)
        assert any("max_switches" in str(warning.message) for warning in caught)


def test_a_full_array_in_a_worker_is_logged(caplog):
    model = basic_model(small_tracks(), max_switches=2)
    pm.sample(50, tune=50, chains=2, model=model, **{**QUIET, "cores": 2})
    assert "max_switches" in caplog.text


def test_labels_follow_the_priors_when_the_fast_state_comes_first():
    tracks, truth = reference_track("paper_study.csv")
    with pm.Model():
        beta = pm.LogNormal("beta", np.log(BETA[::-1]), 0.5)
        sigma = pm.LogNormal("sigma", np.log(SIGMA[::-1]), 0.5)
        path = msc.StatePath("path", pm.Gamma("rates", 2, 5, shape=2), tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
        idata = pm.sample(100, tune=300, chains=2, **QUIET)
    assert np.mean((msc.state_probabilities(idata).p_0 > 0.5) == truth) > 0.95


def test_an_unmeetable_term_is_an_error():
    with pm.Model():
        path = msc.StatePath("path", RATES, tracks=small_tracks(5))
        pm.Potential("never", pm.math.switch(msc.n_switches(path) < 0, 0, -np.inf))
        with pytest.raises(SamplingError, match="terms on it allow"):
            pm.sample(5, tune=5, chains=1, **QUIET)


@pytest.mark.slow
def test_with_no_data_the_chain_returns_the_prior():
    """Geweke's test, on two animals with their own rates and jumps."""
    blank = two_animals(4)
    with pm.Model():
        rates = pm.Gamma("rates", [[2, 3, 4], [5, 2, 3]], 4)
        jumps = pm.Dirichlet("jumps", np.broadcast_to([[1, 3], [2, 2], [0.5, 1]], (2, 3, 2)))
        beta, error = pm.LogNormal("beta", [1, 0, -1], 0.3), pm.HalfNormal("error", 0.5)
        path = msc.StatePath("path", rates, jumps, tracks=blank)
        msc.CTCRW("fixes", path, beta, [1, 2, 1], error_sd=error)
        posterior = pm.sample(20_000, tune=500, chains=1, **QUIET).posterior
    assert_mean(posterior["rates"], np.array([[2, 3, 4], [5, 2, 3]]) / 4)
    assert_mean(posterior["jumps"][..., 0], [1 / 4, 1 / 2, 1 / 3])
    assert_mean(np.log(posterior["beta"]), [1, 0, -1])
    assert_mean(posterior["error"], 0.5 * np.sqrt(2 / np.pi))


@pytest.mark.slow
def test_two_ctcrws_on_one_path_both_count():
    tracks = small_tracks(6)
    second = msc.simulate(tracks, BETA, SIGMA, RATES, random_seed=5)
    with pm.Model() as model:
        path = msc.StatePath("path", RATES, tracks=tracks)
        msc.CTCRW("first", path, BETA, SIGMA, observed=tracks)
        msc.CTCRW("second", path, BETA, SIGMA, observed=second)
        state = pm.Deterministic("state", msc.state_at_fixes(path))
        draws = pm.sample(5000, tune=100, chains=1, **QUIET).posterior["state"]
    paths, states = pm.draw([path, state], 40_000, random_seed=2)
    density = model.compile_logp(model.observed_RVs)
    weights = np.exp([density({"path": value}) for value in paths])
    weights /= weights.sum()
    expected = weights @ states
    error = np.sqrt(weights**2 @ (states - expected) ** 2)
    # A state that the chain may never see has no Monte Carlo error to measure.
    open_question = np.minimum(expected, 1 - expected) > 0.01
    assert open_question.sum() >= 4
    assert_mean(draws[..., open_question], expected[open_question], error[open_question])


@pytest.mark.exhaustive
def test_two_of_each_and_stock_metropolis_agree_with_one():
    tracks = small_tracks(12)
    alone = pm.sample(6000, chains=1, model=basic_model(tracks), **QUIET).posterior
    with pm.Model() as model:
        for name, own in {"a": tracks, "b": small_tracks(20, seed=4)}.items():
            beta = pm.LogNormal(f"{name}_beta", np.log(BETA), 0.5)
            sigma = pm.LogNormal(f"{name}_sigma", np.log(SIGMA), 0.5)
            path = msc.StatePath(
                f"{name}_path", pm.Gamma(f"{name}_rates", 2, 5, shape=2), tracks=own
            )
            msc.CTCRW(name, path, beta, sigma, observed=own)
        steps = [msc.PathStep(), msc.RateStep(), pm.Metropolis([model["a_sigma"]])]
        idata = pm.sample(6000, chains=1, step=steps, **QUIET)
    for name in ("beta", "sigma", "rates"):
        expected = alone[name].values
        assert_mean(
            idata.posterior[f"a_{name}"], expected.mean((0, 1)), monte_carlo_error(expected)
        )
    assert len(msc.state_probabilities(idata, name="b")) == 20
    with pytest.raises(ValueError, match="name="):
        msc.summary(idata)
