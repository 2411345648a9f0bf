"""The state path: its stored form, and the form that kernels walk along.

Stored, a path is one NaN-padded array with a number for each bout, segment after segment. The whole
part is the state. The fraction says how far through its segment the bout ends, and is 0 for a
segment's last bout. So ``[1.25, 0.5, 1.0, nan]`` is state 1 for a quarter of the time, state 0
until half-way, and state 1 to the end.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, entry, kernel, routine

MAX_STATES = 64

# The most switches that one proposal may draw. Decoded paths have this much room to spare.
MOST_PROPOSED = 512

# A float64 has 53 bits: 6 for the state and 47 for the fraction. On that grid, storing a path
# again changes nothing, and rounding cannot reorder two switches.
_GRID = 2.0**47


class Paths(NamedTuple):
    """Segment g starts in `initial[g]` and has the switches `offset[g]` to `offset[g + 1]`."""

    when: Floats
    into: Ints
    initial: Ints
    offset: Ints


class Cursor(NamedTuple):
    """A place on a path: the state now, and the switches `next` to `stop` that lie ahead."""

    state: int
    next: int
    stop: int


@routine
def empty_paths(n_switches: int, n_segments: int) -> Paths:
    return Paths(
        np.empty(n_switches),
        np.empty(n_switches, np.int64),
        np.zeros(n_segments, np.int64),
        np.zeros(n_segments + 1, np.int64),
    )


@kernel
def span_of(time: Floats, segments: Ints, segment: int) -> float:
    return time[segments[segment, 1] - 1]


@kernel
def begin(paths: Paths, segment: int) -> Cursor:
    return Cursor(paths.initial[segment], paths.offset[segment], paths.offset[segment + 1])


@kernel
def advance(paths: Paths, cursor: Cursor, time: float) -> Cursor:
    """The cursor at `time`. At the instant of a switch the new state holds."""
    state, k, stop = cursor
    while k < stop and paths.when[k] <= time:
        state = paths.into[k]
        k += 1
    return Cursor(state, k, stop)


@kernel
def copy_switches(source: Paths, first: int, stop: int, target: Paths, at: int) -> int:
    """Returns the index in `target` after the copy."""
    for k in range(first, stop):
        target.when[at], target.into[at] = source.when[k], source.into[k]
        at += 1
    return at


@routine
def decode(stored: Floats, time: Floats, segments: Ints, n_states: int) -> tuple[Paths, bool]:
    """The paths, and whether the array was well formed. If not, they must not be used."""
    paths = empty_paths(len(stored) + MOST_PROPOSED, len(segments))
    segment, count, previous, reached = 0, 0, -1, 0.0
    for bout in stored:
        if segment == len(segments):
            break
        if not 0 <= bout < n_states or int(bout) == previous:
            return paths, False
        state = int(bout)
        if previous < 0:
            paths.initial[segment] = state
        else:
            paths.when[count] = reached * span_of(time, segments, segment)
            paths.into[count] = state
            count += 1
        if bout == state:
            segment, previous, reached = segment + 1, -1, 0.0
            paths.offset[segment] = count
        elif bout - state >= reached:
            previous, reached = state, bout - state
        else:
            return paths, False
    used = count + segment
    return paths, segment == len(segments) and (used == len(stored) or math.isnan(stored[used]))


@routine
def decode_or_raise(stored: Floats, time: Floats, segments: Ints, n_states: int) -> Paths:
    paths, valid = decode(stored, time, segments, n_states)
    if not valid:
        raise ValueError(
            "The path array does not describe a path on these tracks. "
            "Use a value drawn from the same StatePath."
        )
    return paths


@routine
def encode(paths: Paths, time: Floats, segments: Ints, size: int) -> Floats:
    stored = np.full(size, np.nan)
    for segment in range(len(segments)):
        state, first, stop = begin(paths, segment)
        scale = _GRID / span_of(time, segments, segment)
        for k in range(first, stop):
            tick = min(max(np.rint(paths.when[k] * scale), 1.0), _GRID - 1)
            stored[k + segment] = state + tick / _GRID
            state = paths.into[k]
        stored[stop + segment] = state
    return stored


@entry
def decoded(stored: Floats, time: Floats, segments: Ints, n_states: int) -> Paths:
    return decode_or_raise(stored, time, segments, n_states)


@entry
def sufficient_statistics(stored: Floats, time: Floats, segments: Ints, shape: Ints) -> Floats:
    """All that the path's prior needs: (parts, states, states), or NaN if it is malformed.

    Entry 0 on the last axis is the time spent in the state. The others count its exits to each
    of the other states, in order. `shape` is (by_row, states). The parts are the animals, or if
    by_row is not 0 the gaps after each row.
    """
    by_row, n_states = shape[0] > 0, shape[1]
    totals = np.zeros((len(time) if by_row else segments[-1, 2] + 1, n_states, n_states))
    paths, valid = decode(stored, time, segments, n_states)
    if not valid:
        totals.fill(np.nan)
        return totals
    for segment in range(len(segments)):
        state, k, stop = begin(paths, segment)
        first, last = segments[segment, 0], segments[segment, 1] - 1
        stride = 1 if by_row else max(last - first, 1)
        for row in range(first, last, stride):
            part, now = row if by_row else segments[segment, 2], time[row]
            while k < stop and paths.when[k] <= time[row + stride]:
                into = paths.into[k]
                totals[part, state, 0] += paths.when[k] - now
                totals[part, state, into + (into < state)] += 1
                state, now, k = into, paths.when[k], k + 1
            totals[part, state, 0] += time[row + stride] - now
    return totals


@entry
def states_at(stored: Floats, time: Floats, segments: Ints, at: Floats, bounds: Ints) -> Ints:
    """The state at each time. Those of segment g are `at[bounds[g]:bounds[g + 1]]`, sorted."""
    paths = decode_or_raise(stored, time, segments, MAX_STATES)
    states = np.empty(len(at), np.int64)
    for segment in range(len(segments)):
        cursor = begin(paths, segment)
        for i in range(bounds[segment], bounds[segment + 1]):
            cursor = advance(paths, cursor, at[i])
            states[i] = cursor.state
    return states


def bouts_of(stored: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Each bout's segment and state, and its start and end as fractions of the segment."""
    fraction, state = np.modf(stored[~np.isnan(stored)])
    last = fraction == 0
    start = np.append(0.0, fraction[:-1])
    return np.cumsum(last) - last, state.astype(np.int64), start, np.where(last, 1.0, fraction)


def relabel(stored: Floats, new_label: Ints) -> Floats:
    """The same bouts, with state s renamed `new_label[s]`."""
    state = np.nan_to_num(stored).astype(np.int64)
    return stored - state + new_label[state]


def resize(stored: Floats, size: int) -> Floats:
    """The same path with more or less padding."""
    resized = np.full(size, np.nan)
    used = np.count_nonzero(~np.isnan(stored))
    if used > size:
        raise ValueError(f"The path has {used} bouts, too many for its array. Raise max_switches.")
    resized[:used] = stored[:used]
    return resized
