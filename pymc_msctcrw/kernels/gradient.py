"""The log-likelihood with its gradient, by one backward pass.

The smoother's correction (W, h) to a belief (m, P) is also the gradient in that belief:

    dL/dm = h,    dL/dP = (h h' - W) / 2.

The backward pass goes through the filter's intervals. It applies the chain rule to each interval's
transition, to each fix's error, and at last to the first belief. The rule for the paper's
transition is here, and that for the forced one is in `forced_gradient.py`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from . import forced_gradient
from .dispatch import generic
from .dynamics import AnyMovement, movement_of
from .fixes import Fixes, fuse_rows, gather, no_estimate
from .forced import ForcedMovement
from .jit import Floats, entry, kernel, routine
from .kalman import Gain, Interval, filter_segment
from .lists import item
from .messages import Message, back_through_move, no_message
from .parameters import Gradient, Parameters, animal_row, in_range
from .paths import Paths, decode
from .plane import Block, Matrix, Vector, dot, inverse, is_positive, load, store, trace, transpose
from .schedule import InConditions, add_slopes, conditions
from .smoother import correct_for_fix
from .squares import outer
from .transition import Movement, sandwich, times


class SmoothingError(NamedTuple):
    """A fix's u and D in Durbin & Koopman (2012, 4.5). The gradient in its H is (u u' - D) / 2."""

    mean: Vector
    variance: Block


# (h h' - W) / 2 for a covariance. A float stands for both axes, so it gets their sum.
_in_covariance = generic(
    {
        (Vector, float): lambda h, w: dot(h, h) / 2 - w,
        (Vector, Matrix): lambda h, w: 0.5 * (outer(w, h, h) - w),
    }
)


@kernel
def _add_paper_interval(
    movement: Movement, logs: Floats, interval: Interval, after: Message, before: Message, _: Fixes
) -> InConditions:
    """The interval's share of the gradient in log beta and log sigma."""
    (zz, zv, vv), (z, v) = after
    (reach, decay, noise), (mean, cov) = interval.move, interval.before
    state, dt = interval.state, interval.end - interval.start
    on_beta, on_sigma, no_flow = conditions(movement.schedule, interval.row, state)
    beta, power = movement.beta[state] * on_beta, (movement.sigma[state] * on_sigma) ** 2
    in_zz, in_zv, in_vv = dot(z, z) - trace(zz), dot(z, v) - trace(zv), dot(v, v) - trace(vv)
    velocity = mean.v + times(cov, before.shift).v
    carried, kept = cov.zv + reach * cov.vv, decay * cov.vv
    in_reach = dot(z, velocity) - trace(zz * carried + zv * kept)
    in_decay = dot(v, velocity) - trace(transpose(zv) * carried + vv * kept)

    # Each term is dt^n f(beta dt), so its slope in log beta is that in log dt less n times itself.
    growth = in_zz * reach * reach + 2 * in_zv * reach * decay + in_vv * decay * decay
    in_noise = dt * power * growth - 3 * in_zz * noise.zz - 4 * in_zv * noise.zv - in_vv * noise.vv
    in_beta = in_noise / 2 + in_reach * (dt * decay - reach) - in_decay * beta * dt * decay
    in_sigma = in_zz * noise.zz + 2 * in_zv * noise.zv + in_vv * noise.vv
    logs[state, 0] += in_beta
    logs[state, 1] += in_sigma
    return InConditions(in_beta, in_sigma, no_flow)


@kernel
def _finish_paper(
    movement: Movement,
    logs: Floats,
    start: Message,
    first_state: int,
    out: Gradient,
    parameters: Parameters,
    animal: int,
) -> float:
    """Add the first velocity's share, and hand the segment's sums to its animal.

    Returns the gradient in the log of that velocity's variance, if it is the stationary one.
    """
    initial_sd, share = parameters.initial_velocity_sd, 0.0
    in_variance = (dot(start.shift.v, start.shift.v) - trace(start.precision.vv)) / 2
    if len(initial_sd):
        out.initial_velocity_sd[0] += in_variance * 2 * initial_sd[0]
    else:
        share = in_variance * movement.initial_variance[first_state]
        logs[first_state, 0] -= share
        logs[first_state, 1] += 2 * share
    for state in range(len(logs)):
        out.beta[animal_row(out.beta, animal), state] += logs[state, 0] / movement.beta[state]
        out.sigma[animal_row(out.sigma, animal), state] += logs[state, 1] / movement.sigma[state]
    return share


