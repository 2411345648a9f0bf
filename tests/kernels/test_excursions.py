"""The exchange of wild fixes for excursions, against importance sampling from the prior."""

import numpy as np
import pymc as pm
import pytest
from support import BETA, SIGMA, assert_mean, kernel_parameters, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.guided import no_guide
from pymc_msctcrw.kernels.kalman import stored_log_likelihood
from pymc_msctcrw.kernels.path_prior import draw_path
from pymc_msctcrw.kernels.paths import states_at, sufficient_statistics
from pymc_msctcrw.kernels.sweep import sweep
from pymc_msctcrw.kernels.switching import Switching
from pymc_msctcrw.kernels.tails import Tails, draw_weights, weighted_errors
from pymc_msctcrw.kernels.weights import update_weights
from pymc_msctcrw.model.fixes_rv import inputs_of
from pymc_msctcrw.steps.runs import RunLearner, weights_with_wild_fixes

NAN, INF = np.nan, np.inf
NO_ROWS = np.empty((0, 2, 1)), np.empty((0, 2))
EXCHANGES_ALONE = no_guide(2)._replace(unguided_share=0.0)


class Problem:
    """A slow state and a fast one. The `away` rows lie far from the rest."""

    def __init__(self, time, away, distance, sigma, wild_share, switching=NO_ROWS, missing=()):
        self.time, self.segments = np.array(time, float), np.array([[0, len(time), 0]])
        self.xy = np.random.default_rng(0).normal(0, 0.1, (len(time), 2))
        self.xy[away] += distance
        self.xy[list(missing)] = NAN
        df = np.where(np.isnan(self.xy[:, 0]), INF, 4.0)
        self.tails = Tails(df, np.array([wild_share]), np.array([distance]))
        movement = {"beta": [[20, 3]], "sigma": [[2, sigma]]}
        self.given = kernel_parameters(
            self.time, self.segments, np.full(len(time), 0.02), **movement
        )
        rates = np.array([[0.2, 2.0]])
        self.chain = Switching(rates, np.ones((1, 2, 1)), *switching, self.time, self.segments)
        self.learner = RunLearner(len(time))

    def prior_draw(self, seed):
        return draw_path(seed, 80, self.chain), draw_weights(seed + 1, *self.tails[:2])

    def weighted(self, weights):
        error = weighted_errors(self.given.error, weights, self.tails.wild_scale)
        return self.given._replace(error=error)

    def sweep(self, seed, path, weights, guide):
        excursions = self.learner.excursions(weights, self.given.error, self.tails)
        return sweep(seed, 1, path, self.xy, guide, self.chain, self.weighted(weights), excursions)[
            0
        ]

    def draws(self, count, exchanges=1):
        """Each cycle has the other updates once, and then so many sweeps of exchanges alone."""
        rng, (path, weights) = np.random.default_rng(1), self.prior_draw(0)
        for seeds in rng.integers(2**62, size=(count, exchanges + 2)):
            weights = update_weights(seeds[0], weights, path, self.xy, self.tails, self.given)
            for k, seed in enumerate(seeds[1:]):
                path = self.sweep(seed, path, weights, EXCHANGES_ALONE if k else no_guide(2))
            yield path, weights

    def features(self, path, weights):
        states = states_at(path, self.time, self.segments, self.time, self.segments[0, :2])
        totals = sufficient_statistics(path, self.time, self.segments, np.array([1, 2]))[:-1]
        weights = weights[self.tails.df < INF]
        return np.concatenate([states, totals.ravel(), weights < 0, np.log(np.abs(weights))])


@pytest.mark.slow
def test_exchanges_keep_the_posterior():
    """With a factor, evidence, an empty row, and two fixes that share a time."""
    rng = np.random.default_rng(5)
    switching = rng.gamma(3, 1 / 3, (8, 2, 1)), rng.normal(0, 0.7, (8, 2))
    problem = Problem([0, 1, 1.6, 2, 3, 3.8, 3.8, 5], [1, 3], 0.6, 6, 0.25, switching, [2])
    prior = [problem.prior_draw(seed) for seed in rng.integers(2**62, size=200_000)]
    importance = np.exp(
        [stored_log_likelihood(problem.xy, p, problem.weighted(w)) for p, w in prior]
    )
    importance, values = (
        importance.ravel() / importance.sum(),
        [problem.features(*d) for d in prior],
    )
    expected = importance @ values
    error = np.sqrt(importance**2 @ (values - expected) ** 2)

    problem.learner.runs.chances[:] = 0.25
    draws = np.array([problem.features(*draw) for draw in problem.draws(20_000, exchanges=6)])
    assert_mean(draws[None, 200:], expected, error)
    assert problem.learner.runs.promise.sum() > len(draws)


@pytest.mark.slow
def test_tuning_finds_the_doubtful_run_and_the_chain_then_crosses():
    problem = Problem(np.arange(12), [5, 6, 7], 5.0, 60, 0.7)

    def crossings():
        is_wild = [weights[6] < 0 for _, weights in problem.draws(2000, exchanges=0)]
        return np.count_nonzero(np.diff(is_wild))

    without = crossings()
    for _ in problem.draws(1000, exchanges=0):
        problem.learner.watch(1)
    chances = problem.learner.runs.chances
    assert chances[5, 2] == chances.max() > np.median(chances)
    assert crossings() > 4 * max(without, 10)


def test_wild_fixes_are_not_trusted_without_a_switch_as_there_would_be_no_way_back():
    problem = Problem(np.arange(12), [], 5.0, 60, 0.1)
    problem.learner.runs.chances[:] = 0.25
    for seed in range(200):
        weights = np.full(12, -1.0)
        path = problem.sweep(seed, np.r_[0, np.full(79, NAN)], weights, EXCHANGES_ALONE)
        assert (weights < 0).all() or path[0] > 0
    assert problem.learner.runs.tries.sum() > 200


@pytest.mark.parametrize("wild", [{}, {"wild_share": 0.1, "wild_scale": 9}])
def test_only_models_with_wild_fixes_have_exchanges(wild):
    with pm.Model() as model:
        path = msc.StatePath("path", [0.3, 0.2], tracks=small_tracks())
        errors = {"error_sd": 0.1, "error_df": 4, **wild}
        fixes = msc.CTCRW("fixes", path, BETA, SIGMA, observed=small_tracks(), **errors)
    found = weights_with_wild_fixes(model, inputs_of(fixes).parameters.error)
    assert found is (model["fixes__weights"] if wild else None)
