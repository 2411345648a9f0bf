"""Each proposal alone, on a skewed target whose moments are known."""

import numpy as np
import pytest
from scipy.special import digamma, polygamma
from support import assert_mean

from pymc_msctcrw.kernels.target import Evaluation
from pymc_msctcrw.steps.langevin import Langevin
from pymc_msctcrw.steps.proposals import IndependenceSampler

SHAPES = np.array([3.0, 20.0])  # the target is the logs of two Gamma variables


def visit(position):
    slope = SHAPES - np.exp(position)
    return Evaluation(position, float(np.sum(SHAPES * position - np.exp(position))), slope)


def langevin(draws):
    proposal = Langevin(2)
    for here, there in zip(draws[::2], draws[1::2], strict=True):
        proposal.watch(visit(here), visit(there))
        proposal.refit_if_due()
    proposal.favour_slow_axes(np.array([[1.0, 0], [0.5, 0.3]]))
    return proposal


def independence_sampler(draws):
    proposal = IndependenceSampler(list(draws))
    proposal.refit()
    return proposal


def assert_target_is_kept(proposal, rng):
    here, chain = visit(np.log(SHAPES)), []
    for _ in range(20_000):
        there = visit(proposal.draw(rng, here))
        if np.log(rng.random()) < there.density - here.density + proposal.log_hastings(there):
            here = there
        chain.append(here.position - digamma(SHAPES))
    moments = np.hstack([chain, np.square(chain)])
    assert_mean(moments[None], np.append([0, 0], polygamma(1, SHAPES)))


@pytest.mark.parametrize("fitted_to", [langevin, independence_sampler])
def test_a_proposal_keeps_the_target_only_with_its_hastings_term(fitted_to):
    rng = np.random.default_rng(0)
    proposal = fitted_to(np.log(rng.gamma(SHAPES, size=(400, 2))))
    assert_target_is_kept(proposal, rng)
    proposal.log_hastings = lambda there: 0.0
    with pytest.raises(AssertionError):
        assert_target_is_kept(proposal, rng)
