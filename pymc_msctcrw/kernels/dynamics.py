"""What the recursions ask of a movement model, for the paper's model and for the forced one.

The version is chosen as the caller is compiled, so the paper's model pays nothing for the other.
Positions are relative to an `origin`, which is the latest fix.
"""

from typing import Any, TypeAlias

from . import forced, transition
from .dispatch import generic
from .forced import ForcedMovement, ForcedTransition
from .jit import Floats, kernel, routine
from .parameters import Parameters
from .paths import Cursor, Paths
from .plane import Vector, load
from .transition import Covariance, Motion, Movement, Transition, times

AnyMovement: TypeAlias = Any
AnyTransition: TypeAlias = Any


@routine
def _movement_of(parameters: Parameters, animal: int, force: Floats) -> AnyMovement:
    if force.ndim == 1:  # it was left out
        return transition.movement_of(parameters, animal)
    return forced.movement_of(parameters, animal)


@routine
def movement_of(parameters: Parameters, segment: int) -> AnyMovement:
    return _movement_of(parameters, parameters.segments[segment, 2], parameters.attraction)


@kernel
def _without_push(precision: Covariance, shift: Motion, move: ForcedTransition) -> Motion:
    change = times(precision, move.push)
    return Motion(shift.z - change.z, shift.v - change.v)


drift_of = generic(
    {
        (Movement,): lambda movement, state: Vector(0.0, 0.0),
        (ForcedMovement,): lambda movement, state: load(movement.drift, state),
    }
)
within_bout = generic({(Movement,): transition.within_bout, (ForcedMovement,): forced.within_bout})
compose = generic({(Transition,): transition.compose, (ForcedTransition,): forced.compose})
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
    move = within_bout(movement, state, (paths.when[k] if switches else end) - start, origin)
    while switches:
        start, state, k = paths.when[k], paths.into[k], k + 1
        switches = k < stop and paths.when[k] <= end
        dt = (paths.when[k] if switches else end) - start
        move = compose(move, within_bout(movement, state, dt, origin))
    return move, Cursor(state, k, stop)
