"""What the recursions ask of a movement model, for the paper's model and for the forced one.

The version is chosen as the caller is compiled, so the paper's model pays nothing for the other.
Positions are relative to an `origin`, which is the latest fix.
"""

from typing import Any, NamedTuple, TypeAlias

from . import forced, transition
from .dispatch import generic
from .forced import ForcedMovement, ForcedTransition
from .jit import Floats, kernel, routine
from .parameters import Parameters
from .paths import Cursor, Paths
from .plane import Vector, load
from .schedule import next_change, row_at, schedule_of
from .transition import Covariance, Motion, Movement, Transition, times

AnyMovement: TypeAlias = Any
AnyTransition: TypeAlias = Any


@routine
def _movement_of(parameters: Parameters, segment: int, force: Floats) -> AnyMovement:
    animal = parameters.segments[segment, 2]
    schedule = schedule_of(parameters, segment, parameters.flow)
    if force.ndim == 1:  # it was left out
        return transition.movement_of(parameters, animal, schedule)
    return forced.movement_of(parameters, animal, schedule)


@routine
def movement_of(parameters: Parameters, segment: int) -> AnyMovement:
    return _movement_of(parameters, segment, parameters.attraction)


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


class Piece(NamedTuple):
    """A stretch of time with no switch and no change of the conditions."""

    end: float
    row: int  # whose conditions hold in it
    after: Cursor
    is_last: bool


@kernel
def standing_still(movement: AnyMovement) -> AnyTransition:
    """The transition over no time, to fill a list with."""
    return within_bout(movement, 0, 0.0, Vector(0.0, 0.0), 0)


@kernel
def first_piece(
    movement: AnyMovement, paths: Paths, cursor: Cursor, start: float, end: float, row: int
) -> Piece:
    """Of the time from `start`, where the cursor is, to `end`. `row` is at `start` or before it."""
    (_, k, stop), row = cursor, row_at(movement.schedule, row, start)
    switches = k < stop and paths.when[k] <= end
    until = paths.when[k] if switches else end
    if next_change(movement.schedule, row) < until:
        return Piece(next_change(movement.schedule, row), row, cursor, False)
    return Piece(
        until, row, Cursor(paths.into[k], k + 1, stop) if switches else cursor, not switches
    )


@kernel
def cross(
    movement: AnyMovement,
    paths: Paths,
    cursor: Cursor,
    start: float,
    end: float,
    origin: Vector,
    row: int,
) -> tuple[AnyTransition, Cursor]:
    """The transition along the path, and the cursor at `end`. See `first_piece`."""
    piece = first_piece(movement, paths, cursor, start, end, row)
    move = within_bout(movement, cursor.state, piece.end - start, origin, piece.row)
    while not piece.is_last:
        start, cursor = piece.end, piece.after
        piece = first_piece(movement, paths, cursor, start, end, piece.row)
        later = within_bout(movement, cursor.state, piece.end - start, origin, piece.row)
        move = compose(move, later)
    return move, cursor
