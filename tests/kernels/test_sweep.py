"""The path kernels alone, against importance sampling from the prior."""

import numpy as np
import pytest
from support import assert_mean, kernel_parameters

from pymc_msctcrw.kernels.kalman import stored_log_likelihood
from pymc_msctcrw.kernels.particles import LOG_FIX, LOG_REST, filter_particles
from pymc_msctcrw.kernels.path_prior import draw_path
from pymc_msctcrw.kernels.paths import states_at, sufficient_statistics
from pymc_msctcrw.kernels.sweep import propose_block, sweep
from pymc_msctcrw.kernels.switching import Switching
from pymc_msctcrw.kernels.tails import Tails
from pymc_msctcrw.steps.guide import GuideLearner

NAN = np.nan
ELLIPSE = np.array([[0.3, -0.2], [-0.2, 0.4]])
SIZE = 400
GAUSSIAN = Tails(np.empty(0), np.zeros(1), np.ones(1))


class Problem:
    """Two animals with their own rates; missing rows, simultaneous fixes and a long still gap."""

    time = np.array([0, 0.7, 1.5, 1.5, 1.5, 2.6, 14, 15, 17, 0, 1, 1.2])
    segments = np.array([[0, 9, 0], [9, 12, 1]])
    xy = np.array(
        [
            [0, 0.6, NAN, 1.2, 1.0, 3.5, 4.5, 4.3, NAN, 0, -1, -1.3],
            [0, -0.2, NAN, 0.1, 0.4, 1.0, 0.2, 0.8, NAN, 0, 0.5, 0.4],
        ]
    ).T.copy()
    jump_probs = np.array([[[0.3, 0.7], [0.5, 0.5], [1.0, 0.0]]])

    def __init__(self, ellipses, speed, composed=False):
        scale = np.array([1, 0, 0, 1, 0, 0.5, 0, 1, 0, 0, 2, 0])
        error = scale[:, None, None] * ELLIPSE if ellipses else 0.2 * scale
        beta, sigma = np.array([[3, 1, 0.3]]), np.array([[1.5, 2, 1.2]])
        self.parameters = kernel_parameters(self.time, self.segments, error, beta=beta, sigma=sigma)
        factor, evidence, rng = np.empty((0, 3, 1)), np.empty((0, 3)), np.random.default_rng(5)
        if composed:
            factor, evidence = rng.gamma(1, size=(12, 3, 2)), rng.normal(0, 0.7, (12, 3))
            factor[1, 0], evidence[[0, 2, 8], [1, 0, 2]] = 0, -np.inf
        rates = speed * np.array([[0.3, 0.6, 0.2], [1.0, 0.1, 0.4]])
        self.chain = Switching(rates, self.jump_probs, factor, evidence, self.time, self.segments)
        self.learner = GuideLearner(self.time, self.segments, 3)

    def prior_draw(self, seed):
        return draw_path(seed, SIZE, self.chain)

    def log_likelihood(self, path):
        return stored_log_likelihood(self.xy, path, self.parameters).sum()

    def features(self, path):
        states = states_at(path, self.time, self.segments, self.time, np.array([0, 9, 12]))
        totals = sufficient_statistics(path, self.time, self.segments, np.array([0, 3]))
        return np.concatenate([states == 0, states == 1, totals.ravel()])

    def importance_sample(self, count):
        paths = [
            self.prior_draw(seed) for seed in np.random.default_rng(0).integers(2**62, size=count)
        ]
        weights = np.exp([self.log_likelihood(path) for path in paths])
        return weights, np.array([self.features(path) for path in paths])


def by_sweep(problem, rng, path):
    arguments = problem.xy, problem.learner.guide, problem.chain, problem.parameters
    return sweep(rng.integers(2**62), 2, path, *arguments, None)[0]


def by_guided_sweep(problem, rng, path):
    """The guide is learnt from the prior, so it is far from the posterior."""
    while problem.learner.guide is problem.learner.unguided:
        problem.learner.watch(problem.prior_draw(rng.integers(2**62)), problem.chain)
    return by_sweep(problem, rng, path)


def by_single_blocks(problem, rng, path):
    for seed in rng.integers(2**62, size=3):
        candidate, log_ratio = propose_block(seed, path, problem.chain)
        if len(candidate):
            log_ratio += problem.log_likelihood(candidate) - problem.log_likelihood(path)
            path = candidate if np.log(rng.random()) < log_ratio else path
    return path


@pytest.mark.parametrize(
    ("update", "ellipses", "speed", "composed"),
    [
        (by_sweep, False, 1, False),
        pytest.param(by_sweep, True, 1, False, marks=pytest.mark.slow),
        pytest.param(by_sweep, False, 15, False, marks=pytest.mark.slow),
        (by_sweep, False, 1, True),
        pytest.param(by_guided_sweep, True, 1, False, marks=pytest.mark.slow),
        (by_guided_sweep, False, 1, True),
        pytest.param(by_single_blocks, False, 1, True, marks=pytest.mark.slow),
    ],
)
def test_updates_leave_the_posterior_invariant(update, ellipses, speed, composed):
    problem, rng = Problem(ellipses, speed, composed), np.random.default_rng(1)
    weights, features = problem.importance_sample(60_000)
    weights /= weights.sum()
    expected = weights @ features
    error = np.sqrt(weights**2 @ (features - expected) ** 2)
    path, draws = problem.prior_draw(0), []
    for _ in range(60_000):
        path = update(problem, rng, path)
        draws.append(problem.features(path))
    assert_mean(np.array(draws)[None, 500:], expected, error)


def test_particle_filter_is_unbiased_for_the_marginal_likelihood():
    problem = Problem(False, 1)
    weights, _ = problem.importance_sample(60_000)
    sizes, arguments = (
        10 + 2 * np.arange(12),
        (problem.xy, GAUSSIAN, problem.chain, problem.parameters),
    )
    runs = np.array([filter_particles(seed, sizes, False, *arguments) for seed in range(1, 3001)])
    estimates = np.exp(np.nansum(runs[..., [LOG_FIX, LOG_REST]], axis=(1, 2)))
    assert_mean(estimates[None], weights.mean(), weights.std() / np.sqrt(len(weights)))


@pytest.mark.parametrize("speed", [1e4, 1e8, 1e30])
def test_huge_rates_fill_the_array_and_say_so(speed):
    problem = Problem(False, speed)
    path, lost = Problem(False, 1).prior_draw(0), 0
    for seed in range(200):
        arguments = problem.xy, problem.learner.guide, problem.chain, problem.parameters
        path, _, _, full = sweep(seed, 1, path, *arguments, None)
        lost += full
    assert lost > 0
    assert np.isfinite(problem.features(path)).all()
