"""The log-likelihood with its gradient, for the paper's dynamics, by one backward pass.

The smoother's correction (W, h) to a belief (m, P) is also the gradient in that belief:

    dL/dm = h,    dL/dP = (h h' - W) / 2.

So a forward pass keeps the belief before each stay, and the backward pass applies the chain rule to
that stay's transition, to each fix's error, and at last to the first belief.
"""

import math
from typing import NamedTuple

import numpy as np

from .dispatch import generic
from .dynamics import Given, in_range, movement_of
from .fixes import LOG_2PI, require_rows
from .jit import Array, Floats, entry, kernel, routine
from .kalman import (
    Belief,
    Gain,
    Score,
    add_term,
    first_belief,
    gain_of,
    log_density,
    predict,
    update,
)
from .messages import Message, back_through_move, no_message
from .paths import Paths, begin, decode
from .plane import (
    Block,
    Matrix,
    Vector,
    determinant,
    dot,
    is_positive,
    load,
    store,
    trace,
    transpose,
)
from .smoother import correct_for_fix
from .transition import Movement, Transition, sandwich, stay, times


class Leg(NamedTuple):
    """A stay, or the part of one up to a fix."""

    before: Belief
    move: Transition
    state: int
    dt: float
    row: int  # of the fix that it ends at, or -1
    step: Vector


class Gradient(NamedTuple):
    beta: Floats
    sigma: Floats
    error: Floats
    initial_sd: Floats


# (h h' - W) / 2 for a covariance. A float stands for both axes, so it gets their sum.
_in_covariance = generic(
    {
        (Vector, float): lambda h, w: dot(h, h) / 2 - w,
        (Vector, Matrix): lambda h, w: (
            0.5 * (Matrix(h.x * h.x, h.x * h.y, h.x * h.y, h.y * h.y) - w)
        ),
    }
)


@kernel
def _in_log_parameters(
    leg: Leg, after: Message, before: Message, beta: float, power: float
) -> Vector:
    """The leg's share of the gradient in log beta and log sigma."""
    (zz, zv, vv), (z, v) = after
    (reach, decay, noise), dt, (mean, cov) = leg.move, leg.dt, leg.before
    in_zz, in_zv, in_vv = dot(z, z) - trace(zz), dot(z, v) - trace(zv), dot(v, v) - trace(vv)
    velocity = mean.v + times(cov, before.shift).v
    carried, kept = cov.zv + reach * cov.vv, decay * cov.vv
    in_reach = dot(z, velocity) - trace(zz * carried + zv * kept)
    in_decay = dot(v, velocity) - trace(transpose(zv) * carried + vv * kept)

    # Each term is dt^n f(beta dt), so its slope in log beta is that in log dt less n times itself.
    growth = in_zz * reach * reach + 2 * in_zv * reach * decay + in_vv * decay * decay
    in_noise = dt * power * growth - 3 * in_zz * noise.zz - 4 * in_zv * noise.zv - in_vv * noise.vv
    return Vector(
        in_noise / 2 + in_reach * (dt * decay - reach) - in_decay * beta * dt * decay,
        in_zz * noise.zz + 2 * in_zv * noise.zv + in_vv * noise.vv,
    )


@kernel
def _in_error(after: Message, before: Message, gain: Gain) -> Block:
    trust, velocity = transpose(1.0 - gain.doubt), transpose(gain.velocity)
    spread = gain.precision + sandwich(trust, velocity, after.precision)
    return _in_covariance(before.shift.z - after.shift.z, spread)


