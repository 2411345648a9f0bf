"""Metropolis updates of the errors' weights, with the positions integrated out.

At each fix, the filter from the past and the message from the future together predict the true
position without that fix. Its weight is updated against that prediction, and the filter then goes
on with the new weight. So all the weights take O(n) (Gerlach, Carter & Kohn 2000).
"""

import math

import numpy as np

from .dynamics import movement_of
from .fixes import Estimate, Fixes, fuse_rows, gather, no_estimate, step_to
from .generator import RandomState, normal, seeded, uniform
from .jit import Floats, entry, kernel, routine
from .kalman import Belief, first_belief, gain_of, predict, transitions, update
from .lists import item
from .messages import backward_messages, position_given_both
from .parameters import Parameters
from .paths import Paths, decode_or_raise
from .plane import Block, Vector, determinant, dot, inverse, load, store, trace
from .tails import (
    LEAST_WEIGHT,
    Tails,
    draw_weight,
    for_residual,
    from_prior,
    half_df,
    prior_over_proposal,
    weighted,
    weighted_errors,
)
from .transition import Motion

_TRIES_IF_SURPRISING = 3
_WALK_SD = 1.5  # of the log weight


@kernel
def _likelihood_ratio(residual: Vector, new: Block, old: Block) -> float:
    """Of the residual under two variances."""
    change = dot(residual, inverse(old) * residual) - dot(residual, inverse(new) * residual)
    return math.exp(change / 2) * math.sqrt(determinant(old) / determinant(new))


@kernel
def _update_weight(
    rng: RandomState, tails: Tails, row: int, weight: float, fix: Estimate, predicted: Estimate
) -> float:
    """`fix` has the scale matrix. Independent draws alternate with steps of the log weight."""
    residual, scale = fix.mean - predicted.mean, tails.wild_scale[0]
    proposal = for_residual(tails, row, fix.variance, residual, predicted.variance)
    variance = predicted.variance + weighted(fix.variance, weight, scale)
    for attempt in range(2 * _TRIES_IF_SURPRISING if proposal.fitted_chance > 0 else 1):
        if attempt % 2:
            step, shape = _WALK_SD * normal(rng), half_df(proposal.df, weight < 0)
            candidate = weight * math.exp(step)
            ratio = math.exp(shape * (step + abs(weight) - abs(candidate)))
        else:
            candidate = draw_weight(rng, proposal, uniform(rng))
            ratio = prior_over_proposal(proposal, candidate) / prior_over_proposal(proposal, weight)
        candidate_variance = predicted.variance + weighted(fix.variance, candidate, scale)
        ratio *= _likelihood_ratio(residual, candidate_variance, variance)
        if uniform(rng) < ratio and abs(candidate) >= LEAST_WEIGHT:
            weight, variance = candidate, candidate_variance
    return weight


@routine
def _update_segment(
    rng: RandomState,
    paths: Paths,
    fixes: Fixes,
    segment: int,
    xy: Floats,
    parameters: Parameters,
    tails: Tails,
    weights: Floats,
    error: Floats,
) -> None:
    """Changes the weights, and with them `error`, the covariances."""
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    movement, state = movement_of(parameters, segment), paths.initial[segment]
    moves, nothing = transitions(movement, paths, fixes, segment), no_estimate(load(error, 0))
    messages = backward_messages(moves, fixes, segment)
    belief = first_belief(movement, state, nothing.variance)
    for i in range(first, last + 1):
        if i > first:
            (z, v), cov = predict(belief, item(moves, i - first - 1))
            belief = Belief(Motion(z - step_to(fixes, i), v), cov)
        outside = position_given_both(belief, item(messages, i - first), i == first)
        for row in range(fixes.row[i], fixes.row[i + 1]):
            if math.isnan(weights[row] + xy[row, 0]):
                continue
            predicted = fuse_rows(outside, fixes, i, row, xy, error)
            fix = Estimate(load(xy, row) - load(fixes.xy, i), load(parameters.error, row))
            if trace(fix.variance) == 0 or (i == first and math.isnan(predicted.mean.x)):
                weights[row] = draw_weight(rng, from_prior(tails, row), uniform(rng))
            else:
                weights[row] = _update_weight(rng, tails, row, weights[row], fix, predicted)
            store(error, row, weighted(fix.variance, weights[row], tails.wild_scale[0]))

        # Simultaneous fixes now fuse at another point, but the messages still refer to the old one.
        fused = fuse_rows(nothing, fixes, i, -1, xy, error)
        if i == first:
            belief = first_belief(movement, state, fused.variance)
        else:
            belief = update(belief, gain_of(belief.cov, fused.variance), fused.mean)
        belief = Belief(Motion(belief.mean.z + fused.mean, belief.mean.v), belief.cov)


@entry
def update_weights(
    seed: int, weights: Floats, stored: Floats, xy: Floats, tails: Tails, parameters: Parameters
) -> Floats:
    """New weights. `parameters.error` has the scale matrices, with no weights applied."""
    rng, time, segments = seeded(seed), parameters.time, parameters.segments
    paths = decode_or_raise(stored, time, segments, parameters.beta.shape[1])
    error = weighted_errors(parameters.error, weights, tails.wild_scale)
    fixes, new = gather(time, segments, xy, error), np.empty(len(weights))
    for row in range(len(weights)):
        new[row] = weights[row]
    for segment in range(len(segments)):
        _update_segment(rng, paths, fixes, segment, xy, parameters, tails, new, error)
    return new


@entry
def update_weights_given(
    seed: int, weights: Floats, positions: Floats, xy: Floats, tails: Tails, scale: Floats
) -> Floats:
    """New weights, where the true positions are known. `scale` has the scale matrices."""
    rng, new = seeded(seed), weights.copy()
    for row in range(len(weights)):
        if math.isnan(weights[row] + xy[row, 0]):
            continue
        fix = Estimate(load(xy, row), load(scale, row))
        if trace(fix.variance) == 0:
            new[row] = draw_weight(rng, from_prior(tails, row), uniform(rng))
        else:
            truth = Estimate(load(positions, row), 0.0 * fix.variance)
            new[row] = _update_weight(rng, tails, row, weights[row], fix, truth)
    return new
