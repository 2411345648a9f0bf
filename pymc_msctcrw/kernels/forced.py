"""The transition with drift, attraction, flow, or matrices for beta and sigma.

    dz = u dt,    du = (force - beta u - attraction z) dt + sigma dW

where u = v + flow is the velocity over the ground, and force = beta (drift + flow) + attraction
centre. The filter carries v, which does not jump when the flow does.

Closed forms would differ for damped and oscillating motion, and lose their digits between the two.
So a Taylor series crosses a small part of the interval, and composing that step with itself doubles
it up to the whole.
"""

import math
from typing import NamedTuple

import numpy as np

from . import transition
from .dispatch import generic
from .jit import Floats, kernel, routine
from .parameters import Parameters, animal_row
from .plane import (
    Block,
    Matrix,
    Vector,
    determinant,
    load,
    magnitude,
    store,
    symmetric,
    trace,
    transpose,
)
from .schedule import AnySchedule, conditions, first_gain
from .transition import Covariance, Motion

_LONGEST_SERIES = 0.125  # rate x time. The terms below then reach rounding error.
TERMS = 13
INVERSE = tuple(1 / max(n, 1) for n in range(TERMS + 3))


class ForcedTransition(NamedTuple):
    """z' = z + slip z + reach v + push.z + noise,  v' = pull z + decay v + push.v + noise."""

    slip: Block
    reach: Block
    pull: Block
    decay: Block
    push: Motion
    noise: Covariance


class Response(NamedTuple):
    """The position that a unit velocity leads to. All of the transition's mean follows from it."""

    area: Block  # its integral over time
    reach: Block
    decay: Block  # its slope in time


class ForcedMovement(NamedTuple):
    """One animal's parameters, by state. The first three are (states,) or (states, 2, 2)."""

    beta: Floats
    power: Floats  # sigma sigma'
    initial_variance: Floats
    drift: Floats
    attraction: Floats
    centre: Floats
    schedule: AnySchedule


class Coefficients(NamedTuple):
    """Those of the equation of motion in one state and row, or the gradient in them."""

    beta: Block
    power: Block
    attraction: float
    force: Vector


@kernel
def _solve_lyapunov(beta: Matrix, power: Block) -> Block:
    """V with beta V + V beta' = power."""
    size, det = trace(beta), determinant(beta)
    rest = size - beta
    return (det * power + rest * power * transpose(rest)) * (1 / (2 * size * det))


stationary = generic({(float,): lambda beta, power: power / (2 * beta), (Matrix,): _solve_lyapunov})


@routine
def _own(values: Floats, animal: int) -> Floats:
    return values[animal_row(values, animal)].copy()


@routine
def movement_of(parameters: Parameters, animal: int, schedule: AnySchedule) -> ForcedMovement:
    beta, sigma = _own(parameters.beta, animal), _own(parameters.sigma, animal)
    powers, variances = np.empty(sigma.shape), np.empty(sigma.shape)
    for state in range(len(sigma)):
        power = load(sigma, state) * transpose(load(sigma, state))
        store(powers, state, power)
        if len(parameters.initial_velocity_sd):
            store(variances, state, 0.0 * power + parameters.initial_velocity_sd[0] ** 2)
        else:
            usual = symmetric(stationary(load(beta, state), power))
            store(variances, state, usual * first_gain(schedule, state))
    return ForcedMovement(
        beta=beta,
        power=powers,
        initial_variance=variances,
        drift=_own(parameters.drift, animal),
        attraction=_own(parameters.attraction, animal),
        centre=_own(parameters.centre, animal),
        schedule=schedule,
    )


@kernel
def move_mean(mean: Motion, move: ForcedTransition) -> Motion:
    return Motion(
        mean.z + move.slip * mean.z + move.reach * mean.v + move.push.z,
        move.pull * mean.z + move.decay * mean.v + move.push.v,
    )


@kernel
def _sandwich(cov: Covariance, zz: Block, zv: Block, vz: Block, vv: Block) -> Covariance:
    """M cov M', for the matrix M with these four blocks."""
    cov_vz = transpose(cov.zv)
    top_z, top_v = zz * cov.zz + zv * cov_vz, zz * cov.zv + zv * cov.vv
    low_z, low_v = vz * cov.zz + vv * cov_vz, vz * cov.zv + vv * cov.vv
    return Covariance(
        top_z * transpose(zz) + top_v * transpose(zv),
        top_z * transpose(vz) + top_v * transpose(vv),
        low_z * transpose(vz) + low_v * transpose(vv),
    )


@kernel
def move_covariance(cov: Covariance, move: ForcedTransition) -> Covariance:
    zz, zv, vv = _sandwich(cov, 1.0 + move.slip, move.reach, move.pull, move.decay)
    return Covariance(zz + move.noise.zz, zv + move.noise.zv, vv + move.noise.vv)


