"""Metropolis updates of the errors' weights, with the positions integrated out.

At each fix, the filter from the past and the message from the future together predict the true
position without that fix. Its weight is updated against that prediction, and the filter then goes
on with the new weight. So all the weights take O(n) (Gerlach, Carter & Kohn 2000).
"""

import math

import numpy as np

from .dynamics import AnyMovement, Given, movement_of
from .fixes import Estimate, Fixes, fuse, gather, step_to
from .generator import Stream, normal, open_stream, uniform
from .jit import Array, Floats, entry, kernel, routine
from .kalman import Belief, first_belief, gain_of, predict, transitions, update
from .messages import backward_messages, position_given_both
from .paths import Paths, decode_or_raise
from .plane import Block, Vector, determinant, dot, inverse, load, trace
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
    stream: Stream, tails: Tails, row: int, weight: float, fix: Estimate, predicted: Estimate
) -> float:
    """`fix` has the scale matrix. Fresh draws alternate with steps of the log weight."""
    residual, scale = fix.mean - predicted.mean, tails.wild_scale[0]
    proposal = for_residual(tails, row, fix.variance, residual, predicted.variance)
    variance = predicted.variance + weighted(fix.variance, weight, scale)
    for attempt in range(2 * _TRIES_IF_SURPRISING if proposal.fitted_chance > 0 else 1):
        if attempt % 2:
            step, shape = _WALK_SD * normal(stream), half_df(proposal.df, weight < 0)
            rival = weight * math.exp(step)
            ratio = math.exp(shape * (step + abs(weight) - abs(rival)))
        else:
            rival = draw_weight(stream, proposal, uniform(stream))
            ratio = prior_over_proposal(proposal, rival) / prior_over_proposal(proposal, weight)
        rival_variance = predicted.variance + weighted(fix.variance, rival, scale)
        ratio *= _likelihood_ratio(residual, rival_variance, variance)
        if uniform(stream) < ratio and abs(rival) >= LEAST_WEIGHT:
            weight, variance = rival, rival_variance
    return weight


@kernel
def _with_rows(
    estimate: Estimate,
    rows: range,
    left_out: int,
    origin: Vector,
    xy: Floats,
    error: Floats,
    weights: Floats,
    tails: Tails,
) -> Estimate:
    """The estimate with these simultaneous fixes folded in. It may start out as nothing known."""
    for row in rows:
        if row != left_out and not math.isnan(xy[row, 0]):
            variance = weighted(load(error, row), weights[row], tails.wild_scale[0])
            fix = Estimate(load(xy, row) - origin, variance)
            estimate = fix if math.isnan(estimate.mean.x) else fuse(estimate, fix)
    return estimate


@routine
def _update_segment(
    stream: Stream,
    movement: AnyMovement,
    paths: Paths,
    fixes: Fixes,
    segment: int,
    xy: Floats,
    given: Given,
    tails: Tails,
    weights: Floats,
) -> None:
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    moves, error = transitions(movement, paths, fixes, segment), given.error
    messages, state = backward_messages(moves, fixes, segment), paths.opening[segment]
    nothing = Estimate(Vector(math.nan, math.nan), 0.0 * load(error, 0))
    belief = first_belief(movement, state, nothing.variance)
    for i in range(first, last + 1):
        if i > first:
            (z, v), cov = predict(belief, moves[i - first - 1])
            belief = Belief(Motion(z - step_to(fixes, i), v), cov)
        outside = position_given_both(belief, messages[i - first], i == first)
        rows = range(fixes.row[i], fixes.row[i + 1] if i < last else given.segments[segment, 1])
        origin = load(fixes.xy, i)
        for row in rows:
            if math.isnan(weights[row] + xy[row, 0]):
                continue
            predicted = _with_rows(outside, rows, row, origin, xy, error, weights, tails)
            fix = Estimate(load(xy, row) - origin, load(error, row))
            if trace(fix.variance) == 0 or (i == first and math.isnan(predicted.mean.x)):
                weights[row] = draw_weight(stream, from_prior(tails, row), uniform(stream))
            else:
                weights[row] = _update_weight(stream, tails, row, weights[row], fix, predicted)

        # Simultaneous fixes now fuse at another point, but the messages still refer to `origin`.
        fused = _with_rows(nothing, rows, -1, origin, xy, error, weights, tails)
        if i == first:
            belief = first_belief(movement, state, fused.variance)
        else:
            belief = update(belief, gain_of(belief.cov, fused.variance), fused.mean)
        belief = Belief(Motion(belief.mean.z + fused.mean, belief.mean.v), belief.cov)


@entry
def update_weights(
    seed: int, weights: Floats, stored: Floats, xy: Floats, tail_arrays: tuple, *arrays: Array
) -> Floats:
    """New weights. The `Given` has the errors' scale matrices, with no weights applied."""
    given, tails, stream = Given(*arrays), Tails(*tail_arrays), open_stream(seed)
    paths = decode_or_raise(stored, given.time, given.segments, given.beta.shape[1])
    error = weighted_errors(given.error, weights, tails.wild_scale)
    fixes, new = gather(given.time, given.segments, xy, error), np.empty(len(weights))
    for row in range(len(weights)):
        new[row] = weights[row]
    for segment in range(len(given.segments)):
        movement = movement_of(given, segment)
        _update_segment(stream, movement, paths, fixes, segment, xy, given, tails, new)
    return new
