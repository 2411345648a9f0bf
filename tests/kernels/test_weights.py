"""The kernels for heavy-tailed errors, against importance sampling from the prior."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from support import assert_mean, kernel_parameters

from pymc_msctcrw.kernels.kalman import stored_log_likelihood
from pymc_msctcrw.kernels.particles import LOG_FIX, LOG_REST, filter_particles
from pymc_msctcrw.kernels.path_prior import draw_path
from pymc_msctcrw.kernels.switching import Switching
from pymc_msctcrw.kernels.tails import Tails, draw_weights, weighted_errors
from pymc_msctcrw.kernels.weights import update_weights

NAN, INF = np.nan, np.inf

# Simultaneous fixes at the start and later, a missing row, a Gaussian and an exact fix, and a
# segment of one fix. Rows 4 and 8 are far off.
TIME = np.array([0, 0, 0.7, 1.5, 1.5, 1.5, 2.6, 3.0, 0, 1, 1.2, 0])
SEGMENTS = np.array([[0, 8, 0], [8, 11, 0], [11, 12, 0]])
XY = np.array(
    [
        [0, 0.4, 0.6, 1.2, 3.4, NAN, 2.0, 2.3, 3.0, -1, -1.1, 5],
        [0, 0.3, -0.2, 0.1, -1.5, NAN, 0.6, 0.6, -2.0, 0.5, 0.4, 5],
    ]
).T.copy()
TAILS = Tails(
    np.array([3, 3, 2.5, 3, 3, INF, INF, 3, 4, 4, 4, 3]), np.array([0.1]), np.array([2.0])
)
SIZES = np.array([1, 1, 1, 1, 1, 0, 1, 0, 1, 0.5, 1, 1])
PATH = np.array([0.3, 1, 1.5, 0, 0])
KINDS = [
    "circles",
    pytest.param("ellipses", marks=pytest.mark.slow),
    pytest.param("forces", marks=pytest.mark.exhaustive),
]


def given(kind, weights=None):
    error = 0.1 * SIZES
    if kind == "ellipses":
        error = error[:, None, None] * np.array([[1.5, -0.6], [-0.6, 0.4]])
    if weights is not None:
        error = weighted_errors(error, weights, TAILS.wild_scale)
    movement = {"beta": [[2, 0.5]], "sigma": [[1.5, 1.2]]}
    if kind == "forces":
        movement |= {"attraction": [[0.5, 0]], "centre": [[[1, 2], [0, 0]]]}
        movement["drift"] = [[[0, 0], [0.5, -1]]]
    return kernel_parameters(TIME, SEGMENTS, error, **movement)


@cache
def prior_weights():
    seeds = np.random.default_rng(0).integers(2**62, size=300_000)
    return np.array([draw_weights(seed, TAILS.df, TAILS.wild_share) for seed in seeds])


def likelihoods(kind, paths):
    pairs = zip(paths, prior_weights(), strict=False)
    return np.exp([stored_log_likelihood(XY, path, given(kind, w))[0] for path, w in pairs])


def features(weights):
    weights = weights[:, TAILS.df < INF]
    return np.hstack([weights < 0, np.log(np.abs(weights))])


def test_prior_draws_follow_their_gammas():
    weights = prior_weights()[:50_000]
    assert np.isnan(weights[:, 5:7]).all()
    assert_mean((weights[None, :, 0] < 0), 0.1)
    for row, sign, df in [(0, 1, 3), (2, 1, 2.5), (8, 1, 4), (0, -1, 1)]:
        sizes = sign * weights[:, row]
        assert stats.kstest(sizes[sizes > 0], stats.gamma(df / 2, scale=2 / df).cdf).pvalue > 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_updates_keep_the_posterior(kind):
    importance = likelihoods(kind, [PATH] * len(prior_weights()))
    importance, values = importance / importance.sum(), features(prior_weights())
    expected = importance @ values
    error = np.sqrt(importance**2 @ (values - expected) ** 2)

    draws, parameters = [prior_weights()[0]], given(kind)
    for seed in np.random.default_rng(1).integers(2**62, size=60_000):
        draws.append(update_weights(seed, draws[-1], PATH, XY, TAILS, parameters))
    assert_mean(features(np.array(draws[100:]))[None], expected, error)
    assert expected.max() > 0.4  # some fix is often wild


@pytest.mark.parametrize("kind", KINDS[:2])
def test_the_particle_filter_integrates_the_weights_out(kind):
    no_rows = np.empty((0, 2, 1)), np.empty((0, 2))
    chain = Switching(np.array([[0.4, 0.7]]), np.ones((1, 2, 1)), *no_rows, TIME, SEGMENTS)
    seeds = np.random.default_rng(2).integers(2**62, size=len(prior_weights()))
    exact = likelihoods(kind, (draw_path(seed, 60, chain) for seed in seeds))
    arguments = np.full(12, 40), False, XY, TAILS, chain, given(kind)
    runs = np.array([filter_particles(seed, *arguments) for seed in seeds[:4000]])
    estimates = np.exp(np.nansum(runs[..., [LOG_FIX, LOG_REST]], axis=(1, 2)))
    assert_mean(estimates[None], exact.mean(), exact.std() / np.sqrt(len(exact)))
