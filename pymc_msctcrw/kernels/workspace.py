"""The path while it is updated from its start to its end, a block at a time."""

from typing import NamedTuple

from .block_proposals import Rows
from .fixes import Fixes
from .jit import Floats, kernel, routine
from .parameters import Parameters
from .paths import (
    MOST_PROPOSED,
    Cursor,
    Paths,
    advance,
    copy_switches,
    decode_or_raise,
    empty_paths,
)


class Workspace(NamedTuple):
    """The switches that have been passed, those that have not, and a candidate's."""

    done: Paths
    ahead: Paths
    trial: Paths
    room: int  # for switches, in the stored path


@routine
def workspace_for(stored: Floats, parameters: Parameters) -> Workspace:
    """With all the switches done."""
    time, segments = parameters.time, parameters.segments
    room = len(stored) - len(segments)
    return Workspace(
        decode_or_raise(stored, time, segments, parameters.beta.shape[1]),
        empty_paths(room, len(segments)),
        empty_paths(room + MOST_PROPOSED, len(segments)),
        room,
    )


@kernel
def start_again(paths: Workspace) -> None:
    """Put all the switches ahead, at the end of their array. A candidate then fits before them."""
    done, ahead, _, room = paths
    shift = room - done.offset[-1]
    ahead.offset[-1] = copy_switches(done, 0, done.offset[-1], ahead, shift)
    for segment in range(len(done.initial)):
        ahead.initial[segment] = done.initial[segment]
        ahead.offset[segment] = done.offset[segment] + shift


@kernel
def rows_of(fixes: Fixes, whole: Rows, a: int, b: int, last: int) -> Rows:
    """From fix a to fix b. The last fix takes with it the empty rows that follow."""
    return Rows(fixes.row[a], whole.last if b == last else fixes.row[b], whole.span)


@kernel
def up_to(paths: Paths, cursor: Cursor, time: float) -> Cursor:
    return Cursor(cursor.state, cursor.next, advance(paths, cursor, time).next)


@kernel
def has_room(paths: Workspace, cursor: Cursor, drawn: Cursor, end: float, n_done: int) -> bool:
    """Whether the stored path could hold the result of `splice`."""
    rest = advance(paths.ahead, cursor, end).next
    return n_done + drawn.stop + paths.ahead.offset[-1] - rest <= paths.room


@kernel
def splice(paths: Workspace, cursor: Cursor, drawn: Cursor, end: float) -> Cursor:
    """Put the candidate in the place of the path from the cursor to `end`."""
    rest = advance(paths.ahead, cursor, end).next
    copy_switches(paths.trial, 0, drawn.stop, paths.ahead, rest - drawn.stop)
    return Cursor(drawn.state, rest - drawn.stop, cursor.stop)


@kernel
def pass_on(paths: Workspace, cursor: Cursor, time: float, n_done: int) -> tuple[Cursor, int]:
    """The cursor at `time`, and the number of switches that are then done."""
    after = advance(paths.ahead, cursor, time)
    return after, copy_switches(paths.ahead, cursor.next, after.next, paths.done, n_done)
