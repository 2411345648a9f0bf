"""The chain rule for the forced movement: from the smoother's corrections to its parameters.

An interval moves a belief (m, P) to (A m + push, A P A' + Q). With the correction (W, h) at its
end, and the smoothed mean s at its start,

    dL/dA = h s' - W A P,    dL/dpush = h,    dL/dQ = (h h' - W) / 2.

`transition_gradient.py` takes these back to the coefficients, and they are summed here by state.

`in_x` is the gradient in x, and has the type of x. A float stands for both axes, so the gradient
in it is their sum. In a `Covariance`, `zv` is the gradient in one of its two copies.
"""

from typing import Any, NamedTuple

import numpy as np

from . import forced
from .dispatch import generic
from .fixes import Fixes
from .forced import TERMS, ForcedMovement
from .jit import Floats, kernel, routine
from .kalman import Interval
from .messages import Message
from .parameters import Gradient, Parameters, animal_row
from .plane import Block, Matrix, Vector, dot, load, store, trace, transpose
from .schedule import InConditions, conditions, first_gain
from .squares import Square, both_axes, in_full, matrix_of, outer, outer_square, plus, product
from .transition import Covariance, Motion, times
from .transition_gradient import History, InTransition, back_to_coefficients


class Sums(NamedTuple):
    """The gradient so far in a `ForcedMovement`."""

    beta: Floats
    power: Floats
    drift: Floats
    attraction: Floats
    centre: Floats
    history: History


_narrowed = generic({(float,): lambda _, block: trace(block), (Matrix,): lambda _, block: block})


@kernel
def _outer_minus(like: Block, a: Motion, b: Motion, c: Square) -> Square:
    """a b' - c, in blocks of the movement's type. Those of c have the errors' type."""
    zz, zv, vz, vv = c
    c = Square(_narrowed(like, zz), _narrowed(like, zv), _narrowed(like, vz), _narrowed(like, vv))
    return plus(outer_square(like, a, b), -1.0, c)


@kernel
def _in_covariance(like: Block, message: Message) -> Covariance:
    twice = _outer_minus(like, message.shift, message.shift, in_full(message.precision))
    return Covariance(0.5 * twice.zz, 0.5 * twice.zv, 0.5 * twice.vv)


@kernel
def _in_transition(
    interval: Interval, after: Message, before: Message, flow: Vector
) -> InTransition:
    """In the transition of the velocity over the ground."""
    (mean, cov), like = interval.before, interval.move.decay
    change = times(cov, before.shift)
    smoothed = Motion(mean.z + change.z, mean.v + change.v + flow)
    spread = product(product(in_full(after.precision), matrix_of(interval.move)), in_full(cov))
    in_matrix = _outer_minus(like, after.shift, smoothed, spread)
    return InTransition(in_matrix, after.shift, _in_covariance(like, after))


@kernel
def _add(array: Floats, row: int, value: Any) -> None:
    store(array, row, load(array, row) + value)


@routine
def no_sums(movement: ForcedMovement) -> Sums:
    still = forced.within_bout(movement, 0, 0.0, Vector(0.0, 0.0), 0)
    return Sums(
        beta=np.zeros(movement.beta.shape),
        power=np.zeros(movement.power.shape),
        drift=np.zeros(movement.drift.shape),
        attraction=np.zeros(movement.attraction.shape),
        centre=np.zeros(movement.centre.shape),
        history=History([still.noise] * (TERMS + 1), [still]),
    )


@kernel
def add_interval(
    movement: ForcedMovement,
    sums: Sums,
    interval: Interval,
    after: Message,
    before: Message,
    fixes: Fixes,
) -> InConditions:
    origin = load(fixes.xy, interval.next_fix - 1)
    state, dt = interval.state, interval.end - interval.start
    on_beta, on_sigma, flow = conditions(movement.schedule, interval.row, state)
    given = forced.coefficients_at(movement, state, origin, interval.row)
    in_beta, in_power, in_attraction, in_force = back_to_coefficients(
        given.beta, given, _in_transition(interval, after, before, flow), dt, sums.history
    )
    in_beta = in_beta + outer(given.beta, in_force, load(movement.drift, state) + flow)
    in_drift, to_centre = transpose(given.beta) * in_force, load(movement.centre, state) - origin
    _add(sums.beta, state, in_beta * on_beta)
    _add(sums.power, state, in_power * (on_sigma * on_sigma))
    _add(sums.drift, state, in_drift)
    _add(sums.attraction, state, in_attraction + dot(in_force, to_centre))
    _add(sums.centre, state, given.attraction * in_force)
    return InConditions(
        log_beta=both_axes(transpose(in_beta) * given.beta),
        log_sigma=2 * both_axes(in_power * given.power),
        flow=in_drift + (before.shift.v - after.shift.v),
    )


@kernel
def _add_to_animal(out: Floats, animal: int, state: int, value: Any) -> None:
    _add(out[animal_row(out, animal)], state, value)


@kernel
def finish(
    movement: ForcedMovement,
    sums: Sums,
    start: Message,
    first_state: int,
    out: Gradient,
    parameters: Parameters,
    animal: int,
) -> float:
    """As for the paper's model."""
    beta, initial_sd = load(movement.beta, first_state), parameters.initial_velocity_sd
    in_variance, share = _in_covariance(beta, start).vv, 0.0
    _add(sums.drift, first_state, start.shift.v)
    if len(initial_sd):
        out.initial_velocity_sd[0] += both_axes(in_variance) * 2 * initial_sd[0]
    else:  # the adjoint of a Lyapunov equation is the one with beta transposed
        in_power = forced.stationary(transpose(beta), in_variance)
        variance = load(movement.initial_variance, first_state)
        _add(sums.power, first_state, in_power * first_gain(movement.schedule, first_state))
        _add(sums.beta, first_state, -2.0 * in_power * variance)
        share = both_axes(in_variance * variance)

    sigma = parameters.sigma[animal_row(parameters.sigma, animal)]
    for state in range(len(movement.beta)):
        _add_to_animal(out.beta, animal, state, load(sums.beta, state))
        _add_to_animal(out.sigma, animal, state, 2.0 * load(sums.power, state) * load(sigma, state))
        _add_to_animal(out.drift, animal, state, load(sums.drift, state))
        _add_to_animal(out.attraction, animal, state, load(sums.attraction, state))
        _add_to_animal(out.centre, animal, state, load(sums.centre, state))
    return share
