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
from .squares import Square, both_axes, in_full, matrix_of, outer, outer_square, plus, product
from .transition import Covariance, Motion, times
from .transition_gradient import Coefficients, History, InTransition, back_to_coefficients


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
def _in_transition(interval: Interval, after: Message, before: Message) -> InTransition:
    (mean, cov), like = interval.before, interval.move.decay
    change = times(cov, before.shift)
    smoothed = Motion(mean.z + change.z, mean.v + change.v)
    spread = product(product(in_full(after.precision), matrix_of(interval.move)), in_full(cov))
    in_matrix = _outer_minus(like, after.shift, smoothed, spread)
    return InTransition(in_matrix, after.shift, _in_covariance(like, after))


@kernel
def _add(array: Floats, row: int, value: Any) -> None:
    store(array, row, load(array, row) + value)


@routine
def no_sums(movement: ForcedMovement) -> Sums:
    still = forced.within_bout(movement, 0, 0.0, Vector(0.0, 0.0))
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
) -> None:
    origin = load(fixes.xy, interval.next_fix - 1)
    state, dt = interval.state, interval.end - interval.start
    beta, attraction = load(movement.beta, state), movement.attraction[state]
    force = forced.force_at(movement, state, origin)
    given = Coefficients(beta, load(movement.power, state), attraction, force)
    in_beta, in_power, in_attraction, in_force = back_to_coefficients(
        beta, given, _in_transition(interval, after, before), dt, sums.history
    )
    to_centre = load(movement.centre, state) - origin
    _add(sums.beta, state, in_beta + outer(beta, in_force, load(movement.drift, state)))
    _add(sums.power, state, in_power)
    _add(sums.drift, state, transpose(beta) * in_force)
    _add(sums.attraction, state, in_attraction + dot(in_force, to_centre))
    _add(sums.centre, state, attraction * in_force)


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
) -> None:
    """Add the first velocity's share, and hand the segment's sums to its animal."""
    beta, initial_sd = load(movement.beta, first_state), parameters.initial_velocity_sd
    in_variance = _in_covariance(beta, start).vv
    _add(sums.drift, first_state, start.shift.v)
    if len(initial_sd):
        out.initial_velocity_sd[0] += both_axes(in_variance) * 2 * initial_sd[0]
    else:  # the adjoint of a Lyapunov equation is the one with beta transposed
        in_power = forced.stationary(transpose(beta), in_variance)
        _add(sums.power, first_state, in_power)
        _add(sums.beta, first_state, -2.0 * in_power * load(movement.initial_variance, first_state))

    sigma = parameters.sigma[animal_row(parameters.sigma, animal)]
    for state in range(len(movement.beta)):
        _add_to_animal(out.beta, animal, state, load(sums.beta, state))
        _add_to_animal(out.sigma, animal, state, 2.0 * load(sums.power, state) * load(sigma, state))
        _add_to_animal(out.drift, animal, state, load(sums.drift, state))
        _add_to_animal(out.attraction, animal, state, load(sums.attraction, state))
        _add_to_animal(out.centre, animal, state, load(sums.centre, state))
