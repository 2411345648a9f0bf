import numpy as np
import pymc as pm
from support import QUIET, assert_mean, small_tracks, two_animals

import pymc_msctcrw as msc


def test_a_sparse_prior_stays_sparse_in_a_state_with_no_exits():
    with pm.Model():
        jumps = pm.Dirichlet("jumps", np.full((3, 2), 0.001))
        msc.StatePath("path", [0, 0, 0], jumps, tracks=small_tracks(2))
        draws = pm.sample(300, tune=0, chains=1, **QUIET).posterior["jumps"].values
    # Under Beta(0.001, 0.001), 0.2% of the mass lies between 0.1 and 0.9.
    assert np.mean(np.abs(draws - 0.5) < 0.4) < 0.02


def test_a_factor_for_each_pair_is_corrected_for():
    """Against quadrature of the path's own density, with rates for each animal."""
    tracks, factor = (
        two_animals(),
        np.random.default_rng(0).lognormal(size=(40, 3, 3)) * [1, 4, 0.3],
    )
    rates, bouts = [[0.3, 0.6, 0.2], [1.0, 0.1, 0.4]], np.array([0.1, 1.15, 2.3, 0.35, 2, 1.2, 0])
    with pm.Model() as model:
        jumps = pm.Dirichlet("jumps", np.tile([1.0, 2.0], (3, 1)))
        msc.StatePath("path", rates, jumps, tracks=tracks, rate_factor=factor)
    model = pm.observe(model, {"path": bouts})
    density, odds = model.compile_logp(mode="FAST_COMPILE"), np.linspace(-8, 8, 161)
    logs = np.array(
        [[density({"jumps_simplex__": x * e[:, None]}) for x in odds] for e in np.eye(3)]
    )
    weights, first = np.exp(logs - logs.max(axis=1, keepdims=True)), 1 / (1 + np.exp(-2 * odds))
    step = msc.JumpStep(model=model, compile_kwargs={"mode": "FAST_COMPILE"})
    draws = pm.sample(6000, tune=0, chains=1, model=model, step=step, **QUIET).posterior["jumps"]
    for power in (1, 2):
        assert_mean(draws.values[..., 0] ** power, weights @ first**power / weights.sum(axis=1))
