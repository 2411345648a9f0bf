"""What the recursions ask of a movement model, for the paper's model and for the forced one.

The ranks of the parameters pick the version, so the paper's model pays nothing for the others.
Positions are relative to an `origin`, which is the latest fix.
"""

import math
from typing import Any, NamedTuple, TypeAlias

from . import forced, transition
from .dispatch import generic
from .forced import ATTRACTION, N_FORCES, ForcedMovement, ForcedTransition
from .jit import Floats, Ints, kernel, routine
from .paths import Cursor, Paths
from .plane import Vector
from .transition import Covariance, Motion, Movement, Transition, times

AnyMovement: TypeAlias = Any
AnyTransition: TypeAlias = Any


class Given(NamedTuple):
    """What the fixes depend on, besides the path. Entries take these as their last arguments."""

    beta: Floats  # (animals, states), or (animals, states, 2, 2)
    sigma: Floats  # the same
    forces: Floats  # (animals, states, N_FORCES), or (0,) for the paper's model
    error: Floats  # (rows, 2, 2) whenever beta is a matrix
    initial_sd: Floats  # the SD of the first velocity, or (0,) for the stationary one
    time: Floats
    segments: Ints


@kernel
def _all_positive(values: Floats) -> bool:
    positive: Any = True
    for value in values.flat:
        positive = positive and 0 < value < math.inf
    return positive


@kernel
def _matrices_in_range(beta: Floats, sigma: Floats) -> bool:
    """beta must give a stationary velocity, and sigma noise in every direction."""
    valid = True
    for state in range(beta.shape[1]):
        for animal in range(len(beta)):
            b = beta[animal, state]
            valid &= b[0, 0] + b[1, 1] > 0 and 0 < b[0, 0] * b[1, 1] - b[0, 1] * b[1, 0] < math.inf
        for animal in range(len(sigma)):
            s = sigma[animal, state]
            valid &= 0 < abs(s[0, 0] * s[1, 1] - s[0, 1] * s[1, 0]) < math.inf
    return valid


_pair_in_range = generic(
    {(2, 2): lambda b, s: _all_positive(b) and _all_positive(s), (4, 4): _matrices_in_range}
)


@kernel
def in_range(given: Given) -> bool:
    valid = len(given.initial_sd) == 0 or 0 <= given.initial_sd[0] < math.inf
    for place, value in enumerate(given.forces.flat):
        valid &= math.isfinite(value) and (place % N_FORCES != ATTRACTION or value >= 0)
    return valid and _pair_in_range(given.beta, given.sigma)


_movement_of = generic(
    {
        (2, 2, 1, 1, float): lambda b, s, _, sd, animal: transition.movement_of(b, s, sd, animal),
        (2, 2, 3, 1, float): forced.movement_of,
        (4, 4, 3, 1, float): forced.movement_of,
    },
    allocates=True,
)


@routine
def movement_of(given: Given, segment: int) -> AnyMovement:
    animal = given.segments[segment, 2]
    return _movement_of(given.beta, given.sigma, given.forces, given.initial_sd, animal)


@kernel
def _without_push(precision: Covariance, shift: Motion, move: ForcedTransition) -> Motion:
    change = times(precision, move.push)
    return Motion(shift.z - change.z, shift.v - change.v)


drift_of = generic(
    {(Movement, float): lambda _, __: Vector(0.0, 0.0), (ForcedMovement, float): forced.drift_of}
)
stay = generic(
    {
        (Movement, float, float, Vector): lambda m, state, dt, _: transition.stay(m, state, dt),
        (ForcedMovement, float, float, Vector): forced.stay,
    }
)
compose = generic(
    {
        (Transition, Transition): transition.compose,
        (ForcedTransition, ForcedTransition): forced.compose,
    }
)
move_mean = generic(
    {(Motion, Transition): transition.move_mean, (Motion, ForcedTransition): forced.move_mean}
)
move_covariance = generic(
    {
        (Covariance, Transition): transition.move_covariance,
        (Covariance, ForcedTransition): forced.move_covariance,
    }
)
move_back = generic(
    {
        (Covariance, Motion, Transition): transition.move_back,
        (Covariance, Motion, ForcedTransition): forced.move_back,
    }
)
without_push = generic(
    {
        (Covariance, Motion, Transition): lambda _, shift, __: shift,
        (Covariance, Motion, ForcedTransition): _without_push,
    }
)


@kernel
def cross(
    movement: AnyMovement, paths: Paths, cursor: Cursor, start: float, end: float, origin: Vector
) -> tuple[AnyTransition, Cursor]:
    """The transition along the path from `start`, where the cursor is, and the cursor at `end`."""
    state, k, stop = cursor
    switches = k < stop and paths.when[k] <= end
    move = stay(movement, state, (paths.when[k] if switches else end) - start, origin)
    while switches:
        start, state, k = paths.when[k], paths.into[k], k + 1
        switches = k < stop and paths.when[k] <= end
        dt = (paths.when[k] if switches else end) - start
        move = compose(move, stay(movement, state, dt, origin))
    return move, Cursor(state, k, stop)