@kernel
def move_back(
    precision: Covariance, shift: Motion, move: ForcedTransition
) -> tuple[Covariance, Motion]:
    hold, reach = transpose(1.0 + move.slip), transpose(move.reach)
    pull, decay = transpose(move.pull), transpose(move.decay)
    moved = Motion(hold * shift.z + pull * shift.v, reach * shift.z + decay * shift.v)
    return _sandwich(precision, hold, pull, reach, decay), moved


@kernel
def compose(first: ForcedTransition, second: ForcedTransition) -> ForcedTransition:
    return ForcedTransition(
        first.slip + second.slip + second.slip * first.slip + second.reach * first.pull,
        first.reach + second.slip * first.reach + second.reach * first.decay,
        second.pull + second.pull * first.slip + second.decay * first.pull,
        second.pull * first.reach + second.decay * first.decay,
        move_mean(first.push, second),
        move_covariance(first.noise, second),
    )


@kernel
def refine_noise(
    noise: Covariance, beta: Block, power: Block, attraction: float, dt: float, n: int
) -> Covariance:
    """Step n of Horner's rule for Q' = F Q + Q F' + power, where F is the drift matrix."""
    (zz, zv, vv), h = noise, dt * INVERSE[n]
    loss = attraction * zv + beta * vv
    return Covariance(
        h * (zv + transpose(zv)),
        h * (vv - attraction * zz - zv * transpose(beta)),
        power * dt - h * (loss + transpose(loss)),
    )


@kernel
def _noise_series(beta: Block, power: Block, attraction: float, dt: float) -> Covariance:
    noise = Covariance(0.0 * power, 0.0 * power, power * dt)
    for n in range(TERMS, 1, -1):
        noise = refine_noise(noise, beta, power, attraction, dt, n)
    return noise


@kernel
def response_series(beta: Block, attraction: float, dt: float) -> Response:
    before, term = 0.0 * beta, 0.0 * beta + 1.0  # terms of the series of reach / dt
    reach, decay, area = term, term, 0.5 * term
    for n in range(2, TERMS):
        spring = attraction * dt * dt * INVERSE[n - 1]
        before, term = term, (beta * term * dt + spring * before) * -INVERSE[n]
        reach, decay, area = reach + term, decay + n * term, area + term * INVERSE[n + 1]
    return Response(area * (dt * dt), reach * dt, decay)


@kernel
def from_response(
    response: Response, noise: Covariance, attraction: float, force: Vector
) -> ForcedTransition:
    area, reach, decay = response
    push = Motion(area * force, reach * force)
    return ForcedTransition(-attraction * area, reach, -attraction * reach, decay, push, noise)


@kernel
def halve(beta: Block, attraction: float, dt: float) -> tuple[float, int]:
    """A step that is short enough for the series, and how often it doubles to make `dt`."""
    pace = (magnitude(beta) + math.sqrt(attraction)) * dt / _LONGEST_SERIES
    doublings = math.frexp(pace)[1] if pace > 1 else 0
    return math.ldexp(dt, -doublings), doublings


@routine
def _by_doubling(
    beta: Block, power: Block, attraction: float, force: Vector, dt: float
) -> ForcedTransition:
    step, doublings = halve(beta, attraction, dt)
    response = response_series(beta, attraction, step)
    move = from_response(response, _noise_series(beta, power, attraction, step), attraction, force)
    for _ in range(doublings):
        move = compose(move, move)
    return move


@kernel
def _scalar_transition(
    beta: float, power: float, attraction: float, force: Vector, dt: float
) -> ForcedTransition:
    if attraction > 0:
        return _by_doubling(beta, power, attraction, force, dt)
    reach, decay, noise = transition.free_transition(beta, power, dt)
    push = Motion((dt - reach) / beta * force, reach * force)
    return ForcedTransition(0.0, reach, 0.0, decay, push, noise)


_transition = generic(
    {
        (float,): _scalar_transition,
        (Matrix,): lambda b, p, a, f, dt: _by_doubling(b, p, a, f, dt),  # a call, so not inlined
    }
)


@kernel
def coefficients_at(movement: ForcedMovement, state: int, origin: Vector, row: int) -> Coefficients:
    on_beta, on_sigma, flow = conditions(movement.schedule, row, state)
    beta, attraction = load(movement.beta, state) * on_beta, movement.attraction[state]
    pull = attraction * (load(movement.centre, state) - origin)
    force = beta * (load(movement.drift, state) + flow) + pull
    return Coefficients(
        beta, load(movement.power, state) * (on_sigma * on_sigma), attraction, force
    )


@kernel
def within_bout(
    movement: ForcedMovement, state: int, dt: float, origin: Vector, row: int
) -> ForcedTransition:
    beta, power, attraction, force = coefficients_at(movement, state, origin, row)
    slip, reach, pull, decay, push, noise = _transition(beta, power, attraction, force, dt)
    flow = conditions(movement.schedule, row, state).flow
    carried = Motion(push.z + reach * flow, push.v + (decay * flow - flow))
    return ForcedTransition(slip, reach, pull, decay, carried, noise)
