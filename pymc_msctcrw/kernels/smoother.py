"""Position and velocity at any time, given a path and all the fixes.

This is the modified Bryson-Frazier smoother. A backward pass carries a correction (W, h), and a
filtered belief (m, P) becomes

    mean = m + P h,    covariance = P - P W P.

It never inverts P, which is singular at an exact fix.
"""

import math

import numpy as np

from .fixes import Fixes, gather, step_to
from .jit import Floats, Ints, entry, kernel, routine
from .kalman import (
    Belief,
    Score,
    filter_step,
    first_belief,
    gain_of,
    one_path,
    predict,
    transitions,
)
from .messages import Message, back_through_fix, back_through_move, no_message
from .paths import Paths, advance, begin
from .plane import Block, Vector, diagonal, load, transpose
from .transition import Covariance, Motion, Movement, cross, movement_of, times


@kernel
def _sandwich(left: Block, right: Block, middle: Covariance) -> Block:
    """(left, right) middle (left, right)'."""
    top = left * middle.zz + right * transpose(middle.zv)
    bottom = left * middle.zv + right * middle.vv
    return top * transpose(left) + bottom * transpose(right)


@kernel
def _record(out: Floats, row: int, belief: Belief, correction: Message, origin: Vector) -> None:
    mean, cov = belief
    change = times(cov, correction.shift)
    out[row, 0], out[row, 1] = origin + (mean.z + change.z)
    out[row, 2], out[row, 3] = mean.v + change.v
    position = diagonal(cov.zz - _sandwich(cov.zz, cov.zv, correction.precision))
    velocity = diagonal(cov.vv - _sandwich(transpose(cov.zv), cov.vv, correction.precision))
    for column, variance in enumerate((position.x, position.y, velocity.x, velocity.y)):
        out[row, 4 + column] = math.sqrt(max(variance, 0.0))


@routine
def _smooth_segment(
    movement: Movement, paths: Paths, fixes: Fixes, segment: int, at: Floats
) -> Floats:
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    moves, cursor = transitions(movement, paths, fixes, segment), begin(paths, segment)
    beliefs = [first_belief(movement, cursor.state, load(fixes.error, first))]
    for i in range(first + 1, last + 1):
        beliefs.append(filter_step(beliefs[-1], Score(0.0, 1.0), moves[i - first - 1], fixes, i)[0])

    # corrections[k] applies to the prediction of the fix after gap k.
    correction = no_message(load(fixes.error, first))
    corrections = [correction] * len(beliefs)
    for k in range(len(moves) - 1, -1, -1):
        mean, cov = predict(beliefs[k], moves[k])
        gain = gain_of(cov, load(fixes.error, first + k + 1))
        precision, shift = back_through_fix(correction, gain)
        surprise = gain.precision * (step_to(fixes, first + k + 1) - mean.z)
        corrections[k] = Message(precision, Motion(shift.z + surprise, shift.v))
        correction = back_through_move(corrections[k], moves[k])

    out, i = np.empty((len(at), 8)), first
    for row in range(len(at)):
        while i < last and fixes.time[i + 1] <= at[row]:
            i += 1
        cursor = advance(paths, cursor, fixes.time[i])
        since, here = cross(movement, paths, cursor, fixes.time[i], at[row])
        until, _ = cross(movement, paths, here, at[row], fixes.time[i + 1] if i < last else at[row])
        correction = back_through_move(corrections[i - first], until)
        _record(out, row, predict(beliefs[i - first], since), correction, load(fixes.xy, i))
    return out


@entry
def given_smooth(
    at: Floats,
    xy: Floats,
    switch_times: Floats,
    states: Ints,
    beta: Floats,
    sigma: Floats,
    error: Floats,
    initial_sd: Floats,
    time: Floats,
    segments: Ints,
) -> Floats:
    """(times, 8): the means of x, y, vx, vy, then their SDs, at sorted times in one segment."""
    fixes, paths = gather(time, segments, xy, error), one_path(switch_times, states)
    return _smooth_segment(movement_of(beta, sigma, initial_sd, 0), paths, fixes, 0, at)
