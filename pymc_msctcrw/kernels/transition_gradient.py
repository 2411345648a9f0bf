"""From the gradient in one forced transition to that in the coefficients that built it.

It goes back through the doublings and the series of `forced.py`, or through its closed form. The
notation is that of `forced_gradient.py`.
"""

import math
from typing import NamedTuple

from . import forced
from .dispatch import generic
from .forced import INVERSE, TERMS, Coefficients, ForcedTransition, Response
from .jit import kernel, routine
from .plane import Block, Matrix, Vector, transpose
from .squares import (
    Square,
    both_axes,
    in_full,
    matrix_of,
    outer,
    outer_square,
    plus,
    product,
    transposed,
)
from .transition import Covariance, Motion, _polynomial, free_transition

_INVERSE_FACTORIAL = tuple(1 / math.factorial(n) for n in range(TERMS + 1))

# Below this beta dt, the closed forms in `_integrals` lose digits. The series are in -beta dt.
_SMALL = 0.5
_POWERS = range(14, -1, -1)
_VOLUME_SERIES = tuple(1 / math.factorial(n + 3) for n in _POWERS)
_ECHO_AREA_SERIES = tuple((n + 1) / math.factorial(n + 4) for n in _POWERS)
_OVERLAP_SERIES = tuple(
    sum((k + 1) / (math.factorial(k + 3) * math.factorial(n - k + 1)) for k in range(n + 1))
    / (n + 5)
    for n in _POWERS
)


class InTransition(NamedTuple):
    """The gradient in a `ForcedTransition`."""

    matrix: Square
    push: Motion
    noise: Covariance


class History(NamedTuple):
    """Room for the steps that build one transition, which the chain rule takes in reverse."""

    noises: list[Covariance]
    moves: list[ForcedTransition]


class Integrals(NamedTuple):
    """Of reach(t) without attraction. `echo` is its convolution with itself.

    Reach falls by `echo` for each unit of attraction, and by `echo_rate` for each unit of beta.
    """

    area: float
    echo: float
    echo_rate: float  # its slope in time
    echo_area: float  # its integral
    overlap: float  # the integral of reach x echo
    rate_overlap: float  # the integral of reach x echo_rate


@kernel
def _back_through_doubling(in_whole: InTransition, half: ForcedTransition) -> InTransition:
    """The whole is (A A, A push + push, A Q A' + Q)."""
    (in_matrix, in_push, in_noise), matrix = in_whole, matrix_of(half)
    back, weighed = transposed(matrix), product(in_full(in_noise), matrix)
    in_matrix = plus(product(in_matrix, back), 1.0, product(back, in_matrix))
    in_matrix = plus(in_matrix, 1.0, outer_square(half.decay, in_push, half.push))
    in_matrix = plus(in_matrix, 2.0, product(weighed, in_full(half.noise)))
    (zz, zv, _, vv), (z, v) = product(back, weighed), in_push
    return InTransition(
        in_matrix,
        Motion(z + back.zz * z + back.zv * v, v + back.vz * z + back.vv * v),
        Covariance(in_noise.zz + zz, in_noise.zv + zv, in_noise.vv + vv),
    )


@kernel
def _back_to_response(
    in_move: InTransition, response: Response, given: Coefficients
) -> tuple[Response, float, Vector]:
    """The gradient in each argument of `from_response` but the noise."""
    (in_slip, in_reach, in_pull, in_decay), in_push = in_move.matrix, in_move.push
    in_response = Response(
        outer(given.beta, in_push.z, given.force) - given.attraction * in_slip,
        outer(given.beta, in_push.v, given.force) - given.attraction * in_pull + in_reach,
        in_decay,
    )
    area, reach = transpose(response.area), transpose(response.reach)
    in_attraction = -both_axes(area * in_slip + reach * in_pull)
    return in_response, in_attraction, area * in_push.z + reach * in_push.v


@kernel
def _back_through_response(
    in_response: Response, given: Coefficients, dt: float
) -> tuple[Block, float]:
    """The gradient in beta and attraction, through `response_series`.

    Its terms are U[n] / n!, where U[n] = -beta dt U[n - 1] - attraction dt^2 U[n - 2]. The gradient
    in beta dt is minus the sum of in_U[n + 1] U[n]'. Clenshaw's rule finds that with no U at hand.
    """
    friction, spring = transpose(given.beta) * dt, given.attraction * dt * dt
    in_area, in_reach = in_response.area * (dt * dt), in_response.reach * dt
    in_term = in_later = total = later_total = 0.0 * friction
    for n in range(TERMS - 1, 1, -1):
        own = (in_reach + n * in_response.decay + in_area * INVERSE[n + 1]) * _INVERSE_FACTORIAL[n]
        in_term, in_later = own - spring * in_later - friction * in_term, in_term
        total, later_total = in_term - spring * later_total - total * friction, total
    return total * -dt, -dt * dt * both_axes(later_total)


