"""How position z and velocity v move between two times, in the paper's model.

Within a state, on each axis,

    dz = v dt,    dv = -beta v dt + sigma dW.

Over an interval dt, with u = beta dt and w = 1 - exp(-u), that is a Gaussian step with

    reach = w / beta                 var z    = sigma^2 (u - w - w^2 / 2) / beta^3
    decay = 1 - w                    cov z, v = sigma^2 reach^2 / 2
                                     var v    = sigma^2 reach (1 + decay) / 2
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, kernel, routine
from .parameters import Parameters, animal_row
from .plane import Block, Vector, transpose
from .schedule import AnySchedule, conditions, first_gain

# Below this u the closed forms lose digits. The Taylor series, highest power first, do not.
_SMALL = 0.1
_REACH_SERIES = tuple((-1) ** k / math.factorial(k + 1) for k in range(9, -1, -1))
_POSITION_SERIES = tuple(
    (-1) ** k * (2 ** (k + 2) - 2) / math.factorial(k + 3) for k in range(9, -1, -1)
)
_LARGE = 80.0  # beyond this u the decay is under 1e-34, and an underflow in exp is slow


class Motion(NamedTuple):
    """Position and velocity."""

    z: Vector
    v: Vector


class Covariance(NamedTuple):
    """A symmetric matrix over position and velocity."""

    zz: Block
    zv: Block
    vv: Block


class Transition(NamedTuple):
    """One interval: z' = z + reach * v + noise, v' = decay * v + noise."""

    reach: float
    decay: float
    noise: Covariance


class Movement(NamedTuple):
    """One animal's parameters, by state."""

    beta: Floats
    sigma: Floats
    initial_variance: Floats
    schedule: AnySchedule


@routine
def movement_of(parameters: Parameters, animal: int, schedule: AnySchedule) -> Movement:
    beta = parameters.beta[animal_row(parameters.beta, animal)].copy()
    sigma = parameters.sigma[animal_row(parameters.sigma, animal)].copy()
    initial_sd, variance = parameters.initial_velocity_sd, np.empty(len(beta))
    for state in range(len(beta)):
        stationary = sigma[state] * sigma[state] / (2 * beta[state]) * first_gain(schedule, state)
        variance[state] = initial_sd[0] ** 2 if len(initial_sd) else stationary
    return Movement(beta, sigma, variance, schedule)


@kernel
def _polynomial(coefficients: tuple[float, ...], u: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * u + coefficient
    return total


@kernel
def free_transition(beta: float, power: float, dt: float) -> Transition:
    """The transition over `dt`, where `power` is sigma squared."""
    u = beta * dt
    if u < _SMALL:
        reach = dt * _polynomial(_REACH_SERIES, u)
        decay = 1 - beta * reach
        var_z = dt * dt * dt * _polynomial(_POSITION_SERIES, u)
    else:
        tau, decay = 1 / beta, math.exp(-u) if u < _LARGE else 0.0
        reach = (1 - decay) * tau
        var_z = (dt - reach * (3 - decay) / 2) * tau * tau
    noise = Covariance(power * var_z, power * reach * reach / 2, power * reach * (1 + decay) / 2)
    return Transition(reach, decay, noise)


@kernel
def within_bout(movement: Movement, state: int, dt: float, origin: Vector, row: int) -> Transition:
    """The transition over `dt` in one state and row. Here it is the same from any `origin`."""
    on_beta, on_sigma, _ = conditions(movement.schedule, row, state)
    beta, sigma = movement.beta[state] * on_beta, movement.sigma[state] * on_sigma
    return free_transition(beta, sigma**2, dt)


@kernel
def move_mean(mean: Motion, move: Transition) -> Motion:
    return Motion(mean.z + move.reach * mean.v, move.decay * mean.v)


@kernel
def move_covariance(cov: Covariance, move: Transition) -> Covariance:
    reach, decay, noise = move
    carried = cov.zv + reach * cov.vv
    return Covariance(
        cov.zz + reach * (carried + transpose(cov.zv)) + noise.zz,
        decay * carried + noise.zv,
        decay * decay * cov.vv + noise.vv,
    )


@kernel
def compose(first: Transition, second: Transition) -> Transition:
    """The transition across both intervals, so a switch costs the filter no extra row."""
    return Transition(
        first.reach + second.reach * first.decay,
        first.decay * second.decay,
        move_covariance(first.noise, second),
    )


@kernel
def move_back(precision: Covariance, shift: Motion, move: Transition) -> tuple[Covariance, Motion]:
    """A' W A and A' h, where A is the transition's matrix."""
    (zz, zv, vv), (z, v), (reach, decay, _) = precision, shift, move
    carried = reach * zz + decay * zv
    velocity = reach * (carried + decay * transpose(zv)) + decay * decay * vv
    return Covariance(zz, carried, velocity), Motion(z, reach * z + decay * v)


@kernel
def times(cov: Covariance, motion: Motion) -> Motion:
    """The matrix applied to the vector."""
    return Motion(
        cov.zz * motion.z + cov.zv * motion.v, transpose(cov.zv) * motion.z + cov.vv * motion.v
    )


@kernel
def sandwich(left: Block, right: Block, middle: Covariance) -> Block:
    """(left, right) middle (left, right)'."""
    top = left * middle.zz + right * transpose(middle.zv)
    bottom = left * middle.zv + right * middle.vv
    return top * transpose(left) + bottom * transpose(right)


def rms_displacement(beta: Floats, sigma: Floats, interval: float | Floats) -> Floats:
    """How far each state goes in `interval`, from its stationary velocity. It ranks the states."""
    u = beta * interval
    shape = np.where(u < 1e-4, u * u / 2 * (1 - u / 3), u + np.expm1(-u))
    return sigma * np.sqrt(2 * shape / beta**3)


def size_of(matrices: Floats) -> Floats:
    """The number that is most like each 2 x 2 matrix: the same, for a multiple of the identity."""
    return np.sqrt((matrices**2).sum(axis=(-2, -1)) / 2)