@routine
def _filter(
    movement: Movement, paths: Paths, xy: Floats, given: Given, segment: int
) -> tuple[list[Leg], float]:
    first, stop = given.segments[segment, 0], given.segments[segment, 1]
    state, k, last_switch = begin(paths, segment)
    belief, origin = first_belief(movement, state, load(given.error, first)), load(xy, first)
    blank = Leg(belief, stay(movement, state, 0.0), state, 0.0, first, origin)
    legs, count, now = [blank] * (stop - first + last_switch - k), 0, 0.0
    score = Score(0.0 if trace(belief.cov.zz) >= 0 and dot(origin, origin) >= 0 else math.inf, 1.0)
    for row in range(first + 1, stop):
        position, error = load(xy, row), load(given.error, row)
        arrived = math.isnan(position.x + position.y)
        while not arrived:
            arrived = k == last_switch or paths.when[k] > given.time[row]
            end = given.time[row] if arrived else paths.when[k]
            move, step = stay(movement, state, end - now), position - origin
            predicted, used = predict(belief, move), -1
            if arrived:
                gain, miss = gain_of(predicted.cov, error), step - predicted.mean.z
                if is_positive(gain.variance) and trace(error) >= 0:
                    quadratic = dot(miss, gain.precision * miss) + 2 * LOG_2PI
                    score = add_term(score, quadratic, determinant(gain.variance))
                    predicted, origin, used = update(predicted, gain, step), position, row
                elif end > now or dot(step, step) > 0 or not trace(error) >= 0:
                    score = Score(math.inf, 1.0)  # or else it is an exact copy, and says nothing
            legs[count] = Leg(belief, move, state, end - now, used, step)
            belief, now, count = predicted, end, count + 1
            if not arrived:
                state, k = paths.into[k], k + 1
    del legs[count:]
    return legs, log_density(score)


@routine
def _add_segment(out: Gradient, paths: Paths, xy: Floats, given: Given, segment: int) -> float:
    movement, (first, _, animal) = movement_of(given, segment), given.segments[segment]
    legs, value = _filter(movement, paths, xy, given, segment)
    logs, after = np.zeros((len(movement.beta), 2)), no_message(load(given.error, first))
    for i in range(len(legs) - 1, -1, -1):
        leg = legs[i]
        if leg.row >= 0:
            predicted = predict(leg.before, leg.move)
            gain = gain_of(predicted.cov, load(given.error, leg.row))
            fixed = correct_for_fix(after, gain, leg.step - predicted.mean.z)
            store(out.error, leg.row, _in_error(after, fixed, gain))
            after = fixed
        before = back_through_move(after, leg.move)
        beta, sigma = movement.beta[leg.state], movement.sigma[leg.state]
        share = _in_log_parameters(leg, after, before, beta, sigma * sigma)
        store(logs, leg.state, load(logs, leg.state) + share)
        after = before

    store(out.error, first, _in_covariance(after.shift.z, after.precision.zz))
    state, in_variance = paths.opening[segment], dot(after.shift.v, after.shift.v) / 2
    in_variance -= trace(after.precision.vv) / 2
    if len(given.initial_sd):
        out.initial_sd[0] += in_variance * 2 * given.initial_sd[0]
    else:
        share = in_variance * movement.initial_variance[state] * Vector(-1.0, 2.0)
        store(logs, state, load(logs, state) + share)
    for state in range(len(logs)):
        in_beta, in_sigma = load(logs, state)
        out.beta[min(animal, len(out.beta) - 1), state] += in_beta / movement.beta[state]
        out.sigma[min(animal, len(out.sigma) - 1), state] += in_sigma / movement.sigma[state]
    return value


@entry
def stored_gradient(xy: Floats, stored: Floats, *arrays: Array) -> tuple[Floats, ...]:
    """The result of `stored_log_likelihood`, then its `Gradient`."""
    given = Given(*arrays)
    require_rows(xy, given.time)
    out = Gradient(
        np.zeros(given.beta.shape),
        np.zeros(given.sigma.shape),
        np.zeros(given.error.shape),
        np.zeros(given.initial_sd.shape),
    )
    paths, valid = decode(stored, given.time, given.segments, given.beta.shape[1])
    valid = valid and in_range(given)
    total = 0.0 if valid else -math.inf
    for segment in range(len(given.segments) if valid else 0):
        total += _add_segment(out, paths, xy, given, segment)
    return np.full(1, total), out.beta, out.sigma, out.error, out.initial_sd