@kernel
def _back_through_refinement(
    in_noise: Covariance, noise: Covariance, given: Coefficients, h: float
) -> tuple[Covariance, Block, float]:
    """The gradient in the noise, beta and attraction that `refine_noise` took, with h = dt / n."""
    (zz, zv, vv), vz = in_noise, transpose(in_noise.zv)
    gain = vz - vv * given.beta
    in_earlier = Covariance(
        -h * given.attraction * (zv + vz),
        h * (zz - given.attraction * vv - zv * given.beta),
        h * (gain + transpose(gain)),
    )
    flow = product(in_full(in_noise), in_full(noise))
    return in_earlier, -2 * h * flow.vv, -2 * h * both_axes(flow.vz)


@routine
def _back_by_doubling(
    given: Coefficients, in_move: InTransition, dt: float, history: History
) -> Coefficients:
    (beta, power, attraction, force), (noises, moves) = given, history
    step, doublings = forced.halve(beta, attraction, dt)
    response = forced.response_series(beta, attraction, step)
    noise = Covariance(0.0 * power, 0.0 * power, power * step)
    for n in range(TERMS, 1, -1):
        noises[n], noise = noise, forced.refine_noise(noise, beta, power, attraction, step, n)
    moves[0] = forced.from_response(response, noise, attraction, force)
    while len(moves) < doublings:
        moves.append(moves[0])
    for k in range(1, doublings):
        moves[k] = forced.compose(moves[k - 1], moves[k - 1])

    for k in range(doublings - 1, -1, -1):
        in_move = _back_through_doubling(in_move, moves[k])
    in_response, direct, in_force = _back_to_response(in_move, response, given)
    in_beta, in_attraction = _back_through_response(in_response, given, step)
    in_noise, in_power = in_move.noise, in_move.noise.vv
    for n in range(2, TERMS + 1):
        h = step * INVERSE[n]
        in_noise, beta_share, share = _back_through_refinement(in_noise, noises[n], given, h)
        in_beta, in_attraction = in_beta + beta_share, in_attraction + share
        in_power = in_power + in_noise.vv
    return Coefficients(in_beta, in_power * step, in_attraction + direct, in_force)


@kernel
def _integrals(beta: float, dt: float, reach: float, decay: float, var_z: float) -> Integrals:
    """`var_z` is the integral of reach^2. Each case solves the same identities, the stable way."""
    u = beta * dt
    if u < _SMALL:
        cube = dt * dt * dt
        volume = cube * _polynomial(_VOLUME_SERIES, -u)  # the integral of area
        echo_area = cube * dt * _polynomial(_ECHO_AREA_SERIES, -u)
        overlap = cube * dt * dt * _polynomial(_OVERLAP_SERIES, -u)
        area, echo = dt * dt / 2 - beta * volume, volume - beta * echo_area
        echo_rate, rate_overlap = area - beta * echo, area * area / 2 - beta * overlap
    else:
        tau = 1 / beta
        area, echo_rate = (dt - reach) * tau, (reach - dt * decay) * tau
        volume, echo = (dt * dt / 2 - area) * tau, (area - echo_rate) * tau
        rate_overlap = (3 * var_z - dt * reach * reach) * tau / 2
        echo_area, overlap = (volume - echo) * tau, (area * area / 2 - rate_overlap) * tau
    return Integrals(area, echo, echo_rate, echo_area, overlap, rate_overlap)


@kernel
def _back_in_closed_form(given: Coefficients, in_move: InTransition, dt: float) -> Coefficients:
    """Where beta is a number and attraction is 0. The gradient in attraction is that from above."""
    reach, decay, unit = free_transition(given.beta, 1.0, dt)
    area, echo, echo_rate, echo_area, overlap, rate_overlap = _integrals(
        given.beta, dt, reach, decay, unit.zz
    )
    in_response, direct, in_force = _back_to_response(in_move, Response(area, reach, decay), given)
    (in_area, in_reach, in_decay), (in_zz, in_zv, in_vv) = in_response, in_move.noise

    # How much the mean and the noise lose to each unit of beta, and of attraction.
    mean_to_beta = in_area * echo + in_reach * echo_rate + in_decay * dt * decay
    noise_to_beta = 2 * (in_zz * rate_overlap + in_zv * reach * echo_rate)
    noise_to_beta += in_vv * (echo_rate * (1 + decay) + reach * dt * decay) / 2
    mean_to_pull = in_area * echo_area + in_reach * echo + in_decay * echo_rate
    noise_to_pull = 2 * (in_zz * overlap + in_zv * reach * echo)
    noise_to_pull += in_vv * (echo + reach * echo_rate - unit.zz)
    return Coefficients(
        -mean_to_beta - given.power * noise_to_beta,
        in_zz * unit.zz + 2 * in_zv * unit.zv + in_vv * unit.vv,
        direct - mean_to_pull - given.power * noise_to_pull,
        in_force,
    )


@kernel
def _back_to_scalars(
    _: float, given: Coefficients, in_move: InTransition, dt: float, history: History
) -> Coefficients:
    if given.attraction > 0:
        return _back_by_doubling(given, in_move, dt, history)
    return _back_in_closed_form(given, in_move, dt)


back_to_coefficients = generic(
    {
        (float,): _back_to_scalars,
        (Matrix,): lambda _, given, in_move, dt, history: _back_by_doubling(
            given, in_move, dt, history
        ),
    }
)
