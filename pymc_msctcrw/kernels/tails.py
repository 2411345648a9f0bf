"""Heavy-tailed errors, as Gaussian errors whose size depends on a latent weight.

A Student t error with scale matrix H has covariance H / w, where w ~ Gamma(df / 2, rate df / 2).
A wild fix is instead thrown by a bivariate Cauchy error, so it has covariance H + scale^2 / w,
where w ~ Gamma(1 / 2, rate 1 / 2). One number holds both the kind and the weight: that of a wild
fix is stored as -w. A row with a Gaussian error, or with no position, has the weight NaN.
"""

import math
from typing import NamedTuple

import numpy as np

from .generator import RandomState, gamma, seeded, uniform
from .jit import Floats, entry, kernel
from .plane import Block, Vector, dot, inverse, load, store, trace

WILD_DF = 1.0
LEAST_WEIGHT = 1e-30  # an error 1e15 times its scale. Smaller weights would overflow the filter.

# A fix further than this from its prediction, in squared SDs, may have a weight that the prior
# would hardly ever offer.
_SURPRISING = 9.0


class Tails(NamedTuple):
    df: Floats  # (rows,), infinite where there is no weight; or (0,) if no row has one
    wild_share: Floats  # (1,)
    wild_scale: Floats  # (1,)


class WeightProposal(NamedTuple):
    """A mixture of a weight's prior, and of its posterior if the whole residual were error."""

    df: float
    wild_share: float
    wild_chance: float  # of proposing a wild fix
    fitted_chance: float  # of drawing from that posterior
    distance: float  # of the residual, squared, in the metric of H
    wild_distance: float  # the same, in units of wild_scale


@kernel
def weighted(error: Block, weight: float, wild_scale: float) -> Block:
    """The covariance, given the scale matrix and the weight. An exact fix stays exact."""
    if weight > 0:
        return error * (1 / weight)
    if weight < 0 and trace(error) > 0:
        return error + (wild_scale * wild_scale / -weight if wild_scale > 0 else math.nan)
    return error


@entry
def weighted_errors(error: Floats, weights: Floats, wild_scale: Floats) -> Floats:
    out = np.empty(error.shape)
    for row in range(len(error)):
        store(out, row, weighted(load(error, row), weights[row], wild_scale[0]))
    return out


@kernel
def from_prior(tails: Tails, row: int) -> WeightProposal:
    return WeightProposal(tails.df[row], tails.wild_share[0], tails.wild_share[0], 0.0, 0.0, 0.0)


@kernel
def for_residual(
    tails: Tails, row: int, error: Block, residual: Vector, variance: Block
) -> WeightProposal:
    """For a fix that misses a prediction of its true position, which has this variance."""
    is_surprising = dot(residual, inverse(variance + error) * residual) > _SURPRISING
    if not (is_surprising and trace(error) > 0):
        return from_prior(tails, row)
    share, scale = tails.wild_share[0], tails.wild_scale[0]
    distance = dot(residual, inverse(error + 1e-9 * trace(error)) * residual)  # H may be singular
    chance, wild_distance = 0.4 if 0 < share < 1 else share, dot(residual, residual) / scale**2
    return WeightProposal(tails.df[row], share, chance, 0.6, distance, wild_distance)


@kernel
def with_wild_chance(proposal: WeightProposal, chance: float) -> WeightProposal:
    df, share, _, fitted_chance, distance, wild_distance = proposal
    return WeightProposal(df, share, chance, fitted_chance, distance, wild_distance)


@kernel
def half_df(df: float, is_wild: bool) -> float:
    """The shape and the rate of the weight's prior."""
    return (WILD_DF if is_wild else df) / 2


@kernel
def draw_weight(rng: RandomState, proposal: WeightProposal, quantile: float) -> float:
    """`quantile` is uniform, and decides whether the fix is wild."""
    is_wild = quantile < proposal.wild_chance
    shape = rate = half_df(proposal.df, is_wild)
    if proposal.fitted_chance > 0 and uniform(rng) < proposal.fitted_chance:
        shape += 1
        rate += (proposal.wild_distance if is_wild else proposal.distance) / 2
    weight = max(gamma(rng, shape) / rate, LEAST_WEIGHT)
    return -weight if is_wild else weight


@kernel
def prior_over_proposal(proposal: WeightProposal, weight: float) -> float:
    """The ratio of their densities."""
    df, share, chance, fitted_chance, distance, wild_distance = proposal
    ratio = share / chance if weight < 0 else (1 - share) / (1 - chance)
    if fitted_chance == 0:
        return ratio
    shape, excess = half_df(df, weight < 0), (wild_distance if weight < 0 else distance) / 2
    fitted = abs(weight) * math.exp((shape + 1) * math.log1p(excess / shape) - excess * abs(weight))
    return ratio / (1 - fitted_chance + fitted_chance * fitted)


@kernel
def tails_in_range(tails: Tails) -> bool:
    valid = 0 <= tails.wild_share[0] <= 1 and 0 < tails.wild_scale[0] < math.inf
    for df in tails.df:
        valid &= df > 0
    return valid


@entry
def draw_weights(seed: int, df: Floats, wild_share: Floats) -> Floats:
    """From their prior."""
    rng, tails = seeded(seed), Tails(df, wild_share, np.ones(1))
    if not tails_in_range(tails):
        raise ValueError(
            "error_df must be positive, and wild_share from 0 to 1. Use priors that keep them so."
        )
    weights = np.full(len(df), np.nan)
    for row in range(len(df)):
        if df[row] < math.inf:
            weights[row] = draw_weight(rng, from_prior(tails, row), uniform(rng))
    return weights
