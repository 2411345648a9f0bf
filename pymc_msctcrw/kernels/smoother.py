"""Position and velocity at any time, given a path and all the fixes.

This is the modified Bryson-Frazier smoother. A backward pass carries a correction (W, h), and a
filtered belief (m, P) becomes

    mean = m + P h,    covariance = P - P W P.

It never inverts P, which is singular at an exact fix.
"""

import numpy as np

from .dynamics import AnyMovement, Given, cross, movement_of
from .fixes import Fixes, gather, step_to
from .jit import Array, Floats, Ints, entry, kernel, routine
from .kalman import Belief, Gain, Score, filter_step, first_belief, gain_of, predict, transitions
from .messages import Message, back_through_fix, back_through_move, no_message
from .paths import Paths, advance, begin
from .plane import Vector, diagonal, load, transpose
from .transition import Motion, sandwich, times


@kernel
def correct_for_fix(correction: Message, gain: Gain, surprise: Vector) -> Message:
    """From the correction after a fix to that of its prediction, which missed by `surprise`."""
    precision, shift = back_through_fix(correction, gain)
    return Message(precision, Motion(shift.z + gain.precision * surprise, shift.v))


@kernel
def _record(out: Floats, row: int, belief: Belief, correction: Message, origin: Vector) -> None:
    mean, cov = belief
    change = times(cov, correction.shift)
    out[row, 0], out[row, 1] = origin + (mean.z + change.z)
    out[row, 2], out[row, 3] = mean.v + change.v
    position = diagonal(cov.zz - sandwich(cov.zz, cov.zv, correction.precision))
    velocity = diagonal(cov.vv - sandwich(transpose(cov.zv), cov.vv, correction.precision))
    for column, variance in enumerate((position.x, position.y, velocity.x, velocity.y)):
        out[row, 4 + column] = max(variance, 0.0)


@routine
def _smooth_segment(
    movement: AnyMovement, paths: Paths, fixes: Fixes, segment: int, at: Floats, out: Floats
) -> None:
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
        corrections[k] = correct_for_fix(correction, gain, step_to(fixes, first + k + 1) - mean.z)
        correction = back_through_move(corrections[k], moves[k])

    i = first
    for row in range(len(at)):
        while i < last and fixes.time[i + 1] <= at[row]:
            i += 1
        cursor, origin = advance(paths, cursor, fixes.time[i]), load(fixes.xy, i)
        end = fixes.time[i + 1] if i < last else at[row]
        since, here = cross(movement, paths, cursor, fixes.time[i], at[row], origin)
        until, _ = cross(movement, paths, here, at[row], end, origin)
        correction = back_through_move(corrections[i - first], until)
        _record(out, row, predict(beliefs[i - first], since), correction, origin)


@entry
def smooth(at: Floats, bounds: Ints, xy: Floats, decoded: tuple, *arrays: Array) -> Floats:
    """(times, 8): the means of x, y, vx, vy, then their variances.

    Segment g has the sorted times `at[bounds[g]:bounds[g + 1]]`. `decoded` is a `Paths`' arrays.
    """
    given, paths, out = Given(*arrays), Paths(*decoded), np.empty((len(at), 8))
    fixes = gather(given.time, given.segments, xy, given.error)
    for segment in range(len(given.segments)):
        own = slice(bounds[segment], bounds[segment + 1])
        if len(at[own]):
            _smooth_segment(movement_of(given, segment), paths, fixes, segment, at[own], out[own])
    return out