@routine
def _no_sums(movement: AnyMovement, force: Floats) -> Any:
    """Where one segment's gradient in its movement is added up, by state."""
    if force.ndim == 1:  # it was left out
        return np.zeros((len(movement.beta), 2))
    return forced_gradient.no_sums(movement)


_add_interval = generic(
    {(Movement,): _add_paper_interval, (ForcedMovement,): forced_gradient.add_interval}
)
_finish = generic({(Movement,): _finish_paper, (ForcedMovement,): forced_gradient.finish})


@kernel
def _smoothing_error(after: Message, before: Message, gain: Gain) -> SmoothingError:
    position, velocity = transpose(1.0 - gain.complement), transpose(gain.velocity)
    variance = gain.precision + sandwich(position, velocity, after.precision)
    return SmoothingError(before.shift.z - after.shift.z, variance)


@kernel
def _store_in_errors(
    out: Floats, fused: SmoothingError, fixes: Fixes, i: int, xy: Floats, error: Floats
) -> None:
    """For the rows of fix i. Where several were fused, each is one more update of the others."""
    if fixes.row[i + 1] == fixes.row[i] + 1:
        return store(out, fixes.row[i], _in_covariance(fused.mean, fused.variance))
    for row in range(fixes.row[i], fixes.row[i + 1]):
        if math.isnan(xy[row, 0]):
            continue
        others = fuse_rows(no_estimate(fused.variance), fixes, i, row, xy, error)
        total = others.variance + load(error, row)
        if math.isnan(others.mean.x):
            store(out, row, _in_covariance(fused.mean, fused.variance))
        elif is_positive(total):  # or else it is an exact copy, and says nothing
            precision = inverse(total)
            innovation = load(xy, row) - load(fixes.xy, i) - others.mean
            gain = others.variance * precision
            mean = precision * innovation + transpose(gain) * fused.mean
            variance = precision + transpose(gain) * fused.variance * gain
            store(out, row, _in_covariance(mean, variance))


@routine
def _add_segment(
    out: Gradient, paths: Paths, fixes: Fixes, xy: Floats, parameters: Parameters, segment: int
) -> float:
    movement, first, error = (
        movement_of(parameters, segment),
        fixes.bounds[segment],
        parameters.error,
    )
    intervals, _, value = filter_segment(movement, paths, fixes, segment)
    sums, after = _no_sums(movement, parameters.attraction), no_message(load(error, 0))
    for k in range(len(intervals) - 1, -1, -1):
        interval = item(intervals, k)
        if interval.ends_at_fix:
            before, gain = correct_for_fix(after, interval, fixes)
            fused, after = _smoothing_error(after, before, gain), before
            _store_in_errors(out.error, fused, fixes, interval.next_fix, xy, error)
        before = back_through_move(after, interval.move)
        slopes = _add_interval(movement, sums, interval, after, before, fixes)
        add_slopes(movement.schedule, out, interval.row, interval.state, slopes)
        after = before

    fused = SmoothingError(-1.0 * after.shift.z, after.precision.zz)
    _store_in_errors(out.error, fused, fixes, first, xy, error)
    animal, state = parameters.segments[segment, 2], paths.initial[segment]
    share = _finish(movement, sums, after, state, out, parameters, animal)
    slopes = InConditions(-share, 2 * share, Vector(0.0, 0.0))
    add_slopes(movement.schedule, out, fixes.row[first], state, slopes)
    return value


@entry
def stored_gradient(xy: Floats, stored: Floats, parameters: Parameters) -> tuple[Floats, ...]:
    """The result of `stored_log_likelihood`, then the arrays of its `Gradient`."""
    time, segments = parameters.time, parameters.segments
    fixes = gather(time, segments, xy, parameters.error)
    out = Gradient(
        beta=np.zeros(parameters.beta.shape),
        sigma=np.zeros(parameters.sigma.shape),
        error=np.zeros(parameters.error.shape),
        initial_velocity_sd=np.zeros(parameters.initial_velocity_sd.shape),
        drift=np.zeros(parameters.drift.shape),
        attraction=np.zeros(parameters.attraction.shape),
        centre=np.zeros(parameters.centre.shape),
        beta_factor=np.zeros(parameters.beta_factor.shape),
        sigma_factor=np.zeros(parameters.sigma_factor.shape),
        flow=np.zeros(parameters.flow.shape),
    )
    paths, valid = decode(stored, time, segments, parameters.beta.shape[1])
    valid = valid and in_range(parameters)
    total = 0.0 if valid else -math.inf
    for segment in range(len(segments) if valid else 0):
        total += _add_segment(out, paths, fixes, xy, parameters, segment)
    return (np.full(1, total if math.isfinite(total) else -math.inf), *out[:])
