import numpy as np
import pymc as pm
import pytest
from support import QUIET, assert_mean, monte_carlo_error

import pymc_msctcrw as msc


@pytest.mark.parametrize("tune", [59, 1500], ids=["random walk alone", "with the others"])
def test_samples_a_skewed_target_with_very_unequal_scales(tune):
    with pm.Model():
        tiny = pm.Normal("tiny", 3e-6, 1e-6)
        skewed = pm.Gamma("skewed", 1.5, 1)
        follower = pm.Normal("follower", tiny * 1e6, 0.3)
        step = msc.MovementStep([tiny, skewed, follower])
        posterior = pm.sample(20_000, tune=tune, chains=1, step=step, **QUIET).posterior
    assert_mean(posterior["skewed"], 1.5)
    assert_mean((posterior["skewed"] - 1.5) ** 2, 1.5)
    assert_mean((posterior["follower"] - 3) ** 2, 1.09)
    assert monte_carlo_error(posterior["tiny"].values) < 0.05e-6


def test_adapts_only_while_tuning(sampled):
    scaling = sampled[2].sample_stats["scaling"].values
    assert (np.ptp(scaling, axis=1) == 0).all()
    assert scaling[0, 0] != scaling[1, 0]


def test_tuning_returns_from_far_out_on_the_brownian_ridge():
    tracks = msc.simulate(np.arange(300.0), 0.1, 0.8, None, error_sd=1, random_seed=1)
    with pm.Model():
        # PyMC starts these at their mean, which is exp(50).
        beta, sigma = pm.LogNormal("beta", 0, 10), pm.LogNormal("sigma", 0, 10)
        msc.CTCRW("fixes", None, beta, sigma, observed=tracks, error_sd=1)
        posterior = pm.sample(100, chains=6, step=msc.MovementStep(), **QUIET).posterior
    assert posterior["beta"].max() < 0.5


def test_tuning_widens_a_direction_that_began_far_too_narrow():
    with pm.Model():
        x = pm.Normal("x", shape=4)
        step = msc.MovementStep([x])
        point = {"x": np.zeros(4)}
        step.rng = np.random.default_rng(1)
        for call in range(2000):
            if call == 30:
                step._mixture.walk._factor = np.diag([1, 1, 1, 0.003])
                step._mixture.independence.adapt = lambda _: None  # leave the moving to the walk
            point, _ = step.step(point)
    widths = np.linalg.svd(step._mixture.walk._factor, compute_uv=False)
    assert widths.min() > widths.max() / 3


@pytest.mark.parametrize("seed", range(4))
def test_a_start_far_out_in_the_tail_is_brought_in_at_once(seed):
    with pm.Model():
        x = pm.Normal("x", [300, -20], [0.01, 1])
        step = msc.MovementStep([x], rng=seed)
    point, _ = step.step(step.step({"x": np.array([1.0, 1.0])})[0])
    assert point["x"] == pytest.approx([300, -20], abs=1)
