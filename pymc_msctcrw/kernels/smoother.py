"""Position and velocity at any time, given a path and all the fixes.

This is the modified Bryson-Frazier smoother. A backward pass carries a correction (W, h), and a
filtered belief (m, P) becomes

    mean = m + P h,    covariance = P - P W P.

It never inverts P, which is singular at an exact fix.
"""

import numpy as np

from .dynamics import AnyMovement, cross, movement_of, within_bout
from .fixes import Fixes, gather, step_to
from .jit import Floats, Ints, entry, kernel, routine
from .kalman import Belief, Gain, Interval, filter_segment, gain_of, predict
from .messages import Message, back_through_fix, back_through_move, no_message
from .parameters import Parameters
from .paths import Paths, advance, begin
from .plane import diagonal, load, transpose
from .schedule import conditions, row_at
from .transition import Motion, sandwich, times


@kernel
def correct_for_fix(correction: Message, interval: Interval, fixes: Fixes) -> tuple[Message, Gain]:
    """From the correction after the fix that ends the interval, to that of its prediction."""
    mean, cov = predict(interval.before, interval.move)
    gain = gain_of(cov, load(fixes.error, interval.next_fix))
    innovation = step_to(fixes, interval.next_fix) - mean.z
    precision, shift = back_through_fix(correction, gain)
    return Message(precision, Motion(shift.z + gain.precision * innovation, shift.v)), gain


@kernel
def _record(out: Floats, row: int, belief: Belief, correction: Message, frame: Motion) -> None:
    """The belief is relative to the `frame`: the latest fix, and the flow."""
    mean, cov = belief
    change = times(cov, correction.shift)
    out[row, 0], out[row, 1] = frame.z + (mean.z + change.z)
    out[row, 2], out[row, 3] = frame.v + (mean.v + change.v)
    position = diagonal(cov.zz - sandwich(cov.zz, cov.zv, correction.precision))
    velocity = diagonal(cov.vv - sandwich(transpose(cov.zv), cov.vv, correction.precision))
    for column, variance in enumerate((position.x, position.y, velocity.x, velocity.y)):
        out[row, 4 + column] = max(variance, 0.0)


@routine
def _smooth_segment(
    movement: AnyMovement, paths: Paths, fixes: Fixes, segment: int, at: Floats, out: Floats
) -> None:
    intervals, final, _ = filter_segment(movement, paths, fixes, segment)
    last = fixes.bounds[segment + 1] - 1
    correction = none = no_message(load(fixes.error, last))
    at_end = [none] * len(intervals)
    for k in range(len(intervals) - 1, -1, -1):
        if intervals[k].ends_at_fix:
            correction, _ = correct_for_fix(correction, intervals[k], fixes)
        at_end[k], correction = correction, back_through_move(correction, intervals[k].move)

    k, cursor = 0, advance(paths, begin(paths, segment), fixes.time[last])
    for place, time in enumerate(at):
        while k < len(intervals) and intervals[k].end <= time:
            k += 1
        if k == len(intervals):  # no fix is later
            origin, row = load(fixes.xy, last), fixes.row[last]
            since, _ = cross(movement, paths, cursor, fixes.time[last], time, origin, row)
            belief, correction = final, none
        else:
            interval = intervals[k]
            origin, row = load(fixes.xy, interval.next_fix - 1), interval.row
            since = within_bout(movement, interval.state, time - interval.start, origin, row)
            until = within_bout(movement, interval.state, interval.end - time, origin, row)
            belief, correction = interval.before, back_through_move(at_end[k], until)
        flow = conditions(movement.schedule, row_at(movement.schedule, row, time), 0).flow
        _record(out, place, predict(belief, since), correction, Motion(origin, flow))


@entry
def smooth(at: Floats, bounds: Ints, xy: Floats, paths: Paths, parameters: Parameters) -> Floats:
    """(times, 8): the means of x, y, vx, vy, then their variances.

    Segment g has the sorted times `at[bounds[g]:bounds[g + 1]]`.
    """
    fixes = gather(parameters.time, parameters.segments, xy, parameters.error)
    out = np.empty((len(at), 8))
    for segment in range(len(parameters.segments)):
        own = slice(bounds[segment], bounds[segment + 1])
        if len(at[own]):
            movement = movement_of(parameters, segment)
            _smooth_segment(movement, paths, fixes, segment, at[own], out[own])
    return out
